"""Which farms are worst: those whose animals carry the most copies of the variants that matter most."""

import polars as pl

from herdsim.report.grids import with_goals
from herdsim.report.teams import is_lethal
from herdsim.results.outcomes import outcomes, slowness
from herdsim.results.stored_run import StoredRun


def ranked_loci(run: StoredRun) -> tuple[list[str], str]:
    """The loci that a farm is judged by, and a word for them: the lethal ones, or else the harmful."""
    lethal = [row["locus"] for row in run.loci if is_lethal(row)]
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"]
    if lethal:
        return lethal, "lethal"
    if harmful:
        return harmful, "harmful"
    return [row["locus"] for row in run.loci], "unwanted"


def worst_farms(run: StoredRun, scenario: str, slowest_of: list[str]) -> pl.DataFrame:
    """Every farm, worst first.

    Args:
        run: A finished run.
        scenario: The scenario whose results are wanted.
        slowest_of: The loci among which to find each farm's slowest.

    Returns:
        `herd_id`; `copies`, the unwanted alleles at `ranked_loci` that an animal has today on average; the
        `commonest` of those loci; and the columns of `outcomes` for the locus that is the slowest.
    """
    results = with_goals(outcomes(run, "herd").filter(scenario=scenario), run).filter(goal=0).collect()
    results = results.rename({"unit": "herd_id"})
    start = pl.col("start_freq").fill_null(0)
    today = (
        results.filter(pl.col("locus").is_in(ranked_loci(run)[0]))
        .group_by("herd_id")
        .agg(copies=(2 * start.sum()).round(9), commonest=pl.col("locus").get(start.arg_max()))
    )
    # By year, then by chance, then by today's frequency. As one number: there may be millions of rows.
    lag = 2e6 * slowness(run.settings["years"]) - (pl.col("p_reached") * 1e6).round() + start / 2
    # A year that is not confirmed is no good news, so it stands before a plain "already".
    lag += 1.5e6 * pl.col("unconfirmed")
    slowest = (
        results.filter(pl.col("locus").is_in(slowest_of))
        .filter(lag == lag.max().over("herd_id"))
        .unique("herd_id", keep="first", maintain_order=True)
    )
    return slowest.join(today, on="herd_id").sort("copies", "herd_id", descending=[True, False])
