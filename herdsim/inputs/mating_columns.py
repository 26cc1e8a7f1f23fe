"""The columns that only a mating list reads: `price`, `max_matings` and `semen`.

An export may use these headings for something else, and a forecast does not need them. So a fault in one is
a note while the tables are read, and becomes an error when a mating list is asked for.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from herdsim.findings import Finding
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.numbers import numbers, whole_numbers
from herdsim.inputs.tables.table import Table

ANIMALS_COLUMNS = {"semen": ["semen type"]}
BULLS_COLUMNS = {"price": ["straw price", "price per straw"], "max_matings": [], **ANIMALS_COLUMNS}
SEMEN = ("conventional", "sexed", "beef")
NOT_MATED = "none"
MOST_MATINGS = 1_000_000_000
MOST_PRICE = 1e9
_FAULT = "mating_column"
_ONLY_FOR_LISTS = " Only a mating list reads this column."


def read_bulls_columns(table: Table, decimal_mark: str | None) -> list[pl.Series]:
    """Read those of `price`, `max_matings` and `semen` that the bulls table has.

    Args:
        table: The bulls table. Faults are added to its findings, as notes.
        decimal_mark: The config's `decimal_mark`.

    Returns:
        The columns, null where empty. `semen` holds words of `SEMEN`, in that order, with spaces between.
    """
    trial = replace(table, findings=[])
    columns = []
    if "price" in table:
        remedy = "Give the price of one mating, 0 or more."
        columns.append(numbers(trial, "price", decimal_mark, 0, MOST_PRICE, remedy).alias("price"))
    if "max_matings" in table:
        most = whole_numbers(trial, "max_matings", decimal_mark, 0, MOST_MATINGS)
        columns.append(most.alias("max_matings"))
    if "semen" in table:
        remedy = "Write any of conventional, sexed and beef, such as 'conventional sexed'."
        columns.append(trial.parse("semen", _kinds_on_offer, pl.String, remedy).alias("semen"))
    table.findings += _as_notes(trial.findings)
    return columns


def read_animals_columns(table: Table, present: pl.Series) -> list[pl.Series]:
    """Read the animals' `semen`, if the table has it.

    Args:
        table: The animals table. Faults are added to its findings, as notes.
        present: For each row, whether it is a female who is still on the farm.

    Returns:
        No column, or `semen` as an Enum of `SEMEN` and `NOT_MATED`, null where empty.
    """
    if "semen" not in table:
        return []
    trial = replace(table, findings=[])
    kinds = pl.Enum([*SEMEN, NOT_MATED])
    remedy = "Write one of conventional, sexed, beef and none. An empty cell means conventional."
    semen = trial.parse("semen", _kind_wanted, kinds, remedy, present)
    table.findings += _as_notes(trial.findings)
    return [semen.alias("semen")]


def faults_as_errors(findings: Iterable[Finding]) -> list[Finding]:
    """Pick out the faults in these columns, as the errors that they are for a mating list.

    Args:
        findings: Those of reading the tables.

    Returns:
        An error for each fault.
    """
    return [
        replace(finding, severity="error", message=finding.message.removesuffix(_ONLY_FOR_LISTS))
        for finding in findings
        if finding.topic == _FAULT
    ]


def _as_notes(faults: list[Finding]) -> list[Finding]:
    return [Finding("note", _FAULT, fault.message + _ONLY_FOR_LISTS) for fault in faults]


def _kinds_on_offer(cell: str) -> str:
    words = set(re.findall(r"\w+", cell.lower())) - {"and", "or"}
    if not words or not words.issubset(SEMEN):
        raise ValueError("not a kind of semen")
    return " ".join(kind for kind in SEMEN if kind in words)


def _kind_wanted(cell: str) -> str:
    if plain(cell) not in (*SEMEN, NOT_MATED):
        raise ValueError("not a kind of semen")
    return plain(cell)
