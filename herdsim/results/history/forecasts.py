"""Today's observed frequencies against what earlier runs forecast for this year."""

import math
from statistics import NormalDist

import numpy as np
import polars as pl

from herdsim.results.history.identity import shared_loci, years_between
from herdsim.results.stored_run import Row, StoredRun

Z = NormalDist().inv_cdf(0.95)
ROUNDING = 1e-6


def scored_forecasts(earlier: list[StoredRun], now: StoredRun) -> list[Row]:
    observed = {row["locus"]: row["freq"] for row in now.loci if row["freq"] is not None}
    last_of_season = {ahead: run for run in earlier if (ahead := years_between(run, now)) >= 1}
    spreads = _spreads(now) if last_of_season else {}
    forecasts = []
    for ahead, run in sorted(last_of_season.items()):
        loci = observed.keys() & shared_loci(run, now)
        rows = run.at_level("trajectories", "population").filter(year=ahead).drop_nulls("freq_mean")
        forecasts += [
            {"run": run.folder.name, "census_year": run.census_year, "years_ahead": ahead}
            | {"scenario": row["scenario"], "locus": row["locus"]}
            | score(row, observed[row["locus"]], spreads[row["locus"]])
            for row in rows.to_dicts()
            if row["locus"] in loci
        ]
    return forecasts


def score(forecast: Row, observed: float, spread: float) -> Row:
    """Widens the band of a row of the trajectories to hold 90% of observations, and sets one against it."""
    mean, low, high = (forecast[key] for key in ("freq_mean", "freq_p05", "freq_p95"))
    # Cornish and Fisher's quantiles, since a count of a few rare alleles is skewed.
    reach, skew = Z * math.sqrt(spread * mean * (1 - mean)), (Z**2 - 1) / 6 * (1 - 2 * mean) * spread
    below, above = max(0, mean - low), max(0, high - mean)
    p05 = max(0.0, low + below - math.hypot(below, max(0, reach - skew)))
    p95 = min(1.0, high - above + math.hypot(above, max(0, reach + skew)))
    verdict = "above" if observed > p95 + ROUNDING else "below" if observed < p05 - ROUNDING else "within"
    return {"observed": observed, "forecast": mean, "p05": p05, "p95": p95, "verdict": verdict} | {
        "freq_p05": low,
        "freq_p95": high,
    }


def sampling_spread(head: np.ndarray, called: np.ndarray, freq: np.ndarray) -> float:
    """The variance of the frequency among called animals about that of all, over p(1 − p). Arrays by farm.

    It is 1 / (2 × called) for a thin, even sample, more when the calls are from a few farms that differ,
    and 0 when every animal is called.
    """
    weights, tested = called / called.sum(), called > 0
    w, copies, own = weights[tested], 2 * called[tested], freq[tested]
    within = np.maximum(0, 1 - called[tested] / head[tested]) / copies
    mean, farms = w @ own, 0.0
    if len(w) > 1 and 0 < mean < 1:
        # By moments: how much the tested farms differ, less what sampling within them explains.
        seen = w @ (own - mean) ** 2 / (mean * (1 - mean))
        farms = max(0.0, (seen - (w * (1 - w)) @ within) / (1 - w @ w))
    return float(w**2 @ within + farms * ((weights - head / head.sum()) ** 2).sum())


def _spreads(run: StoredRun) -> dict[str, float]:
    head = pl.col("main_size") + pl.col("replacement_size").fill_null(0)
    herds = run.herds.select("herd_id", "genotyped", head=head).filter(pl.col("head") > 0)
    totals, spreads = {row["locus"]: row["called"] for row in run.loci}, {}
    for (locus,), rows in run.farm_frequencies.group_by("locus"):
        farms = herds.join(rows, on="herd_id", how="left", maintain_order="left")
        freq = farms["freq"].to_numpy()
        genotyped = np.where(np.isnan(freq), 0, farms["genotyped"])
        called = genotyped * totals[locus] / genotyped.sum()
        spreads[locus] = sampling_spread(farms["head"].to_numpy(), called, freq)
    return spreads
