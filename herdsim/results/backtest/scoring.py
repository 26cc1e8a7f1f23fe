"""Holding a forecast against what was observed."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.loci import Locus
from herdsim.model.arrays import Floats
from herdsim.results.backtest.observations import Observed

COLUMNS = ("forecast", "locus", "level", "unit", "year", "observed", "called", "mean", "p05", "p95")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ScoredForecast:
    """One forecast, for the population or a breed."""

    rows: pl.DataFrame  # COLUMNS, then `judged`, and `held`: whether the band held the observation
    # How often a correct forecast's band would hold as seldom as this one did, or less. Years are far from
    # independent, so the count of misses says little by itself.
    luck: float


def trial(
    name: str, freq: Floats, unit: Observed, loci: Sequence[Locus], years: range, rng: np.random.Generator
) -> ScoredForecast:
    """Score a forecast by how often its 90% band, for a sample like the tested one, held what was observed.

    Args:
        name: Of the forecast.
        freq: Its frequencies among all animals, as [replicate, year, locus].
        unit: What was observed.
        loci: The loci.
        years: From the starting year to the census.
        rng: Draws the samples.
    """
    samples = unit.sample(freq, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no animals or no calls gives NaN, as it should
        mean = np.nanmean(freq, axis=0)
        # These quantiles hold a further draw nine times in ten, however few the replicates.
        quantile = np.nanquantile if np.isnan(samples).any() else np.quantile
        low, high = quantile(samples, [0.05, 0.95], axis=0, method="weibull")
    mean[0] = unit.freq[0]
    held, would_hold = ((low - _ROUNDING <= x) & (x <= high + _ROUNDING) for x in (unit.freq, samples))
    judged = unit.judged
    values = {"observed": unit.freq, "called": unit.called, "mean": mean, "p05": low, "p95": high}
    rows = pl.DataFrame(
        {"forecast": name, "locus": np.repeat([locus.name for locus in loci], len(years))}
        | {"level": unit.level, "unit": unit.unit, "year": np.tile(years, len(loci))}
        | {column: array.T.ravel() for column, array in (values | {"judged": judged, "held": held}).items()}
    )
    luck = np.mean(would_hold[:, judged].sum(axis=1) <= held[judged].sum())
    return ScoredForecast(
        rows.fill_nan(None).with_columns(pl.col("observed", "mean", "p05", "p95").round(12)), float(luck)
    )


def scores(rows: pl.DataFrame, *by: str) -> pl.DataFrame:
    """For each forecast: the checks, the share that held, and the root mean square error."""
    return (
        rows.filter("judged")
        .group_by(*by, "forecast", maintain_order=True)
        .agg(
            checks=pl.len(),
            held=pl.col("held").mean(),
            error=((pl.col("mean") - pl.col("observed")) ** 2).mean().sqrt(),
        )
    )
