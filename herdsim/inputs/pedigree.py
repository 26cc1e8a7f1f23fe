"""The pedigree table → its rows, each checked by itself. Linking them is left to `population/pedigree/`."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs import ages, parents, sexes
from herdsim.inputs.animals import BREED_FALLBACKS, BREED_HEADINGS, HERD_HEADINGS
from herdsim.inputs.statuses import NOTHING_STATED, Stated, read_statuses, status_columns
from herdsim.inputs.tables.dates import years
from herdsim.inputs.tables.reading import read_table
from herdsim.inputs.tables.table import NO_VALUE, Table
from herdsim.limits import MAX_PEDIGREE_ANIMALS
from herdsim.loci import Locus

BIRTH_COLUMNS = {name: ages.COLUMNS[name] for name in ("birth_year", "birth_date")}
COLUMNS = {
    "animal_id": ["animal", "id", "anim id", "indiv", "individual", "individual id", "iid", "animal key"],
    **parents.COLUMNS,
    **BIRTH_COLUMNS,
    **sexes.COLUMNS,
    "breed": BREED_HEADINGS,
    "herd_id": [],
    "other_id": [],
}
FALLBACKS = {
    **parents.FALLBACKS,
    **sexes.FALLBACKS,
    **BREED_FALLBACKS,
    "animal_id": [
        ["animal number", "animal no", "progeny", "offspring", "ind", "anim", "calf", "calf id"],
        ["international id", "interbull id", "registration", "registration number", "reg no", "official id"],
        ["cow", "cow id", "tag", "ear tag", "bull id", "bull"],
    ],
    # Where the animal has a heading of its own, the only bull in a pedigree is its sire.
    "sire_id": [*parents.FALLBACKS["sire_id"], ["bull id"], ["bull"]],
    "birth_date": ages.FALLBACKS["birth_date"],
    "herd_id": [[heading] for heading in HERD_HEADINGS],
    "birth_year": [["year"], ["byear"]],
    "other_id": [["naab"], ["naab code"], ["stud code"], ["ai code"], ["ab code"]],
}
# Databases write an unknown birth as the year 1 or 1900, and no herd book is older than this.
_FIRST_YEAR = 1750
_YEAR_FOR_UNKNOWN = 1900
_LAST_YEAR = 2200


@dataclass(frozen=True)
class PedigreeTable:
    source: str
    unit: str  # what `row` counts: "line" or "row"
    # In the file's order; an ID may come twice. Columns: animal_id; row; male, birth_year, breed and herd_id
    # (Enums), null where not given; and those of `parents.read_parents`.
    animals: pl.DataFrame
    other_ids: pl.DataFrame  # animal_id, other_id: the bulls that have a stud code too
    stated: Stated


def read_pedigree(
    config: Config, loci: list[Locus], findings: list[Finding], frame: pl.DataFrame | None
) -> PedigreeTable | None:
    """Read the config's pedigree table.

    Args:
        config: Names the file, and says how to read it.
        loci: The loci whose statuses the table may state.
        findings: Gains the table's faults.
        frame: Stands in for the file.

    Returns:
        The rows without errors, or None if the table is unusable.
    """
    statuses = status_columns(loci, COLUMNS)
    table = read_table(config, "pedigree", COLUMNS | statuses, ("animal_id",), findings, frame, FALLBACKS)
    if table is None or not _is_usable(table):
        return None
    table.check_key("animal_id", repeats=False)
    animals = pl.DataFrame(
        {
            "animal_id": table.text("animal_id"),
            "row": table.rows,
            "male": sexes.read_sexes(table)["male"],
            "birth_year": birth_years(table, config, strict=True),
            "breed": table.categories("breed"),
            "herd_id": table.categories("herd_id"),
        }
    ).hstack(parents.read_parents(table, config, config.columns.pedigree))
    other_ids = pl.DataFrame({"animal_id": animals["animal_id"], "other_id": table.categories("other_id")})
    stated = _statuses(table, [name for name in statuses if name in table], loci, config)
    if table.refused.all():
        return None
    if table.refused.any():
        animals = animals.filter(~table.refused)
    return PedigreeTable(table.source, table.unit, animals, other_ids.drop_nulls().cast(pl.String), stated)


def birth_years(table: Table, config: Config, strict: bool) -> pl.Series:
    """Read the years of birth of animals that may have lived long ago.

    Args:
        table: A table that was read with `BIRTH_COLUMNS` among its columns.
        config: Its census year settles the century of a two-digit year.
        strict: Whether a date that cannot be read is an error. Otherwise it counts as unknown.
    """
    among = pl.repeat(strict, len(table), eager=True)
    born = table.nulls(pl.Int16)
    for name in ("birth_date", "birth_year"):
        if name in table:
            born = born.fill_null(years(table, name, config.census_year or date.today().year, among))
    stands_for_unknown = ~born.is_between(_FIRST_YEAR, _LAST_YEAR) | (born == _YEAR_FOR_UNKNOWN)
    return born.set(stands_for_unknown.fill_null(False), None)


def _is_usable(table: Table) -> bool:
    if len(table) > MAX_PEDIGREE_ANIMALS:
        message = (
            f"{table.source}: there are {len(table):,} rows, above the limit of {MAX_PEDIGREE_ANIMALS:,}. "
            "Keep only today's animals, the tested ones, and their ancestors."
        )
        table.findings.append(Finding("error", "limit", message))
        return False
    if not any(name in table for name in ("sire_id", "dam_id", "mgs_id", "genetic_dam_id")):
        message = (
            f"{table.source}: there is no column 'sire_id' or 'dam_id', so it names no parents. Rename the "
            "columns, or say which they are in the config: "
            "columns: {pedigree: {sire_id: YOUR HEADING, dam_id: YOUR HEADING}}."
        )
        table.findings.append(Finding("error", "columns", message))
        return False
    return True


def _statuses(table: Table, names: list[str], loci: list[Locus], config: Config) -> Stated:
    """Few of a herd book's animals have a status, so only their rows are read."""
    if not names:
        return NOTHING_STATED
    has_status = pl.repeat(False, len(table), eager=True)
    # The user's own codes may give a meaning to a dash.
    blanks = frozenset() if isinstance(config.status_coding, dict) else NO_VALUE
    for name in names:
        has_status |= table.categories(name, blanks).is_not_null()
    with_status = replace(table, frame=table.frame.filter(has_status & ~table.refused))
    if not len(with_status):
        return NOTHING_STATED
    return read_statuses(with_status, "animal_id", loci, COLUMNS, config, spare=())
