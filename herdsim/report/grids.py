"""A long table as an array, for charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl


def dense(table: pl.DataFrame, axes: dict[str, Sequence[Any]], columns: Sequence[str]) -> np.ndarray:
    """An array indexed by column and then by each axis, with NaN where the table has no value."""
    shape = [len(values) for values in axes.values()]
    if "threshold" in axes:
        table = table.filter(pl.col("threshold").is_in(axes["threshold"]))
    place = pl.lit(0, pl.Int64)
    for name, values in axes.items():
        if isinstance(values, range):
            position = pl.col(name)
        elif table.schema[name].is_numeric():
            position = pl.col(name).replace_strict(values, range(len(values)), return_dtype=pl.Int64)
        else:
            position = pl.col(name).cast(pl.Enum(values)).to_physical()
        place = place * len(values) + position.cast(pl.Int64)
    array = np.full((len(columns), int(np.prod(shape))), np.nan, np.float32)
    if table.height:
        places = table.select(place).to_series().to_numpy()
        for row, column in zip(array, columns, strict=True):
            row[places] = table[column].cast(pl.Float32).to_numpy()
    return array.reshape(len(columns), *shape)
