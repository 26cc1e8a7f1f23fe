"""Counting a farm each year, and adding each replicate to the running sums.

Years are the last axis here, and are padded to whole vectors, so that the loops over them vectorise.
"""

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
from herdsim.model.kernel.genes import Tally, alleles_in, carriers_in, homozygotes_in

Counts = NDArray[np.int32]
CARRIERS = 3  # cows with an unwanted allele; after MAIN, REPLACEMENT and HOMOZYGOTES
BASE, SUM, SQUARES = range(3)
STAYS, FIRST = range(2)
MOST, AFTER, YEAR = range(3)


class Census(NamedTuple):
    """One replicate of one farm."""

    head: Counts  # [herd, year]
    counts: Counts  # [MAIN … CARRIERS, locus, year]
    affected: Floats  # [locus, year]
    marks: Counts  # [MOST alleles at the threshold, the year AFTER or the YEAR itself, year]
    alleles: Floats  # [year]: working space


class Sums(NamedTuple):
    """Each farm over its replicates, and each replicate over the farms."""

    thresholds: Floats  # [threshold, locus]; NaN for none
    excusable: Ints  # [first year at the threshold]: see `last_excusable`
    occupied: Ints  # [farm, MAIN or BOTH, year]: replicates with any animal there
    # The frequency is measured from its first replicate's, which keeps a zero spread exact.
    moments: Floats  # [farm, MAIN or BOTH, BASE, SUM or SQUARES, locus, year]
    head: Ints  # [farm, herd, year]
    carriers: Ints  # [farm, locus, year]
    affected: Floats  # [farm, locus, year]
    arrivals: Counts  # [farm, STAYS or FIRST, threshold, locus, year]; the extra last year is never
    returns: Counts  # [farm, threshold, locus]
    all_head: Ints  # [replicate, herd, year]
    all_counts: Counts  # [replicate, MAIN … HOMOZYGOTES, locus, year]
    all_affected: Ints  # [replicate, locus, year]

    def totals(self) -> Totals:
        years = len(self.excusable) - 1
        counts = np.concatenate([self.all_counts, self.all_affected[:, None]], axis=1)
        return Totals(*(np.swapaxes(each[..., :years], -1, -2).copy() for each in (self.all_head, counts)))


