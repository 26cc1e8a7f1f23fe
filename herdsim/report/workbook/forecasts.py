"""The sheets of when each variant reaches its target, and of its course."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from herdsim.config import Config
from herdsim.report.farm_ranking import ranked_loci, worst_farms
from herdsim.report.future_bulls import early_bands
from herdsim.report.grids import farm_curves, with_goals
from herdsim.report.wording import Calendar
from herdsim.report.workbook.columns import DOUBTS, MOST_ROWS, SHARE, YEARS, in_order, readable_sheet
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import Row, StoredRun

WORST_ROWS = 2_000


def result_sheets(run: StoredRun, summary: Row) -> Iterator[Sheet]:
    """The years for all farms, the breeds, the regions and each farm, and the course year by year."""
    results = with_goals(outcomes(run, "population", "breed", "region", "herd"), run).collect()
    outcome = ("threshold", "start_freq", *YEARS, "p_reached", "first_p50", "p_returns", *DOUBTS)
    meaning = (
        "The year from which the unwanted allele's frequency stays at or below the target; 0% means no "
        "copy left. Where it keeps coming back, see when it is first at the target."
    )

    def at(level: str) -> pl.DataFrame:
        return results.filter(level=level).with_columns(breed="unit", region="unit", herd_id="unit")

    def ordered(rows: pl.DataFrame, *first: str) -> pl.DataFrame:
        return rows.sort(*first, "locus", in_order(run), "goal").select(*first, "locus", "scenario", *outcome)

    breeds = at("breed")
    note = "All farms together"
    if breeds.height:
        note += ", which can hide a variant of one breed: see Breeds"
    if summary["warnings"]:
        note = f"Read the major warnings on the Warnings sheet first. {note}"
    note += f". {summary['observed']['sentence']} {meaning}"
    answer = readable_sheet(run, "Answer", note, ordered(at("population")))
    yield replace(
        answer, conclusion=" ".join([summary["conclusion"]["headline"], *summary["conclusion"]["details"]])
    )
    if breeds.height:
        yield readable_sheet(
            run, "Breeds", f"A farm counts under its commonest breed. {meaning}", ordered(breeds, "breed")
        )
    if (regions := at("region")).height:
        yield readable_sheet(run, "Regions", meaning, ordered(regions, "region"))

    yield _worst_farms(run)

    farms = results.filter(level="herd").rename({"unit": "herd_id"})
    farms = farms.with_columns(order=-pl.col("start_freq").fill_null(0))
    if farms.height <= MOST_ROWS:
        yield readable_sheet(run, "Farms by variant", meaning, ordered(farms, "herd_id"))
    else:
        groups = ("locus", "scenario", "goal")
        most = max(10, WORST_ROWS // farms.n_unique(groups))
        kept = farms.filter(pl.col("order").rank("ordinal").over(groups) <= most)
        note = (
            f"Only the {most:,} farms with the highest frequency today, for each variant, scenario and "
            f"target. All {farms.height:,} rows are in tables/elimination.csv."
        )
        kept = kept.sort("locus", in_order(run), "goal", "order", maintain_order=True)
        yield readable_sheet(
            run, "Farms by variant", note, kept.select("herd_id", "locus", "scenario", *outcome)
        )

    curves = run.area_curves.filter(level="population").sort("locus", in_order(run), "year")
    shown = ("freq_mean", "freq_p05", "freq_p95", "affected_mean", "main_size_mean", "bull_freq_mean")
    early = early_bands(Config.model_validate(run.settings))
    note = f"All farms together; 90% of simulations lie between the ends. {early}".rstrip()
    yield readable_sheet(run, "Year by year", note, curves.select("locus", "scenario", "year", *shown))


def _worst_farms(run: StoredRun) -> Sheet:
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"] or list(run.thresholds)
    farms = pl.concat(worst_farms(run, scenario, harmful) for scenario in run.scenarios)
    table = farms.join(run.herds, on="herd_id", maintain_order="left").select(
        *("herd_id", "region", "breed", "main_size", "genotyped", "scenario", "locus", "start_freq"),
        *("years_p50", "p_reached", pl.when("comes_back").then("first_p50"), *DOUBTS),
        copies=100 * pl.col("copies"),
    )
    note = (
        f"Every farm, worst first: the most copies of {ranked_loci(run)[1]} variants per 100 cows and "
        "heifers today. The variant is the one that takes the farm longest to bring to its target."
    )
    return readable_sheet(run, "Farms", note, table)


def wanted_sheets(run: StoredRun, variants: list[Row]) -> Iterator[Sheet]:
    """The cows with two copies of each wanted allele. `variants` are those of summary.json."""
    loci = [variant["locus"] for variant in variants if variant["scenarios"][0]["two_wanted"]]
    if not loci:
        return
    calendar = Calendar.of(run)
    share = "main_two_wanted_mean"
    wanted = pl.col("locus").is_in(loci)
    areas = run.area_curves.filter(wanted, pl.col("level") != "region")
    areas = areas.sort("locus", pl.col("level") == "breed", "unit", in_order(run), "year")
    farms = pl.when(pl.col("level") == "breed").then("unit").otherwise(pl.lit("All")).alias("farms")
    note = "The share of milking cows with two copies of the wanted allele"
    yield readable_sheet(
        run, "Wanted alleles", f"{note}.", areas.select("locus", farms, "scenario", "year", share)
    )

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
        most = max(10, WORST_ROWS // table.n_unique(["locus", "scenario"]))
        lowest = pl.col(calendar.year(calendar.milestone)).rank("ordinal").over("locus", "scenario")
        table = table.filter(lowest <= most)
        note += f", on the {most:,} farms with the fewest. All are in tables/trajectories.parquet"
    sheet = readable_sheet(run, "Wanted by farm", f"{note}.", table)
    sheet.formats.update(dict.fromkeys(sheet.table.columns[3:], SHARE))
    yield sheet
