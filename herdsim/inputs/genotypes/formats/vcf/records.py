"""One record of a VCF or BCF → a variant, without the calls that the record itself puts in doubt."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cyvcf2
import numpy as np
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding
from herdsim.inputs.genotypes.formats.info import imputation_of
from herdsim.inputs.genotypes.formats.vcf.evidence import Evidence
from herdsim.inputs.genotypes.variants import ANY_OTHER, Dropped, Marker, Variant

_UNKNOWN, _PADDING = -1, -2
_FILLING_MERGE = re.compile(r"^##bcftools_mergeCommand=.*\s(-0|--missing-to-ref)[\s;]", re.MULTILINE)


@dataclass(frozen=True)
class Fixed:
    """A record's columns before FORMAT."""

    marker: Marker
    alleles: tuple[str, ...]
    failed_filter: str | None
    info: str
    block_end: int  # 0 unless it is a reference block

    def unreadable(self, fault: str) -> Variant:
        return replace(Variant.unreadable(self.marker, self.alleles, fault), block_end=self.block_end)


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
    dropped: Counter[Dropped] = Counter()
    if len(indexes) != 2 or indexes.min() < 0:
        indexes, dropped = _diploid(indexes)
    found = replace(
        Variant.from_indexes(fixed.marker, alleles, indexes.T),
        dropped=dropped,
        failed_filter=fixed.failed_filter,
        imputation=imputation_of(fixed.info, len(alleles) - 1),
        block_end=fixed.block_end,
    )
    if calls or source.min_depth or source.min_gq:
        evidence = Evidence(calls or b"GT\t.")
        if lack := evidence.lacks(source):
            return fixed.unreadable(f"{lack}. Remove that key from the file's entry in `genotypes`")
        found = _weighed(found, evidence, source)
    if fixed.block_end and fixed.failed_filter:  # how some gVCFs mark a stretch that was not read well
        found = replace(found.without(found.called, "failed_call"), failed_filter=None)
    return _listed_only(found) if alleles[-1] in ANY_OTHER else found


def _weighed(found: Variant, evidence: Evidence, source: GenotypeSource) -> Variant:
    dosages = evidence.dosages(len(found.others))
    imputed = np.full(len(found.called), found.imputation is not None)
    if dosages is not None:
        imputed[:] = ~np.isnan(dosages).all(axis=0)
    for reason, calls in evidence.doubts(source, found.called, found.others, imputed).items():
        found = found.without(calls, reason)
    return replace(found, dosages=dosages)


def _listed_only(found: Variant) -> Variant:
    """Without a gVCF's last allele, which is no letter, unless a call uses it."""
    if found.others[-1].any():
        return replace(found, lists_all=False)
    dosages = None if found.dosages is None else found.dosages[:-1]
    return replace(
        found, alleles=found.alleles[:-1], others=found.others[:-1], dosages=dosages, lists_all=False
    )


def _diploid(indexes: np.ndarray) -> tuple[np.ndarray, Counter[Dropped]]:
    """Two alleles for every sample, unknown unless the call is whole and diploid."""
    ploidy = (indexes != _PADDING).sum(axis=0, dtype=np.int16)
    known = (indexes >= 0).sum(axis=0, dtype=np.int16)
    dropped: dict[Dropped, Any] = {
        "half_calls": (ploidy == 2) & (known == 1),
        "haploid_calls": (ploidy == 1) & (known == 1),
        "polyploid_calls": (ploidy > 2) & (known > 0),
    }
    pairs = np.where(ploidy == 2, indexes[:2], np.full((2, 1), _UNKNOWN, indexes.dtype))
    return pairs, Counter({reason: int(np.count_nonzero(mask)) for reason, mask in dropped.items()})
