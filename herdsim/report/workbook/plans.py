"""The sheets that compare the scenarios and give their bulls."""

from collections.abc import Iterator

import polars as pl

from herdsim.report import answers, measures, teams
from herdsim.report.wording import Calendar, quoted
from herdsim.report.workbook.columns import in_order, readable_sheet
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.stored_run import Row, StoredRun

MOST_BULLS = 200  # of a scenario that uses the whole catalogue


def plan_sheets(run: StoredRun, variants: list[Row]) -> Iterator[Sheet]:
    """The measures, bulls, penalties and deadlines. `variants` are those of summary.json."""
    calendar = Calendar.of(run)
    doubtful = measures.doubtful_years(answers.together(run, variants), variants)
    comparison = run.table("scenarios").sort("locus", "measure", "threshold", in_order(run))
    words = [
        calendar.answer(doubtful[key])
        if measure == "years" and (key := (scenario, locus, threshold)) in doubtful
        else None
        for scenario, measure, locus, threshold in comparison[
            "scenario", "measure", "locus", "threshold"
        ].rows()
    ]
    first = [
        measure == "years" and (run.scenarios[0], locus, threshold) in doubtful
        for measure, locus, threshold in comparison["measure", "locus", "threshold"].rows()
    ]
    value = pl.Series(words, dtype=pl.String)
    comparison = comparison.with_columns(
        pl.when(value.is_null()).then(pl.col("se", "p05", "p95")),
        pl.when(value.is_null() & ~pl.Series(first)).then(pl.col("difference", "difference_se")),
        pl.col("measure").replace(measures.NAMES | {"years": "Years from now (median)"}),
        pl.col("locus").fill_null("All together"),
    )
    note = f"Totals over all farms and years. An empty number of years means {calendar.never}. "
    note += f"Differences are from the baseline, {quoted(run.scenarios[0])}."
    yield readable_sheet(run, "Scenarios", note, comparison, value=value)
    yield _bull_plan(run)
    if (penalties := run.table("penalties").sort(in_order(run), "breed", "locus")).height:
        banned = penalties.select(
            pl.when(pl.col("penalty").is_infinite()).then(pl.lit("buy no carrier"))
        ).to_series()
        penalties = penalties.with_columns(pl.when(pl.col("penalty").is_finite()).then("penalty"))
        note = "The penalty: how many merit points better a carrier must be, for each copy, to be chosen."
        yield readable_sheet(run, "Penalties", note, penalties, penalty=banned)
    if (frontier := run.table("frontier")).height:
        frontier = frontier.with_columns(pl.col("plan").replace(measures.PLANS))
        note = (
            "What each deadline costs in mean bull merit. Here every plan is set against the best team that "
            "ignores the variants, and not against its own policy."
        )
        yield readable_sheet(run, "Frontier", note, frontier)


def _bull_plan(run: StoredRun) -> Sheet:
    note = (
        "Use these bulls in the mating years. Their calves are counted a year later, from the first to the "
        "last year. Years with the same team share a row. Copies are of the unwanted allele."
    )
    plan = teams.spans(run)
    chosen = [
        name for name, own in run.settings["scenarios"].items() if own["sires"]["policy"] in teams.CHOSEN
    ]
    bulls = plan.group_by("scenario", "bull_id").agg(pl.sum("share")).sort("scenario", "bull_id")
    rank = pl.col("share").rank("ordinal", descending=True).over("scenario")
    kept = bulls.filter(pl.col("scenario").is_in(chosen) | (rank <= MOST_BULLS))
    if kept.height < bulls.height:
        note += (
            f" Of a whole catalogue, only the {MOST_BULLS} most used are here; tables/sire_plan.csv has all."
        )
    table = plan.join(kept, on=["scenario", "bull_id"], how="semi", maintain_order="left").select(
        "scenario",
        (pl.col("first_year", "last_year") - 1).name.map(lambda name: name.replace("year", "mating_year")),
        "breed",
        pl.exclude("scenario", "breed", "first_year", "last_year", "new"),
        "first_year",
        "last_year",
    )
    return readable_sheet(run, "Bull plan", note, table)
