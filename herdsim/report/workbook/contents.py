"""What each sheet holds."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import polars as pl
import xlsxwriter

from herdsim.config import Config
from herdsim.files import atomic
from herdsim.limits import MAX_YEARS
from herdsim.report import assumptions, measures
from herdsim.report.file_names import shortener
from herdsim.report.plans import spans
from herdsim.report.wording import DEFAULT_TITLE, Calendar, target
from herdsim.report.workbook.sheets import Sheet, write_sheet
from herdsim.results.stored_run import StoredRun

# Excel's own limit is far higher, but a sheet near it takes a minute to write and is slow to open.
MOST_ROWS = 50_000
SLOWEST_ROWS = 4_000
SHARE, AMOUNT = "0.00%", "#,##0.00"
YEARS = {"years_p50": "Year reached (median)", "years_p05": "Early end (5%)", "years_p95": "Late end (95%)"}
# Each column's heading and number format.
COLUMNS = {
    "locus": ("Variant", None),
    "herd_id": ("Farm", None),
    "bull_id": ("Bull", None),
    "main_size": ("Cows", "#,##0"),
    "genotyped": ("Animals genotyped", "#,##0"),
    "threshold": ("Target frequency", "0.00##%"),
    "start_freq": ("Frequency today", SHARE),
    "p_reached": ("Chance of reaching it", "0.0%"),
    "value": ("Value", AMOUNT),
    "se": ("Monte Carlo error", AMOUNT),
    "p05": ("Low end (5%)", AMOUNT),
    "p95": ("High end (95%)", AMOUNT),
    "difference": ("Difference from first scenario", AMOUNT),
    "difference_se": ("Error of the difference", AMOUNT),
    "share": ("Share of matings", SHARE),
    "merit": ("Merit", AMOUNT),
    "merit_given_up": ("Merit given up", AMOUNT),
    "freq": ("Frequency", SHARE),
    "freq_mean": ("Mean frequency", SHARE),
    "freq_p05": ("Low frequency (5%)", SHARE),
    "freq_p95": ("High frequency (95%)", SHARE),
    "main_size_mean": ("Mean cows", "#,##0"),
    "affected_mean": ("Affected calves", AMOUNT),
    "called": ("Genotyped", "#,##0"),
    "call_rate": ("Share genotyped", SHARE),
    "heterozygous": ("With one copy", "#,##0"),
    "homozygous": ("With two copies", "#,##0"),
    "homozygous_for": ("Two copies of", None),
    "carrier_rate": ("Carrier rate", SHARE),
    "bulls_called": ("Bulls tested", None),
    "bull_freq": ("Frequency in bulls, by use", SHARE),
    "expected_free": ("Expected free", AMOUNT),
    "expected_heterozygous": ("Expected heterozygous", AMOUNT),
    "expected_homozygous": ("Expected homozygous", AMOUNT),
} | {column: (heading, "0") for column, heading in YEARS.items()}


def write_workbook(run: Path, target: Path) -> None:
    stored = StoredRun(run)
    with atomic(target) as scratch, xlsxwriter.Workbook(scratch, {"in_memory": True}) as book:
        created = datetime.fromisoformat(stored.record["created"]).replace(tzinfo=None)
        book.set_properties({"title": stored.settings.get("title") or DEFAULT_TITLE, "created": created})
        for sheet in (*_results(stored), *_plans(stored), *_data(stored), _about(stored)):
            write_sheet(book, sheet)


def _sheet(run: StoredRun, name: str, note: str, table: pl.DataFrame) -> Sheet:
    calendar = Calendar.of(run)
    dated = [column for column in table.columns if column in (*YEARS, "year", "first_year", "last_year")]
    if dated and not calendar.census_year:
        note += " Years count from the data, which is year 0."
    looks = [COLUMNS.get(column, (column.replace("_", " ").capitalize(), None)) for column in table.columns]
    table = table.cast({pl.Boolean: pl.String})
    table = table.with_columns(pl.col(column) + calendar.start for column in dated)
    table.columns = [heading for heading, _ in looks]
    blanks = dict.fromkeys([*YEARS.values(), "Year"], calendar.never)
    return Sheet(name, note, table, {heading: look for heading, look in looks if look}, blanks)


def _in_order(run: StoredRun) -> pl.Expr:
    return pl.col("scenario").cast(pl.Enum(run.scenarios))


def _results(run: StoredRun) -> Iterator[Sheet]:
    in_order = _in_order(run)
    results = run.table("elimination")
    outcome = ("threshold", "start_freq", *YEARS, "p_reached")
    meaning = "The year from which the frequency stays at or below the target; 0% means no copy left."

    def at(level: str) -> pl.DataFrame:
        return results.filter(level=level).with_columns(region="unit", herd_id="unit")

    def ordered(rows: pl.DataFrame, *first: str) -> pl.DataFrame:
        rows = rows.sort(*first, "locus", in_order, -pl.col("threshold"))
        return rows.select(*first, "locus", "scenario", *outcome)

    warned = any(finding["severity"] == "major" for finding in run.record["warnings"])
    caution = "Read the major warnings on the Warnings sheet first. " if warned else ""
    yield _sheet(run, "Answer", f"{caution}All farms together. {meaning}", ordered(at("population")))
    if (regions := at("region")).height:
        yield _sheet(run, "Regions", meaning, ordered(regions, "region"))

    # By year, then chance, then today's frequency: as one number, because there may be millions of rows.
    year, chance = pl.col("years_p50").fill_null(MAX_YEARS + 1), (pl.col("p_reached") * 1e6).round()
    farms = at("herd").sort(chance - 2e6 * year - pl.col("start_freq").fill_null(0) / 2, maintain_order=True)
    herds = run.table("herds").select("herd_id", "region", "main_size", "genotyped")
    threshold = run.settings["thresholds"][0]
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"] or [
        row["locus"] for row in run.loci
    ]
    slowest = farms.filter(pl.col("locus").is_in(harmful), threshold=threshold).unique(
        ["herd_id", "scenario"], keep="first", maintain_order=True
    )
    slowest = (
        slowest.drop("region")
        .join(herds, on="herd_id", maintain_order="left")
        .sort(in_order, maintain_order=True)
    )
    columns = (
        "herd_id",
        "region",
        "main_size",
        "genotyped",
        "scenario",
        "locus",
        "start_freq",
        "years_p50",
        "p_reached",
    )
    note = (
        f"Every farm, slowest first, with the variant that takes it longest to bring to {target(threshold)}."
    )
    yield _sheet(run, "Farms", note, slowest.select(columns))

    if farms.height <= MOST_ROWS:
        yield _sheet(run, "Farms by variant", meaning, ordered(farms, "herd_id"))
    else:
        groups = ("locus", "scenario", "threshold")
        most = max(10, SLOWEST_ROWS // farms.n_unique(groups))
        kept = farms.filter(pl.int_range(pl.len()).over(groups) < most)
        note = (
            f"Only the {most:,} slowest farms for each variant, scenario and target. "
            f"All {farms.height:,} rows are in tables/elimination.csv."
        )
        kept = kept.sort("locus", in_order, -pl.col("threshold"), maintain_order=True)
        yield _sheet(run, "Farms by variant", note, kept.select("herd_id", "locus", "scenario", *outcome))

    curves = run.at_level("trajectories", "population").sort("locus", in_order, "year")
    shown = (
        "locus",
        "scenario",
        "year",
        "freq_mean",
        "freq_p05",
        "freq_p95",
        "affected_mean",
        "main_size_mean",
    )
    yield _sheet(
        run,
        "Year by year",
        "All farms together; 90% of simulations lie between the ends.",
        curves.select(shown),
    )


def _plans(run: StoredRun) -> Iterator[Sheet]:
    comparison = run.table("scenarios").sort("locus", "measure", "threshold", _in_order(run))
    comparison = comparison.with_columns(
        pl.col("measure").replace(measures.NAMES | {"years": "Years from now (median)"}),
        pl.col("locus").fill_null("All together"),
    )
    note = f"Totals over all farms and years. An empty number of years means {Calendar.of(run).never}."
    yield _sheet(run, "Scenarios", note, comparison)
    yield _sheet(run, "Bull plan", "Each scenario's team. Years with the same team share a row.", spans(run))
    if (frontier := run.table("frontier")).height:
        frontier = frontier.with_columns(pl.col("plan").replace(measures.PLANS))
        yield _sheet(run, "Frontier", "What each deadline costs in mean bull merit.", frontier)


def _data(run: StoredRun) -> Iterator[Sheet]:
    yield _sheet(run, "Variants", "As observed in the genotyped animals.", run.table("loci"))
    note = "Animals with no, one and two unwanted alleles, against random mating, with an exact test."
    yield _sheet(run, "Hardy-Weinberg", note, run.table("hardy_weinberg"))
    shorten = shortener(run.inputs)
    read = run.table("accounting", "checks")
    read = read.with_columns(pl.Series("source", map(shorten, read["source"]), pl.String))
    yield _sheet(run, "Animals read", "What became of every animal in the input.", read)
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
        *(("All scenarios", line) for line in shared),
    ]
    if assumptions.avoids_carrier_matings(config):
        rows.append(("Carrier matings", assumptions.AVOIDANCE))
    table = pl.DataFrame(rows, ["Topic", "Assumption"], orient="row")
    return Sheet("Assumptions", "report.html explains the terms and has the charts.", table)
