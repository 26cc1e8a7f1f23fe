"""Why a call that a file has is treated as missing."""

from collections import Counter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Reason = Literal[
    "half_calls",
    "haploid_calls",
    "polyploid_calls",
    "no_reads",
    "filled_in",
    "contradicted",
    "no_confidence",
    "failed_call",
    "low_depth",
    "low_gq",
    "unlisted_allele",
    "overlapping_allele",
    "low_gc_score",
    "odd_letters",
    "no_row",
    "split_conflict",
]
EXPLANATIONS: dict[Reason, str] = {
    "half_calls": "only one of the two alleles is known",
    "haploid_calls": "haploid, but cattle autosomes are diploid",
    "polyploid_calls": "more than two alleles",
    "no_reads": "a genotype is written, but the sample has no reads there (`min_depth: 0` keeps them)",
    "filled_in": (
        "0/0 with no depth or quality where other samples have them, as a merge writes it for a site that "
        "the sample's own file lacked (if these are chip calls, `min_depth: 0` keeps them)"
    ),
    "contradicted": "the sample's own likelihoods, reads or dosage favour another genotype",
    "no_confidence": "another genotype is as likely, as at GQ 0 (`min_gq: 0` keeps them)",
    "failed_call": "the call failed a filter of its own (FT, or a reference block's FILTER)",
    "low_depth": "depth below `min_depth`, or not given",
    "low_gq": "genotype quality below `min_gq`, or not given",
    "unlisted_allele": "the call has an allele that the gVCF does not spell out",
    "overlapping_allele": "the call has another change at or beside the variant, which may be or include it",
    "low_gc_score": "GC score below `min_gc_score`",
    "odd_letters": "GC score below `min_gc_score`, and a letter that no good call has",
    "no_row": "the report has no row for the sample, so it may be cut short",
    "split_conflict": "the records of this split site give the sample more than two alleles",
}
# What is written for these calls is a default or a guess, and says nothing about the animal.
UNINFORMATIVE: tuple[Reason, ...] = (
    *("no_reads", "filled_in", "no_confidence", "unlisted_allele"),
    *("overlapping_allele", "odd_letters", "no_row", "split_conflict"),
)

# For each sample, the number of the reason why her call was dropped, or 0 if it was not.
Reasons = NDArray[np.uint8]
NUMBER: dict[Reason, int] = {reason: number for number, reason in enumerate(EXPLANATIONS, 1)}


def reasons_from(masks: dict[Reason, NDArray[np.bool_]]) -> Reasons | None:
    """The first reason that holds for each sample. None if none does, which spares most sites an array."""
    reasons = None
    for reason, mask in reversed(masks.items()):
        if mask.any():
            reasons = np.zeros(len(mask), np.uint8) if reasons is None else reasons
            reasons[mask] = NUMBER[reason]
    return reasons


def first_reasons(first: Reasons | None, second: Reasons | None) -> Reasons | None:
    if first is None or second is None:
        return second if first is None else first
    return np.where(first > 0, first, second)


def count_reasons(reasons: Reasons | None) -> Counter[Reason]:
    if reasons is None:
        return Counter()
    counts = np.bincount(reasons, minlength=len(NUMBER) + 1)
    return Counter({reason: int(counts[number]) for reason, number in NUMBER.items()})
