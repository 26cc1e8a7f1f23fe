"""Tables as small compressed arrays that the page unpacks on demand (static/packing.js)."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from herdsim.results.stored_run import Row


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


def pack_whole(values: np.ndarray) -> Row:
    """Whole numbers from 0 to 2³² − 1, exactly."""
    width = max(1, (int(values.max(initial=0)).bit_length() + 7) // 8)
    # Like bytes of all the numbers go together: the high ones are nearly constant and cost almost nothing.
    planes = b"".join((values >> 8 * byte).astype(np.uint8).tobytes() for byte in range(width))
    # These bytes are noise with runs in it, so a search for repeats would be slow and find none.
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    data = base64.b64encode(deflate.compress(planes) + deflate.flush()).decode()
    return {"shape": list(values.shape), "width": width, "data": data}


def pack_decimal(values: np.ndarray) -> Row:
    """Decimals and NaN, to about five significant digits: the top three bytes of a float32."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return pack_whole((bits + 0x80) >> 8)
