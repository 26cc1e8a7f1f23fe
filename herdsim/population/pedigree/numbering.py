"""A number for every animal that the tables name, so that the rest is arithmetic on arrays."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.findings import counted
from herdsim.inputs.animals import names_of
from herdsim.population.ids.positions import positions
from herdsim.population.ids.spellings import (
    examples,
    find_respelt,
    first_spellings,
    tell_respelt,
    without_names,
)
from herdsim.population.ledger import Ledger
from herdsim.population.pedigree.generations import Numbers
from herdsim.population.pedigree.pedigree import UNKNOWN

PARENTS = ("sire", "dam", "mgs")


@dataclass
class NumberedTable:
    """The animals, bulls or pedigree table, with numbers in place of IDs."""

    kind: str
    source: str
    unit: str  # what the column `row` counts
    facts: pl.DataFrame  # row, male, birth_year, dam_is_recipient, and breed and herd_id (Enums)
    animal: Numbers
    parents: dict[str, Numbers]  # by each of PARENTS; UNKNOWN where there is none

    def place(self, index: int) -> str:
        return f"{self.source}, {self.unit} {self.facts['row'][index]}"


class Register:
    """The IDs that have been numbered so far. An ID's number is its position in `ids`."""

    def __init__(self, ids: pl.Series, other_ids: pl.DataFrame, samples: pl.Series, ledger: Ledger) -> None:
        """Start from IDs that are known to differ.

        Args:
            ids: The first IDs to be numbered, each once.
            other_ids: The second IDs (`other_id`) that some bulls (`id`) have.
            samples: The IDs in the genotype files.
            ledger: Is told of IDs that were matched though they are written differently.
        """
        self.ids = ids.alias("id")
        self.other_ids = other_ids
        self.samples = samples
        self.ledger = ledger

    def add_exactly(self, ids: pl.Series) -> Numbers:
        """Number the IDs just as they are spelt."""
        at = positions(ids, self.ids)
        new = at.is_null().arg_true()
        return _as_numbers(at.scatter(new, self._append(ids.gather(new))))

    def add_rows(self, ids: pl.Series, source: str) -> Numbers:
        """Number the pedigree table's own IDs, which may be other spellings of those numbered already."""
        at = self._with_respelt(ids, positions(ids, self.ids), source)
        new = at.is_null().arg_true()
        return _as_numbers(at.scatter(new, self._append(ids.gather(new))))

    def add_parents(self, columns: list[pl.Series], source: str) -> list[Numbers]:
        """Number several columns of parents at once, since each search must first index all of `ids`."""
        values = [names_of(each) if each.dtype == pl.Enum else each.drop_nulls() for each in columns]
        ids = pl.concat(values)
        at = positions(ids, self.ids)
        loose = at.is_null().arg_true()
        different = ids.gather(loose).unique()
        numbers = self._add_loose_parents(different, source)
        at.scatter(loose, numbers.gather(positions(ids.gather(loose), different)))

        result = []
        start = 0
        for column, own in zip(columns, values, strict=True):
            part = at.slice(start, len(own))
            start += len(own)
            if column.dtype == pl.Enum:
                result.append(_as_numbers(part.gather(column.to_physical())))
            else:
                result.append(np.full(len(column), UNKNOWN, np.int32))
                result[-1][column.is_not_null().to_numpy()] = part.to_numpy()
        return result

    def _add_loose_parents(self, ids: pl.Series, source: str) -> pl.Series:
        """Parents that match no row as they are spelt. Those who match none in any way get new numbers."""
        at = pl.repeat(None, len(ids), dtype=pl.UInt32, eager=True)
        # A column of whole numbers with gaps is often saved with decimal points.
        decimal = ids.str.contains(r"^\d+[.,]0+$").arg_true()
        if len(decimal):
            whole = ids.gather(decimal).str.replace(r"[.,]0+$", "")
            tell_respelt(source, ids.gather(decimal), whole, self.ledger)
            ids = ids.clone().scatter(decimal, whole)
            at.scatter(decimal, positions(whole, self.ids))
        named = ids.str.contains(r"[\s,;:/(]").arg_true()
        if len(named):
            numbers = without_names(ids.gather(named))
            usable = self._is_known(numbers.fill_null(""))
            named = named.filter(usable)
            numbers = numbers.filter(usable)
        if len(named):
            message = (
                f"{source}: took the number alone from {counted(len(named), 'parent')} with a name beside "
                f"it: {examples(ids.gather(named), numbers)}."
            )
            self.ledger.tell("note", "names_beside_ids", message)
            ids = ids.clone().scatter(named, numbers)
            at.scatter(named, positions(numbers, self.ids))
        at = self._with_respelt(ids, at, source)
        new = at.is_null().arg_true()
        spellings = first_spellings(ids.gather(new))
        differs = spellings != ids.gather(new)
        tell_respelt(source, ids.gather(new).filter(differs), spellings.filter(differs), self.ledger)
        return at.scatter(new, self._append(spellings))

    def _is_known(self, ids: pl.Series) -> pl.Series:
        """Whether each is a row's or a sample's ID, in any spelling."""
        known = pl.repeat(False, len(ids), eager=True)
        for among in (self.ids, self.samples.unique()):
            known |= positions(ids, among).is_not_null()
            known.scatter(find_respelt(ids, among, self.other_ids)["index"], True)
        return known

    def _with_respelt(self, ids: pl.Series, at: pl.Series, source: str) -> pl.Series:
        loose = at.is_null().arg_true()
        found = find_respelt(ids.gather(loose), self.ids, self.other_ids)
        rows = loose.gather(found["index"])
        tell_respelt(source, ids.gather(rows), self.ids.gather(found["at"]), self.ledger)
        return at.scatter(rows, found["at"])

    def _append(self, ids: pl.Series) -> pl.Series:
        """Give new numbers to IDs that have none. They may repeat."""
        first = positions(ids, ids)
        is_first = first == pl.int_range(len(ids), dtype=pl.UInt32, eager=True)
        numbers = is_first.cum_sum() + len(self.ids) - 1
        self.ids = pl.concat([self.ids, ids.filter(is_first)], rechunk=True)
        return numbers.gather(first).cast(pl.UInt32)


def _as_numbers(at: pl.Series) -> Numbers:
    return at.cast(pl.Int32).fill_null(UNKNOWN).to_numpy(writable=True)
