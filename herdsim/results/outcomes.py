"""Whether a row of elimination.csv has a year that can stand as the answer."""

import polars as pl

from herdsim.results.stored_run import StoredRun

# A variant that returns in this share of replicates in the last third of the years would, given longer,
# return in most.
OFTEN = 0.1
OFTEN_IF_QUICK = 0.2  # the share for a variant whose median year is within a year of its first passage
SETTLING_YEARS = 3  # a frequency that falls through a threshold may waver for this long


def comes_back(years: int) -> pl.Expr:
    """Whether `years_p50` depends on how long was simulated, so that only the first passage is an answer.

    That is so if the variant keeps returning above the threshold, or has not settled by the last years.

    Args:
        years: The number of simulated years.

    Returns:
        An expression on the columns of elimination.csv.
    """
    first_passage = pl.col("first_p50")
    median = pl.col("years_p50").fill_null(years + 1)
    slowest = pl.col("years_p95")
    returns = pl.col("p_returns")

    is_quick = pl.col("years_p50") - first_passage <= 1
    returns_often = returns >= pl.when(is_quick).then(OFTEN_IF_QUICK).otherwise(OFTEN)
    # At most 5% of the replicates are above the threshold after `years_p95`. If returns at a steady rate
    # would put twice as many there, they are dying out.
    expected_after_slowest = returns * (years + 1 - slowest) / (years / 3 + 1)
    are_dying_out = (expected_after_slowest > 2 * 0.05).fill_null(False)
    is_unsettled = (median - first_passage >= SETTLING_YEARS) & (median > 2 * years / 3) & slowest.is_null()
    return (first_passage.is_not_null() & ((returns_often & ~are_dying_out) | is_unsettled)).fill_null(False)


def unconfirmed(called: pl.Expr, head: pl.Expr) -> pl.Expr:
    """Whether a variant seems to be at its threshold today, but too few animals are called to know it.

    By the rule of three, to find no copy among n alleles rules out a frequency above 3 / n in the animals
    that are not called.

    Args:
        called: The animals with a call at the locus.
        head: All animals.

    Returns:
        An expression on the columns of elimination.csv, with `comes_back`.
    """
    seems_there = (passage("p50") == 0).fill_null(False)
    enough_are_called = 2 * called * pl.col("threshold") * head >= 3 * (head - called - 1e-6)
    band_agrees = (pl.coalesce("first_p95", "years_p95") == 0).fill_null(False)
    all_are_called = called >= head - 1e-6
    return seems_there & ~(enough_are_called & (band_agrees | all_are_called))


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
