"""Estimates for a region or the population, from its totals in each replicate."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import (
    AFFECTED,
    AFFECTED_UNIT,
    HOMOZYGOTES,
    MAIN,
    REPLACEMENT,
    Floats,
    Ints,
    Totals,
    alleles_and_head,
)
from herdsim.simulation.timing import arrivals_of, at_or_below, done_from


@dataclass(frozen=True)
class Area:
    level: str
    unit: str
    curves: dict[str, Floats]  # by column of the trajectories: [year, locus]
    arrivals: Ints  # [threshold, locus, year]


def summarise_area(level: str, unit: str, totals: Totals, thresholds: Sequence[float]) -> Area:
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
    arrivals = [arrivals_of(done_from(at_or_below(alleles, head, limit)), years) for limit in thresholds]
    return Area(level, unit, curves, np.stack(arrivals))


def _moments(name: str, freq: Floats) -> dict[str, Floats]:
    # Measured from one of the values, so that replicates that agree give exactly no spread.
    base = np.nanmin(freq, axis=0)
    mean = np.nanmean(freq - base, axis=0)
    squares = np.nansum((freq - base - mean) ** 2, axis=0)
    sd = np.sqrt(squares / np.maximum((~np.isnan(freq)).sum(axis=0) - 1, 1))
    return {f"{name}_mean": base + mean, f"{name}_sd": sd + 0 * mean}
