"""Looking up millions of IDs among millions."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_BLOCK = 1 << 16  # IDs at a time, to stay in the processor's cache
_FEW = 100  # times fewer IDs than there are to search, below which a table of all those does not pay


def positions(ids: pl.Series, among: pl.Series) -> pl.Series:
    """Find IDs in a list. A join takes three times as long on millions of them, and far more memory.

    Args:
        ids: The IDs to find.
        among: The list. If it has an ID twice, the same one of its positions is given every time.

    Returns:
        The position of each ID in `among`, or null if it is not there.
    """
    if ids.is_empty() or among.is_empty():
        return pl.repeat(None, len(ids), dtype=pl.UInt32, eager=True)
    if len(ids) * _FEW < len(among):
        rows = among.is_in(ids.implode()).arg_true()
        return rows.gather(_by_hashing(ids, among.gather(rows)))
    return _by_hashing(ids, among)


def _by_hashing(ids: pl.Series, among: pl.Series) -> pl.Series:
    """A hash only proposes a position; the text decides."""
    if ids.is_empty() or among.is_empty():
        return positions(ids, among)
    table = np.zeros(2 * len(among), np.uint32)  # positions from 1, so that 0 is an empty slot
    for start in range(0, len(among), _BLOCK):
        block = among.slice(start, _BLOCK)
        table[_slots(block, len(table))] = np.arange(start + 1, start + 1 + len(block), dtype=np.uint32)
    # About a fifth lost their slot to another, and get a smaller table of their own.
    is_displaced = np.ones(len(among) + 1, bool)
    is_displaced[table] = False
    displaced = pl.Series(is_displaced[1:]).arg_true()
    others = among.gather(displaced)
    is_contested = np.zeros(len(table), bool)
    is_contested[_slots(others, len(table))] = True

    at = np.empty(len(ids), np.uint32)
    is_wrong = np.empty(len(ids), bool)
    may_be_displaced = np.empty(len(ids), bool)
    for start in range(0, len(ids), _BLOCK):
        block = ids.slice(start, _BLOCK)
        part = slice(start, start + _BLOCK)
        slots = _slots(block, len(table))
        at[part] = np.maximum(table.take(slots), 1) - 1
        is_wrong[part] = among.gather(at[part]).ne_missing(block).to_numpy()
        may_be_displaced[part] = is_wrong[part] & is_contested.take(slots)
    del table, is_contested
    missed = pl.Series(may_be_displaced).arg_true()
    found = pl.Series(at).set(pl.Series(is_wrong), None)
    return found.scatter(missed, displaced.gather(_by_hashing(ids.gather(missed), others)))


def _slots(ids: pl.Series, size: int) -> NDArray[np.int64]:
    """By multiplying, which is faster than a remainder."""
    return ((ids.hash(size).to_numpy() >> 32) * size >> 32).view(np.int64)
