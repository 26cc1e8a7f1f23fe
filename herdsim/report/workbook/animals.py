"""The sheets that name animals: carriers, notable bulls, and whatever was left out."""

from collections.abc import Iterator

import polars as pl

from herdsim.report.left_out import left_out
from herdsim.report.optional_tables import scan_if_stored, table_if_filled
from herdsim.report.terms import PROBABLE
from herdsim.report.workbook.columns import MOST_ROWS, readable_sheet
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.stored_run import StoredRun

# A national herd has millions of carriers. Its workbook shows the first, and each farm's sheet has its own.
MOST_CARRIERS = 10_000


def animal_sheets(run: StoredRun) -> Iterator[Sheet]:
    """Those of the sheets that the run has any rows for."""
    yield from _carriers(run)
    if (sources := table_if_filled(run, "source_bulls")) is not None:
        note = (
            "The bulls through whom most of today's copies came. A son's copies also came through his sire."
        )
        yield readable_sheet(run, "Source bulls", note, sources)
    if (to_test := table_if_filled(run, "bulls_to_test")) is not None:
        yield readable_sheet(
            run, "Bulls to test", "The untested bulls whose test would tell most, best first.", to_test
        )
    if (unused := left_out(run)).height:
        note = "Each animal, test result and pedigree link that was not used, each conflict, and why."
        if unused.height > MOST_ROWS:
            note += f" These are {MOST_ROWS:,} of {unused.height:,}; the files in checks/ have all."
        yield readable_sheet(run, "Left out", note, unused.head(MOST_ROWS))


def _carriers(run: StoredRun) -> Iterator[Sheet]:
    """Tested and probable carriers, on separate sheets. Bulls come first, and then the likeliest."""
    chances = scan_if_stored(run, "carriers")
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"]
    if chances is None or not harmful:
        return
    ids = chances.select("animal_id", "herd_id").collect()
    # Both tables hold every present animal and catalogue bull.
    places = ids.select("animal_id").join(
        run.scan("genotypes").select("animal_id").collect().with_row_index(),
        on="animal_id",
        how="left",
        maintain_order="left",
    )["index"]
    tested = []
    probable = []
    for locus in harmful:
        codes = _column(run.scan("genotypes"), locus).gather(places)
        rows = ids.with_columns(locus=pl.lit(locus), code=codes, p_carrier=_column(chances, locus))
        tested.append(rows.filter(pl.col("code") < 1))
        probable.append(rows.filter(pl.col("code").is_null(), pl.col("p_carrier") >= PROBABLE))

    notes = {
        "Tested carriers": "Animals whose own test or stated status shows the variant.",
        "Probable carriers": f"Not tested, but with a chance of {PROBABLE:.0%} or more of carrying it.",
    }
    values = [(1 - pl.col("code")).alias("unwanted_copies"), pl.col("p_carrier")]
    for (name, note), parts, value in zip(notes.items(), [tested, probable], values, strict=True):
        rows = pl.concat(parts)
        if rows.is_empty():
            continue
        note += " Bulls have no farm."
        if rows.height > MOST_CARRIERS:
            note += f" These are {MOST_CARRIERS:,} of {rows.height:,}; `herdsim farm` lists any farm's own."
        order = [pl.col("herd_id").is_not_null(), -pl.col("p_carrier"), "herd_id", "animal_id", "locus"]
        first = rows.lazy().sort(order).head(MOST_CARRIERS).select("animal_id", "herd_id", "locus", value)
        yield readable_sheet(run, name, note, first.collect())


def _column(table: pl.LazyFrame, name: str) -> pl.Series:
    """By position, since a locus may be named like a pattern."""
    return table.select(pl.nth(table.collect_schema().names().index(name))).collect().to_series()
