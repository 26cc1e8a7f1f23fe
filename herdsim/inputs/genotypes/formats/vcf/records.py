"""One record of a VCF or BCF → a variant, without the calls that the record itself puts in doubt."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cyvcf2
import numpy as np
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding
from herdsim.inputs.genotypes.dropped import Reason, reasons_from
from herdsim.inputs.genotypes.formats.info import fields_of, imputation_of, symbolic_lengths
from herdsim.inputs.genotypes.formats.vcf.evidence import Evidence, Mask, failed_filters
from herdsim.inputs.genotypes.formats.vcf.likelihoods import contradictions
from herdsim.inputs.genotypes.variants import ANY_OTHER, Marker, Variant

_PADDING = -2  # htslib's mark for the alleles that a call of lower ploidy lacks; −1 is an unknown one
_FILLING_MERGE = re.compile(r"^##bcftools_mergeCommand=.*\s(-0|--missing-to-ref)[\s;]", re.MULTILINE)


@dataclass(frozen=True)
class Fixed:
    """A record's columns before FORMAT."""

    marker: Marker
    alleles: tuple[str, ...]
    filters: str | None
    info: str
    block_end: int  # 0 unless it is a reference block

    def unreadable(self, fault: str) -> Variant:
        return self.describe(Variant.unreadable(self.marker, self.alleles, fault))

    def describe(self, found: Variant) -> Variant:
        """The variant with what these columns say of it."""
        fields = fields_of(self.info)
        return replace(
            found,
            failed_filter=";".join(failed_filters(self.filters)) or None,
            imputation=imputation_of(self.info, len(self.alleles) - 1),
            block_end=self.block_end,
            first_is_reference="PR" not in fields,  # PLINK's mark for a provisional REF
            symbolic_lengths=symbolic_lengths(fields, self.marker.pos or 0, self.alleles[1:]),
        )


def silence() -> None:
    """Keep htslib off the terminal: its failures are explained in our own words. Each library has a copy."""
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    pysam.set_verbosity(0)


def alleles_of(ref: str, alts: list[str]) -> tuple[str, ...]:
    return tuple("" if allele == "." else allele.upper() for allele in (ref, *alts))


def block_end(pos: int, ids: str, any_other: bool, end: int) -> int:
    """For a record with no ALT of its own: where it ends if it is a reference block, or else 0."""
    if ids not in ("", ".") and not (any_other and end > pos):
        return 0  # a named site at which no sample differs
    return max(pos, end) if any_other or end else 0


def declares_lengths(header: str) -> bool:
    """Since VCF 4.5 each sample's reference block has its own LEN, and END may be left out."""
    return "##FORMAT=<ID=LEN," in header


def is_snp(ref: str, alts: list[str]) -> bool:
    return len(ref) == 1 and all(len(alt) == 1 or alt in ANY_OTHER for alt in alts)


def header_findings(path: Path, header: str) -> list[Finding]:
    if not _FILLING_MERGE.search(header):
        return []
    message = (
        f"{path} was merged with `bcftools merge --missing-to-ref`, which writes 0/0 for every sample whose "
        "own file lacked the site, tested there or not. Some animals may look free who are not known to be. "
        "Give the files from before the merge, or call all samples together."
    )
    return [Finding("major", "missing_as_reference", message)]


def gt_of(record: Any) -> np.ndarray | None:
    """[allele, sample] indexes from one of cyvcf2's records."""
    # cyvcf2 gives [sample, allele] and a last column for phase, in a buffer that it will reuse.
    return record.genotype.array().T[:-1].copy() if "GT" in record.FORMAT else None


