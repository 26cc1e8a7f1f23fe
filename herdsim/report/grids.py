"""A long table as an array, for charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from herdsim.report.wording import NOTABLE_RETURN
from herdsim.results.outcomes import passage
from herdsim.results.stored_run import StoredRun

_MAY_RETURN = (pl.col("years_p50") == pl.col("first_p50")) & (pl.col("p_returns") >= NOTABLE_RETURN)
# A result as the page takes it. `state` adds 1 if it keeps coming back, 2 if it is not confirmed, and 4 if
# its year stands but it may return.
RESULT = {
    "chance": pl.col("p_reached"),
    "low": passage("p05"),
    "median": passage("p50"),
    "high": passage("p95"),
    "state": pl.col("comes_back").cast(pl.Int8)
    + 2 * pl.col("unconfirmed").cast(pl.Int8)
    + 4 * _MAY_RETURN.fill_null(False).cast(pl.Int8),
}


def dense(table: pl.DataFrame, axes: dict[str, Sequence[Any]], columns: Sequence[str]) -> np.ndarray:
    """An array indexed by column and then by each axis, with NaN where the table has no value."""
    shape = [len(values) for values in axes.values()]
    place = pl.lit(0, pl.Int64)
    for name, values in axes.items():
        named = not isinstance(values, range)
        position = pl.col(name).cast(pl.Enum(values)).to_physical() if named else pl.col(name)
        place = place * len(values) + position.cast(pl.Int64)
    array = np.full((len(columns), int(np.prod(shape))), np.nan, np.float32)
    if table.height:
        places = table.select(place).to_series().to_numpy()
        for row, column in zip(array, columns, strict=True):
            row[places] = table[column].cast(pl.Float32).to_numpy()
    return array.reshape(len(columns), *shape)


def farm_curves(run: StoredRun, scenario: str, locus: str, column: str) -> np.ndarray:
    """[year, farm], with the farms as in herds.csv. The table is sorted, so its labels need not be read."""
    rows = run.scan("trajectories").filter(scenario=scenario, locus=locus, level="herd").select(column)
    return rows.collect().to_series().to_numpy().reshape(run.herds.height, -1).T


def with_goals(table: pl.LazyFrame, run: StoredRun) -> pl.LazyFrame:
    """Adds `goal`, the place of a row's threshold among those of its locus. The headline is 0."""
    rows = [
        (locus, float(value), place)
        for locus, own in run.thresholds.items()
        for place, value in enumerate(own)
    ]
    goals = pl.LazyFrame(rows, ["locus", "threshold", "goal"], orient="row")
    return table.join(goals, on=["locus", "threshold"], maintain_order="left")


def goals(run: StoredRun) -> range:
    """The values that `goal` takes."""
    return range(max(map(len, run.thresholds.values())))
