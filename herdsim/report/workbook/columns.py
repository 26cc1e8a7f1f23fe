"""A table's columns as a sheet shows them: headings, formats, calendar years, and words for no year."""

import polars as pl

from herdsim.report.wording import COMES_BACK, UNCONFIRMED, Calendar
from herdsim.report.workbook.sheets import Sheet

SHARE, AMOUNT = "0.00%", "#,##0.00"
YEARS = {"years_p50": "Year reached (median)", "years_p05": "Early end (5%)", "years_p95": "Late end (95%)"}
# Each column's heading and number format.
COLUMNS = {
    "locus": ("Variant", None),
    "herd_id": ("Farm", None),
    "bull_id": ("Bull", None),
    "main_size": ("Cows", "#,##0"),
    "genotyped": ("Animals genotyped", "#,##0"),
    "id": ("Animal", None),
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


def readable(calendar: Calendar, name: str, note: str, table: pl.DataFrame, **words: pl.Series) -> Sheet:
    """`words` stand for the numbers of those columns. A table with DOUBTS gives no year where they hold."""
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


def without_empty(table: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Leaves out those of `columns` that this run has nothing for, such as the breed."""
    return table.drop(column for column in columns if column in table.columns and not table[column].count())