def variant(fixed: Fixed, indexes: np.ndarray | None, calls: bytes | None, source: GenotypeSource) -> Variant:
    """From GT as htslib holds it. `calls` is the text from FORMAT on, where that has more than GT."""
    alleles = fixed.alleles
    if indexes is None:
        return fixed.unreadable("the record has no GT field. Call genotypes first")
    if indexes.max() >= len(alleles):
        return fixed.unreadable(
            f"a call uses allele {indexes.max()}, which ALT does not list. Correct the record"
        )
    unusual: dict[Reason, Mask] = {}
    if len(indexes) != 2 or indexes.min() < 0:
        indexes, unusual = _diploid(indexes)
    found = fixed.describe(Variant.from_indexes(fixed.marker, alleles, indexes.T))
    if (dropped := reasons_from(unusual)) is not None:
        found = replace(found, called=found.called & (dropped == 0), dropped=dropped)
    if calls or source.min_depth or source.min_gq:
        evidence = Evidence(calls or b"GT\t.")
        if lack := evidence.lacks(source):
            return fixed.unreadable(f"{lack}. Remove that key from the file's entry in `genotypes`")
        found = _weighed(found, indexes, evidence, source)
        if fixed.block_end:
            found = _with_lengths(found, evidence)
    if fixed.block_end:
        found = found.without(found.copies(0) < 2, "unlisted_allele")
        if found.failed_filter:  # how some gVCFs mark a stretch that was not read well
            found = replace(found.without(found.called, "failed_call"), failed_filter=None)
    return _listed_only(found)


def _weighed(found: Variant, pairs: np.ndarray, evidence: Evidence, source: GenotypeSource) -> Variant:
    dosages = evidence.dosages(len(found.others))
    is_marked = found.imputation is not None
    imputed = np.full(len(found.called), is_marked)
    if dosages is not None:
        imputed[:] = ~np.isnan(dosages).all(axis=0)
    against = contradictions(evidence, pairs, found.others, dosages, evidence.from_imputation | is_marked)
    contradicted = against.calls & found.called
    for reason, calls in evidence.doubts(source, found.called, found.others, imputed, contradicted).items():
        found = found.without(calls, reason)
    if dosages is not None:  # plink2 leaves the dosage out where it equals the call
        dosages = np.where(np.isnan(dosages) & found.called, found.others, dosages)
    if contradicted.any() and len(found.others):
        found = replace(found, others=np.where(contradicted, against.likeliest, found.others))
    return replace(found, dosages=dosages)


def _with_lengths(block: Variant, evidence: Evidence) -> Variant:
    """END is only the longest of the samples' blocks, so a sample without LEN has just the one position."""
    lengths = evidence.numbers("LEN")[0]
    if np.isnan(lengths).all():
        return block
    ends = (block.marker.pos or 0) + np.nan_to_num(lengths, nan=1).clip(0, 2**31).astype(np.int64) - 1
    return replace(block, block_ends=ends)


def _listed_only(found: Variant) -> Variant:
    """Without a gVCF's allele for "any other", which is no letter, unless a call uses it."""
    unlisted = [index for index, allele in enumerate(found.alleles) if index and allele in ANY_OTHER]
    if not unlisted:
        return found
    letters = list(found.alleles)
    for index in unlisted:
        if not found.copies(index)[found.called].any():
            letters[index] = letters[0]
    lengths = [
        length
        for length, letter in zip(found.symbolic_lengths, letters[1:], strict=True)
        if letter != letters[0]
    ]
    if len(set(found.alleles)) < len(found.alleles):  # refused later, if a locus is here
        return replace(found, lists_all=False)
    return replace(found.regrouped(letters), lists_all=False, symbolic_lengths=tuple(lengths))


def _diploid(indexes: np.ndarray) -> tuple[np.ndarray, dict[Reason, Mask]]:
    """Two alleles for every sample, and the calls that are not whole and diploid.

    Those get their lowest and their highest known allele, to show what was dropped.
    """
    ploidy = (indexes != _PADDING).sum(axis=0, dtype=np.int16)
    known = (indexes >= 0).sum(axis=0, dtype=np.int16)
    unusual: dict[Reason, Mask] = {
        "half_calls": (ploidy == 2) & (known == 1),
        "haploid_calls": (ploidy == 1) & (known == 1),
        "polyploid_calls": (ploidy > 2) & (known > 0),
    }
    highest = indexes.max(axis=0)
    lowest = np.where(indexes >= 0, indexes, highest).min(axis=0)
    return np.stack([lowest, highest]), unusual
