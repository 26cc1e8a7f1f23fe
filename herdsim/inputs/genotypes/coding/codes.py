"""One file's variants → its codes at the loci, and what the user should know about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import FileCalls, Site
from herdsim.inputs.genotypes.chromosomes import NOT_AUTOSOMES, PSEUDOAUTOSOMAL, normalise
from herdsim.inputs.genotypes.coding import alleles, sites
from herdsim.inputs.genotypes.coding.allele_map import read_allele_map
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Dropped, Extract, Variant
from herdsim.loci import Locus

_DROPPED: dict[Dropped, str] = {
    "half_calls": "only one of the two alleles is known",
    "haploid_calls": "haploid, but cattle autosomes are diploid",
    "polyploid_calls": "more than two alleles",
    "low_gc_score": "GC score below `min_gc_score`",
    "no_row": "the report has no row for the sample, so it may be cut short",
    "split_conflict": "the records of this split site give the sample more than two alleles",
}


@dataclass(frozen=True)
class Coded:
    calls: FileCalls
    findings: list[Finding]
    refused: set[str]  # loci that the file has, but that could not be read
    codings: dict[str, str | None]  # by locus: what its letters are, "mapped" after an allele map


def chromosome_fault(chrom: str | None) -> str | None:
    if chrom is None or normalise(chrom) not in NOT_AUTOSOMES:
        return None
    return (
        f"it is on chromosome {normalise(chrom)}. herdsim models autosomes (1–29), "
        "where a calf gets one copy "
        "from each parent; X, Y and MT (30, 31, 33) are inherited otherwise. Remove the locus"
    )


def code_file(files: FileSet, extract: Extract, loci: Sequence[Locus]) -> Coded:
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
        try:
            variant = _variant_of(locus, variants, extract)
        except HerdsimError as error:
            findings.append(Finding("error", "locus_unreadable", f"{where}: {error}.", locus.name))
            refused.add(locus.name)
            continue
        if variant is None:
            continue
        chosen.append((locus, variant))
        codings[locus.name] = "mapped" if allele_map and allele_map.row_for(variant) else coding
        remarks = _remarks(locus, variant, files, codings[locus.name])
        findings += [
            Finding("warning", topic, f"{where}: {remark}.", locus.name) for topic, remark in remarks
        ]

    codes = np.empty((len(chosen), extract.samples.height), np.int8)
    for (locus, variant), row in zip(chosen, codes, strict=True):
        alleles.code(locus, variant, row)
    where_found = [_site(locus, variant) for locus, variant in chosen]
    calls = FileCalls(str(files.path), extract.format, extract.samples, where_found, codes.T)
    return Coded(calls, findings, refused, codings)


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
    return Site(locus.name, variant_id, marker.chrom, marker.pos, variant.letters)


def _remarks(locus: Locus, variant: Variant, files: FileSet, coding: str | None) -> Iterator[tuple[str, str]]:
    for reason, why in _DROPPED.items():
        if count := variant.dropped[reason]:
            yield reason, f"{count:,} of {len(variant.called):,} calls treated as missing: {why}"
    if not variant.called.any():
        yield "no_calls", "every call is missing"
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
