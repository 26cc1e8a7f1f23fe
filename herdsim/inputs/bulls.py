"""The bulls table → the catalogue, with any carrier status that it states."""

import math
from dataclasses import dataclass

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs import mating_columns, parents
from herdsim.inputs.animals import BREED_FALLBACKS, BREED_HEADINGS
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.pedigree import BIRTH_COLUMNS, birth_years
from herdsim.inputs.statuses import NOTHING_STATED, Stated, read_statuses, status_columns
from herdsim.inputs.tables.dispensable import read_sparing
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.numbers import numbers
from herdsim.inputs.tables.reading import read_table
from herdsim.inputs.tables.table import Table
from herdsim.loci import Locus

COLUMNS = {
    "bull_id": [
        *("bull", "id", "animal id", "bull code", "ab code", "ai code"),
        *("naab", "naab code"),
    ],
    "name": ["bull name", "short name"],
    "merit": ["breeding worth", "bw", "gbw", "net merit", "nm", "ebi", "pli", "ebv", "gebv"],
    "share": ["use", "usage", "straws", "inseminations", "doses"],
    "breed": BREED_HEADINGS,
    **mating_columns.BULLS_COLUMNS,
    **parents.COLUMNS,
    "sire_id": [],
    "dam_id": [],
    **BIRTH_COLUMNS,
    "other_id": [],
}
_ANCESTRY = {*parents.COLUMNS, *BIRTH_COLUMNS, "other_id"}
# In a catalogue, Sire is usually each bull's father.
_SIRE = ["sire", "sire id", "sire code"]
_LESS_SURE_IDS = [
    ["code", "stud code", "semen code", "naab no", "naab number", "naab id", "bull no", "bull number"],
    ["international id", "registration", "registration number", "reg", "reg no", "herdbook number"],
    ["registration no", "reg number", "herdbook no", "hbn", "interbull id", "semen id", "official id"],
    ["animal", "animal number", "animal no", "animal key", "ear tag", "tag"],
    _SIRE,
]
_SECOND_IDS = [*_LESS_SURE_IDS[1], *_LESS_SURE_IDS[2], "id17", "naab", "naab code", *_LESS_SURE_IDS[0][1:6]]
FALLBACKS = {
    # A catalogue's Sire and Dam are often names, so any column of their numbers comes first.
    **{
        name: [
            [f"{name.removesuffix('_id')} code"],
            *numbers,
            *([heading] for heading in parents.COLUMNS[name]),
        ]
        for name, numbers in parents.FALLBACKS.items()
    },
    # Only a heading that is left when bull_id has had its choice.
    "other_id": [*([] for _ in _LESS_SURE_IDS), *([heading] for heading in _SECOND_IDS)],
    "bull_id": _LESS_SURE_IDS,
    "name": [["sire name"]],
    **BREED_FALLBACKS,
}
SCHEMA = pl.Schema({"bull_id": pl.String, "name": pl.String, "merit": pl.Float64, "share": pl.Float64})


@dataclass(frozen=True)
class BullsTable:
    source: str
    bulls: pl.DataFrame  # SCHEMA and any of `mating_columns.BULLS_COLUMNS`, by bull_id
    breeds: pl.Series  # as written, or null
    stated: Stated
    refused: pl.DataFrame  # row, id
    # A row for each of `bulls`. Columns: row; male; breed (an Enum); birth_year; other_id, by which other
    # files may know him; and those of `parents.read_parents`.
    ancestry: pl.DataFrame
    unit: str = "row"  # what the column `row` counts


def equal_shares(source: str, ids: pl.Series) -> BullsTable:
    """A catalogue of bulls who are used equally, and of whom nothing else is known.

    Args:
        source: Where they come from, for messages.
        ids: Their IDs.
    """
    bulls = pl.DataFrame({"bull_id": ids.sort()}).with_columns(
        name=None, merit=None, share=1 / max(len(ids), 1)
    )
    refused = pl.DataFrame(schema={"row": pl.UInt32, "id": pl.String})
    nothing = bulls["name"].cast(pl.String)
    ancestry = parents.no_parents(len(ids)).with_columns(
        row=nothing.cast(pl.UInt32),
        male=True,
        breed=nothing.cast(pl.Enum([])),
        birth_year=nothing.cast(pl.Int16),
        other_id=nothing,
    )
    return BullsTable(source, bulls.cast(SCHEMA), nothing, NOTHING_STATED, refused, ancestry)


def read_bulls(
    config: Config, loci: list[Locus], calls: Calls, findings: list[Finding], frame: pl.DataFrame | None
) -> BullsTable | None:
    """Read the config's bulls table.

    Args:
        config: Names the file, and says how to read it.
        loci: The loci whose statuses the table may state.
        calls: Give the alleles by which a genotype in a status column is read.
        findings: Gains the table's faults.
        frame: Stands in for the file.

    Returns:
        The bulls without errors, or None if the table is unusable.
    """

    def read(config: Config, findings: list[Finding]) -> BullsTable | None:
        return _catalogue(config, loci, calls, spare, findings, frame)

    spare = status_columns([], COLUMNS).keys() - config.columns.bulls.keys() if config.genotypes else set()
    dispensable = spare | mating_columns.BULLS_COLUMNS.keys() | _ANCESTRY
    return read_sparing(config, "bulls", read, lambda fault: fault.column in dispensable, findings)


