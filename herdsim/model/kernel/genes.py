"""An animal's genotypes as bits, so that one operation serves 32 loci.

In each 64-bit word, bit i says "has an unwanted allele at locus i" and bit 32 + i "has two".
An array of animals is [word, animal].
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Dosages, Flags, Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import copy_words, count_bits
from herdsim.model.kernel.streams import Key, U, draw, uniform

Word = Any
Tally = NDArray[np.int32]  # [word, bit]: the animals that have each bit set

LOCI_PER_WORD = 32
HALF = U(32)
LOW = U(0xFFFFFFFF)


def words_for(loci: int) -> int:
    return -(-loci // LOCI_PER_WORD)


def pack(dosages: Dosages) -> Words:
    """[animal, locus] dosages as [word, animal]. An unknown dosage is left clear."""
    return (_bits(dosages >= 1) | _bits(dosages == 2) << HALF).T.copy()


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
def dosage_at(animals: Words, animal: Any, locus: int) -> int:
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
def living_at(freq: float, death: float) -> tuple[float, float]:
    """The same two chances among living animals with this frequency, whose dead are already out of it."""
    if death > 0:
        freq = min(1.0, 2 * freq / (1 + math.sqrt(max(0.0, 1 - 4 * death * freq * (1 - freq)))))
    return living_genotypes(freq, freq, death)


@inlined
def dies(calves: Words, calf: int, lethal: Words, death: Floats, key: Key) -> bool:
    for word in range(len(calves)):
        loci = (calves[word, calf] & lethal[word]) >> HALF
        while loci:
            locus = 32 * word + lowest_bit(loci)
            if death[locus] == 1 or uniform(draw(key, locus), calf) < death[locus]:
                return True
            loci &= loci - U(1)
    return False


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
        some, two = living_at(freq[locus], death[locus])
        places, stream = animals[locus >> 5, first : first + count], draw(key, locus)
        for i in range(count):
            places[i] |= bits_for(uniform(stream, i), some, two, locus)


@inlined
def alleles_in(tally: Tally, locus: int) -> int:
    return carriers_in(tally, locus) + homozygotes_in(tally, locus)


@inlined
def carriers_in(tally: Tally, locus: int) -> int:
    return tally[U(locus) >> U(5), U(locus) & U(31)]


@inlined
def homozygotes_in(tally: Tally, locus: int) -> int:
    return tally[U(locus) >> U(5), HALF + (U(locus) & U(31))]


@inlined
def count(tally: Tally, animals: Words, start: Any, stop: Any, sign: int) -> None:
    """Add (sign 1) or subtract (−1) a run of animals."""
    while start < stop:
        for word in range(len(animals)):
            count_bits(tally[word], animals[word], start, min(255, stop - start), sign)
        start += 255


@inlined
def add_tally(tally: Tally, other: Tally, sign: int) -> None:
    for word in range(len(tally)):
        for bit in range(64):
            tally[word, bit] += np.int32(sign) * other[word, bit]


@inlined
def clear(tally: Tally) -> None:
    for word in range(len(tally)):
        for bit in range(64):
            tally[word, bit] = 0


@inlined
def copy_blocks(target: Words, to: Any, source: Words, first: Any, n: Any) -> None:
    """Copy a run of animals, and whatever follows it up to a whole BLOCK."""
    for word in range(len(source)):
        copy_words(target[word], source[word], to, first, n)


@inlined
def popcount(word: Word) -> int:
    """The bits that are set. LLVM knows this form, and makes it one instruction."""
    word -= word >> U(1) & U(0x5555555555555555)
    word = (word & U(0x3333333333333333)) + (word >> U(2) & U(0x3333333333333333))
    return int(np.int64((word + (word >> U(4)) & U(0x0F0F0F0F0F0F0F0F)) * U(0x0101010101010101) >> U(56)))


@inlined
def lowest_bit(word: Word) -> int:
    return popcount(~word & (word - U(1)))
