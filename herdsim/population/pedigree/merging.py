"""One record for each animal, from all the rows that the tables have for it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.cuts import CONTRADICTED, ID_USED_TWICE, RECIPIENT, Cuts
from herdsim.population.pedigree.generations import Numbers, marked, offspring_counts
from herdsim.population.pedigree.numbering import PARENTS, NumberedTable
from herdsim.population.pedigree.pedigree import UNKNOWN

FEMALE = 0
MALE = 1
# Where rows differ, the earlier table wins. A catalogue's bulls are surely male, but it often gives their
# parents by name.
_ORDER_FOR_FACTS = ("bulls", "animals", "pedigree")
_ORDER_FOR_PARENTS = ("animals", "pedigree", "bulls")
_CONFLICTS_SHOWN = 3


@dataclass
class MergedRecords:
    """By number. Every array holds UNKNOWN where no row says."""

    sex: NDArray[np.int8]  # FEMALE or MALE
    birth_year: NDArray[np.int16]
    parents: dict[str, Numbers]  # by each of PARENTS
    used_twice: Numbers  # the IDs that stand for two animals


def merge_records(tables: list[NumberedTable], with_rows: int, cuts: Cuts, ledger: Ledger) -> MergedRecords:
    """Merge the rows of each animal. Two different sires or dams for one animal are an error.

    Args:
        tables: Their parents are changed in place where a link is cut.
        with_rows: The numbers below this have a row in some table.
        cuts: Gains the links that are cut.
        ledger: Gains the findings.
    """
    count = len(cuts.ids)
    tables = sorted(tables, key=lambda table: _ORDER_FOR_FACTS.index(table.kind))
    sex = merged(tables, [_sexes(table) for table in tables], count)
    birth_year = merged(tables, [_birth_years(table) for table in tables], count)
    for table in tables:
        _cut_recipients(table, cuts)
    used_twice = _set_aside_namesakes(tables, sex, birth_year, cuts, ledger)

    tables = sorted(tables, key=lambda table: _ORDER_FOR_PARENTS.index(table.kind))
    parents = {}
    for role in PARENTS:
        parents[role] = merged(tables, [table.parents[role] for table in tables], count)
        _check_agreement(tables, role, parents[role], with_rows, cuts, ledger)
    return MergedRecords(sex, birth_year, parents, used_twice)


def merged(tables: list[NumberedTable], columns: list[NDArray], count: int) -> NDArray:
    """For each animal, the value in the first table that gives one; within a table, the greatest.

    Args:
        tables: Say which animal each row is for.
        columns: For each table, a value for each row, or UNKNOWN.
        count: The number of animals.
    """
    result = np.full(count, UNKNOWN, columns[0].dtype)
    for table, column in zip(tables, columns, strict=True):
        own = np.full(count, UNKNOWN, column.dtype)
        np.maximum.at(own, table.animal, column)
        np.copyto(result, own, where=result == UNKNOWN)
    return result


def _sexes(table: NumberedTable) -> NDArray[np.int8]:
    return table.facts["male"].cast(pl.Int8).fill_null(UNKNOWN).to_numpy()


def _birth_years(table: NumberedTable) -> NDArray[np.int16]:
    return table.facts["birth_year"].fill_null(UNKNOWN).to_numpy()


def _cut_recipients(table: NumberedTable, cuts: Cuts) -> None:
    dams = table.parents["dam"]
    rows = np.flatnonzero(table.facts["dam_is_recipient"].to_numpy() & (dams != UNKNOWN))
    cuts.add(table.animal[rows], "dam", dams[rows], RECIPIENT, "who is recorded as the recipient")
    dams[rows] = UNKNOWN


def _set_aside_namesakes(
    tables: list[NumberedTable],
    sex: NDArray[np.int8],
    birth_year: NDArray[np.int16],
    cuts: Cuts,
    ledger: Ledger,
) -> Numbers:
    """Find the IDs whose rows are of different animals, and cut the links that could belong to either.

    Rows are of different animals if they differ in sex, or by over a year in birth, unless they name the same
    parents. The row of the bulls or the animals table stands; rows of the pedigree table alone all give way.
    """
    rows = _rows_that_disagree(tables, sex, birth_year)
    if rows.is_empty():
        return np.empty(0, np.int32)
    gives_way = pl.col("differs") | (pl.col("kind") == "pedigree").all().over("animal")
    namesakes = rows.filter(gives_way)
    numbers = namesakes["animal"].unique().to_numpy()
    standing = rows.filter(~gives_way).group_by("animal").agg(pl.col("sex", "born").max())
    for facts, name in ((sex, "sex"), (birth_year, "born")):
        facts[numbers] = UNKNOWN
        facts[standing["animal"].to_numpy()] = standing[name].to_numpy()
    is_used_twice = marked(numbers, len(sex))
    for table in tables:
        own_rows = namesakes.filter(kind=table.kind)["index"].to_numpy()
        for role, parents in table.parents.items():
            own = own_rows[parents[own_rows] != UNKNOWN]
            detail = "in a row of another animal with the same ID"
            cuts.add(table.animal[own], role, parents[own], ID_USED_TWICE, detail)
            parents[own] = UNKNOWN

            index = np.flatnonzero(is_used_twice[parents])
            links = pl.DataFrame(
                {"link": index, "animal": parents[index], "calf_born": birth_year[table.animal[index]]}
            )
            # A link stays if the namesake cannot be this parent, being of the other sex or born too late.
            could_be_parent = (pl.col("sex") != (MALE if role == "dam" else FEMALE)) & (
                (pl.col("calf_born") == UNKNOWN) | (pl.col("born") < pl.col("calf_born"))
            )
            unsure = links.join(namesakes, "animal").filter(could_be_parent)["link"].unique().to_numpy()
            cuts.add(table.animal[unsure], role, parents[unsure], ID_USED_TWICE, "which two animals share")
            parents[unsure] = UNKNOWN
    source = next(table.source for table in reversed(tables) if table.kind in namesakes["kind"])
    message = (
        f"{source}: rows with the same ID differ in sex or year of birth for {counted(len(numbers), 'ID')} "
        f"({few(cuts.ids.gather(numbers).sort())}), so each was used for two animals. Only the row of "
        "the bulls or animals table is used, if there is one. See checks/pedigree.csv, and make "
        "the IDs differ."
    )
    ledger.tell("warning", "id_used_twice", message)
    return numbers


def _rows_that_disagree(
    tables: list[NumberedTable], sex: NDArray[np.int8], birth_year: NDArray[np.int16]
) -> pl.DataFrame:
    """All the rows of the IDs that were used twice. `differs` marks those at odds with the merged record."""
    differing = []
    for table in tables:
        own_sex = _sexes(table)
        born = _birth_years(table)
        other_sex = (own_sex != UNKNOWN) & (own_sex != sex[table.animal])
        differing.append(other_sex | ((born != UNKNOWN) & (np.abs(born - birth_year[table.animal]) > 1)))
    suspects = np.concatenate([table.animal[rows] for table, rows in zip(tables, differing, strict=True)])
    is_suspect = marked(suspects, len(sex))
    frames = []
    for table, differs in zip(tables, differing, strict=True):
        index = np.flatnonzero(is_suspect[table.animal])
        columns = {"index": index, "animal": table.animal[index], "differs": differs[index]}
        columns |= {"sex": _sexes(table)[index], "born": _birth_years(table)[index]}
        columns |= {role: table.parents[role][index] for role in ("sire", "dam")}
        frames.append(pl.DataFrame(columns).with_columns(kind=pl.lit(table.kind)))
    parents = pl.col("sire", "dam").replace(UNKNOWN, None)
    named_twice = pl.any_horizontal(parents.count().over("animal") > 1)
    never_differ = pl.all_horizontal(parents.drop_nulls().n_unique().over("animal") <= 1)
    return pl.concat(frames).filter(~(named_twice & never_differ))


def _check_agreement(
    tables: list[NumberedTable], role: str, parent: Numbers, with_rows: int, cuts: Cuts, ledger: Ledger
) -> None:
    """`parent` is each animal's merged sire, dam or maternal grandsire."""
    has_pedigree_table = any(table.kind == "pedigree" for table in tables)
    cases = []
    conflicting = []
    for table in tables:
        named = table.parents[role]
        rows = np.flatnonzero((named != UNKNOWN) & (named != parent[table.animal]))
        if table.kind == "bulls":
            # What a catalogue gives is often the parent's name, which contradicts no ID.
            by_name = (named[rows] >= with_rows) | (not has_pedigree_table)
            yields = rows[by_name]
            detail = "by the bulls table, but another table says " + cuts.ids.gather(
                parent[table.animal[yields]]
            )
            cuts.add(table.animal[yields], role, named[yields], CONTRADICTED, detail)
            rows = rows[~by_name]
        conflicting.append(table.animal[rows])
        cases += [
            _conflict(tables, table, int(row), role, parent, cuts.ids) for row in rows[:_CONFLICTS_SHOWN]
        ]
    if cases:
        animals = np.count_nonzero(offspring_counts(np.concatenate(conflicting), len(parent)))
        noun = "maternal grandsires" if role == "mgs" else f"{role}s"
        message = (
            f"Two different {noun} are recorded for {counted(int(animals), 'animal')}: "
            f"{'; '.join(cases[:_CONFLICTS_SHOWN])}. Correct one of the two, or empty it. If one of the IDs "
            "means 'unknown', list it under `unknown_parents` in the config."
        )
        ledger.tell("error", "parents_differ", message)


def _conflict(
    tables: list[NumberedTable], table: NumberedTable, row: int, role: str, parent: Numbers, ids: pl.Series
) -> str:
    """The animal of this row, and the two places that give it different parents."""
    animal = int(table.animal[row])
    places = [
        other.place(int(index))
        for other in tables
        for index in np.flatnonzero((other.animal == animal) & (other.parents[role] == parent[animal]))[:1]
    ]
    return (
        f"{ids[animal]} has {ids[int(parent[animal])]} ({places[0]}) and "
        f"{ids[int(table.parents[role][row])]} ({table.place(row)})"
    )
