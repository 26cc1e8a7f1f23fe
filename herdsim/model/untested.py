"""The genotypes that have no call, locus by locus: their probabilities, and joint samples of them.

Rows number the present animals and then the catalogue's bulls. Only the untested ones take any room, and each
locus stays in the file that its peeling wrote, since a national herd's fill gigabytes.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import SAMPLES_AT_ONCE, UNKNOWN, Flags, Ints, UntestedAtLocus, Words
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, Word, popcount, words_for
from herdsim.model.kernel.streams import U

Chances = NDArray[np.float32]

WORDS_AT_ONCE = 2**16  # of unpacked samples, to stay in the processor's cache while every locus is added


def untested_at_locus(
    untested: Flags, probabilities: Chances, samples: Words | None = None
) -> UntestedAtLocus:
    """Keep the `probabilities` and any `samples` of the rows that are flagged as `untested`."""
    packed = np.packbits(untested, bitorder="little")
    flags = np.pad(packed, (0, -len(packed) % 8)).view("<u8").astype(U)
    counts = np.bitwise_count(flags).astype(np.int64)
    if samples is None:
        samples = np.zeros((0, len(probabilities), 2), U)
    return UntestedAtLocus(flags, counts.cumsum() - counts, probabilities, samples)


def untested_rows(untested: UntestedAtLocus, count: int) -> Flags:
    """Which of the first `count` rows are untested."""
    packed = untested.flags.astype("<u8").view(np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(np.bool_)


def missing_calls(codes: NDArray[np.int8]) -> NDArray[np.int32]:
    """For each row of `codes`, the number of loci at which it has no call."""
    missing = np.empty(len(codes), np.int32)
    _count_missing(np.require(codes, requirements=["C", "W"]), missing)
    return missing


def fill_in(untested: UntestedAtLocus, rows: Ints, chances: Chances) -> None:
    """Set the `chances`, as [at least one or two unwanted alleles, row], of the `rows` that are untested."""
    _fill_in(untested.flags, untested.before, untested.probabilities, rows, chances)


def samples_in(loci: Sequence[UntestedAtLocus]) -> int:
    """How many joint samples there are; none without a pedigree."""
    return SAMPLES_AT_ONCE * len(loci[0].samples) if loci else 0


def sampled_genotypes(loci: Sequence[UntestedAtLocus], rows: Ints, replicates: int) -> Words:
    """The joint samples of some animals or bulls. Replicates take them in turn.

    Args:
        loci: All of them.
        rows: The animals or bulls.
        replicates: No more blocks of samples are unpacked than so many need.

    Returns:
        [row, word, sample], as in `kernel/genes.py`. They are clear at the loci that have a call.
    """
    blocks = min(len(loci[0].samples), math.ceil(replicates / SAMPLES_AT_ONCE))
    genotypes = np.zeros((len(rows), words_for(len(loci)), blocks * SAMPLES_AT_ONCE), U)
    at_once = max(WORDS_AT_ONCE // genotypes.shape[2], 1)
    for start in range(0, len(rows), at_once):
        part = slice(start, start + at_once)
        for locus, each in enumerate(loci):
            _add_locus(each.flags, each.before, each.samples, locus, rows[part], genotypes[part])
    return genotypes


@kernel
def _count_missing(codes: NDArray[np.int8], missing: NDArray[np.int32]) -> None:
    for row in range(len(codes)):
        count = np.int32(0)
        for locus in range(codes.shape[1]):
            count = np.int32(count + (codes[row, locus] == MISSING))
        missing[row] = count


@kernel
def _fill_in(flags: Words, before: Ints, probabilities: Chances, rows: Ints, chances: Chances) -> None:
    for place in range(len(rows)):
        position = _position(flags, before, rows[place])
        if position != UNKNOWN:
            for copies in range(2):
                chances[copies, place] = probabilities[position, copies]


@kernel
def _add_locus(flags: Words, before: Ints, samples: Words, locus: int, rows: Ints, genotypes: Words) -> None:
    word = locus // LOCI_PER_WORD
    some_bit = U(1) << U(locus % LOCI_PER_WORD)
    two_bit = some_bit << HALF
    for place in range(len(rows)):
        position = _position(flags, before, rows[place])
        if position == UNKNOWN:
            continue
        for block in range(genotypes.shape[2] // SAMPLES_AT_ONCE):
            some = samples[block, position, 0]
            two = samples[block, position, 1]
            own = genotypes[place, word, block * SAMPLES_AT_ONCE :]
            for sample in range(SAMPLES_AT_ONCE):
                own[sample] |= _bit_if(some, sample, some_bit) | _bit_if(two, sample, two_bit)


@inlined
def _bit_if(samples: Word, sample: int, bit: Word) -> Word:
    """The `bit` if this `sample` is among the `samples`, and otherwise 0."""
    return bit if samples & U(1) << U(sample) else U(0)


@inlined
def _position(flags: Words, before: Ints, row: int) -> int:
    """A `row`'s position among the untested, or UNKNOWN if it has a call."""
    word, bit = divmod(U(row), U(64))
    if not flags[word] >> bit & U(1):
        return UNKNOWN
    return int(before[word] + popcount(flags[word] & ((U(1) << bit) - U(1))))
