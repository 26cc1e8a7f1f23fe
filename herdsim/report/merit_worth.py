"""What each scenario's bulls are worth in money against the baseline's.

The net cost charges a scenario for the merit that it gives up to avoid carriers. It gives no credit for
having started from better bulls, which can be worth far more, so the reports put this beside it.
"""

import polars as pl

from herdsim.config import Config
from herdsim.results.money.tables import discount_factors, prices_of
from herdsim.results.stored_run import StoredRun


def merit_worth(run: StoredRun, config: Config) -> dict[str, float]:
    """Σ over years of merit_value × conceptions × (the bulls' mean merit − the baseline's), discounted.

    Args:
        run: A finished run.
        config: Its settings.

    Returns:
        The sum for each scenario but the baseline. Nothing without prices, or for a scenario with a bull of
        unknown merit.
    """
    prices = prices_of(config, [])
    if prices is None or prices.merit_value is None:
        return {}
    mean_merit = pl.when(pl.col("merit").is_not_null().all()).then((pl.col("share") * pl.col("merit")).sum())
    merits = run.sire_plan.group_by("scenario", "year").agg(merit=mean_merit)
    baseline = merits.filter(scenario=run.scenarios[0]).select("year", baseline="merit")
    conceptions = run.at_level("quantities", "population").select("scenario", "year", "conceptions")
    years = merits.join(baseline, on="year").join(conceptions, on=["scenario", "year"]).sort("year")
    discount = discount_factors(prices.discount_rate, config.years)

    worth = {}
    for (scenario,), own in years.group_by("scenario"):
        gain = (own["merit"] - own["baseline"]) * own["conceptions"]
        if scenario != run.scenarios[0] and not gain.has_nulls():
            worth[scenario] = prices.merit_value * float(gain.to_numpy() @ discount[own["year"].to_numpy()])
    return worth
