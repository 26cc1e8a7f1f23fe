"""Looking up millions of IDs among millions."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_BLOCK = 1 << 16  # IDs at a time, to stay in the processor's cache


def positions(ids: pl.Series, among: pl.Series) -> pl.Series:
    """Where each of `ids` is in `among`, whose values are unique; null if it is not there.

    A join takes three times as long on millions of IDs. Hashes only propose a row; the text decides.
    """
    if ids.is_empty() or among.is_empty():
        return pl.repeat(None, len(ids), dtype=pl.UInt32, eager=True)
    # Rows from 1, so that 0 is an empty slot.
    table, lost = np.zeros(2 * len(among), np.uint32), np.ones(len(among) + 1, bool)
    for start in range(0, len(among), _BLOCK):
        block = among.slice(start, _BLOCK)
        table[_slots(block, len(table))] = np.arange(start + 1, start + 1 + len(block), dtype=np.uint32)
    lost[table] = False
    at, wrong = np.empty(len(ids), np.uint32), np.empty(len(ids), bool)
    for start in range(0, len(ids), _BLOCK):
        block, part = ids.slice(start, _BLOCK), slice(start, start + _BLOCK)
        at[part] = np.maximum(table.take(_slots(block, len(table))), 1) - 1
        wrong[part] = among.gather(at[part]).ne_missing(block).to_numpy()
    del table
    # About a fifth lost their slot to another, and get a smaller table of their own.
    missed, displaced = (pl.Series(mask).arg_true() for mask in (wrong, lost[1:]))
    return pl.Series(at).scatter(
        missed, displaced.gather(positions(ids.gather(missed), among.gather(displaced)))
    )


def _slots(ids: pl.Series, size: int) -> NDArray[np.int64]:
    """By multiplying, which is faster than a remainder."""
    return ((ids.hash(size).to_numpy() >> 32) * size >> 32).view(np.int64)
