"""What a farm knows of each animal under `tested_share`, as bits beside her true genotype.

A record is one word for every 32 loci. Bit i says that she is untested at locus i, and bit 32 + i that she is
also a suspected carrier there. A record of 0 therefore means that her genotype is known.

An array of animals with records has twice the rows: first the genotypes, then the records. Where everyone is
known, or no option asks, it has the genotypes alone.
"""

from typing import Any

import numpy as np

from herdsim.loci import MISSING
from herdsim.model.arrays import SUSPECT_CHANCE, UNKNOWN, Animals, Ints, Plan, Words
from herdsim.model.compiler.jit import inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, LOW, Word, pack_halves, words_for
from herdsim.model.kernel.streams import U

UNTESTED = LOW  # the record of an animal who is untested at every locus, and suspected at none


def todays_records(animals: Animals, rows: Ints) -> Words:
    """The records of the animals of year 0, who are known at the loci where they have a call.

    Args:
        animals: The listed animals.
        rows: [place]: rows of `animals`. A negative one is an animal who is not listed, and so untested.

    Returns:
        [word, place], with a BLOCK of spare places.
    """
    loci = animals.codes.shape[1]
    places = np.flatnonzero(rows >= 0)
    listed = rows[places]
    records = np.full((words_for(loci), len(rows) + BLOCK), UNTESTED)
    for word, first in enumerate(range(0, loci, LOCI_PER_WORD)):  # a word at a time, to bound the memory
        last = first + LOCI_PER_WORD
        untested = animals.codes[listed, first:last] == MISSING
        suspected = np.zeros_like(untested)
        if len(animals.suspected):
            packed = animals.suspected[listed, first // 8 : last // 8]
            suspected = np.unpackbits(packed, axis=1, count=untested.shape[1], bitorder="little") == 1
        records[word, places] = pack_halves(untested, untested & suspected)[0]
    return records


def bulls_records(plan: Plan, bulls: int) -> Words:
    """The records of the bulls. Today's are known where they have a call, and bred ones are all tested.

    Args:
        plan: Has today's bulls.
        bulls: The number of bulls, today's and bred.

    Returns:
        [word, bull], or no rows if every bull is known.
    """
    untested = plan.dosages == UNKNOWN
    if not untested.any():
        return np.zeros((0, bulls), U)
    suspected = np.zeros_like(untested)
    suspected.flat[plan.stated.cells] = plan.stated.chances[:, 0] >= SUSPECT_CHANCE
    todays = pack_halves(untested, untested & suspected)
    return np.pad(todays, ((0, 0), (0, bulls - len(untested))))


@inlined
def record_at(animals: Words, words: int, word: int, animal: Any) -> Word:
    """One `word` of the record of one of the `animals`, whose genotypes take the first `words` rows."""
    if len(animals) == words:
        return U(0)
    return animals[words + word, animal]


@inlined
def known_genotype(genotype: Word, record: Word) -> Word:
    """The unwanted alleles that tests have shown: the true `genotype` where the `record` is of a test."""
    untested = record & LOW
    return genotype & ~(untested | untested << HALF)


@inlined
def apparent_genotype(genotype: Word, record: Word) -> Word:
    """The `known_genotype`, with one unwanted allele at each locus where the animal is suspected."""
    return known_genotype(genotype, record) | record >> HALF


@inlined
def untested_daughter_of(known_sire: Word) -> Word:
    """The record of an untested calf, who is suspected at the loci that her sire is known to carry."""
    return UNTESTED | known_sire << HALF


@inlined
def mark_untested(animals: Words, words: int, count: int) -> None:
    """Record the first `count` of the `animals` as untested. Their genotypes take the first `words` rows."""
    for row in range(words, len(animals)):
        for animal in range(count):
            animals[row, animal] = UNTESTED
