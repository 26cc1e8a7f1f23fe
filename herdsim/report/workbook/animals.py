"""The sheets that name animals: carriers, notable bulls, and whatever was left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field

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
    """Tested and probable carriers, on separate sheets."""
    chances = scan_if_stored(run, "carriers")
    harmful = [row["locus"] for row in run.loci if row["goal"] == "eliminate"]
    if chances is None or not harmful:
        return
    genotypes = run.scan("genotypes")
    animals = chances.select("animal_id", "herd_id").collect()
    genotype_ids = genotypes.select("animal_id").collect().with_row_index()
    # Both tables hold every present animal and catalogue bull, so a national join can usually be spared.
    places = genotype_ids["index"]
    if not genotype_ids["animal_id"].equals(animals["animal_id"]):
        places = animals.join(genotype_ids, on="animal_id", how="left", maintain_order="left")["index"]

    # Millions of carriers are ranked by these numbers, and only those who are shown get their names.
    ranks = animals.select(
        row=pl.int_range(pl.len(), dtype=pl.UInt32),
        farm=pl.col("herd_id").cast(pl.Enum(animals["herd_id"].unique().drop_nulls().sort())).to_physical(),
    )
    tested = _CarrierList(animals)
    probable = _CarrierList(animals)
    for locus in harmful:
        copies = 1 - _column(genotypes, locus).gather(places)
        rows = ranks.with_columns(unwanted_copies=copies, p_carrier=_column(chances, locus))
        tested.add(locus, rows.filter(pl.col("unwanted_copies") > 0))
        probable.add(locus, rows.filter(pl.col("unwanted_copies").is_null(), pl.col("p_carrier") >= PROBABLE))

    if tested.total:
        note = f"Animals whose own test or stated status shows the variant. {tested.note()}"
        yield readable_sheet(run, "Tested carriers", note, tested.table().drop("p_carrier"))
    if probable.total:
        note = f"Not tested, but with a chance of {PROBABLE:.0%} or more of carrying it. {probable.note()}"
        yield readable_sheet(run, "Probable carriers", note, probable.table().drop("unwanted_copies"))


@dataclass
class _CarrierList:
    """The first MOST_CARRIERS of the carriers that are added: the bulls, and then the likeliest."""

    animals: pl.DataFrame  # animal_id and herd_id, in order of ID
    parts: list[pl.DataFrame] = field(default_factory=list)
    total: int = 0

    def add(self, locus: str, carriers: pl.DataFrame) -> None:
        self.total += carriers.height
        self.parts.append(self._first(carriers).insert_column(2, pl.lit(locus).alias("locus")))

    def table(self) -> pl.DataFrame:
        shown = self._first(pl.concat(self.parts), "locus")
        return self.animals[shown["row"]].hstack(shown.drop("row", "farm"))

    def note(self) -> str:
        if self.total <= MOST_CARRIERS:
            return "Bulls have no farm."
        return f"These are {MOST_CARRIERS:,} of {self.total:,}, bulls first. A farm's sheet has its own."

    @staticmethod
    def _first(carriers: pl.DataFrame, *ties: str) -> pl.DataFrame:
        order = [pl.col("farm").is_not_null(), -pl.col("p_carrier"), "farm", "row", *ties]
        return carriers.lazy().sort(order).head(MOST_CARRIERS).collect()


def _column(table: pl.LazyFrame, name: str) -> pl.Series:
    """By position, since a locus may be named like a pattern."""
    return table.select(pl.nth(table.collect_schema().names().index(name))).collect().to_series()
