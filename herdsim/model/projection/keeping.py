"""`keep_non_carriers_first` in expectation: truncation selection on the number of unwanted alleles.

The calves are ranked by their alleles at the loci of the highest priority. Those of each lower priority only
break the ties that are left. Loci are taken as independent, so the number of alleles at several is a
convolution, and a forward and a backward pass over the loci give each one's genotypes among the calves kept.

Untested calves rank together, after the tested ones that have no allele of the highest priority.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Floats, Ints
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.projection.caps import expected_minimum
from herdsim.model.projection.classes import NOBODY, SOME, TWO

QUANTILES = 64  # the steps in which the ranking of the calves is tabulated


class KeepingBuffers(NamedTuple):
    """The order of the loci, and working space."""

    order: Ints  # the loci, by falling priority
    alleles: Floats  # [i, k]: the chance of k unwanted alleles at the first i loci of one priority
    kept: Floats  # [k]: the chance of being kept, given k unwanted alleles
    kept_below: Floats  # [quantile]: the share of all calves that rank below it and are kept
    next_kept_below: Floats  # the same for the ranking by the next priority


def new_keeping_buffers(priority: Ints) -> KeepingBuffers:
    """Buffers for loci that have this `priority`."""
    loci = len(priority)
    return KeepingBuffers(
        order=np.argsort(-priority, kind="stable"),
        alleles=np.empty((loci + 1, 2 * loci + 3)),
        kept=np.empty(2 * loci + 3),
        kept_below=np.empty(QUANTILES + 1),
        next_kept_below=np.empty(QUANTILES + 1),
    )


@helper
def keep_non_carriers_first(
    calves: Floats,
    buffers: KeepingBuffers,
    priority: Ints,
    tested_share: float,
    cows: float,
    chance: float,
    room: float,
    room_variance: float,
) -> float:
    """Select the calves that there is room for.

    Args:
        calves: [class, locus]: shares of the calves. SOME and TWO become those of the tested calves kept.
        buffers: Working space.
        priority: [locus].
        tested_share: Of the calves.
        cows: The number of cows.
        chance: That a cow has a living heifer calf.
        room: The mean number of places for calves.
        room_variance: Its variance.

    Returns:
        The share of the calves kept that are untested.
    """
    kept_below = buffers.kept_below
    kept_below[0] = 0.0
    for quantile in range(1, QUANTILES + 1):
        p = chance * quantile / QUANTILES  # that a cow has a calf who ranks below the quantile
        kept, _ = expected_minimum(cows * p, room, cows * p * (1 - p) + room_variance)
        kept_below[quantile] = max(kept / (cows * chance), kept_below[quantile - 1])
    all_kept = max(kept_below[QUANTILES], NOBODY)

    untested_kept = 0.0
    first = 0
    for last in range(1, len(priority) + 1):
        is_lowest = last == len(priority)
        if is_lowest or priority[buffers.order[last]] != priority[buffers.order[first]]:
            # The later priorities rank only the tested calves among themselves.
            tested = tested_share if first == 0 else 1.0
            untested_kept += _select_by(calves, buffers, buffers.order[first:last], tested, not is_lowest)
            first = last
    return untested_kept / all_kept


@inlined
def _interpolate(kept_below: Floats, rank: float) -> float:
    """The table `kept_below` at any `rank` from 0 to 1."""
    cell = min(int(rank * QUANTILES), QUANTILES - 1)
    return kept_below[cell] + (rank * QUANTILES - cell) * (kept_below[cell + 1] - kept_below[cell])


@inlined
def _select_by(
    calves: Floats, buffers: KeepingBuffers, loci: Ints, tested: float, more_follow: bool
) -> float:
    """Select on the number of unwanted alleles at some loci of equal priority.

    Args:
        calves: [class, locus]: SOME and TWO are changed at these loci.
        buffers: `kept_below` is for this ranking on entry, and for the next on return.
        loci: The loci.
        tested: The share of the calves in this ranking that are tested.
        more_follow: Whether there is a next ranking.

    Returns:
        The share of all calves that are untested and kept.
    """
    alleles = buffers.alleles
    kept = buffers.kept
    kept_below = buffers.kept_below
    next_kept_below = buffers.next_kept_below

    # Forwards: the distribution of the number of alleles, adding one locus at a time.
    for i in range(len(loci) + 1):
        for k in range(2 * i + 3):
            alleles[i, k] = 0.0
    alleles[0, 0] = 1.0
    for i in range(len(loci)):
        some = calves[SOME, loci[i]]
        two = calves[TWO, loci[i]]
        for k in range(2 * i + 1):
            alleles[i + 1, k] += alleles[i, k] * (1 - some)
            alleles[i + 1, k + 1] += alleles[i, k] * (some - two)
            alleles[i + 1, k + 2] += alleles[i, k] * two

    # The calves with k alleles fill a stretch of the ranking, which gives their chance of being kept.
    for quantile in range(QUANTILES + 1):
        next_kept_below[quantile] = 0
    rank = 0.0
    untested_kept = 0.0
    for k in range(2 * len(loci) + 1):
        share = alleles[len(loci), k]
        width = tested * share
        before = _interpolate(kept_below, rank)
        kept[k] = 0.0
        if share > NOBODY:
            kept[k] = (_interpolate(kept_below, rank + width) - before) / share
        if more_follow and kept[k] > 0:
            for quantile in range(QUANTILES + 1):
                within = rank + width * quantile / QUANTILES
                next_kept_below[quantile] += _interpolate(kept_below, within) - before
        rank += width
        if k == 0 and tested < 1:
            untested_kept = _interpolate(kept_below, rank + 1 - tested) - _interpolate(kept_below, rank)
            rank += 1 - tested
    tested_kept = max(kept_below[QUANTILES] - untested_kept, NOBODY)
    for quantile in range(QUANTILES + 1):
        kept_below[quantile] = next_kept_below[quantile]

    # Backwards: at step i, kept[k] is given k alleles at the loci up to and including i.
    for i in range(len(loci) - 1, -1, -1):
        locus = loci[i]
        none = 1 - calves[SOME, locus]
        one = calves[SOME, locus] - calves[TWO, locus]
        two = calves[TWO, locus]
        kept_with_one = 0.0
        kept_with_two = 0.0
        for k in range(2 * i + 1):
            kept_with_one += alleles[i, k] * one * kept[k + 1]
            kept_with_two += alleles[i, k] * two * kept[k + 2]
            kept[k] = none * kept[k] + one * kept[k + 1] + two * kept[k + 2]
        calves[SOME, locus] = (kept_with_one + kept_with_two) / tested_kept
        calves[TWO, locus] = kept_with_two / tested_kept
    return untested_kept