def _zeros(*shape: int, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    array = aligned(shape, dtype)
    array.fill(0)
    return array


def padded(years: int) -> int:
    return -(-(years + 1) // 8) * 8


def new_census(years: int, loci: int) -> Census:
    n = padded(years)
    head, marks = _zeros(2, n, dtype=np.int32), _zeros(3, n, dtype=np.int32)
    marks[AFTER, : years + 1], marks[YEAR] = 1 + np.arange(years + 1), np.minimum(np.arange(n), years + 1)
    return Census(head, _zeros(4, loci, n, dtype=np.int32), _zeros(loci, n), marks, _zeros(n))


def new_sums(
    farms: int, replicates: int, years: int, census: Census, thresholds: Floats, before: Sums | None = None
) -> Sums:
    """The sums over farms carry on from `before`."""
    loci, n = census.affected.shape
    return Sums(
        thresholds=thresholds,
        excusable=last_excusable(np.arange(years + 2), years),
        occupied=_zeros(farms, 2, n, dtype=np.int64),
        moments=_zeros(farms, 2, 3, loci, n),
        head=_zeros(farms, 2, n, dtype=np.int64),
        carriers=_zeros(farms, loci, n, dtype=np.int64),
        affected=_zeros(farms, loci, n),
        arrivals=_zeros(farms, 2, len(thresholds), loci, years + 2, dtype=np.int32),
        returns=_zeros(farms, len(thresholds), loci, dtype=np.int32),
        all_head=before.all_head if before else _zeros(replicates, 2, n, dtype=np.int64),
        all_counts=before.all_counts if before else _zeros(replicates, 3, loci, n, dtype=np.int32),
        all_affected=before.all_affected if before else _zeros(replicates, loci, n, dtype=np.int64),
    )


@inlined
def take_census(census: Census, year: int, cows: int, heifers: int, main: Tally, young: Tally) -> None:
    at = np.uint64(year)
    census.head[MAIN, at], census.head[REPLACEMENT, at] = cows, heifers
    for locus in range(len(census.affected)):
        census.counts[MAIN, locus, at] = alleles_in(main, locus)
        census.counts[REPLACEMENT, locus, at] = alleles_in(young, locus)
        census.counts[HOMOZYGOTES, locus, at] = homozygotes_in(main, locus) + homozygotes_in(young, locus)
        census.counts[CARRIERS, locus, at] = carriers_in(main, locus)


@helper
def summarise(census: Census, sums: Sums, farm: int, replicate: int) -> None:
    loci, years = census.affected.shape
    for herd in range(2):
        for year in range(years):
            sums.head[farm, herd, year] += census.head[herd, year]
            sums.all_head[replicate, herd, year] += census.head[herd, year]
    for part in range(2):  # MAIN, then BOTH
        _add_moments(census, part, sums.occupied[farm, part], sums.moments[farm, part], replicate == 0)

    total, counts = sums.all_counts[replicate].flat, census.counts.flat
    for cell in range(3 * loci * years):
        total[cell] += counts[cell]
    own, counts = sums.carriers[farm].flat, census.counts[CARRIERS].flat
    for cell in range(loci * years):
        own[cell] += counts[cell]
    in_units, summed, affected = (
        sums.all_affected[replicate].flat,
        sums.affected[farm].flat,
        census.affected.flat,
    )
    for cell in range(loci * years):
        summed[cell] += affected[cell]
        in_units[cell] += int(affected[cell] * (1 / AFFECTED_UNIT) + 0.5)
    for threshold in range(len(sums.thresholds)):
        _add_times(census, sums, farm, threshold)


@inlined
def _add_moments(census: Census, part: int, occupied: Ints, moments: Floats, first: bool) -> None:
    alleles, both = census.alleles, np.int32(part)
    for year in range(len(alleles)):
        alleles[year] = 2 * (census.head[MAIN, year] + both * census.head[REPLACEMENT, year])
        occupied[year] += alleles[year] > 0
    for locus in range(len(census.affected)):
        in_main, in_young = census.counts[MAIN, locus], census.counts[REPLACEMENT, locus]
        base, total, squares = moments[BASE, locus], moments[SUM, locus], moments[SQUARES, locus]
        for year in range(len(alleles) if first else 0):
            base[year] = (in_main[year] + both * in_young[year]) / max(alleles[year], 1.0)
        for year in range(len(alleles)):
            step = np.int32(in_main[year] + both * in_young[year]) / alleles[year] - base[year]
            step = step if alleles[year] > 0 else 0.0
            total[year] += step
            squares[year] += step * step


@inlined
def _add_times(census: Census, sums: Sums, farm: int, threshold: int) -> None:
    most, after, years = census.marks[MOST], census.marks[AFTER], census.marks[YEAR]
    never, ready_for = np.int32(len(sums.excusable) - 1), np.nan
    for locus in range(len(census.affected)):
        limit = sums.thresholds[threshold, locus]
        if np.isnan(limit):
            continue
        for year in range(len(most) if limit != ready_for else 0):
            head = np.int32(census.head[MAIN, year] + census.head[REPLACEMENT, year])
            most[year] = np.int32(limit * 2 * head + ROUNDING) if head > 0 else np.int32(-1)
        ready_for, stays, first = limit, np.int32(0), never
        in_main, in_young = census.counts[MAIN, locus], census.counts[REPLACEMENT, locus]
        for year in range(len(most)):
            above = np.int32(in_main[year] + in_young[year]) > most[year]
            next_year, this_year = after[year], years[year]
            stays = max(stays, next_year if above else np.int32(0))
            first = min(first, never if above else this_year)
        sums.arrivals[farm, STAYS, threshold, locus, stays] += 1
        sums.arrivals[farm, FIRST, threshold, locus, first] += 1
        sums.returns[farm, threshold, locus] += stays - 1 > sums.excusable[first]
