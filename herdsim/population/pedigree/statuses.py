"""The pedigree table's statuses, under each animal's own ID and once for each."""

import polars as pl

from herdsim.inputs.pedigree import PedigreeTable
from herdsim.inputs.statuses import Stated
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.generations import Numbers


def one_status_each(
    table: PedigreeTable, numbers: Numbers, ids: pl.Series, used_twice: Numbers, ledger: Ledger
) -> Stated:
    """Merge the statuses of repeated rows. They are unknown where the rows disagree.

    Args:
        table: The pedigree table.
        numbers: The number of each of its rows.
        ids: Each number's ID, which the table may spell otherwise.
        used_twice: The IDs that stand for two animals, and whose statuses could be of either.
        ledger: Gains the conflicts.
    """
    stated = table.stated
    if not stated.loci:
        return stated
    written = table.animals["animal_id"]
    rows = written.is_in(stated.codes["animal_id"].implode()).arg_true()
    own = pl.Series(numbers).gather(rows)
    own = own.set(own.is_in(pl.Series(used_twice).implode()), None)

    def under_own_ids(frame: pl.DataFrame) -> pl.DataFrame:
        at = positions(frame["animal_id"], written.gather(rows))
        return frame.with_columns(animal_id=ids.gather(own.gather(at))).drop_nulls("animal_id")

    codes = under_own_ids(stated.codes)
    chances = under_own_ids(stated.chances)
    is_repeated = codes["animal_id"].is_duplicated()
    if is_repeated.any():
        by_animal = codes.filter(is_repeated).group_by("animal_id", maintain_order=True)
        lowest = by_animal.min()
        highest = by_animal.max()
        cases = []
        for locus in stated.loci:
            differ = (lowest[locus] != highest[locus]).fill_null(False)
            who = lowest["animal_id"].filter(differ)
            details = pl.repeat("the pedigree table's rows state different statuses", len(who), eager=True)
            ledger.conflict("pedigree_status", locus, who, details)
            cases.append(who + f" at {locus}")
            lowest = lowest.with_columns(lowest[locus].set(differ, None))
        if len(conflicts := pl.concat(cases).sort()):
            message = (
                f"{table.source}: repeated rows state different statuses for {few(conflicts)}. Neither is "
                "used. See checks/conflicts.csv, and correct one."
            )
            ledger.tell("major", "pedigree_status_conflict", message)
        codes = pl.concat([codes.filter(~is_repeated), lowest])
        # Of two stated probabilities, the more worrying is kept.
        chances = chances.sort("homozygous", "carrier").unique(["animal_id", "locus"], keep="last")
    return Stated(codes, chances, stated.unread)
