"""The parents that the tables record → one checked pedigree, in order of descent."""

import string
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import BullsTable
from herdsim.inputs.pedigree import PedigreeTable
from herdsim.inputs.statuses import NOTHING_STATED, Stated
from herdsim.limits import MAX_AGE, MAX_GENERATIONS, MAX_PEDIGREE_ANIMALS
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.completeness import report_matches
from herdsim.population.pedigree.cuts import Cuts
from herdsim.population.pedigree.generations import Numbers, generations, marked, renumbered, youngest_first
from herdsim.population.pedigree.links import add_grandsires, cut_impossible_links, cut_loops, infer_sexes
from herdsim.population.pedigree.merging import FEMALE, MALE, MergedRecords, merge_records, merged
from herdsim.population.pedigree.numbering import PARENTS, NumberedTable, Register
from herdsim.population.pedigree.pedigree import UNKNOWN
from herdsim.population.pedigree.statuses import one_status_each
from herdsim.population.pedigree.unknown_ids import forget_unknown_ids

NOMINAL_YEAR = 2000  # of a census whose year nothing gives away
_PARENT_COLUMNS = [f"{role}_id" for role in PARENTS]
_FACTS = ("row", "male", "birth_year", "breed", "herd_id", "dam_is_recipient")


@dataclass(frozen=True)
class Lineage:
    """What a `Pedigree` holds before it is known who is present and who has a genotype."""

    ids: pl.Series
    sire: Numbers
    dam: Numbers
    birth_year: NDArray[np.int16]
    male: NDArray[np.bool_]
    breed: pl.Series  # an Enum of the breeds as they are written
    herd_id: pl.Series  # an Enum
    source: str  # of the pedigree table, and so of `stated`
    stated: Stated

    def rows_of_males(self, ids: pl.Series) -> Numbers:
        """The rows of some bulls or sires. There are few enough males to be searched quickly."""
        males = np.flatnonzero(self.male).astype(np.int32)
        return males[positions(ids, self.ids.gather(males)).to_numpy()]


def link_pedigree(
    config: Config,
    listed: Listed,
    catalogue: BullsTable,
    pedigree_table: PedigreeTable | None,
    other_ids: pl.DataFrame,
    samples: pl.Series,
    ledger: Ledger,
) -> tuple[Lineage | None, Listed]:
    """Link the animals of all the tables to their parents, cutting each link that cannot be true.

    Args:
        config: Gives the census year.
        listed: The animals table.
        catalogue: The bulls table.
        pedigree_table: The table of ancestors, if there is one.
        other_ids: The second IDs (`other_id`) that some bulls (`id`) have.
        samples: The IDs in the genotype files.
        ledger: Gains the findings, and the pedigree's tables of checks/.

    Returns:
        The lineage, which is None if no parent is known or it is beyond a limit; and the animals table. That
        has lost its columns of parents but for sire_id, which follows the lineage, and gained pedigree_row.
    """
    unlinked = replace(listed, animals=listed.animals.drop("dam_id", "mgs_id", "dam_is_recipient"))
    frames = [listed.animals, catalogue.ancestry]
    if pedigree_table is None and not any(
        frame[name].count() for frame in frames for name in _PARENT_COLUMNS
    ):
        return None, unlinked
    register = Register(listed.animals["animal_id"], other_ids, samples, ledger)
    tables, with_rows = _numbered(register, listed, catalogue, pedigree_table)
    unlinked = _with_sires(unlinked, pl.repeat(None, listed.animals.height, dtype=pl.Enum([]), eager=True))
    source = pedigree_table.source if pedigree_table else listed.source
    if len(register.ids) > MAX_PEDIGREE_ANIMALS:
        _refuse(source, f"more animals than the limit of {MAX_PEDIGREE_ANIMALS:,}", ledger)
        return None, unlinked

    cuts = Cuts(register.ids)
    nobody = forget_unknown_ids(tables, register, with_rows, cuts, ledger)
    report_matches(tables, register, with_rows, ledger)
    records = merge_records(tables, with_rows, cuts, ledger)
    breed = _names(tables, "breed", len(register.ids))
    herd_id = _names(tables, "herd_id", len(register.ids))
    bulls = tables[1].animal
    stated = NOTHING_STATED
    if pedigree_table is not None:
        stated = one_status_each(pedigree_table, tables[2].animal, register.ids, records.used_twice, ledger)
        ledger.use("pedigree", "in the pedigree", pedigree_table.animals.height)
    del tables

    _count_as_cows(records, listed, bulls, ledger)
    infer_sexes(records)
    comparable, birth_year = _with_ages(records.birth_year, listed, config.census_year)
    cut_impossible_links(records, comparable, cuts)
    without_dam = add_grandsires(records, comparable, cuts, ledger)
    descent = _without_loops(records, without_dam, comparable, cuts)
    links = sum(int((parents != UNKNOWN).sum()) for parents in records.parents.values())
    cuts.report(links, ledger)
    if not links and pedigree_table is None:
        return None, unlinked
    if not links:
        message = f"{source}: no animal has a known parent. Check its columns sire_id and dam_id."
        ledger.tell("major", "pedigree_unmatched", message)
    if descent is None:
        _refuse(source, f"a line of descent longer than the limit of {MAX_GENERATIONS:,} generations", ledger)
        return None, unlinked

    sire, dam, generation, calves = descent
    order = _in_order(register.ids, nobody, calves, generation)
    row_of = renumbered(order, len(sire))
    # A stand-in dam has no number in the register, and so no facts.
    numbers = pl.Series(order).set(pl.Series(order >= len(register.ids)), None)
    lineage = Lineage(
        register.ids.gather(numbers),
        row_of[sire[order]],
        row_of[dam[order]],
        pl.Series(np.maximum(birth_year, 0)).gather(numbers).fill_null(0).to_numpy(writable=True),
        pl.Series(records.sex == MALE).gather(numbers).fill_null(False).to_numpy(writable=True),
        breed.gather(numbers),
        herd_id.gather(numbers),
        source,
        stated,
    )
    return lineage, _as_linked(unlinked, lineage, row_of[: listed.animals.height], bulls, config.census_year)


