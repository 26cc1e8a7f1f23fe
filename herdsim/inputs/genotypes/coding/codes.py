"""One file's variants → its codes at the loci, and what the user should know about them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import DOUBTFUL, DROPPED, FileCalls, Site
from herdsim.inputs.genotypes.chromosomes import NOT_AUTOSOMES, PSEUDOAUTOSOMAL, normalise
from herdsim.inputs.genotypes.coding import alleles, dosages, reference_blocks, sites
from herdsim.inputs.genotypes.coding.allele_map import read_allele_map
from herdsim.inputs.genotypes.coding.allele_meaning import AlleleMeaning
from herdsim.inputs.genotypes.coding.respelling import respelt
from herdsim.inputs.genotypes.dropped import NUMBER, UNINFORMATIVE, Reason, Reasons, count_reasons
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Listing, Variant
from herdsim.loci import MISSING, Locus


@dataclass(frozen=True)
class LocusInFile:
    """One file's view of one locus."""

    path: str
    site: Site
    codes: NDArray[np.int8]
    coding: str | None  # what its letters are; "mapped" after an allele map
    reference: str | None  # a VCF's REF
    dropped: Counter[Reason]

    def __str__(self) -> str:
        return f"{'/'.join(self.site.alleles)} in {self.path}"


@dataclass(frozen=True)
class Coded:
    calls: FileCalls
    findings: list[Finding]
    readings: dict[str, LocusInFile]  # by locus
    refused: set[str]  # loci that the file has, but that could not be read
    listing: Callable[[], Listing]
    has_positions: bool
    is_gvcf: bool

    @property
    def loci(self) -> set[str]:
        return self.readings.keys() | self.refused


def chromosome_fault(chrom: str | None) -> str | None:
    if chrom is None or normalise(chrom) not in NOT_AUTOSOMES:
        return None
    return (
        f"it is on chromosome {normalise(chrom)}. herdsim models autosomes (1–29), "
        "where a calf gets one copy "
        "from each parent; X, Y and MT (30, 31, 33) are inherited otherwise. Remove the locus"
    )


def code_file(
    files: FileSet,
    extract: Extract,
    loci: Sequence[Locus],
    meanings: Mapping[str, AlleleMeaning],
    models: Mapping[str, Variant | None] | None = None,
) -> Coded:
    """One file's codes.

    Args:
        files: The file.
        extract: What was read from it.
        loci: The loci to code.
        meanings: By locus, what its allele stands for. Without one, letters are taken as written.
        models: For a gVCF: by locus, a record of any file that spells it out.
    """
    coding = _coding(files, extract)
    variants = extract.variants
    allele_map = None
    if coding == "ab":
        variants = [_with_both_letters(variant, declared=bool(files.source.coding)) for variant in variants]
    if files.source.allele_map:
        ids = {name for variant in variants for name in variant.marker.ids}
        allele_map = read_allele_map(files.source.allele_map, ids)
        variants = [allele_map.apply(variant) for variant in variants]

    findings = list(extract.findings)
    refused = set()
    codings = {}
    chosen: list[tuple[Locus, Variant]] = []
    for locus in loci:
        where = f"{files.path}, locus {locus.name}"
        here = variants
        if locus.name in meanings and not allele_map:
            here = respelt(locus, here, meanings[locus.name])
        if models is not None:
            here = reference_blocks.at_locus(locus, here, models[locus.name])
        try:
            variant = _variant_of(locus, here, extract)
        except HerdsimError as error:
            findings.append(Finding("error", "locus_unreadable", f"{where}: {error}.", locus.name))
            refused.add(locus.name)
            continue
        if variant is None:
            continue
        chosen.append((locus, variant))
        codings[locus.name] = "mapped" if allele_map and allele_map.row_for(variant) else coding
        remarks = _remarks(locus, variant, files, codings[locus.name])
        findings += [Finding("warning", topic, f"{where}: {text}.", locus.name) for topic, text in remarks]
        if variant.imputation or variant.dosages is not None:
            doubts = dosages.doubts(locus, variant)
            findings += [
                Finding(level, topic, f"{where}: {text}.", locus.name) for level, topic, text in doubts
            ]

    codes = np.empty((len(chosen), extract.samples.height), np.int8)
    path = str(files.path)
    readings = {}
    doubtful = [DOUBTFUL.to_frame()]
    dropped = [DROPPED.to_frame()]
    for number, ((locus, variant), row) in enumerate(zip(chosen, codes, strict=True)):
        alleles.code(locus, variant, row)
        # A .pvar's REF is often just the commoner allele.
        reference = variant.alleles[0] if extract.format in ("vcf", "bcf") else None
        site = _site(locus, variant)
        counts = count_reasons(variant.dropped)
        readings[locus.name] = LocusInFile(path, site, row, codings[locus.name], reference, counts)
        if variant.dropped is not None:
            dropped.append(_dropped_calls(locus, variant, variant.dropped, number))
        if (expected := dosages.unwanted_dosages(locus, variant)) is not None:
            unsure = row == 1
            if variant.dropped is not None:
                unsure |= variant.dropped == NUMBER["contradicted"]
            rows = np.flatnonzero(unsure & (expected > dosages.DOUBTFUL))
            doubtful.append(
                pl.DataFrame([rows, np.full(len(rows), number), expected[rows]], DOUBTFUL, orient="col")
            )
    calls = FileCalls(
        path,
        extract.format,
        extract.samples,
        [reading.site for reading in readings.values()],
        codes.T,
        extract.id_columns,
        pl.concat(doubtful),
        pl.concat(dropped),
    )
    return Coded(
        calls, findings, readings, refused, extract.listing, extract.has_positions, models is not None
    )


