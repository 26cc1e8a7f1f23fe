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
    """Add up the farms' counts, with only one region's in memory at a time.

    Args:
        batches: A scenario's simulated farms.
        population: Their regions and breeds.

    Yields:
        The level, name, farms and totals of each region, then of each breed, and last of the population.
    """
    breeds = max(len(population.breeds), 1)
    region_of_farm, breed_of_farm = np.divmod(cells_of(population), breeds)
    by_breed: dict[int, Totals] = {}
    for number, region in enumerate(population.herds["region"].unique(maintain_order=True)):
        in_region = region_of_farm == number
        its_breeds = np.unique(breed_of_farm[in_region]).tolist()
        own = {breed: batches.totals(number * breeds + breed) for breed in its_breeds}
        if region is not None:
            yield "region", region, in_region, _sum(list(own.values()))
        for breed, totals in own.items():
            by_breed[breed] = _sum([totals, by_breed[breed]]) if breed in by_breed else totals
    if population.breeds:
        for breed in sorted(by_breed):
            yield "breed", population.breeds[breed], breed_of_farm == breed, by_breed[breed]
    yield "population", "all", np.ones(len(breed_of_farm), bool), _sum(list(by_breed.values()))


def _sum(parts: list[Totals]) -> Totals:
    return Totals(*(sum(each[1:], each[0]) for each in zip(*parts, strict=True)))


def summarise_area(level: str, unit: str, farms: Flags, totals: Totals, thresholds: Floats) -> Area:
    """Summarise an area's replicates.

    Args:
        level: "population", "breed" or "region".
        unit: The area's name.
        farms: [farm]: those in it.
        totals: Their counts in each replicate.
        thresholds: [threshold, locus]: the frequencies to time.

    Returns:
        Its curves over the years, and its times to each threshold.
    """
    alleles, head = alleles_and_head(totals)
    years = head.shape[1] - 1
    stays = []
    first_passages = []
    returns = []
    for threshold in thresholds:
        is_below = at_or_below(alleles, head, threshold)
        stays_from = done_from(is_below)
        first_passage = first_at(is_below)
        stays.append(arrivals_of(stays_from, years))
        first_passages.append(arrivals_of(first_passage, years))
        last_year_above = stays_from - 1
        returns.append((last_year_above > last_excusable(first_passage, years)).sum(axis=0))
    timings = figures(np.stack(stays), np.stack(first_passages), np.stack(returns))
    return Area(level, unit, farms, _curves(totals), np.stack(stays), timings)


def _curves(totals: Totals) -> dict[str, Floats]:
    """The columns of the trajectories, each as [year, locus]. Replicates with no animals are left out."""
    alleles, head = alleles_and_head(totals)
    loci = alleles.shape[2]
    quantile = np.quantile if head.all() else np.nanquantile  # the second is much slower
    with np.errstate(invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no animals in any replicate gives NaN, as it should
        freq = alleles / (2 * head[:, :, None])
        freq_mean, freq_sd = _mean_and_sd(freq)
        freq_p05, freq_p95 = quantile(freq, [0.05, 0.95], axis=0)
        main_mean, main_sd = _mean_and_sd(totals.counts[:, MAIN] / (2 * totals.head[:, :, MAIN, None]))
        homozygous = np.nanmean(totals.counts[:, HOMOZYGOTES] / head[:, :, None], axis=0)
    size = totals.head.mean(axis=0)
    return {
        "freq_mean": freq_mean,
        "freq_sd": freq_sd,
        "main_freq_mean": main_mean,
        "main_freq_sd": main_sd,
        "main_size_mean": np.repeat(size[:, MAIN, None], loci, axis=1),
        "replacement_size_mean": np.repeat(size[:, REPLACEMENT, None], loci, axis=1),
        "affected_mean": totals.counts[:, AFFECTED].mean(axis=0) * AFFECTED_UNIT,
        "freq_p05": freq_p05,
        "freq_p95": freq_p95,
        "heterozygous_mean": np.maximum(2 * (freq_mean - homozygous), 0),
        "homozygous_mean": homozygous,
    }


def _mean_and_sd(freq: Floats) -> tuple[Floats, Floats]:
    """Over the replicates that are not NaN; NaN where there are none."""
    # Measured from one of the values, so that replicates that agree give exactly no spread.
    lowest = np.nanmin(freq, axis=0)
    mean_above_lowest = np.nanmean(freq - lowest, axis=0)
    squares = np.nansum((freq - lowest - mean_above_lowest) ** 2, axis=0)
    replicates = (~np.isnan(freq)).sum(axis=0)
    sd = np.sqrt(squares / np.maximum(replicates - 1, 1))
    return lowest + mean_above_lowest, np.where(replicates > 0, sd, np.nan)
