"""Whether the hard calls at a locus can be believed, given the dosages and the quality of imputation."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import Severity
from herdsim.inputs.genotypes.coding.alleles import named_allele, unwanted_copies
from herdsim.inputs.genotypes.variants import Variant
from herdsim.loci import Locus

Remark = tuple[Severity, str, str]  # severity, topic and message

WELL_IMPUTED = 0.8  # squared correlation with the true genotypes
DOUBTFUL = 0.1  # a dosage further than this from its call is one that plink2 would not call
# Frequencies differ when they are this far apart, as a share of the rarer allele's higher frequency.
_APART = 0.2
_APART_BY_DROPPING = 0.1
_LEAST_GAP = 0.001
_LEAST_ALLELES = 0.5
_REMEDY = "Test the animals at this variant directly, bulls first, or impute from a better reference panel"


def unwanted_dosages(locus: Locus, variant: Variant) -> NDArray[np.float32] | None:
    allele = named_allele(locus)
    if variant.dosages is None or allele not in variant.alleles:
        return None
    index = variant.alleles.index(allele)
    named = variant.dosages[index - 1] if index else 2 - variant.dosages.sum(axis=0)
    return np.clip(named if locus.goal == "eliminate" else 2 - named, 0, 2)


def doubts(locus: Locus, variant: Variant) -> Iterator[Remark]:
    dosages = unwanted_dosages(locus, variant)
    copies = unwanted_copies(locus, variant)
    yield from _quality(locus, variant, dosages)
    if dosages is not None:
        yield from _against_dosages(dosages, copies, variant.called)


def _quality(locus: Locus, variant: Variant, dosages: NDArray[np.float32] | None) -> Iterator[Remark]:
    allele = named_allele(locus)
    stated = []
    if imputation := variant.imputation:
        index = variant.alleles.index(allele) if allele in variant.alleles else 0
        own = imputation.qualities[index - 1 : index] if index else imputation.qualities
        stated = [(quality, imputation.measure) for quality in own if quality is not None]
    if not stated and dosages is not None and (estimate := _estimated_quality(dosages)) is not None:
        stated = [(estimate, "R2, estimated from the dosages,")]
    if not stated:
        if variant.imputation and dosages is None:
            yield (
                "warning",
                "imputed",
                f"the calls are imputed, and the file does not say how well. {_REMEDY}",
            )
        return
    quality, measure = min(stated)
    if quality < WELL_IMPUTED:
        message = (
            f"the site is poorly imputed: {measure} is {quality:.2f}, under {WELL_IMPUTED}. Carriers are "
            f"then often called free, so the variant may look rarer than it is. {_REMEDY}"
        )
        yield "major", "poorly_imputed", message
    elif variant.imputation:
        yield "note", "imputed", f"the site is imputed, and {measure} is {quality:.2f}"


def _estimated_quality(dosages: NDArray[np.float32]) -> float | None:
    """The share of the genotypes' variance that is between dosages. None if there is too little to judge."""
    known = dosages[~np.isnan(dosages)].astype(float)
    if len(known) < 2 or min(known.sum(), (2 - known).sum()) < max(
        _LEAST_ALLELES, 2 * len(known) * _LEAST_GAP
    ):
        return None
    within = (known % 1 * (1 - known % 1)).mean()
    return float(known.var() / (known.var() + within)) if within else None


def _against_dosages(
    dosages: NDArray[np.float32], copies: NDArray[np.int8], called: NDArray[np.bool_]
) -> Iterator[Remark]:
    known = ~np.isnan(dosages)
    if not (both := known & called).any():
        if known.any() and not called.any():
            message = f"no call is made, but the dosages give the unwanted allele {_shown(dosages[known])}"
            yield "major", "dosages_disagree", f"{message}. {_REMEDY}"
        return
    every = dosages[known]
    hard = copies[both]
    facts = (
        f"the dosages give the unwanted allele a frequency of {_shown(every)}, "
        f"but the hard calls, which are used, give {_shown(hard)}"
    )
    if _apart(every, dosages[both], _APART_BY_DROPPING) and _apart(every, hard, _APART_BY_DROPPING):
        lost = dosages[known & ~called]
        message = (
            f"{facts}. The {len(lost):,} uncertain calls that are missing have {_shown(lost)}: at a rare "
            f"variant the uncertain calls are its carriers, so dropping them drops carriers. {_REMEDY}"
        )
        yield "major", "carriers_dropped", message
    elif _apart(every, hard, _APART):
        yield "major", "dosages_disagree", f"{facts}. {_REMEDY}"


def _mean(copies: np.ndarray) -> float:
    return float(copies.mean(dtype=float)) / 2


def _shown(copies: np.ndarray) -> str:
    return f"{_mean(copies):.{2 if 0 < _mean(copies) < 0.01 else 1}%}"


def _apart(a: np.ndarray, b: np.ndarray, share: float) -> bool:
    low, high = sorted((_mean(a), _mean(b)))
    least = max(share * min(high, 1 - low), _LEAST_GAP, _LEAST_ALLELES / (2 * max(len(a), len(b))))
    return high - low > least
