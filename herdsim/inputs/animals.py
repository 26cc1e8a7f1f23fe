"""The animals table → a row for each animal, with her farm, age and group."""

from dataclasses import dataclass

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, suggest
from herdsim.inputs import ages, mating_columns, parents, presence, sexes
from herdsim.inputs.statuses import NOTHING_STATED, Stated, read_statuses, status_columns
from herdsim.inputs.tables.dispensable import ColumnFault, read_sparing
from herdsim.inputs.tables.grid import as_words
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.reading import read_table
from herdsim.inputs.tables.table import NO_VALUE, Table
from herdsim.loci import Locus

HERD_HEADINGS = ["herd", "farm", "farm id", "herd code", "farm code", "herd number", "herd no", "farm no"]
REGION_HEADINGS = ["district", "province", "region name"]
BREED_HEADINGS = ["breed name"]
BREED_FALLBACKS = {"breed": [["breed code"], ["cbrd"]]}
COLUMNS = {
    "animal_id": [
        *("animal", "id", "cow", "cow id", "animal key", "animal number"),
        *("animal no", "anim id", "iid", "sample id", "tag", "ear tag"),
    ],
    "herd_id": HERD_HEADINGS,
    **ages.COLUMNS,
    "group": [],
    **sexes.COLUMNS,
    "region": REGION_HEADINGS,
    "breed": BREED_HEADINGS,
    **parents.COLUMNS,
    **presence.COLUMNS,
    **mating_columns.ANIMALS_COLUMNS,
}
FALLBACKS = ages.FALLBACKS | BREED_FALLBACKS | parents.FALLBACKS | sexes.FALLBACKS | presence.FALLBACKS
# A herd's export more often means by this the bull that she was last served by.
_BULL_AS_SIRE = FALLBACKS | {"sire_id": [*FALLBACKS["sire_id"], ["bull id", "bull"]]}
ONE_FARM = "unnamed"
GROUPS = {
    "main": "main_herd cow cows milking milker milkers milking_herd dry",
    "replacement": "replacement_herd replacements heifer heifers calf calves yearling young_stock r1 r2",
}


@dataclass(frozen=True)
class Listed:
    """The animals that the user listed, before any is left out."""

    source: str
    # By animal_id, which is unique. Columns: animal_id; row; gone (by the census); sterile; those of
    # `parents.read_parents`; and, null where not given: herd_id and breed (Enums, sorted), male, replacement,
    # age, birth_year and left_year.
    animals: pl.DataFrame
    regions: pl.DataFrame  # herd_id, region
    refused: pl.DataFrame  # row, id: rows that an error was reported for
    stated: Stated = NOTHING_STATED
    unit: str = "row"  # what the column `row` counts


@dataclass(frozen=True)
class AnimalsTable:
    listed: Listed | None  # None if there is no table, or it is unusable
    findings: list[Finding]


def read_animals(config: Config, loci: list[Locus], frame: pl.DataFrame | None = None) -> AnimalsTable:
    """Read the config's animals table. Its faults become findings, and are never raised.

    Args:
        config: Names the file, and says how to read it.
        loci: The loci whose statuses the table may state.
        frame: Stands in for the file.
    """
    findings: list[Finding] = []
    if frame is None and config.animals is None:
        return AnimalsTable(None, findings)
    placed = [locus for locus in loci if locus.variant_id or locus.pos]
    statuses = status_columns(placed, COLUMNS).keys() if config.genotypes and placed else set()
    spare = {"lactation", "age_months", "age_days", "semen", *statuses}
    spare |= parents.COLUMNS.keys() - {"sire_id"} | presence.COLUMNS.keys()

    def dispensable(fault: ColumnFault) -> bool:
        # A date, even a mistyped one, would keep an animal that has gone if it were ignored.
        if fault.column in ages.LEAVING_COLUMNS:
            return fault.throughout and not any(map(str.isdecimal, fault.example))
        guesses = {plain(word) for words in FALLBACKS.get(fault.column, ()) for word in words}
        return fault.column in spare or plain(fault.heading) in guesses

    def read(config: Config, findings: list[Finding]) -> Listed | None:
        return _listed(config, loci, statuses - config.columns.animals.keys(), findings, frame)

    return AnimalsTable(read_sparing(config, "animals", read, dispensable, findings), findings)


