"""An animal's genotypes as bits, so that one operation serves 32 loci.

In each 64-bit word, bit i says "has an unwanted allele at locus i" and bit 32 + i "has two".
An array of animals is [word, animal].
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from herdsim.model.arrays import Doses, Flags, Floats, Words
from herdsim.model.jit import helper, inlined
from herdsim.model.streams import Key, U, draw, uniform

Word = Any
Tally = NDArray[np.int32]  # [word, bit]: the animals that have each bit set

LOCI_PER_WORD = 32
HALF = U(32)
LOW = U(0xFFFFFFFF)


def words_for(loci: int) -> int:
    return -(-loci // LOCI_PER_WORD)


def pack(doses: Doses) -> Words:
    """[animal, locus] doses as [word, animal]. An unknown dose is left clear."""
    return (_bits(doses >= 1) | _bits(doses == 2) << HALF).T.copy()


def mask(loci: Flags) -> Words:
    """[…, locus] flags as […, word], with both of each chosen locus's bits set."""
    bits = _bits(loci)
    return bits | bits << HALF


def _bits(flags: Flags) -> Words:
    padded = np.zeros((*flags.shape[:-1], LOCI_PER_WORD * words_for(flags.shape[-1])), np.bool_)
    padded[..., : flags.shape[-1]] = flags
    halves = np.packbits(padded, bitorder="little").view("<u4")
    return halves.reshape(*flags.shape[:-1], words_for(flags.shape[-1])).astype(U)


@inlined
def calf_of(dam: Word, sire: Word, coins: Key) -> Word:
    """Equation 1: a parent with two unwanted alleles passes one on; with one, she does so on a coin toss."""
    egg = (dam >> HALF) | (dam & coins & LOW)
    sperm = (sire >> HALF) | (sire & (coins >> HALF))
    return (egg | sperm) | ((egg & sperm) << HALF)


@inlined
def dose_at(animals: Words, animal: Any, locus: int) -> int:
    bits = animals[locus >> 5, animal] >> U(locus & 31)
    return int(np.int64((bits & U(1)) + ((bits >> HALF) & U(1))))


@inlined
def living_genotypes(maternal: float, paternal: float, death: float) -> tuple[float, float]:
    """Chances of at least one and of two unwanted alleles in an animal that has survived them."""
    two = maternal * paternal
    one = maternal + paternal - 2 * two
    living = 1 - two * death
    if living <= 0:  # none would live: the nearest living genotype
        return 1.0, 0.0
    two *= (1 - death) / living
    return one / living + two, two


@inlined
def bits_for(u: float, some: float, two: float, locus: int) -> Word:
    return (U(u < some) | (U(u < two) << HALF)) << U(locus & 31)


@helper
def draw_animals(animals: Words, first: Any, count: Any, freq: Floats, death: Floats, key: Key) -> None:
    """Fill `count` places with living animals drawn at the given frequencies."""
    for word in range(len(animals)):
        for i in range(count):
            animals[word, first + i] = 0
    for locus in range(len(freq)):
        some, two = living_genotypes(freq[locus], freq[locus], death[locus])
        places, stream = animals[locus >> 5, first : first + count], draw(key, locus)
        for i in range(count):
            places[i] |= bits_for(uniform(stream, i), some, two, locus)


@inlined
def alleles_in(tally: Tally, locus: int) -> int:
    return tally[locus >> 5, locus & 31] + homozygotes_in(tally, locus)


@inlined
def homozygotes_in(tally: Tally, locus: int) -> int:
    return tally[locus >> 5, 32 + (locus & 31)]


@inlined
def count(tally: Tally, animals: Words, start: Any, stop: Any, sign: int) -> None:
    """Add (sign 1) or subtract (−1) a run of animals."""
    for word in range(len(animals)):
        for first in range(start, stop, 255):
            _count_bits(tally[word], animals[word], first, min(255, stop - first), sign)


@inlined
def clear(tally: Tally) -> None:
    for word in range(len(tally)):
        for bit in range(64):
            tally[word, bit] = 0


@intrinsic
def _count_bits(typing: Any, tally: Any, words: Any, first: Any, n: Any, sign: Any) -> Any:
    """For word in words[first:first + n] and bit in range(64): tally[bit] += sign * (word >> bit & 1).

    Written as a vector of 64 one-byte counters, so n < 256. LLVM lowers that for any processor.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        totals, source = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1)
        )
        bits, small, large = (ir.VectorType(ir.IntType(width), 64) for width in (1, 8, 32))
        counters = cgutils.alloca_once(builder, small)
        builder.store(small(None), counters)
        with cgutils.for_range(builder, arguments[3]) as loop:
            word = builder.load(builder.gep(source.data, [builder.add(arguments[2], loop.index)]))
            ones = builder.zext(builder.bitcast(word, bits), small)
            builder.store(builder.add(builder.load(counters), ones), counters)
            body = builder.block
        # Runs are short and of any length, so an unrolled loop would only add branches to guess wrong.
        plain = builder.module.add_metadata([ir.MetaDataString(builder.module, "llvm.loop.unroll.disable")])
        hints = ir.MDValue(builder.module, [], str(len(builder.module.metadata)))
        hints.operands = (hints, plain)
        body.terminator.set_metadata("llvm.loop", hints)
        place = builder.bitcast(totals.data, large.as_pointer())
        old, change = builder.load(place, align=4), builder.zext(builder.load(counters), large)
        adding = builder.icmp_signed(">", arguments[4], arguments[4].type(0))
        builder.store(
            builder.select(adding, builder.add(old, change), builder.sub(old, change)), place, align=4
        )

    return types.void(tally, words, types.int64, types.int64, types.int64), generate


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@inlined
def lowest_bit(word: Word) -> int:
    return popcount(~word & (word - U(1)))
