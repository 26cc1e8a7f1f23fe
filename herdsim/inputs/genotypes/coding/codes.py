"""One file's variants → its codes at the loci, and what the user should know about them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import DOUBTFUL, FileCalls, Site
from herdsim.inputs.genotypes.chromosomes import NOT_AUTOSOMES, PSEUDOAUTOSOMAL, normalise
from herdsim.inputs.genotypes.coding import alleles, dosages, reference_blocks, sites
from herdsim.inputs.genotypes.coding.allele_map import read_allele_map
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Dropped, Extract, Listing, Variant
from herdsim.loci import Locus


@dataclass(frozen=True)
class LocusInFile:
    """One file's view of one locus."""

    path: str
    site: Site
    codes: NDArray[np.int8]
    coding: str | None  # what its letters are; "mapped" after an allele map
    reference: str | None  # a VCF's REF
    dropped: Counter[Dropped]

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
    models: Mapping[str, Variant | None] | None = None,
) -> Coded:
    """For a gVCF, `models` has a record of any file that spells out each locus."""
    coding = _coding(files, extract)
    variants, allele_map = extract.variants, None
    if coding == "ab":
        variants = [_with_both_letters(variant, declared=bool(files.source.coding)) for variant in variants]
    if files.source.allele_map:
        ids = {name for variant in variants for name in variant.marker.ids}
        allele_map = read_allele_map(files.source.allele_map, ids)
        variants = [allele_map.apply(variant) for variant in variants]

    findings, refused, codings = list(extract.findings), set(), {}
    chosen: list[tuple[Locus, Variant]] = []
    for locus in loci:
        where = f"{files.path}, locus {locus.name}"
        here = variants if models is None else reference_blocks.at_locus(locus, variants, models[locus.name])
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
        if variant.imputation or variant.dosages is not None or variant.withheld is not None:
            doubts = dosages.doubts(locus, variant)
            findings += [
                Finding(level, topic, f"{where}: {text}.", locus.name) for level, topic, text in doubts
            ]

    codes = np.empty((len(chosen), extract.samples.height), np.int8)
    path, readings, doubtful = str(files.path), {}, [DOUBTFUL.to_frame()]
    for number, ((locus, variant), row) in enumerate(zip(chosen, codes, strict=True)):
        alleles.code(locus, variant, row)
        # A .pvar's REF is often just the commoner allele.
        reference = variant.alleles[0] if extract.format in ("vcf", "bcf") else None
        site = _site(locus, variant)
        readings[locus.name] = LocusInFile(path, site, row, codings[locus.name], reference, variant.dropped)
        if (expected := dosages.unwanted_dosages(locus, variant)) is not None:
            rows = np.flatnonzero((row == 1) & (expected > dosages.DOUBTFUL))
            doubtful.append(
                pl.DataFrame([rows, np.full(len(rows), number), expected[rows]], DOUBTFUL, orient="col")
            )
    found = [reading.site for reading in readings.values()]
    calls = FileCalls(
        path, extract.format, extract.samples, found, codes.T, extract.id_columns, pl.concat(doubtful)
    )
    return Coded(
        calls, findings, readings, refused, extract.listing, extract.has_positions, models is not None
    )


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
