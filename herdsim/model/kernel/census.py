"""Counting a farm each year, and adding each replicate to the running summaries."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import (
    AFFECTED,
    AFFECTED_UNIT,
    HOMOZYGOTES,
    MAIN,
    REPLACEMENT,
    ROUNDING,
    Floats,
    Ints,
    Totals,
)
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.genes import Tally, alleles_in, homozygotes_in


class Census(NamedTuple):
    """One replicate of one farm."""

    head: Ints  # [year, herd]
    counts: NDArray[np.int32]  # [MAIN, REPLACEMENT or HOMOZYGOTES, year, locus]
    affected: Floats  # [year, locus]
    done: NDArray[np.int32]  # [locus]: working space


class FarmSummary(NamedTuple):
    """One farm over its replicates."""

    thresholds: Floats
    occupied: Ints  # [MAIN or BOTH, year]: replicates with any animal there
    mean: Floats  # [MAIN or BOTH, year, locus]: frequency
    squares: Floats  # [MAIN or BOTH, year, locus]: squared deviations from that mean
    head: Ints  # [year, herd]: sum
    affected: Floats  # [year, locus]: sum
    arrivals: Ints  # [threshold, locus, year]: replicates done from that year; the extra last year is never


def new_census(years: int, loci: int) -> Census:
    counts, done = np.zeros((3, years + 1, loci), np.int32), np.zeros(loci, np.int32)
    return Census(np.zeros((years + 1, 2), np.int64), counts, np.zeros((years + 1, loci)), done)


def new_summary(years: int, loci: int, thresholds: Floats) -> FarmSummary:
    return FarmSummary(
        thresholds=thresholds,
        occupied=np.zeros((2, years + 1), np.int64),
        mean=np.zeros((2, years + 1, loci)),
        squares=np.zeros((2, years + 1, loci)),
        head=np.zeros((years + 1, 2), np.int64),
        affected=np.zeros((years + 1, loci)),
        arrivals=np.zeros((len(thresholds), loci, years + 2), np.int64),
    )


@inlined
def take_census(census: Census, year: int, cows: int, heifers: int, main: Tally, young: Tally) -> None:
    census.head[year, MAIN], census.head[year, REPLACEMENT] = cows, heifers
    for locus in range(len(census.done)):
        census.counts[MAIN, year, locus] = alleles_in(main, locus)
        census.counts[REPLACEMENT, year, locus] = alleles_in(young, locus)
        census.counts[HOMOZYGOTES, year, locus] = homozygotes_in(main, locus) + homozygotes_in(young, locus)


@helper
def summarise(census: Census, summary: FarmSummary, totals: Totals, replicate: int) -> None:
    years, loci = census.affected.shape
    in_main, in_young = census.counts[MAIN], census.counts[REPLACEMENT]
    for year in range(years):
        for herd in range(2):
            summary.head[year, herd] += census.head[year, herd]
            totals.head[replicate, year, herd] += census.head[year, herd]
        for part in range(2):  # MAIN, then BOTH; by Welford's method, which keeps a zero spread exact
            head = census.head[year, MAIN] + part * census.head[year, REPLACEMENT]
            if head > 0:
                summary.occupied[part, year] += 1
                weight = 1 / summary.occupied[part, year]
                mean, squares = summary.mean[part, year], summary.squares[part, year]
                for locus in range(loci):
                    freq = (in_main[year, locus] + part * in_young[year, locus]) / (2 * head)
                    step = freq - mean[locus]
                    mean[locus] += step * weight
                    squares[locus] += step * (freq - mean[locus])

    for kind in range(3):
        total, counts = totals.counts[replicate, kind].flat, census.counts[kind].flat
        for cell in range(years * loci):
            total[cell] += counts[cell]
    total, own, affected = (
        totals.counts[replicate, AFFECTED].flat,
        summary.affected.flat,
        census.affected.flat,
    )
    for cell in range(years * loci):
        own[cell] += affected[cell]
        total[cell] += int(affected[cell] * (1 / AFFECTED_UNIT) + 0.5)

    done = census.done
    for threshold in range(len(summary.thresholds)):
        for locus in range(loci):
            done[locus] = 0
        for year in range(years):
            head = census.head[year, MAIN] + census.head[year, REPLACEMENT]
            most = int(summary.thresholds[threshold] * 2 * head + ROUNDING) if head > 0 else -1
            for locus in range(loci):
                done[locus] = year + 1 if in_main[year, locus] + in_young[year, locus] > most else done[locus]
        for locus in range(loci):
            summary.arrivals[threshold, locus, done[locus]] += 1