def _dropped_calls(locus: Locus, variant: Variant, reasons: Reasons, site: int) -> pl.DataFrame:
    """The rows of `FileCalls.dropped` for one site."""
    samples = np.flatnonzero(reasons)
    reasons = reasons[samples]
    apparent = 1 - alleles.unwanted_copies(locus, variant)[samples].clip(0, 2)
    # One known allele, which stands twice in the variant, shows a carrier at most. Half a call clears nobody.
    is_half = reasons == NUMBER["half_calls"]
    apparent[(is_half | (reasons == NUMBER["haploid_calls"])) & (apparent == -1)] = 0
    apparent[is_half & (apparent == 1)] = MISSING
    apparent[np.isin(reasons, [NUMBER[reason] for reason in UNINFORMATIVE])] = MISSING
    names = pl.Series(list(NUMBER)).gather(reasons - 1)
    return pl.DataFrame([samples, np.full(len(samples), site), names, apparent], DROPPED, orient="col")


def _coding(files: FileSet, extract: Extract) -> str | None:
    declared = files.source.coding
    shown = "ab" if any("B" in variant.alleles for variant in extract.variants) else extract.coding
    if declared and shown and declared != shown:
        raise HerdsimError(
            f"{files.path} is in {shown} coding, but its entry says `coding: {declared}`. "
            "Correct that; only an `allele_map` converts letters."
        )
    return declared or shown


def _with_both_letters(variant: Variant, declared: bool) -> Variant:
    """In A/B coding a lone A is known not to be adenine."""
    if variant.fault:
        return variant
    if _is_ab(variant):
        return variant.renamed({"A": "A", "B": "B"})
    fault = (
        f"the letters are {'/'.join(variant.letters)}, but the file's entry says `coding: ab`. Correct that"
    )
    return replace(variant, fault=fault) if declared else variant


def _is_ab(variant: Variant) -> bool:
    return set(variant.letters) <= {"A", "B"}


def _variant_of(locus: Locus, variants: list[Variant], extract: Extract) -> Variant | None:
    allele = alleles.named_allele(locus)
    found = [alleles.in_terms_of(allele, variant) for variant in sites.candidates(locus, variants)]
    if not found:
        return None
    variant = sites.settle(allele, found, variants if extract.has_reference else [])
    if fault := chromosome_fault(variant.marker.chrom):
        raise HerdsimError(fault)
    alleles.check_letters(allele, variant, extract.other_codings)
    return variant


def _site(locus: Locus, variant: Variant) -> Site:
    marker = variant.marker
    variant_id = locus.variant_id if locus.variant_id in marker.ids else ";".join(marker.ids) or None
    letters = () if reference_blocks.UNSEEN_REFERENCE in variant.letters else variant.letters
    return Site(locus.name, variant_id, marker.chrom, marker.pos, letters)


def _remarks(locus: Locus, variant: Variant, files: FileSet, coding: str | None) -> Iterator[tuple[str, str]]:
    if variant.failed_filter:
        message = f"the record failed the filter {variant.failed_filter}; its calls are used anyway"
        yield "failed_filter", message
    if variant.marker.chrom == PSEUDOAUTOSOMAL:
        yield "pseudoautosomal", "it is in the pseudoautosomal region, and is modelled as an autosome"
    if files.source.allele_map and coding != "mapped":
        message = f"the allele map has no row for {variant}, so its letters are taken as written"
        yield "not_in_allele_map", message
    undeclared_ab = coding == "ab" and _is_ab(variant) and not files.source.coding
    if undeclared_ab and alleles.named_allele(locus) == "A":
        message = (
            "the file is in A/B coding, so A is taken as Illumina's allele A, not as adenine. "
            "Confirm it with `coding: ab`, or give the file an `allele_map`"
        )
        yield "ab_coding", message
