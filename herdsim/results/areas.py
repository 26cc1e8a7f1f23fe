"""Estimates for the population, a breed or a region, from its totals in each replicate."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import (
    AFFECTED,
    AFFECTED_UNIT,
    HOMOZYGOTES,
    MAIN,
    REPLACEMENT,
    Flags,
    Floats,
    Ints,
    Totals,
    alleles_and_head,
    last_excusable,
)
from herdsim.population.population import Population
from herdsim.simulation.batch_inputs import cells_of
from herdsim.simulation.batches import Batches
from herdsim.simulation.timing import arrivals_of, at_or_below, done_from, figures, first_at


@dataclass(frozen=True)
class Area:
    level: str
    unit: str
    farms: Flags  # [farm]: those in it
    curves: dict[str, Floats]  # by column of the trajectories: [year, locus]
    arrivals: Ints  # [threshold, locus, year]
    timings: Floats  # [threshold, locus, FIGURES]


def totals_by_area(batches: Batches, population: Population) -> Iterator[tuple[str, str, Flags, Totals]]:
    """The level, name, farms and totals of each region, then of each breed, and last of the population."""
    cells, breeds = cells_of(population), max(len(population.breeds), 1)
    by_breed: dict[int, Totals] = {}
    for number, region in enumerate(population.herds["region"].unique(maintain_order=True)):
        own = {
            cell % breeds: batches.totals(cell)
            for cell in np.unique(cells[cells // breeds == number]).tolist()
        }
        if region is not None:
            yield "region", region, cells // breeds == number, _sum(list(own.values()))
        for breed, totals in own.items():
            by_breed[breed] = _sum([totals, by_breed[breed]]) if breed in by_breed else totals
    for breed in sorted(by_breed) if population.breeds else ():
        yield "breed", population.breeds[breed], cells % breeds == breed, by_breed[breed]
    yield "population", "all", cells >= 0, _sum(list(by_breed.values()))


def _sum(parts: list[Totals]) -> Totals:
    return Totals(*(sum(each[1:], each[0]) for each in zip(*parts, strict=True)))


def summarise_area(level: str, unit: str, farms: Flags, totals: Totals, thresholds: Floats) -> Area:
    alleles, head = alleles_and_head(totals)
    years, loci = alleles.shape[1] - 1, alleles.shape[2]
    with np.errstate(invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no animals in any replicate gives NaN, as it should
        freq = alleles / (2 * head[:, :, None])
        main_freq = totals.counts[:, MAIN] / (2 * totals.head[:, :, MAIN, None])
        homozygous = np.nanmean(totals.counts[:, HOMOZYGOTES] / head[:, :, None], axis=0)
        band = (np.quantile if head.all() else np.nanquantile)(freq, [0.05, 0.95], axis=0)
        curves = {**_moments("freq", freq), **_moments("main_freq", main_freq)}
    size = totals.head.mean(axis=0)
    curves |= {
        "main_size_mean": np.repeat(size[:, MAIN, None], loci, axis=1),
        "replacement_size_mean": np.repeat(size[:, REPLACEMENT, None], loci, axis=1),
        "affected_mean": totals.counts[:, AFFECTED].mean(axis=0) * AFFECTED_UNIT,
        "freq_p05": band[0],
        "freq_p95": band[1],
        "heterozygous_mean": np.maximum(2 * (curves["freq_mean"] - homozygous), 0),
        "homozygous_mean": homozygous,
    }
    stays, first, returns = [], [], []
    for limits in thresholds:
        below = at_or_below(alleles, head, limits)
        done, reached = done_from(below), first_at(below)
        stays.append(arrivals_of(done, years))
        first.append(arrivals_of(reached, years))
        returns.append((done - 1 > last_excusable(reached, years)).sum(axis=0))
    return Area(level, unit, farms, curves, np.stack(stays), figures(*map(np.stack, (stays, first, returns))))


def _moments(name: str, freq: Floats) -> dict[str, Floats]:
    # Measured from one of the values, so that replicates that agree give exactly no spread.
    base = np.nanmin(freq, axis=0)
    mean = np.nanmean(freq - base, axis=0)
    squares = np.nansum((freq - base - mean) ** 2, axis=0)
    sd = np.sqrt(squares / np.maximum((~np.isnan(freq)).sum(axis=0) - 1, 1))
    return {f"{name}_mean": base + mean, f"{name}_sd": sd + 0 * mean}
