"""A table's columns as a sheet shows them: headings, formats, calendar years, and words for no year."""

import polars as pl

from herdsim.report.wording import COMES_BACK, UNCONFIRMED, Calendar
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.stored_run import StoredRun

# Excel's own limit is far higher, but a sheet near it takes a minute to write and is slow to open.
MOST_ROWS = 50_000
SHARE = "0.00%"
AMOUNT = "#,##0.00"
MONEY = "#,##0"
# Columns that are left out where a run has nothing for them.
OPTIONAL = ("breed", "share_in_breed", "target", "first_p50", "p_returns", "bull_freq_mean")
YEARS = {"years_p50": "Year reached (median)", "years_p05": "Early end (5%)", "years_p95": "Late end (95%)"}
# Each column's heading and number format.
COLUMNS = {
    "locus": ("Variant", None),
    "herd_id": ("Farm", None),
    "bull_id": ("Bull", None),
    "main_size": ("Cows", "#,##0"),
    "genotyped": ("Animals genotyped", "#,##0"),
    "id": ("Animal", None),
    "animal_id": ("Animal", None),
    "p_carrier": ("Chance of being a carrier", "0%"),
    "share_of_copies": ("Share of today's copies that came through him", SHARE),
    "in_catalogue": ("In the bulls table", None),
    "contribution": ("His share of the genes", SHARE),
    "estimated_freq": ("Estimated frequency, with untested animals", SHARE),
    "from_tests": ("Known from own tests", SHARE),
    "stated": ("Stated as a probability", SHARE),
    "from_relatives": ("Estimated from relatives", SHARE),
    "from_breed": ("Estimated from the breed's frequency alone", SHARE),
    "difference_p05": ("Low end of the difference (5%)", AMOUNT),
    "difference_p95": ("High end of the difference (95%)", AMOUNT),
    "affected_cost": ("Cost of affected calves", MONEY),
    "merit_cost": ("Cost of merit given up", MONEY),
    "test_cost": ("Cost of tests", MONEY),
    "cull_cost": ("Cost of culls", MONEY),
    "total": ("Total", MONEY),
    "discounted": ("Discounted total", MONEY),
    "net_cost": ("Net cost", MONEY),
    "merit_worth": ("Not in the sum: worth of its bulls' merit against the baseline's", MONEY),
    "saving": ("Saving against the baseline", MONEY),
    "saving_p05": ("Low end of the saving (5%)", MONEY),
    "saving_p95": ("High end of the saving (95%)", MONEY),
    "affected": ("Affected calves", AMOUNT),
    "affected_random": ("Affected calves, with the straws at random", AMOUNT),
    "inbreeding": ("Mean inbreeding", SHARE),
    "inbreeding_random": ("Mean inbreeding, with the straws at random", SHARE),
    "pedigree_depth": ("Generations of pedigree", "0.0"),
    "gain": ("Money gained", MONEY),
    "straw_cost": ("Cost of the straws", MONEY),
    "test_gain": ("Money gained by testing them", MONEY),
    "copies": ("Copies per 100 animals", "0.0"),
    "threshold": ("Target frequency", "0.00##%"),
    "start_freq": ("Frequency today", SHARE),
    "p_reached": ("Chance of reaching it", "0.0%"),
    "p_returns": ("Chance that it comes back", "0.0%"),
    "first_p50": ("First at target (median)", "0"),
    "main_two_wanted_mean": ("Cows with two copies", SHARE),
    "bull_freq_mean": ("Frequency in bulls", SHARE),
    "share_in_breed": ("Share within the breed", SHARE),
    "observed_share": ("Share observed", SHARE),
    # Programs read this heading, so it keeps its old words.
    "penalty": ("Merit docked for each unwanted allele", AMOUNT),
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
DATED = (*YEARS, "first_p50", "year", "first_year", "last_year", "first_mating_year", "last_mating_year")
DOUBTS = ("comes_back", "unconfirmed")


def in_order(run: StoredRun) -> pl.Expr:
    """The scenario, for sorting in the config's order."""
    return pl.col("scenario").cast(pl.Enum(run.scenarios))


def readable_sheet(run: StoredRun, name: str, note: str, table: pl.DataFrame, **words: pl.Series) -> Sheet:
    """A table as a sheet that people can read.

    Args:
        run: The run that the table is from.
        name: The sheet's name.
        note: A line to stand above the table.
        table: Its rows. If it has the columns DOUBTS, no year is given where they hold.
        **words: For a column, the text that stands for its number, or null where the number stands.
    """
    calendar = Calendar.of(run)
    table = table.drop(column for column in OPTIONAL if column in table.columns and not table[column].count())
    dated = [column for column in table.columns if column in DATED]
    if dated and not calendar.census_year:
        note += " Years count from the data, which is year 0."
    for column in (*YEARS, "year"):
        if column in table.columns:
            text: pl.Expr = pl.when(pl.col(column).is_null()).then(pl.lit(calendar.never))
            if DOUBTS[0] in table.columns:
                doubt = (
                    pl.when("comes_back")
                    .then(pl.lit(COMES_BACK))
                    .when("unconfirmed")
                    .then(pl.lit(UNCONFIRMED))
                )
                text = doubt.otherwise(text)
            words[column] = table.select(text).to_series()
    if "first_p50" in table.columns:
        unknown = pl.col("unconfirmed") & (pl.col("first_p50") == 0)
        words["first_p50"] = table.select(pl.when(unknown).then(pl.lit(UNCONFIRMED))).to_series()
    table = table.drop(DOUBTS, strict=False).with_columns(pl.col(column) + calendar.start for column in dated)
    table = table.cast({pl.Boolean: pl.String})
    looks = {
        column: COLUMNS.get(column, (column.replace("_", " ").capitalize(), None)) for column in table.columns
    }
    return Sheet(
        name,
        note,
        table.rename({column: heading for column, (heading, _) in looks.items()}),
        {heading: look for heading, look in looks.values() if look},
        {looks[column][0]: texts for column, texts in words.items()},
    )
