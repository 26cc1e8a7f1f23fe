"""Two operations written as LLVM vectors, which it lowers for any processor.

Each docstring gives the plain loop that it stands for. The runs are short and of any length, and on those
the compiler's own unrolling spends more on guessing branches wrong than on the work.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

BLOCK = 16  # animals copied at a time; arrays of animals keep this many spare places
_LANES, _BYTES, _COUNTS = (ir.VectorType(ir.IntType(bits), n) for bits, n in ((64, 8), (8, 64), (32, 64)))


def aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> NDArray[Any]:
    """An empty array that starts on a cache line, so that its vectors do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, space, offset=-space.ctypes.data % 64)


@intrinsic
def count_bits(typing: Any, tally: Any, words: Any, first: Any, n: Any, sign: Any) -> Any:
    """For each bit of each of words[first:first + n], with n < 256: tally[bit] += sign * that bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        totals, source = _data(context, builder, signature, values)
        counters = cgutils.alloca_once_value(builder, _LANES(None))

        def add_word(index: Any) -> None:
            word = builder.load(builder.gep(source, [builder.add(values[2], index)]))
            lanes = builder.insert_element(_LANES(None), word, ir.IntType(32)(0))
            lanes = builder.lshr(_shuffle(builder, lanes, [0] * 8), _LANES(list(range(8))))
            ones = builder.and_(lanes, _LANES([0x0101010101010101] * 8))
            builder.store(builder.add(builder.load(counters), ones), counters)

        _loop(builder, values[3], add_word)
        counts = builder.bitcast(builder.load(counters), _BYTES)  # byte b of lane j has bit 8b + j
        in_order = _shuffle(builder, counts, [bit % 8 * 8 + bit // 8 for bit in range(64)])
        change = builder.zext(in_order, _COUNTS)
        place = builder.bitcast(totals, _COUNTS.as_pointer())
        old, adding = builder.load(place, align=4), builder.icmp_signed(">", values[4], values[4].type(0))
        builder.store(
            builder.select(adding, builder.add(old, change), builder.sub(old, change)), place, align=4
        )

    return types.void(tally, words, types.int64, types.int64, types.int64), generate


@intrinsic
def copy_words(typing: Any, target: Any, source: Any, to: Any, first: Any, n: Any) -> Any:
    """target[to:to + m] = source[first:first + m], where m is n rounded up to whole BLOCKs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        block, size = ir.VectorType(ir.IntType(64), BLOCK).as_pointer(), values[4].type
        arrays = zip(_data(context, builder, signature, values), values[2:4], strict=True)
        into, out_of = (builder.bitcast(builder.gep(data, [start]), block) for data, start in arrays)

        def copy_block(index: Any) -> None:
            builder.store(
                builder.load(builder.gep(out_of, [index]), align=8), builder.gep(into, [index]), align=8
            )

        _loop(builder, builder.udiv(builder.add(values[4], size(BLOCK - 1)), size(BLOCK)), copy_block)

    return types.void(target, source, types.int64, types.int64, types.int64), generate


def _data(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Pointers to the first two arguments, which are contiguous arrays."""
    return [context.make_array(signature.args[i])(context, builder, values[i]).data for i in (0, 1)]


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(order))(order))


def _loop(builder: Any, n: Any, body: Callable[[Any], None]) -> None:
    """For index in range(n): body(index), never unrolled."""
    with cgutils.for_range(builder, n) as loop:
        body(loop.index)
        last = builder.block
    plain = builder.module.add_metadata([ir.MetaDataString(builder.module, "llvm.loop.unroll.disable")])
    hints = ir.MDValue(builder.module, [], str(len(builder.module.metadata)))
    hints.operands = (hints, plain)
    last.terminator.set_metadata("llvm.loop", hints)
