"""Year 0: the animals as listed, with whatever is unknown drawn afresh for each replicate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Dosages, Floats, Ints, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.genes import HALF, bits_for, living_at, living_genotypes, lowest_bit, words_for
from herdsim.model.kernel.rolls import BUILT, Roll
from herdsim.model.kernel.streams import (
    STEP,
    Key,
    U,
    below,
    beta,
    draw,
    integer_chances,
    pick,
    scramble,
    state_at,
    uniform,
    uniform_integer,
)

GENOTYPES, AGES, COPIES, STATED = range(4)  # random streams
COWS, HEAD, STATED_COUNT, BUILT_COUNT = range(4)
# With gaps this few for what is known of the farm, doubt about its frequency adds nothing to their own.
FEW_GAPS = 0.05


class Founders(NamedTuple):
    """One farm at a time: its cows, then its heifers."""

    size: Ints  # COWS … BUILT_COUNT
    known: Words
    unknown: Words  # the low bit of each genotype that is to be drawn
    listed_ages: NDArray[np.int8]
    first_gap: Ints  # [breed × loci + locus, and two more]
    gap_animal: NDArray[np.uint32]
    gap_sire: Dosages  # the dosage of that animal's sire
    stated: Ints  # [n, place or entry of Stated]
    built: Ints  # places of the heifers that take the genotypes of random cows
    drawn: Words  # working space
    animals: Words  # this replicate's
    ages: Ints  # this replicate's


class FounderDistribution(NamedTuple):
    """What unknown genotypes and ages are drawn from."""

    freq: Floats  # [replicate, breed, locus]
    weight: Floats  # [replicate, breed, locus]: what that counts for on a farm, in alleles
    maternal: Floats  # [breed, locus]
    death: Floats  # [locus]
    fatal: Words  # [word]: mask of loci that always kill
    start_ages: Floats  # [herd, age]


def new_founders(places: int, breeds: int, animals: Animals) -> Founders:
    loci = animals.codes.shape[1]
    known, unknown, own = np.empty((3, words_for(loci), places + BLOCK), U)
    return Founders(
        size=np.zeros(4, np.int64),
        known=known,
        unknown=unknown,
        listed_ages=np.empty(places, np.int8),
        first_gap=np.empty(breeds * loci + 2, np.int64),
        gap_animal=np.empty(places * loci, np.uint32),
        gap_sire=np.empty(places * loci, np.int8),
        stated=np.empty((min(places * loci, len(animals.stated.cells)), 2), np.int64),
        built=np.empty(places, np.int64),
        drawn=np.empty(places, U),
        animals=own,
        ages=np.empty(places, np.int64),
    )


@helper
def load(farm: Founders, animals: Animals, roll: Roll, number: int) -> None:
    """Pack what is known of a farm, and list its gaps by breed and locus."""
    rows, loci = roll.rows[roll.first[number] : roll.first[number + 1]], animals.codes.shape[1]
    farm.size[COWS], farm.size[HEAD] = roll.cows[number], len(rows)
    farm.size[STATED_COUNT] = farm.size[BUILT_COUNT] = 0
    for place in range(len(rows)):
        _pack(farm, animals, place, rows[place])
    for cell in range(len(farm.first_gap)):
        farm.first_gap[cell] = 0
    for placing in range(2):  # a counting sort: count, then place
        for place in range(len(rows)):
            row = rows[place]
            breed = np.int64(animals.breeds[row]) if row >= 0 else roll.breed[number]
            sire = animals.sires[row] if row >= 0 else UNKNOWN
            for word in range(len(farm.unknown)):
                gaps = farm.unknown[word, place]
                while gaps:
                    locus = 32 * word + lowest_bit(gaps)
                    cell = breed * loci + locus + 2 - placing
                    if placing:
                        code = MISSING if sire == UNKNOWN else animals.sire_codes[sire, locus]
                        farm.gap_animal[farm.first_gap[cell]] = place
                        farm.gap_sire[farm.first_gap[cell]] = UNKNOWN if code == MISSING else 1 - code
                    farm.first_gap[cell] += 1
                    gaps &= gaps - U(1)
        for cell in range(1, 0 if placing else len(farm.first_gap)):
            farm.first_gap[cell] += farm.first_gap[cell - 1]


@inlined
def _pack(farm: Founders, animals: Animals, place: int, row: int) -> None:
    loci, cells = animals.codes.shape[1], animals.stated.cells
    farm.listed_ages[place] = animals.ages[row] if row >= 0 else UNKNOWN
    if row == BUILT:
        farm.listed_ages[place] = farm.size[BUILT_COUNT] % 2
        farm.built[farm.size[BUILT_COUNT]] = place
        farm.size[BUILT_COUNT] += 1
    for word in range(len(farm.known)):
        known = unknown = U(0)
        for bit in range(0 if row == BUILT else min(32, loci - 32 * word)):
            code = animals.codes[row, 32 * word + bit] if row >= 0 else MISSING
            known |= (U(code == 0) | U(code == -1) * (U(1) << HALF | U(1))) << U(bit)
            unknown |= U(code == MISSING) << U(bit)
        farm.known[word, place], farm.unknown[word, place] = known, unknown

    entry, end = 0, len(cells) if row >= 0 else 0
    last = end
    while entry < last:  # her first stated genotype, by bisection
        middle = (entry + last) // 2
        entry, last = (middle + 1, last) if cells[middle] < row * loci else (entry, middle)
    while entry < end and cells[entry] < (row + 1) * loci:
        locus = cells[entry] - row * loci
        farm.unknown[locus >> 5, place] &= ~(U(1) << U(locus & 31))
        farm.stated[farm.size[STATED_COUNT], 0], farm.stated[farm.size[STATED_COUNT], 1] = place, entry
        farm.size[STATED_COUNT] += 1
        entry += 1


@helper
def draw_founders(
    farm: Founders, animals: Animals, seen: Floats, doubt: FounderDistribution, replicate: int, key: Key
) -> None:
    """`seen` is the farm's own calls, as [breed, unwanted or all alleles, locus]."""
    loci, head = len(doubt.death), farm.size[HEAD]
    for word in range(len(farm.animals)):
        for animal in range(head):
            farm.animals[word, animal] = farm.known[word, animal]
    stream = draw(key, GENOTYPES)
    for breed in range(len(seen)):
        for locus in range(loci):
            cell = breed * loci + locus
            gaps = farm.first_gap[cell + 1] - farm.first_gap[cell]
            if gaps:
                weight = doubt.weight[replicate, breed, locus]
                a = weight * doubt.freq[replicate, breed, locus] + seen[breed, 0, locus]
                worth = weight + seen[breed, 1, locus]
                few = 2 * gaps < FEW_GAPS * worth
                freq = a / worth if few else beta(a, max(worth - a, 0.0), draw(stream, 2 * cell))
                maternal = min(1.0, freq * doubt.maternal[breed, locus])
                _fill_gaps(farm, cell, locus, freq, maternal, doubt.death[locus], draw(stream, 2 * cell + 1))

    stream = draw(key, STATED)
    for i in range(farm.size[STATED_COUNT]):
        place, entry = farm.stated[i, 0], farm.stated[i, 1]
        locus, chances = animals.stated.cells[entry] % loci, animals.stated.chances[entry]
        farm.animals[locus >> 5, place] |= bits_for(uniform(stream, i), chances[0], chances[1], locus)
    stream = draw(key, COPIES)
    for word in range(len(farm.animals)):
        genes, living = farm.animals[word], ~(doubt.fatal[word] << HALF)
        for heifer in range(farm.size[BUILT_COUNT]):
            genes[U(farm.built[heifer])] = genes[below(draw(stream, heifer), farm.size[COWS])] & living
    stream = draw(key, AGES)
    for animal in range(head):
        age = farm.listed_ages[animal]
        if age == UNKNOWN:
            herd = MAIN if animal < farm.size[COWS] else REPLACEMENT
            age = pick(doubt.start_ages[herd], uniform(stream, animal))
        farm.ages[animal] = age


@inlined
def _fill_gaps(
    farm: Founders, cell: int, locus: int, freq: float, maternal: float, death: float, key: Key
) -> None:
    first, last = farm.first_gap[cell], farm.first_gap[cell + 1]
    gaps, sires = farm.gap_animal[first:last], farm.gap_sire[first:last]
    places, drawn = farm.animals[locus >> 5], farm.drawn
    unknown, clean, state = (
        integer_chances(living_at(freq, death)),
        integer_chances((maternal, 0.0)),
        state_at(key, 0),
    )
    carrier = integer_chances(living_genotypes(maternal, 0.5, death))
    double = integer_chances(living_genotypes(maternal, 1.0, death))
    for gap in range(len(gaps)):  # with no look-up, so that it can be vectorised
        sire = sires[gap]
        some, two = unknown if sire == UNKNOWN else clean if sire == 0 else carrier if sire == 1 else double
        drawn[gap], state = bits_for(uniform_integer(scramble(state)), some, two, locus), state + STEP
    for gap in range(len(gaps)):
        places[gaps[gap]] |= drawn[gap]
