"""Whether a row of elimination.csv has a year that can stand as the answer."""

import polars as pl

from herdsim.results.stored_run import StoredRun

# A variant that returns this often in the last third of the years would, given longer, return in most.
RETURNS = 0.1
SELDOM = 0.2  # below this, a median within a year of the first passage still stands
SETTLING_YEARS = 3  # a frequency that falls through a threshold may waver for this long


def comes_back(years: int) -> pl.Expr:
    """True where `years_p50` hangs on how long was simulated, so that only the first passage is an answer."""
    first, median, late = pl.col("first_p50"), pl.col("years_p50").fill_null(years + 1), pl.col("years_p95")
    # Returns at a steady rate would leave twice as many replicates above in the last years as there are.
    dying_out = pl.col("p_returns") * (years + 1 - late) / (years / 3 + 1) > 2 * 0.05
    often = pl.col("p_returns") >= pl.when(pl.col("years_p50") - first <= 1).then(SELDOM).otherwise(RETURNS)
    unsettled = (median - first >= SETTLING_YEARS) & (median > 2 * years / 3) & late.is_null()
    return (first.is_not_null() & ((often & ~dying_out.fill_null(False)) | unsettled)).fill_null(False)


def unconfirmed(called: pl.Expr, head: pl.Expr) -> pl.Expr:
    """True where a variant seems to be at its target today, but too few animals are called to know it."""
    # To find none in n copies rules out a frequency above 3 / n, in the animals that are not called.
    enough = 2 * called * pl.col("threshold") * head >= 3 * (head - called - 1e-6)
    sure = (pl.coalesce("first_p95", "years_p95") == 0).fill_null(False) | (called >= head - 1e-6)
    return (passage("p50") == 0).fill_null(False) & ~(enough & sure)


def passage(quantile: str) -> pl.Expr:
    """The year to show: from which it stays, or else of its first passage."""
    return pl.when("comes_back").then(f"first_{quantile}").otherwise(f"years_{quantile}")


def slowness(years: int) -> pl.Expr:
    """For sorting: the year, then what keeps coming back, then what never gets there."""
    return pl.when("comes_back").then(years + 1).otherwise(pl.col("years_p50").fill_null(years + 2))


def coverage(run: StoredRun, *levels: str) -> pl.DataFrame:
    """For each `unit` of those levels: its `farms`, `tested_farms`, `head` and how many are `genotyped`."""
    totals = {
        "farms": pl.len(),
        "tested_farms": (pl.col("genotyped") > 0).sum(),
        "cows": pl.col("main_size").sum(),
        "head": (pl.col("main_size") + pl.col("replacement_size").fill_null(0)).sum(),
        "genotyped": pl.col("genotyped").sum(),
    }
    herds = run.herds.with_columns(population=pl.lit("all"), herd="herd_id")
    return pl.concat(
        herds.drop_nulls(level).group_by(unit=level).agg(level=pl.lit(level), **totals).sort("unit")
        for level in levels
    )


def outcomes(run: StoredRun, *levels: str) -> pl.LazyFrame:
    """Those levels of elimination.csv, with `comes_back` and `unconfirmed`."""
    units = coverage(run, *levels).select("level", "unit", "head", "genotyped")
    genotyped = max(1, int(run.herds["genotyped"].sum()))
    # A unit's calls at a locus are not stored, so its genotyped animals get the locus's overall rate.
    rates = {row["locus"]: row["called"] / genotyped for row in run.loci}
    called = pl.col("genotyped") * pl.col("locus").replace_strict(rates, return_dtype=pl.Float64)
    return (
        run.scan("elimination")
        .filter(pl.col("level").is_in(levels))
        .join(units.lazy(), on=["level", "unit"], how="left", maintain_order="left")
        .with_columns(comes_back=comes_back(run.settings["years"]))
        .with_columns(unconfirmed=unconfirmed(called.fill_null(0), pl.col("head").fill_null(1)))
        .drop("head", "genotyped")
    )