def _listed(
    config: Config, loci: list[Locus], spare: set[str], findings: list[Finding], frame: pl.DataFrame | None
) -> Listed | None:
    table = _open(config, loci, findings, frame)
    if table is None:
        return None
    ids = table.text("animal_id")
    order = None if ids.is_sorted() else ids.arg_sort()
    in_order = ids if order is None else ids.gather(order)
    table.check_key("animal_id", repeats=bool((in_order == in_order.shift()).any()))
    marks = presence.read_marks(table)
    sex = sexes.read_sexes(table).with_columns(
        male=pl.when(marks["male"]).then(True).otherwise("male"), sterile=pl.col("sterile") | marks["sterile"]
    )
    female = ~sex["male"].fill_null(False) & ~sex["sterile"]
    # Only those still there need a group that is understood, and the dates must first show who they are.
    is_heifer = table.words("group", GROUPS, female & False) == "replacement"
    life = ages.read_ages(table, config, female, is_heifer, marks["gone"])
    present = female & ~life["gone"]
    table.words("group", GROUPS, present)
    presence.check_unused_columns(table, present, config)
    herd = _herds(table, present) if "herd_id" in table else _one_farm(table, config)
    table.report(
        present & ~life["replacement"] & (life["age"] == 0),
        "group",
        "calves of age 0 in the main herd, where they will calve next year",
        "Check their group and age.",
        "young_cows",
        "warning",
    )
    regions = _regions(table, herd, female)
    animals = pl.DataFrame(
        {"animal_id": ids, "row": table.rows, "herd_id": herd, "breed": table.categories("breed")}
        | sex.to_dict()
        | parents.read_parents(table, config, config.columns.animals).to_dict()
        | life.to_dict()
    )
    animals = animals.with_columns(mating_columns.read_animals_columns(table, present))
    stated = read_statuses(table, "animal_id", loci, COLUMNS, config, spare)
    refused = table.refused
    dropped = animals.filter(refused).select("row", id="animal_id")
    # In one piece, since a column in many is slow to reorder.
    animals = animals.rechunk()
    if order is not None:
        animals = animals[order]
        refused = refused.gather(order)
    animals = animals.filter(~refused) if refused.any() else animals
    return Listed(table.source, animals, regions, dropped, stated, table.unit)


def _open(
    config: Config, loci: list[Locus], findings: list[Finding], frame: pl.DataFrame | None
) -> Table | None:
    """A column headed Bull is taken for the sire only where it stands beside the dam's."""
    columns = COLUMNS | status_columns(loci, COLUMNS)
    start = len(findings)
    table = read_table(config, "animals", columns, ("animal_id",), findings, frame, _BULL_AS_SIRE)
    heading = table.headings.get("sire_id", "") if table else ""
    if table is None or "sire_id" in config.columns.animals or plain(heading) not in ("bull", "bullid"):
        return table
    order = list(table.all_headings)
    if "dam_id" in table and abs(order.index(heading) - order.index(table.headings["dam_id"])) == 1:
        message = (
            f"{table.source}: the column '{heading}' stands beside the dam's, and is read as each animal's "
            "sire. If it is the bull that served her, write `columns: {animals: {sire_id: null}}`."
        )
        findings.append(Finding("warning", "bull_as_sire", message))
        return table
    del findings[start:]
    return read_table(config, "animals", columns, ("animal_id",), findings, frame, FALLBACKS)


def _herds(table: Table, female: pl.Series) -> pl.Series:
    herd = table.categories("herd_id", blanks=set())
    names = names_of(herd)
    table.check_ids("herd_id", names)
    remedy = "Give each cow's farm, or delete the row."
    table.report(herd.is_null() & female, "herd_id", "empty", remedy, "blank_id")
    if doubtful := [name for name in names if name.lower() in NO_VALUE]:
        problem = "taken as the name of a farm, though it may mean that the farm is not known"
        table.report(herd.is_in(doubtful) & female, "herd_id", problem, remedy, "doubtful_herd", "warning")
    return herd


def _one_farm(table: Table, config: Config) -> pl.Series:
    """A farm's own export has no column for the farm."""
    unused = [heading for heading in table.all_headings if heading not in table.headings.values()]
    near = suggest("herd_id", unused)
    choice = "`columns: {animals: {herd_id: YOUR HEADING}}`; write null for the heading if they are one farm"
    if "herd_id" not in config.columns.animals:
        message = (
            f"{table.source}: there is no column 'herd_id', so the animals are simulated as one farm.{near} "
            f"If a column gives their farms, name it with {choice}."
        )
        table.findings.append(Finding("major", "no_farms", message))
    return pl.repeat(ONE_FARM, len(table), dtype=pl.Enum([ONE_FARM]), eager=True)


def _regions(table: Table, herd: pl.Series, female: pl.Series) -> pl.DataFrame:
    region = table.categories("region")
    pairs = pl.DataFrame({"herd_id": herd, "region": region})
    if "region" not in table:
        return pairs.clear().cast(pl.String)
    counts = pairs.filter(female).drop_nulls().group_by("herd_id", "region").len()
    usual = counts.sort("len", "region", descending=True).unique("herd_id", keep="first").drop("len")
    if usual.height < counts.height:
        expected = pairs.select("herd_id").join(usual, "herd_id", "left", maintain_order="left")["region"]
        problem = "not the region of the other animals on the same farm"
        differs = as_words(region.cast(pl.String)) != as_words(expected.cast(pl.String))
        table.report(female & differs, "region", problem, "Give a farm one region.", "regions")
    return usual.cast(pl.String)


def names_of(column: pl.Series) -> pl.Series:
    """The categories of an Enum column, which its physical values index."""
    assert isinstance(column.dtype, pl.Enum)
    return column.dtype.categories