def _refuse(source: str, what: str, ledger: Ledger) -> None:
    message = f"{source}: the pedigree has {what}. Check its IDs, and leave out the remotest ancestors."
    ledger.tell("error", "limit", message)


def _numbered(
    register: Register, listed: Listed, catalogue: BullsTable, pedigree_table: PedigreeTable | None
) -> tuple[list[NumberedTable], int]:
    """The animals, bulls and pedigree tables, in that order; and how many animals have a row in them."""
    own = np.arange(listed.animals.height, dtype=np.int32)
    bulls = register.add_exactly(catalogue.bulls["bull_id"])
    ancestry = catalogue.ancestry.with_columns(herd_id=pl.lit(None, pl.Enum([])))
    parts = [
        ("animals", listed.source, listed.unit, listed.animals, own),
        ("bulls", catalogue.source, catalogue.unit, ancestry, bulls),
    ]
    if table := pedigree_table:
        numbers = register.add_rows(table.animals["animal_id"], table.source)
        parts.append(("pedigree", table.source, table.unit, table.animals, numbers))
    with_rows = len(register.ids)
    tables = []
    for kind, source, unit, frame, numbers in parts:
        parents = register.add_parents([frame[name] for name in _PARENT_COLUMNS], source)
        by_role = dict(zip(PARENTS, parents, strict=True))
        tables.append(NumberedTable(kind, source, unit, frame.select(_FACTS), numbers, by_role))
    return tables, with_rows


def _names(tables: list[NumberedTable], column: str, count: int) -> pl.Series:
    """Each animal's breed or farm as it is written, from the first table that gives one."""
    written = [table.facts[column] for table in tables]
    names = pl.concat(map(names_of, written)).unique().sort()
    columns = [
        positions(names_of(each), names)
        .cast(pl.Int32)
        .gather(each.to_physical())
        .fill_null(UNKNOWN)
        .to_numpy()
        for each in written
    ]
    numbers = pl.Series(merged(tables, columns, count))
    return names.cast(pl.Enum(names)).gather(numbers.set(numbers == UNKNOWN, None))


def _count_as_cows(records: MergedRecords, listed: Listed, bulls: Numbers, ledger: Ledger) -> None:
    """A present animal whose sex no table gives is simulated as a cow, so she can be nobody's sire."""
    present = np.flatnonzero(~listed.animals["gone"].to_numpy())
    unsexed = present[records.sex[present] == UNKNOWN]
    records.sex[unsexed] = FEMALE
    records.sex[bulls] = MALE
    sires = unsexed[marked(records.parents["sire"], len(records.sex))[unsexed]]
    if len(sires):
        message = (
            f"{listed.source}: some sires are listed as cows, and count only as cows: "
            f"{few(listed.animals['animal_id'].gather(sires))}. Mark any bull M in a sex column."
        )
        ledger.tell("warning", "sire_is_cow", message)


