"""Thinning a block of a variant list to the few rows worth parsing. Parsing all would take most of a read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from herdsim.inputs.genotypes.formats.text import occurrences
from herdsim.inputs.genotypes.variants import Wanted

_TAIL = 8  # cells are compared by their last bytes, read as one integer


@dataclass(frozen=True)
class Sifted:
    rows: dict[int, list[str]]  # the cells, by place in the block
    total: int


def sift(block: bytes, width: int, keep: Mapping[str, int], wanted: Wanted) -> Sifted | None:
    """Every row that is or might be wanted, and one in A/B coding if there is any.

    None unless the block is plain: `width` cells on each line, one space or tab apart, and one ID in each.
    """
    if not block.isascii() or b'"' in block or b";" in block or not block.endswith(b"\n"):
        return None
    padded = b"\n" * _TAIL + block
    data = np.frombuffer(padded, np.uint8)
    is_gap = data[_TAIL - 1 :] <= ord(" ")
    gaps = np.flatnonzero(is_gap)
    gaps += _TAIL - 1
    total = occurrences(block, b"\n")
    if (
        len(gaps) != 1 + total * width
        or (is_gap[1:] & is_gap[:-1]).any()
        or (data[gaps[::width]] != 10).any()
    ):
        return None

    def tails(column: str) -> NDArray[np.uint64]:
        before = gaps[keep[column] : -1 : width]
        after = gaps[keep[column] + 1 :: width]
        words = np.ndarray(len(data) - _TAIL + 1, "<u8", padded, strides=(1,))[after - _TAIL]
        return words >> (8 * np.maximum(_TAIL + 1 - (after - before), 0)).astype(np.uint64)

    chosen = np.zeros(total, np.bool_)
    if wanted.ids:
        chosen |= _among(tails("id"), wanted.ids)
    if wanted.positions:
        positions = tails("pos")
        characters = positions.view(np.uint8)
        not_digits = ((characters != 0) & (characters - ord("0") > 9)).view(np.uint64) != 0
        leading_zero = (positions & 0xFF == ord("0")) & (positions > 0xFF)
        chosen |= _among(positions, map(str, wanted.positions)) | not_digits | leading_zero
    for column in keep.keys() & {"ref", "alt"}:
        chosen[np.flatnonzero(data[gaps[keep[column] + 1 :: width] - 1] == ord("B"))[:1]] = True
    lines = {
        row: padded[gaps[row * width] + 1 : gaps[(row + 1) * width]]
        for row in np.flatnonzero(chosen).tolist()
    }
    return Sifted({row: re.split(r"[\0- ]", line.decode()) for row, line in lines.items()}, total)


def _among(tails: NDArray[np.uint64], cells: Iterable[str]) -> NDArray[np.bool_]:
    wanted = [int.from_bytes(cell.encode()[-_TAIL:], "little") for cell in cells]
    return np.isin(tails, np.array(wanted, np.uint64))
