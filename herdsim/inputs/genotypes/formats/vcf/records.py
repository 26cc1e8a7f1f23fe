"""Calls from cyvcf2's records, for VCF and BCF alike."""

from collections import Counter
from dataclasses import replace
from typing import Any

import cyvcf2
import numpy as np
import pysam

from herdsim.inputs.genotypes.variants import Dropped, Marker, Variant

_UNKNOWN, _PADDING = -1, -2


def silence() -> None:
    """Keep htslib off the terminal: its failures are explained in our own words. Each library has a copy."""
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    pysam.set_verbosity(0)


def alleles_of(ref: str, alts: list[str]) -> tuple[str, ...]:
    return tuple("" if allele == "." else allele.upper() for allele in (ref, *alts))


def variant(record: Any, marker: Marker, alleles: tuple[str, ...], failed_filter: str | None) -> Variant:
    if "GT" not in record.FORMAT:
        return Variant.unreadable(marker, alleles, "the record has no GT field. Call genotypes first")
    # cyvcf2 gives [sample, allele] and a last column for phase, in a buffer that it will reuse.
    return from_gt(record.genotype.array().T[:-1].copy(), marker, alleles, failed_filter)


def from_gt(
    indexes: np.ndarray, marker: Marker, alleles: tuple[str, ...], failed_filter: str | None
) -> Variant:
    """From GT as htslib holds it: [allele, sample] indexes into `alleles`."""
    if indexes.max() >= len(alleles):
        fault = f"a call uses allele {indexes.max()}, which ALT does not list. Correct the record"
        return Variant.unreadable(marker, alleles, fault)
    dropped: Counter[Dropped] = Counter()
    if len(indexes) != 2 or indexes.min() < 0:
        indexes, dropped = _diploid(indexes)
    return replace(
        Variant.from_indexes(marker, alleles, indexes.T), dropped=dropped, failed_filter=failed_filter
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