def _with_ages(
    recorded: NDArray[np.int16], listed: Listed, census_year: int | None
) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """The years of birth that are sure enough to cut a link; and all of them, counting back from ages.

    Without a census year, ages and recorded years are on different scales, which can only be guessed to meet.
    """
    # The age of an animal that has gone could be her last or today's.
    ages = listed.animals["age"].set(listed.animals["gone"], None).fill_null(UNKNOWN).to_numpy()
    aged = np.flatnonzero(ages != UNKNOWN)
    is_dated = recorded[aged] != UNKNOWN
    latest = int(recorded.max())
    if census_year:
        year = census_year
    elif is_dated.any():
        year = int(np.median(recorded[aged[is_dated]] + ages[aged[is_dated]]))
    else:
        year = NOMINAL_YEAR if latest == UNKNOWN else latest + 2  # the youngest ancestor has had a calf
    birth_year = recorded.copy()
    birth_year[aged[~is_dated]] = year - ages[aged[~is_dated]].astype(np.int16)
    on_one_scale = census_year or is_dated.any() or latest == UNKNOWN
    return (birth_year if on_one_scale else recorded), birth_year


def _without_loops(
    records: MergedRecords, without_dam: Numbers, born: NDArray[np.int16], cuts: Cuts
) -> tuple[Numbers, Numbers, NDArray[np.int16], Numbers] | None:
    """Sire, dam and generation, with stand-in dams after the numbered animals; and each stand-in's calf.

    None if the pedigree is too deep.
    """
    count = len(born)
    mgs = np.full(count, UNKNOWN, np.int32)
    mgs[without_dam] = records.parents["mgs"][without_dam]
    records.parents["mgs"] = mgs
    while True:
        calves = np.flatnonzero(mgs != UNKNOWN).astype(np.int32)
        sire = np.concatenate([records.parents["sire"], mgs[calves]])
        dam = np.concatenate([records.parents["dam"], np.full(len(calves), UNKNOWN, np.int32)])
        dam[calves] = count + np.arange(len(calves))
        groups = youngest_first(sire, dam)
        if groups is None:
            return None
        unsorted = np.flatnonzero(~marked(np.concatenate([calves[:0], *groups]), len(sire))[:count])
        if not len(unsorted):
            return sire, dam, generations(sire, dam, groups), calves
        cut_loops(records.parents, unsorted.astype(np.int32), born, cuts)


def _in_order(ids: pl.Series, nobody: Numbers, calves: Numbers, generation: NDArray[np.int16]) -> Numbers:
    """The numbers by generation, then ID. Stand-in dams follow the others, in the order of their calves."""
    # Sorting by the number at the end first is ten times as fast where long IDs all begin alike.
    ending = (
        pl.col("id").str.tail(12).str.strip_chars_start(string.ascii_letters).cast(pl.UInt64, strict=False)
    )
    by_id = ids.to_frame("id").select(pl.arg_sort_by(ending, "id")).to_series().to_numpy().astype(np.int32)
    by_id = by_id[~marked(nobody, len(ids))[by_id]]
    stand_ins = renumbered(calves, len(ids))[by_id]
    order = np.concatenate([by_id, stand_ins[stand_ins != UNKNOWN] + len(ids)])
    return order[np.argsort(generation[order], kind="stable")]


def _as_linked(
    listed: Listed, lineage: Lineage, rows: Numbers, bulls: Numbers, census_year: int | None
) -> Listed:
    """The animals table, with the sires, sexes and births that the other tables give where it has none."""
    sire = lineage.sire[rows]
    sires = np.flatnonzero(marked(sire, len(lineage.sire)))
    names = lineage.ids.gather(sires)
    number = pl.Series(renumbered(sires, len(lineage.sire))[sire])
    listed = _with_sires(
        listed, names.cast(pl.Enum(names.sort())).gather(number.set(number == UNKNOWN, None))
    )
    # A catalogue bull's ID among the cows is an error, which must stay visible.
    is_male = lineage.male[rows] & ~marked(bulls, max(len(rows), bulls.max(initial=0) + 1))[: len(rows)]
    animals = listed.animals.with_columns(
        pl.col("male").fill_null(pl.when(pl.Series(is_male)).then(True)), pedigree_row=rows
    )
    if census_year:
        born = pl.lit(pl.Series(lineage.birth_year[rows]))
        fits = pl.col("age").is_null() & pl.col("birth_year").is_null() & (born <= census_year)
        age = census_year - born
        animals = animals.with_columns(
            birth_year=pl.when(fits & (born > 0)).then(born).otherwise("birth_year"),
            age=pl.when(fits & (age <= MAX_AGE)).then(age.cast(pl.Int8, strict=False)).otherwise("age"),
        )
    return replace(listed, animals=animals)


def _with_sires(listed: Listed, sires: pl.Series) -> Listed:
    return replace(listed, animals=listed.animals.with_columns(sire_id=sires))
