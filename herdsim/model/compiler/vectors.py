"""A few operations written as LLVM vectors, which it lowers for any processor.

Each docstring gives the plain loop that it stands for. The runs are short and of any length, and on those
the compiler's own unrolling spends more on guessing branches wrong than on the work.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

BLOCK = 16  # animals copied at a time; arrays of animals keep this many spare places
CACHE_LINE = 64  # bytes
LANES = 8  # numbers scaled at a time

_EIGHT_WORDS = ir.VectorType(ir.IntType(64), 8)
_BITS = ir.VectorType(ir.IntType(1), 64)
_BYTE_COUNTS = ir.VectorType(ir.IntType(8), 64)
_COUNTS = ir.VectorType(ir.IntType(32), 64)
_BLOCK_OF_WORDS = ir.VectorType(ir.IntType(64), BLOCK)


def aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> NDArray[Any]:
    """An empty array of this `shape` and `dtype` that starts on a cache line, so no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, space, offset=-space.ctypes.data % CACHE_LINE)


@intrinsic
def count_bits(typing: Any, tally: Any, words: Any, first: Any, n: Any, sign: Any) -> Any:
    """For each bit of each of words[first:first + n], with n < 256: tally[bit] += sign * that bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        tally_data, words_data = _pointers(context, builder, signature, values)
        _, _, first, n, sign = values
        counters = cgutils.alloca_once_value(builder, _BYTE_COUNTS(None))  # one byte for each bit
        _, _, features = context.codegen().magic_tuple()
        has_mask_registers = "+avx512bw" in features

        def add_word(index: Any) -> None:
            word = builder.load(builder.gep(words_data, [builder.add(first, index)]))
            if has_mask_registers:
                ones = builder.zext(builder.bitcast(word, _BITS), _BYTE_COUNTS)
            else:
                ones = _bits_as_transposed_bytes(builder, word)
            builder.store(builder.add(builder.load(counters), ones), counters)

        _loop(builder, n, add_word)
        counts = builder.load(counters)
        if not has_mask_registers:
            counts = _shuffle(builder, counts, [bit % 8 * 8 + bit // 8 for bit in range(64)])
        change = builder.zext(counts, _COUNTS)
        place = builder.bitcast(tally_data, _COUNTS.as_pointer())
        old = builder.load(place, align=4)
        adding = builder.icmp_signed(">", sign, sign.type(0))
        new = builder.select(adding, builder.add(old, change), builder.sub(old, change))
        builder.store(new, place, align=4)

    return types.void(tally, words, types.int64, types.int64, types.int64), generate


@intrinsic
def copy_words(typing: Any, target: Any, source: Any, to: Any, first: Any, n: Any) -> Any:
    """target[to:to + m] = source[first:first + m], where m is n rounded up to whole BLOCKs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target_data, source_data = _pointers(context, builder, signature, values)
        _, _, to, first, n = values
        target_blocks = builder.bitcast(builder.gep(target_data, [to]), _BLOCK_OF_WORDS.as_pointer())
        source_blocks = builder.bitcast(builder.gep(source_data, [first]), _BLOCK_OF_WORDS.as_pointer())

        def copy_block(index: Any) -> None:
            block = builder.load(builder.gep(source_blocks, [index]), align=8)
            builder.store(block, builder.gep(target_blocks, [index]), align=8)

        blocks = builder.udiv(builder.add(n, n.type(BLOCK - 1)), n.type(BLOCK))
        _loop(builder, blocks, copy_block)

    return types.void(target, source, types.int64, types.int64, types.int64), generate


@intrinsic
def prefetch(typing: Any, array: Any, row: Any) -> Any:
    """Ask the processor to cache both ends of array[row]. It changes nothing, and any row is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        size = builder.extract_value(array.strides, 0)
        start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(values[1], size)])
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        offsets = [size.type(0)]
        if signature.args[0].ndim > 1:  # a row may lie across cache lines
            offsets.append(builder.sub(size, size.type(1)))
        for offset in offsets:
            # For reading, into every level of the cache, as data.
            builder.call(hint, [builder.gep(start, [offset]), number(0), number(3), number(1)])

    return types.void(array, types.int64), generate


def padded_row(length: int) -> int:
    """The `length` of a row for `set_scaled` and `add_scaled`, rounded up to whole vectors."""
    return LANES * math.ceil(length / LANES)


@intrinsic
def set_scaled(typing: Any, target: Any, source: Any, factor: Any) -> Any:
    """target[:] = factor * source, for padded rows of either precision."""
    return types.void(target, source, types.float64), partial(_scale_row, adding=False)


@intrinsic
def add_scaled(typing: Any, target: Any, source: Any, factor: Any) -> Any:
    """target += factor * source, for padded rows of either precision."""
    return types.void(target, source, types.float64), partial(_scale_row, adding=True)


def _scale_row(context: Any, builder: Any, signature: Any, values: Any, adding: bool) -> None:
    doubles = ir.VectorType(ir.DoubleType(), LANES)
    target_type, source_type = (
        ir.VectorType(context.get_data_type(row.dtype), LANES) for row in signature.args[:2]
    )
    target_data, source_data = _pointers(context, builder, signature, values)
    targets = builder.bitcast(target_data, target_type.as_pointer())
    sources = builder.bitcast(source_data, source_type.as_pointer())
    factor = _shuffle(
        builder, builder.insert_element(doubles(None), values[2], ir.IntType(32)(0)), [0] * LANES
    )

    def scale_vector(index: Any) -> None:
        place = builder.gep(targets, [index])
        result = builder.fmul(
            factor, builder.fpext(builder.load(builder.gep(sources, [index]), align=4), doubles)
        )
        if adding:
            result = builder.fadd(result, builder.fpext(builder.load(place, align=4), doubles))
        builder.store(builder.fptrunc(result, target_type), place, align=4)

    length = context.make_array(signature.args[0])(context, builder, values[0]).nitems
    _loop(builder, builder.udiv(length, length.type(LANES)), scale_vector)


def _bits_as_transposed_bytes(builder: Any, word: Any) -> Any:
    """64 bytes, of which byte 8j + b is bit 8b + j of the `word`. That order takes a shift and a mask."""
    in_first_lane = builder.insert_element(_EIGHT_WORDS(None), word, ir.IntType(32)(0))
    in_every_lane = _shuffle(builder, in_first_lane, [0] * 8)
    shifted = builder.lshr(in_every_lane, _EIGHT_WORDS(list(range(8))))
    return builder.bitcast(builder.and_(shifted, _EIGHT_WORDS([0x0101010101010101] * 8)), _BYTE_COUNTS)


def _pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Pointers to the data of the first two arguments, which are contiguous arrays."""
    return [context.make_array(signature.args[i])(context, builder, values[i]).data for i in (0, 1)]


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """The lanes of a `vector` in this `order`."""
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(order))(order))


def _loop(builder: Any, n: Any, body: Callable[[Any], None]) -> None:
    """For index in range(n): body(index), never unrolled."""
    with cgutils.for_range(builder, n) as loop:
        body(loop.index)
        last_block = builder.block
    module = builder.module
    no_unrolling = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    hints = ir.MDValue(module, [], str(len(module.metadata)))
    hints.operands = (hints, no_unrolling)  # LLVM wants a loop's hints to start with themselves
    last_block.terminator.set_metadata("llvm.loop", hints)
