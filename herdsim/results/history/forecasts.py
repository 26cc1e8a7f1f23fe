"""Today's observed frequencies against what earlier runs forecast for this year.

A forecast is for all animals, and an observation is of the called ones. So the forecast's band is first
widened by the observation's sampling error. With a pedigree the called animals need be no fair sample, so
today's estimate for all animals, with its own error, takes the observation's place.
"""

import math
from statistics import NormalDist

import numpy as np
import polars as pl

from herdsim.results.history.identity import shared_loci, years_between
from herdsim.results.stored_run import Row, StoredRun

Z = NormalDist().inv_cdf(0.95)  # standard deviations to each end of a 90% band
ROUNDING = 1e-6  # an observation this near to the band is within it


def scored_forecasts(earlier: list[StoredRun], now: StoredRun) -> list[Row]:
    """Score the last run of each earlier season.

    Args:
        earlier: The archived runs, oldest first.
        now: The run whose data are the observation.

    Returns:
        A row for each of those runs, scenarios and loci, with the most recent run first.
    """
    last_of_season = {years_between(run, now): run for run in earlier}
    last_of_season = {years: run for years, run in last_of_season.items() if years >= 1}
    if not last_of_season:
        return []
    observed = {row["locus"]: row["freq"] for row in now.loci if row["freq"] is not None}
    variances = _sampling_variances(now)
    estimated = {}
    for row in _estimates_from_pedigree(now):
        mean = row["freq_mean"]
        estimated[row["locus"]] = mean
        variances[row["locus"]] = row["freq_sd"] ** 2 / max(mean * (1 - mean), ROUNDING)
    today = observed | estimated
    forecasts = []
    for years_ahead, run in sorted(last_of_season.items()):
        loci = today.keys() & shared_loci(run, now)
        rows = run.at_level("trajectories", "population").filter(year=years_ahead).drop_nulls("freq_mean")
        for row in rows.to_dicts():
            locus = row["locus"]
            if locus not in loci:
                continue
            labels = {
                "run": run.folder.name,
                "census_year": run.census_year,
                "years_ahead": years_ahead,
                "scenario": row["scenario"],
                "locus": locus,
            }
            found = {"observed": observed.get(locus), "estimated": estimated.get(locus)}
            forecasts.append(labels | score(row, today[locus], variances[locus]) | found)
    return forecasts


def _estimates_from_pedigree(run: StoredRun) -> list[Row]:
    """The population's trajectories in year 0, at the loci where relatives speak for some animals."""
    informed = run.table("evidence").filter(pl.col("from_relatives") > 0)["locus"]
    start = run.area_curves.filter(level="population", year=0, scenario=run.scenarios[0])
    return start.filter(pl.col("locus").is_in(informed.implode())).drop_nulls("freq_sd").to_dicts()


def score(forecast: Row, observed: float, relative_variance: float) -> Row:
    """Widen a forecast's band to hold 90% of observations, and set one against it.

    On each side, the forecast's half-width and the sampling error's are added in quadrature. A count of a few
    rare alleles is skewed, so the sampling error's quantiles have the Cornish–Fisher correction for skewness.

    Args:
        forecast: A row of the trajectories.
        observed: The frequency among the called animals.
        relative_variance: From `relative_sampling_variance`.

    Returns:
        The observation, the forecast with both bands, and the verdict: "above", "below" or "within".
    """
    mean = forecast["freq_mean"]
    low = forecast["freq_p05"]
    high = forecast["freq_p95"]
    half_width = Z * math.sqrt(relative_variance * mean * (1 - mean))
    skew = (Z**2 - 1) / 6 * (1 - 2 * mean) * relative_variance
    below = max(0, mean - low)  # the mean of a very skewed forecast can lie outside its band
    above = max(0, high - mean)
    p05 = max(0.0, low + below - math.hypot(below, max(0, half_width - skew)))
    p95 = min(1.0, high - above + math.hypot(above, max(0, half_width + skew)))

    verdict = "within"
    if observed > p95 + ROUNDING:
        verdict = "above"
    elif observed < p05 - ROUNDING:
        verdict = "below"
    return {
        "observed": observed,
        "forecast": mean,
        "p05": p05,
        "p95": p95,
        "verdict": verdict,
        "freq_p05": low,
        "freq_p95": high,
    }


def relative_sampling_variance(head: np.ndarray, called: np.ndarray, freq: np.ndarray) -> float:
    """The variance of the frequency among called animals about that of all animals, divided by p(1 − p).

    It has two components. Sampling within farms is binomial, with the finite population correction. Sampling
    between farms counts as far as the farms' shares of the calls differ from their shares of the animals,
    with an F_ST among the tested farms that is estimated by the method of moments.

    Args:
        head: [farm]: its animals.
        called: [farm]: those with a call.
        freq: [farm]: the frequency among those.

    Returns:
        1 / (2 × called) for a thin and even sample, more when the calls are from a few farms that differ,
        and 0 when every animal is called.
    """
    share_of_calls = called / called.sum()
    is_tested = called > 0
    weight = share_of_calls[is_tested]
    farm_freq = freq[is_tested]
    within = np.maximum(0, 1 - called[is_tested] / head[is_tested]) / (2 * called[is_tested])

    mean = weight @ farm_freq
    fst = 0.0
    if len(weight) > 1 and 0 < mean < 1:
        observed = weight @ (farm_freq - mean) ** 2 / (mean * (1 - mean))
        from_sampling = (weight * (1 - weight)) @ within
        fst = max(0.0, (observed - from_sampling) / (1 - weight @ weight))
    imbalance = ((share_of_calls - head / head.sum()) ** 2).sum()
    return float(weight**2 @ within + fst * imbalance)


def _sampling_variances(run: StoredRun) -> dict[str, float]:
    """By locus. A farm's calls at a locus are not stored, so they are taken in proportion to `genotyped`."""
    head = pl.col("main_size") + pl.col("replacement_size").fill_null(0)
    herds = run.herds.select("herd_id", "genotyped", head=head).filter(pl.col("head") > 0)
    total_called = {row["locus"]: row["called"] for row in run.loci}
    variances = {}
    for (locus,), rows in run.farm_frequencies.group_by("locus"):
        farms = herds.join(rows, on="herd_id", how="left", maintain_order="left")
        freq = farms["freq"].to_numpy()
        genotyped = np.where(np.isnan(freq), 0, farms["genotyped"])
        called = genotyped * total_called[locus] / genotyped.sum()
        variances[locus] = relative_sampling_variance(farms["head"].to_numpy(), called, freq)
    return variances
