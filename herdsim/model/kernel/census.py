"""Counting a farm each year, and adding each finished replicate to running sums.

No replicate of a farm is stored, so memory does not grow with farms × replicates. Years are the last axis
here, and are padded to whole vectors, so that the loops over them vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import (
    AFFECTED_UNIT,
    HOMOZYGOTES,
    MAIN,
    REPLACEMENT,
    ROUNDING,
    Floats,
    Ints,
    Totals,
    last_excusable,
)
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import aligned
from herdsim.model.kernel.genes import Tally, carriers_in, homozygotes_in

Counts = NDArray[np.int32]

CARRIERS = 3  # the last row of `Census.counts`: cows with at least one unwanted allele

# The rows of `Sums.moments`. Deviations from a value that occurred keep a variance of zero exact.
BASE = 0  # the frequency in the first replicate
SUM = 1  # of the deviations from it
SQUARES = 2  # of their squares

# The two times in `Sums.arrivals`
STAYS = 0  # the year from which the frequency stays at or below the threshold
FIRST = 1  # the year in which it first is: the first passage

# The rows of `Census.by_year`
MOST_ALLELES = 0  # that the farm may have, and be at the threshold
NEXT_YEAR = 1  # 0 in the padding
THIS_YEAR = 2  # one past the last year in the padding


class Census(NamedTuple):
    """One replicate of one farm."""

    head: Counts  # [herd, year]
    counts: Counts  # [unwanted alleles of MAIN or REPLACEMENT, HOMOZYGOTES or CARRIERS, locus, year]
    affected: Floats  # [locus, year]: conceptions
    events: Floats  # [CONCEPTIONS, TESTED or CULLED, year]
    by_year: Counts  # [MOST_ALLELES, NEXT_YEAR or THIS_YEAR, year]: for finding the times to a threshold
    all_alleles: Floats  # [year]: working space


class Sums(NamedTuple):
    """Each farm summed over its replicates, and each replicate summed over the farms."""

    thresholds: Floats  # [threshold, locus]; NaN for none
    excusable: Ints  # [year of first passage]: as `last_excusable` gives it
    occupied: Ints  # [farm, MAIN or BOTH, year]: replicates with any animal there
    moments: Floats  # [farm, MAIN or BOTH, BASE, SUM or SQUARES, locus, year]: of the frequency
    head: Ints  # [farm, herd, year]
    carriers: Ints  # [farm, locus, year]
    affected: Floats  # [farm, locus, year]
    arrivals: (
        Counts  # [farm, STAYS or FIRST, threshold, locus, year]: replicates; an extra last year is never
    )
    returns: Counts  # [farm, threshold, locus]: replicates that rose above the threshold again
    all_head: Ints  # [replicate, herd, year]
    all_counts: Counts  # [replicate, MAIN, REPLACEMENT or HOMOZYGOTES, locus, year]
    all_affected: Ints  # [replicate, locus, year], in AFFECTED_UNIT
    all_events: Ints  # [replicate, CONCEPTIONS, TESTED or CULLED, year], in AFFECTED_UNIT

    def totals(self) -> Totals:
        """The sums over farms, without the padding and with their axes as `Totals` has them."""
        censuses = len(self.excusable) - 1

        def year_before_last_axis(sums: Ints) -> Ints:
            return np.swapaxes(sums[..., :censuses], -1, -2).copy()

        counts = np.concatenate([self.all_counts, self.all_affected[:, None]], axis=1)
        return Totals(
            head=year_before_last_axis(self.all_head),
            counts=year_before_last_axis(counts),
            events=year_before_last_axis(self.all_events),
        )


def _zeros(*shape: int, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    array = aligned(shape, dtype)
    array.fill(0)
    return array


def padded(years: int) -> int:
    """The length of an axis that holds years 0 to `years` in whole vectors of eight."""
    return 8 * math.ceil((years + 1) / 8)


def new_census(years: int, loci: int) -> Census:
    """An empty census for a run with this many `years` and `loci`."""
    length = padded(years)
    by_year = _zeros(3, length, dtype=np.int32)
    by_year[NEXT_YEAR, : years + 1] = 1 + np.arange(years + 1)
    by_year[THIS_YEAR] = np.minimum(np.arange(length), years + 1)
    return Census(
        head=_zeros(2, length, dtype=np.int32),
        counts=_zeros(4, loci, length, dtype=np.int32),
        affected=_zeros(loci, length),
        events=_zeros(3, length),
        by_year=by_year,
        all_alleles=_zeros(length),
    )


def new_sums(
    farms: int, replicates: int, years: int, census: Census, thresholds: Floats, before: Sums | None = None
) -> Sums:
    """Empty sums for a few farms.

    Args:
        farms: The number of farms.
        replicates: The number of replicates.
        years: The length of the run.
        census: The census that will be added to them.
        thresholds: [threshold, locus], with NaN for none.
        before: The sums of earlier farms, if the sums over farms are to carry on from theirs.

    Returns:
        The sums.
    """
    loci, length = census.affected.shape
    return Sums(
        thresholds=thresholds,
        excusable=last_excusable(np.arange(years + 2), years),
        occupied=_zeros(farms, 2, length, dtype=np.int64),
        moments=_zeros(farms, 2, 3, loci, length),
        head=_zeros(farms, 2, length, dtype=np.int64),
        carriers=_zeros(farms, loci, length, dtype=np.int64),
        affected=_zeros(farms, loci, length),
        arrivals=_zeros(farms, 2, len(thresholds), loci, years + 2, dtype=np.int32),
        returns=_zeros(farms, len(thresholds), loci, dtype=np.int32),
        all_head=before.all_head if before else _zeros(replicates, 2, length, dtype=np.int64),
        all_counts=before.all_counts if before else _zeros(replicates, 3, loci, length, dtype=np.int32),
        all_affected=before.all_affected if before else _zeros(replicates, loci, length, dtype=np.int64),
        all_events=before.all_events if before else _zeros(replicates, 3, length, dtype=np.int64),
    )


@inlined
def take_census(census: Census, year: int, cows: int, heifers: int, main: Tally, young: Tally) -> None:
    """Enter a `year` in the `census`: the numbers of `cows` and `heifers`, and the tallies of their herds."""
    at = np.uint64(year)
    census.head[MAIN, at] = cows
    census.head[REPLACEMENT, at] = heifers
    for locus in range(len(census.affected)):
        carrier_cows = carriers_in(main, locus)
        homozygous_cows = homozygotes_in(main, locus)
        carrier_heifers = carriers_in(young, locus)
        homozygous_heifers = homozygotes_in(young, locus)
        census.counts[MAIN, locus, at] = carrier_cows + homozygous_cows
        census.counts[REPLACEMENT, locus, at] = carrier_heifers + homozygous_heifers
        census.counts[HOMOZYGOTES, locus, at] = homozygous_cows + homozygous_heifers
        census.counts[CARRIERS, locus, at] = carrier_cows


@helper
def summarise(census: Census, sums: Sums, farm: int, replicate: int) -> None:
    """Add the finished `census` of one `replicate` of one `farm` to the `sums`."""
    loci, years = census.affected.shape
    for herd in range(2):
        for year in range(years):
            sums.head[farm, herd, year] += census.head[herd, year]
            sums.all_head[replicate, herd, year] += census.head[herd, year]
    for part in range(2):  # MAIN, then BOTH
        _add_moments(census, part, sums.occupied[farm, part], sums.moments[farm, part], replicate == 0)

    counts = census.counts.flat
    counts_sum = sums.all_counts[replicate].flat
    for cell in range(3 * loci * years):
        counts_sum[cell] += counts[cell]
    carriers = census.counts[CARRIERS].flat
    carriers_sum = sums.carriers[farm].flat
    for cell in range(loci * years):
        carriers_sum[cell] += carriers[cell]
    affected = census.affected.flat
    farm_sum = sums.affected[farm].flat
    replicate_sum = sums.all_affected[replicate].flat
    for cell in range(loci * years):
        farm_sum[cell] += affected[cell]
        replicate_sum[cell] += _in_units(affected[cell])
    events = census.events.flat
    events_sum = sums.all_events[replicate].flat
    for cell in range(census.events.size):
        events_sum[cell] += _in_units(events[cell])

    for threshold in range(len(sums.thresholds)):
        _add_times(census, sums, farm, threshold)


@inlined
def _in_units(number: float) -> int:
    """A `number` as the nearest whole multiple of AFFECTED_UNIT."""
    return int(number * (1 / AFFECTED_UNIT) + 0.5)


@inlined
def _add_moments(census: Census, part: int, occupied: Ints, moments: Floats, is_first: bool) -> None:
    """Add a replicate to the sums that give the mean and the variance of a farm's frequencies.

    Args:
        census: The replicate.
        part: MAIN or BOTH. As a number, that is also the weight of the heifers: 0 or 1.
        occupied: [year]: the replicates with any animal in that part.
        moments: [BASE, SUM or SQUARES, locus, year].
        is_first: Whether this is the first replicate, which sets the BASE.
    """
    all_alleles = census.all_alleles
    heifer_weight = np.int32(part)
    for year in range(len(all_alleles)):
        all_alleles[year] = 2 * (census.head[MAIN, year] + heifer_weight * census.head[REPLACEMENT, year])
        occupied[year] += all_alleles[year] > 0
    for locus in range(len(census.affected)):
        in_cows = census.counts[MAIN, locus]
        in_heifers = census.counts[REPLACEMENT, locus]
        base = moments[BASE, locus]
        total = moments[SUM, locus]
        squares = moments[SQUARES, locus]
        if is_first:
            for year in range(len(all_alleles)):
                base[year] = (in_cows[year] + heifer_weight * in_heifers[year]) / max(all_alleles[year], 1.0)
        for year in range(len(all_alleles)):
            freq = np.int32(in_cows[year] + heifer_weight * in_heifers[year]) / all_alleles[year]
            deviation = freq - base[year]
            if not all_alleles[year] > 0:
                deviation = 0.0
            total[year] += deviation
            squares[year] += deviation * deviation


@inlined
def _add_times(census: Census, sums: Sums, farm: int, threshold: int) -> None:
    """Add a replicate's times to one `threshold` to the `farm`'s arrivals and returns, at each locus.

    A farm with no animals is above every threshold. The loops have no branches, so that they vectorise.
    """
    most_alleles = census.by_year[MOST_ALLELES]
    next_years = census.by_year[NEXT_YEAR]
    these_years = census.by_year[THIS_YEAR]
    never = np.int32(len(sums.excusable) - 1)
    previous_limit = np.nan
    for locus in range(len(census.affected)):
        limit = sums.thresholds[threshold, locus]
        if np.isnan(limit):
            continue
        if limit != previous_limit:
            for year in range(len(most_alleles)):
                head = np.int32(census.head[MAIN, year] + census.head[REPLACEMENT, year])
                most_alleles[year] = np.int32(limit * 2 * head + ROUNDING) if head > 0 else np.int32(-1)
            previous_limit = limit

        stays = np.int32(0)
        first = never
        in_cows = census.counts[MAIN, locus]
        in_heifers = census.counts[REPLACEMENT, locus]
        for year in range(len(most_alleles)):
            above = np.int32(in_cows[year] + in_heifers[year]) > most_alleles[year]
            next_year = next_years[year]
            this_year = these_years[year]
            stays = max(stays, next_year if above else np.int32(0))
            first = min(first, never if above else this_year)
        sums.arrivals[farm, STAYS, threshold, locus, stays] += 1
        sums.arrivals[farm, FIRST, threshold, locus, first] += 1
        last_above = stays - 1
        sums.returns[farm, threshold, locus] += last_above > sums.excusable[first]