def _catalogue(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    spare: set[str],
    findings: list[Finding],
    frame: pl.DataFrame | None,
) -> BullsTable | None:
    table = _open(config, loci, findings, frame)
    if table is None or not _has_own_ids(table, config):
        return None
    table.check_key("bull_id")
    bulls = pl.DataFrame(
        {
            "bull_id": table.text("bull_id"),
            "name": _names(table, config),
            "merit": numbers(table, "merit", config.decimal_mark),
            "share": _use(table, config),
            "breed": table.categories("breed").cast(pl.String),
        }
    )
    bulls = bulls.with_columns(mating_columns.read_bulls_columns(table, config.decimal_mark))
    ancestry = parents.read_parents(table, config, config.columns.bulls).with_columns(
        row=table.rows,
        male=True,
        breed=table.categories("breed"),
        birth_year=birth_years(table, config, strict=False),
        other_id=table.categories("other_id", parents.NO_PARENT).cast(pl.String),
    )
    stated = read_statuses(
        table, "bull_id", loci, COLUMNS, config, spare, lambda locus: alleles_at(locus, calls)
    )
    if bulls["merit"].count():
        remedy = "A plan that is optimised needs every bull's merit."
        table.report(
            bulls["merit"].is_null() & ~table.refused, "merit", "empty", remedy, "no_merit", "warning"
        )
    refused = pl.DataFrame({"row": table.rows, "id": table.text("bull_id")}).filter(table.refused)
    order = bulls.with_row_index().filter(~table.refused).sort("bull_id")["index"]
    bulls = bulls[order]
    total = math.fsum(bulls["share"]) or 1
    shares = bulls.drop("breed").with_columns(pl.col("share") / total)
    return BullsTable(table.source, shares, bulls["breed"], stated, refused, ancestry[order], table.unit)


def _open(
    config: Config, loci: list[Locus], findings: list[Finding], frame: pl.DataFrame | None
) -> Table | None:
    """Sire is each bull's father, unless the table has no other heading that could be the bull's own ID."""
    columns = COLUMNS | status_columns(loci, COLUMNS)
    found: list[Finding] = []
    table = read_table(config, "bulls", columns, ("bull_id",), found, frame, FALLBACKS)
    if table is None and "sire_id" not in config.columns.bulls:
        del columns["sire_id"]
        found = []
        table = read_table(config, "bulls", columns, ("bull_id",), found, frame, FALLBACKS)
    findings += found
    if table is not None:
        table.findings = findings
    return table


def _has_own_ids(table: Table, config: Config) -> bool:
    """A Sire column is taken for the bull himself only where the table opens with it, and never silently."""
    heading = table.headings["bull_id"]
    if "bull_id" in config.columns.bulls or not _of_sire(heading):
        return True
    leads = all(
        _of_sire(each) or not each for each in table.all_headings[: table.all_headings.index(heading)]
    )
    problem = (
        "is read as each bull's own ID, though" if leads else "is the only heading that could be the ID, but"
    )
    message = (
        f"{table.source}: the column '{heading}' {problem} in a catalogue it is usually his father. Say "
        "which column holds the bull's own ID: `columns: {bulls: {bull_id: YOUR HEADING}}`."
    )
    table.findings.append(Finding("warning" if leads else "error", "sire_as_bull", message))
    return leads


def _of_sire(heading: str) -> bool:
    return plain(heading).startswith("sire")


def _names(table: Table, config: Config) -> pl.Series:
    fathers = _of_sire(table.headings.get("name", "")) and not _of_sire(table.headings["bull_id"])
    if fathers and "name" not in config.columns.bulls:
        problem = "not used, since it seems to name each bull's father"
        remedy = "If it is his own name, say so under `columns`."
        table.report(table.text("name").is_not_null(), "name", problem, remedy, "sire_as_bull", "note")
        return table.nulls(pl.String)
    return table.parse("name", str, pl.String, "")


def alleles_at(locus: Locus, calls: Calls) -> set[str]:
    """The alleles at a locus, in those files that spell them as the loci table does."""
    sites = (site for file in calls.files for site in file.sites if site.locus == locus.name)
    return {allele for site in sites if locus.allele in site.alleles for allele in site.alleles}


def _use(table: Table, config: Config) -> pl.Series:
    if not table.distinct("share"):
        message = f"{table.source}: no shares are given, so the catalogue's bulls are used equally."
        table.findings.append(Finding("note", "equal_shares", message))
        return table.nulls(pl.Float64).fill_null(1.0)
    use = numbers(table, "share", config.decimal_mark, 0, remedy="Give his relative use, 0 or more.")
    problem = "empty, so these bulls are not in use today"
    table.report(use.is_null() & ~table.refused, "share", problem, "", "no_share", "warning")
    if not use.sum() and not table.refused.any():
        remedy = "Give at least one bull a share, or remove the column to use all equally."
        table.report(use == 0, "share", "no bull is in use", remedy, "bad_value")
    return use.fill_null(0.0)
