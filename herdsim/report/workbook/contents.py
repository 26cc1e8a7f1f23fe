"""What each sheet holds."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path

import polars as pl
import xlsxwriter

from herdsim.config import Config
from herdsim.files import atomic
from herdsim.report import actions, answers, assumptions, measures, teams
from herdsim.report.farm_ranking import ranked_loci, worst_farms
from herdsim.report.file_names import shortener
from herdsim.report.grids import farm_curves, with_goals
from herdsim.report.left_out import left_out
from herdsim.report.shown_run import open_shown
from herdsim.report.wording import DEFAULT_TITLE, Calendar
from herdsim.report.workbook.columns import DOUBTS, SHARE, YEARS, readable, without_empty
from herdsim.report.workbook.sheets import Sheet, write_sheet
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import Row, StoredRun

# Excel's own limit is far higher, but a sheet near it takes a minute to write and is slow to open.
MOST_ROWS = 50_000
SLOWEST_ROWS = 2_000
MOST_BULLS = 200  # of a scenario that uses the whole catalogue
OPTIONAL = ("breed", "share_in_breed", "target", "first_p50", "p_returns", "bull_freq_mean")


def write_workbook(run: Path, target: Path) -> None:
    stored, summary = open_shown(run)
    variants = summary["variants"]
    sheets = (
        _results(stored),
        _wanted(stored, variants),
        _plans(stored, variants),
        _data(stored),
        [_about(stored)],
    )
    with atomic(target) as scratch, xlsxwriter.Workbook(scratch, {"in_memory": True}) as book:
        created = datetime.fromisoformat(stored.record["created"]).replace(tzinfo=None)
        book.set_properties({"title": stored.settings.get("title") or DEFAULT_TITLE, "created": created})
        for sheet in chain(*sheets):
            write_sheet(book, sheet)


def _sheet(run: StoredRun, name: str, note: str, table: pl.DataFrame, **words: pl.Series) -> Sheet:
    return readable(Calendar.of(run), name, note, without_empty(table, *OPTIONAL), **words)


def _in_order(run: StoredRun) -> pl.Expr:
    return pl.col("scenario").cast(pl.Enum(run.scenarios))


def _results(run: StoredRun) -> Iterator[Sheet]:
    in_order = _in_order(run)
    results = with_goals(outcomes(run, "population", "breed", "region", "herd"), run).collect()
    outcome = ("threshold", "start_freq", *YEARS, "p_reached", "first_p50", "p_returns", *DOUBTS)
    meaning = (
        "The year from which the unwanted allele's frequency stays at or below the target; 0% means no "
        "copy left. Where it keeps coming back, see when it is first at the target."
    )

    def at(level: str) -> pl.DataFrame:
        return results.filter(level=level).with_columns(breed="unit", region="unit", herd_id="unit")

    def ordered(rows: pl.DataFrame, *first: str) -> pl.DataFrame:
        return rows.sort(*first, "locus", in_order, "goal").select(*first, "locus", "scenario", *outcome)

    breeds = at("breed")
    warned = any(finding["severity"] == "major" for finding in run.record["warnings"])
    note = "Read the major warnings on the Warnings sheet first. " * warned + "All farms together"
    note += ", which can hide a variant of one breed: see Breeds" * bool(breeds.height)
    yield _sheet(
        run, "Answer", f"{note}. {answers.observed(run)['sentence']} {meaning}", ordered(at("population"))
    )
    if breeds.height:
        yield _sheet(
            run, "Breeds", f"A farm counts under its commonest breed. {meaning}", ordered(breeds, "breed")
        )
    if (regions := at("region")).height:
        yield _sheet(run, "Regions", meaning, ordered(regions, "region"))

    yield _worst_farms(run)

    farms = results.filter(level="herd").rename({"unit": "herd_id"})
    farms = farms.with_columns(order=-pl.col("start_freq").fill_null(0))
    if farms.height <= MOST_ROWS:
        yield _sheet(run, "Farms by variant", meaning, ordered(farms, "herd_id"))
    else:
        groups = ("locus", "scenario", "goal")
        most = max(10, SLOWEST_ROWS // farms.n_unique(groups))
        kept = farms.filter(pl.col("order").rank("ordinal").over(groups) <= most)
        note = (
            f"Only the {most:,} farms with the highest frequency today, for each variant, scenario and target. "
            f"All {farms.height:,} rows are in tables/elimination.csv."
        )
        kept = kept.sort("locus", in_order, "goal", "order", maintain_order=True)
        yield _sheet(run, "Farms by variant", note, kept.select("herd_id", "locus", "scenario", *outcome))

    curves = run.area_curves.filter(level="population").sort("locus", in_order, "year")
    shown = ("freq_mean", "freq_p05", "freq_p95", "affected_mean", "main_size_mean", "bull_freq_mean")
    early = assumptions.early_bands(Config.model_validate(run.settings))
    note = f"All farms together; 90% of simulations lie between the ends. {early}".rstrip()
    yield _sheet(run, "Year by year", note, curves.select("locus", "scenario", "year", *shown))


def _worst_farms(run: StoredRun) -> Sheet:
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"] or list(run.thresholds)
    farms = pl.concat(worst_farms(run, scenario, harmful) for scenario in run.scenarios)
    table = farms.join(run.herds, on="herd_id", maintain_order="left").select(
        *("herd_id", "region", "breed", "main_size", "genotyped", "scenario", "locus", "start_freq"),
        *("years_p50", "p_reached", pl.when("comes_back").then("first_p50"), *DOUBTS),
        copies=100 * pl.col("copies"),
    )
    note = (
        f"Every farm, worst first: the most copies of {ranked_loci(run)[1]} variants per 100 cows and heifers "
        "today. The variant is the one that takes the farm longest to bring to its target."
    )
    return _sheet(run, "Farms", note, table)


def _wanted(run: StoredRun, variants: list[Row]) -> Iterator[Sheet]:
    loci = [variant["locus"] for variant in variants if variant["scenarios"][0]["two_wanted"]]
    if not loci:
        return
    calendar, share, wanted = Calendar.of(run), "main_two_wanted_mean", pl.col("locus").is_in(loci)
    areas = run.area_curves.filter(wanted, pl.col("level") != "region")
    areas = areas.sort("locus", pl.col("level") == "breed", "unit", _in_order(run), "year")
    farms = pl.when(pl.col("level") == "breed").then("unit").otherwise(pl.lit("All")).alias("farms")
    note = "The share of milking cows with two copies of the wanted allele"
    yield _sheet(run, "Wanted alleles", f"{note}.", areas.select("locus", farms, "scenario", "year", share))

    years = [0, *calendar.milestones]
    table = pl.concat(
        run.herds.select("herd_id", locus=pl.lit(locus), scenario=pl.lit(scenario)).hstack(
            pl.DataFrame(
                farm_curves(run, scenario, locus, share)[years].T, [*map(calendar.year, years)], orient="row"
            )
        )
        for locus in sorted(loci)
        for scenario in run.scenarios
    )
    if table.height > MOST_ROWS:
        most = max(10, SLOWEST_ROWS // table.n_unique(["locus", "scenario"]))
        lowest = pl.col(calendar.year(calendar.milestone)).rank("ordinal").over("locus", "scenario")
        table = table.filter(lowest <= most)
        note += f", on the {most:,} farms with the fewest. All are in tables/trajectories.parquet"
    sheet = _sheet(run, "Wanted by farm", f"{note}.", table)
    sheet.formats.update(dict.fromkeys(sheet.table.columns[3:], SHARE))
    yield sheet


def _plans(run: StoredRun, variants: list[Row]) -> Iterator[Sheet]:
    calendar = Calendar.of(run)
    doubtful = measures.doubtful_years(answers.together(run, variants), variants)
    comparison = run.table("scenarios").sort("locus", "measure", "threshold", _in_order(run))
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
    note = f"Totals over all farms and years. An empty number of years means {calendar.never}."
    yield _sheet(run, "Scenarios", note, comparison, value=value)
    yield _bull_plan(run)
    if (penalties := run.table("penalties").sort(_in_order(run), "breed", "locus")).height:
        banned = penalties.select(
            pl.when(pl.col("penalty").is_infinite()).then(pl.lit("buy no carrier"))
        ).to_series()
        penalties = penalties.with_columns(pl.when(pl.col("penalty").is_finite()).then("penalty"))
        note = "How far to mark a carrier down when bulls are ranked by merit."
        yield _sheet(run, "Penalties", note, penalties, penalty=banned)
    if (frontier := run.table("frontier")).height:
        frontier = frontier.with_columns(pl.col("plan").replace(measures.PLANS))
        note = (
            "What each deadline costs in mean bull merit. Here every plan is set against the best team that "
            "ignores the variants, and not against its own policy."
        )
        yield _sheet(run, "Frontier", note, frontier)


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
    return _sheet(run, "Bull plan", note, table)


def _data(run: StoredRun) -> Iterator[Sheet]:
    yield _sheet(run, "Variants", "As observed in the genotyped animals.", run.table("loci"))
    note = "Animals with no, one and two unwanted alleles, against random mating, with an exact test."
    yield _sheet(run, "Hardy-Weinberg", note, run.table("hardy_weinberg"))
    shorten = shortener(run.inputs)
    read = run.table("accounting", "checks")
    read = read.with_columns(pl.Series("source", map(shorten, read["source"]), pl.String))
    yield _sheet(run, "Animals read", "What became of every animal in the input.", read)
    if (unused := left_out(run)).height:
        note = "Each animal, test result and pedigree link that was not used, and why. The rarest reasons come first."
        if unused.height > MOST_ROWS:
            note += f" These are {MOST_ROWS:,} of {unused.height:,}; the files in checks/ have all."
        yield _sheet(run, "Left out", note, unused.head(MOST_ROWS))
    schema = dict.fromkeys(["severity", "locus", "scenario", "message"], pl.String)
    findings = pl.DataFrame(
        [row | {"message": shorten(row["message"])} for row in run.record["warnings"]], schema=schema
    )
    findings = findings.sort(pl.col("severity") != "major", pl.col("severity") == "note", maintain_order=True)
    yield _sheet(run, "Warnings", "A major warning changes what the result means.", findings)


def _about(run: StoredRun) -> Sheet:
    config = Config.model_validate(run.settings)
    shared, scenarios = assumptions.describe_scenarios(config, Calendar.of(run))
    rows = [
        (
            "Run",
            f"{config.title or DEFAULT_TITLE}, by herdsim {run.record['herdsim_version']} on {run.date}.",
        ),
        ("Frequency", "The unwanted allele's share of all copies of the gene, in cows and heifers."),
        ("Precision", assumptions.precision(config.replicates)),
        *((row["name"], " ".join([row["sires"], *row["management"]])) for row in scenarios),
        *(
            (f"Plan: {name}", advice)
            for name in run.scenarios
            if (advice := actions.advice(run, config, name))
        ),
        *(("All scenarios", line) for line in [*shared, *assumptions.observed_leaving(run)]),
        *(("Breeding", line) for line in assumptions.breeding(config, bool(run.herds["breed"].count()))),
    ]
    if assumptions.avoids_carrier_matings(config):
        rows.append(("Carrier matings", assumptions.AVOIDANCE))
    table = pl.DataFrame(rows, ["Topic", "Assumption"], orient="row")
    return Sheet("Assumptions", "report.html explains the terms and has the charts.", table)
