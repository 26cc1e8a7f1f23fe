"""A run's sweeps, and the table of their cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Sweep:
    """A grid of scenarios. Values are text, as the user wrote them."""

    name: str
    values: dict[str, list[str]]  # of each swept key, in the config's order
    cells: dict[str, dict[str, str]]  # each cell's scenario → its value of each key


def sweeps_of(settings: Mapping[str, Any]) -> list[Sweep]:
    """The sweeps of a resolved config, such as the one in run.json, in its order."""
    sweeps: dict[str, Sweep] = {}
    for scenario, own in settings["scenarios"].items():
        if not (cell := own.get("cell")):
            continue
        sweep = sweeps.setdefault(cell["sweep"], Sweep(cell["sweep"], {}, {}))
        sweep.cells[scenario] = cell["values"]
        for key, value in cell["values"].items():
            if value not in sweep.values.setdefault(key, []):
                sweep.values[key].append(value)
    return list(sweeps.values())


def sweep_table(scenarios: pl.DataFrame, sweeps: list[Sweep]) -> pl.DataFrame:
    """The cells' rows of scenarios.csv, in the config's order, with their sweep and a column for each key.

    Args:
        scenarios: The table scenarios.csv.
        sweeps: The run's sweeps. A key that only another sweep has is null.
    """
    columns = ["scenario", "sweep", *(key for sweep in sweeps for key in sweep.values)]
    rows = [
        {"scenario": scenario, "sweep": sweep.name, **values}
        for sweep in sweeps
        for scenario, values in sweep.cells.items()
    ]
    cells = pl.DataFrame(rows, schema=dict.fromkeys(columns, pl.String))
    return scenarios.join(cells, on="scenario", maintain_order="right_left")


def with_numbers(table: pl.DataFrame) -> pl.DataFrame:
    """A sweep's table in which each swept key whose values are all numbers is a column of numbers."""
    for key in table.columns[table.columns.index("sweep") + 1 :]:
        numbers = table[key].cast(pl.Float64, strict=False)
        if numbers.null_count() == table[key].null_count():
            table = table.with_columns(numbers)
    return table
