"""Mendelian inheritance at unlinked loci, on genotypes packed into bits so that one operation serves 32 loci.

An animal has one 64-bit word for every 32 loci. Bit i of a word says that she has at least one unwanted
allele at locus i, and bit 32 + i that she has two. An array of animals is [word, animal]. It may have further
rows, which hold what the farm knows of each animal (records.py) and which move with her.

A mask is a word with both bits set at some chosen loci. `genotype & mask` keeps those loci alone.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Dosages, Flags, Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import copy_words, count_bits
from herdsim.model.kernel.streams import Key, U, draw, uniform

Word = Any  # a uint64 in compiled code
Tally = NDArray[np.int32]  # [word, bit]: the number of animals that have each bit set

LOCI_PER_WORD = 32  # `locus >> 5` is a locus's word, and `locus & 31` its bit
HALF = U(32)  # the shift between the two halves of a word
LOW = U(0xFFFFFFFF)  # the half that says "at least one unwanted allele"


def words_for(loci: int) -> int:
    """The number of words that hold a genotype of this many `loci`."""
    return math.ceil(loci / LOCI_PER_WORD)


def pack(dosages: Dosages) -> Words:
    """`dosages` [animal, locus] as words [word, animal]. An unknown dosage is packed as 0."""
    return pack_halves(dosages >= 1, dosages == 2)


def pack_halves(low: Flags, high: Flags) -> Words:
    """Words [word, animal] whose `low` and `high` halves are these flags [animal, locus]."""
    return (_bits(low) | _bits(high) << HALF).T.copy()


def mask(loci: Flags) -> Words:
    """The mask […, word] of the `loci` that are flagged in […, locus]."""
    bits = _bits(loci)
    return bits | bits << HALF


def _bits(flags: Flags) -> Words:
    """`flags` […, locus] as the low halves of words […, word]."""
    *leading, loci = flags.shape
    padded = np.zeros((*leading, LOCI_PER_WORD * words_for(loci)), np.bool_)
    padded[..., :loci] = flags
    halves = np.packbits(padded, bitorder="little").view("<u4")
    return halves.reshape(*leading, words_for(loci)).astype(U)


@inlined
def calf_of(dam: Word, sire: Word, coins: Key) -> Word:
    """Equation 1: a homozygous parent passes the unwanted allele on, and a heterozygous one on a coin toss.

    Args:
        dam: Her genotype at 32 loci.
        sire: His genotype at the same loci.
        coins: 64 random bits: the low half for her gamete, and the high half for his.

    Returns:
        The calf's genotype at those loci.
    """
    egg = (dam >> HALF) | (dam & coins & LOW)
    sperm = (sire >> HALF) | (sire & (coins >> HALF))
    return (egg | sperm) | ((egg & sperm) << HALF)


@inlined
def dosage_in(genotype: Word, bit: int) -> int:
    """The number of unwanted alleles in one word of a `genotype`, at its locus number `bit`."""
    bits = genotype >> U(bit)
    return int(np.int64((bits & U(1)) + ((bits >> HALF) & U(1))))


@inlined
def dosage_at(animals: Words, animal: Any, locus: int) -> int:
    """The number of unwanted alleles that one of the `animals` has at a `locus`."""
    return dosage_in(animals[locus >> 5, animal], locus & 31)


@inlined
def living_genotypes(maternal: float, paternal: float, death: float) -> tuple[float, float]:
    """The genotype probabilities of a calf that has survived selection against the homozygote.

    Args:
        maternal: The chance that her dam passed the unwanted allele on.
        paternal: The chance that her sire did.
        death: The chance that a homozygote dies.

    Returns:
        Her chances of at least one, and of two, unwanted alleles.
    """
    homozygous = maternal * paternal
    heterozygous = maternal + paternal - 2 * homozygous
    living = 1 - homozygous * death
    if living <= 0:  # no calf would live, so she gets the nearest genotype that does
        return 1.0, 0.0
    homozygous *= (1 - death) / living
    return heterozygous / living + homozygous, homozygous


@inlined
def living_at(freq: float, death: float) -> tuple[float, float]:
    """The genotype probabilities among living animals that were conceived in Hardy–Weinberg proportions.

    Selection turns a frequency q at conception into q (1 − s q) / (1 − s q²) among the living. This solves
    that for q, so that the dead homozygotes are not removed a second time.

    Args:
        freq: The frequency of the unwanted allele among the living.
        death: The chance s that a homozygote dies.

    Returns:
        The chances of at least one, and of two, unwanted alleles.
    """
    at_conception = freq
    if death > 0:
        root = math.sqrt(max(0.0, 1 - 4 * death * freq * (1 - freq)))
        at_conception = min(1.0, 2 * freq / (1 + root))
    return living_genotypes(at_conception, at_conception, death)


@inlined
def dies(calves: Words, calf: int, lethal: Words, death: Floats, key: Key) -> bool:
    """Draw whether a calf dies of any lethal for which she is homozygous.

    Args:
        calves: [word, calf]: genotypes.
        calf: Her place among them.
        lethal: [word]: the mask of the loci that can kill.
        death: [locus]: the chance that a homozygote dies.
        key: The random stream for incomplete penetrance.

    Returns:
        True if she dies.
    """
    for word in range(len(lethal)):
        homozygous = (calves[word, calf] & lethal[word]) >> HALF
        while homozygous:
            locus = 32 * word + lowest_bit(homozygous)
            if death[locus] == 1 or uniform(draw(key, locus), calf) < death[locus]:
                return True
            homozygous &= homozygous - U(1)  # clears the lowest bit
    return False


@inlined
def bits_for(u: float, some: float, two: float, locus: int) -> Word:
    """A genotype drawn at one locus.

    Args:
        u: A uniform random number.
        some: The chance of at least one unwanted allele.
        two: The chance of two.
        locus: The locus.

    Returns:
        The locus's word, with no bit set at any other locus.
    """
    return (U(u < some) | (U(u < two) << HALF)) << U(locus & 31)


@helper
def draw_animals(animals: Words, first: Any, count: Any, freq: Floats, death: Floats, key: Key) -> None:
    """Draw living animals from a population in linkage equilibrium.

    Args:
        animals: [word, animal]: where they are written.
        first: The place of the first.
        count: How many to draw.
        freq: [locus]: the frequency among the living.
        death: [locus]: the chance that a homozygote dies.
        key: The random stream.
    """
    for word in range(len(animals)):
        for animal in range(count):
            animals[word, first + animal] = 0
    for locus in range(len(freq)):
        some, two = living_at(freq[locus], death[locus])
        genotypes = animals[locus >> 5, first : first + count]
        stream = draw(key, locus)
        for animal in range(count):
            genotypes[animal] |= bits_for(uniform(stream, animal), some, two, locus)


@inlined
def alleles_in(tally: Tally, locus: int) -> int:
    """The number of unwanted alleles at a `locus` among the animals of a `tally`."""
    return carriers_in(tally, locus) + homozygotes_in(tally, locus)


@inlined
def carriers_in(tally: Tally, locus: int) -> int:
    """The number of animals in a `tally` with at least one unwanted allele at a `locus`."""
    return tally[U(locus) >> U(5), U(locus) & U(31)]


@inlined
def homozygotes_in(tally: Tally, locus: int) -> int:
    """The number of animals in a `tally` with two unwanted alleles at a `locus`."""
    return tally[U(locus) >> U(5), HALF + (U(locus) & U(31))]


@inlined
def count(tally: Tally, animals: Words, start: Any, stop: Any, sign: int) -> None:
    """Add the `animals` from `start` to `stop` to a `tally` if `sign` is 1, or subtract them if it is −1."""
    while start < stop:
        for word in range(len(tally)):
            count_bits(tally[word], animals[word], start, min(255, stop - start), sign)
        start += 255  # `count_bits` counts in bytes


@inlined
def add_tally(tally: Tally, other: Tally, sign: int) -> None:
    """Add the `other` tally to a `tally` if `sign` is 1, or subtract it if it is −1."""
    for word in range(len(tally)):
        for bit in range(64):
            tally[word, bit] += np.int32(sign) * other[word, bit]


@inlined
def clear(tally: Tally) -> None:
    """Set a `tally` to no animals."""
    for word in range(len(tally)):
        for bit in range(64):
            tally[word, bit] = 0


@inlined
def copy_blocks(target: Words, to: Any, source: Words, first: Any, n: Any) -> None:
    """Copy a run of animals, in the rows that both arrays have, which must be at least one.

    Args:
        target: The array to copy into. Up to a BLOCK of places after the run are overwritten too.
        to: The place in it of the first animal.
        source: The array to copy from.
        first: The place in it of the first animal.
        n: The number of animals.
    """
    copy_words(target[0], source[0], to, first, n)  # apart from the loop, which most runs never enter
    for word in range(1, min(len(source), len(target))):
        copy_words(target[word], source[word], to, first, n)


@inlined
def popcount(word: Word) -> int:
    """The number of bits that are set in a `word`. LLVM knows this form, and makes it one instruction."""
    in_pairs = word - (word >> U(1) & U(0x5555555555555555))
    in_fours = (in_pairs & U(0x3333333333333333)) + (in_pairs >> U(2) & U(0x3333333333333333))
    in_bytes = in_fours + (in_fours >> U(4)) & U(0x0F0F0F0F0F0F0F0F)
    return int(np.int64(in_bytes * U(0x0101010101010101) >> U(56)))


@inlined
def lowest_bit(word: Word) -> int:
    """The position of the lowest bit that is set in a `word`."""
    return popcount(~word & (word - U(1)))
