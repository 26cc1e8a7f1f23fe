"""Year 0: a farm's animals as listed, with whatever is unknown drawn afresh for each replicate.

A genotype that has no call comes from the first of these that applies:

1. the replicate's joint sample from the pedigree (`model/peeling/`);
2. the probability that the animals table states;
3. the frequency on her farm, which is drawn from its Beta posterior (`model/unknowns.py`).

An animal's place is her position on her farm, with the cows first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Floats, Ints, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, bits_for, living_at, lowest_bit, words_for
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
from herdsim.model.unknowns import CALLED, UNWANTED

GENOTYPES, AGES, COPIES, STATED = range(4)  # random streams
COWS, HEAD, STATED_COUNT, BUILT_COUNT, SAMPLED_COUNT = range(5)  # in `Founders.size`
# While the alleles to be drawn are under this share of what a farm's frequency rests on, the doubt about that
# frequency adds nothing to their own sampling error, and it is not drawn.
FEW_TO_DRAW = 0.05


class Founders(NamedTuple):
    """Working space for one farm at a time. Genotypes are [word, place], as in `genes.py`."""

    size: Ints  # COWS, HEAD and the lengths of three lists
    called: Words
    uncalled: Words  # the low bit of each genotype that is drawn from the farm's frequency
    listed_ages: NDArray[np.int8]
    # The places of the `uncalled` genotypes, in a list for each breed and locus:
    first_uncalled: Ints  # [breed × loci + locus, and two more]
    uncalled_places: NDArray[np.uint32]
    sampled: Ints  # [entry, place or entry of `Roll.samples`]
    stated: Ints  # [entry, place or entry of `Animals.stated`]
    built: Ints  # the places of the heifers that take the genotypes of random cows
    drawn: Words  # one locus's, before they go to their places
    animals: Words  # this replicate's
    ages: Ints  # this replicate's


class FounderDistribution(NamedTuple):
    """What unknown genotypes and ages are drawn from."""

    freq: Floats  # [replicate, breed, locus]
    weight: Floats  # [replicate, breed, locus]: what that is worth on a farm, in called alleles
    death: Floats  # [locus]
    fatal: Words  # [word]: mask of loci that always kill
    start_ages: Floats  # [herd, age]


def new_founders(places: int, breeds: int, animals: Animals) -> Founders:
    """Working space for farms of up to this many `places`, of these `breeds` and `animals`."""
    loci = animals.codes.shape[1]
    called, uncalled, genotypes = np.empty((3, words_for(loci), places + BLOCK), U)
    return Founders(
        size=np.zeros(5, np.int64),
        called=called,
        uncalled=uncalled,
        listed_ages=np.empty(places, np.int8),
        first_uncalled=np.empty(breeds * loci + 2, np.int64),
        uncalled_places=np.empty(places * loci, np.uint32),
        sampled=np.empty((places, 2), np.int64),
        stated=np.empty((min(places * loci, len(animals.stated.cells)), 2), np.int64),
        built=np.empty(places, np.int64),
        drawn=np.empty(places, U),
        animals=genotypes,
        ages=np.empty(places, np.int64),
    )


@helper
def load(farm: Founders, animals: Animals, roll: Roll, number: int) -> None:
    """Put into `farm` what is known of the farm with this `number` on the `roll`, and list what is not."""
    rows = roll.rows[roll.first[number] : roll.first[number + 1]]
    farm.size[COWS] = roll.cows[number]
    farm.size[HEAD] = len(rows)
    for count in (STATED_COUNT, BUILT_COUNT, SAMPLED_COUNT):
        farm.size[count] = 0
    for place in range(len(rows)):
        row = rows[place]
        _pack_calls(farm, animals, place, row)
        if row == BUILT:  # calves and yearlings in turn
            farm.listed_ages[place] = farm.size[BUILT_COUNT] % 2
            farm.built[farm.size[BUILT_COUNT]] = place
            farm.size[BUILT_COUNT] += 1
        elif row < 0:
            farm.listed_ages[place] = UNKNOWN
        else:
            farm.listed_ages[place] = animals.ages[row]
            if len(roll.samples.entries):
                _list_sampled(farm, place, roll.samples.entries[roll.first[number] + place])
            else:
                _list_stated(farm, animals, place, row)
    _list_uncalled(farm, animals, rows, roll.breed[number])


@inlined
def _pack_calls(farm: Founders, animals: Animals, place: int, row: int) -> None:
    loci = animals.codes.shape[1]
    for word in range(len(farm.called)):
        called = U(0)
        uncalled = U(0)
        if row != BUILT:
            for bit in range(min(LOCI_PER_WORD, loci - LOCI_PER_WORD * word)):
                code = animals.codes[row, LOCI_PER_WORD * word + bit] if row >= 0 else MISSING
                called |= (U(code == 0) | U(code == -1) * (U(1) << HALF | U(1))) << U(bit)
                uncalled |= U(code == MISSING) << U(bit)
        farm.called[word, place] = called
        farm.uncalled[word, place] = uncalled


@inlined
def _list_sampled(farm: Founders, place: int, sample_row: int) -> None:
    if sample_row == UNKNOWN:
        return
    for word in range(len(farm.uncalled)):
        farm.uncalled[word, place] = 0
    farm.sampled[farm.size[SAMPLED_COUNT], 0] = place
    farm.sampled[farm.size[SAMPLED_COUNT], 1] = sample_row
    farm.size[SAMPLED_COUNT] += 1


@inlined
def _list_stated(farm: Founders, animals: Animals, place: int, row: int) -> None:
    loci = animals.codes.shape[1]
    cells = animals.stated.cells
    entry = 0
    last = len(cells)
    while entry < last:  # find her first stated genotype by bisection
        middle = (entry + last) // 2
        if cells[middle] < row * loci:
            entry = middle + 1
        else:
            last = middle
    while entry < len(cells) and cells[entry] < (row + 1) * loci:
        locus = cells[entry] - row * loci
        farm.uncalled[locus // LOCI_PER_WORD, place] &= ~(U(1) << U(locus % LOCI_PER_WORD))
        farm.stated[farm.size[STATED_COUNT], 0] = place
        farm.stated[farm.size[STATED_COUNT], 1] = entry
        farm.size[STATED_COUNT] += 1
        entry += 1


@inlined
def _list_uncalled(farm: Founders, animals: Animals, rows: Ints, unlisted_breed: int) -> None:
    """Sort the uncalled genotypes by breed and locus, with a counting sort: count them, then place them.

    The counts go two cells up and the placing one cell up, which leaves each list's start in its own cell.
    """
    loci = animals.codes.shape[1]
    first = farm.first_uncalled
    for cell in range(len(first)):
        first[cell] = 0
    for placing in (False, True):
        for place in range(len(rows)):
            breed = np.int64(animals.breeds[rows[place]]) if rows[place] >= 0 else unlisted_breed
            for word in range(len(farm.uncalled)):
                bits = farm.uncalled[word, place]
                while bits:
                    cell = breed * loci + LOCI_PER_WORD * word + lowest_bit(bits)
                    if placing:
                        farm.uncalled_places[first[cell + 1]] = place
                        first[cell + 1] += 1
                    else:
                        first[cell + 2] += 1
                    bits &= bits - U(1)
        if not placing:
            for cell in range(1, len(first)):
                first[cell] += first[cell - 1]


@helper
def draw_founders(
    farm: Founders,
    animals: Animals,
    roll: Roll,
    number: int,
    distribution: FounderDistribution,
    replicate: int,
    key: Key,
) -> None:
    """Set one replicate's genotypes and ages in a `farm` that has been loaded.

    Args:
        farm: Its `animals` and `ages` are set.
        animals: The population's.
        roll: The roll that it was loaded from.
        number: Its number on the roll.
        distribution: What the unknowns are drawn from.
        replicate: Its number.
        key: Names the random numbers.
    """
    head = farm.size[HEAD]
    samples = roll.samples.genotypes
    sample = replicate % max(samples.shape[2], 1)
    for word in range(len(farm.animals)):
        for place in range(head):
            farm.animals[word, place] = farm.called[word, place]
        for entry in range(farm.size[SAMPLED_COUNT]):
            farm.animals[word, farm.sampled[entry, 0]] |= samples[farm.sampled[entry, 1], word, sample]
    _draw_uncalled(farm, roll.seen[number], distribution, replicate, draw(key, GENOTYPES))

    stream = draw(key, STATED)
    for entry in range(farm.size[STATED_COUNT]):
        locus = animals.stated.cells[farm.stated[entry, 1]] % len(distribution.death)
        chances = animals.stated.chances[farm.stated[entry, 1]]
        genotype = bits_for(uniform(stream, entry), chances[0], chances[1], locus)
        farm.animals[locus // LOCI_PER_WORD, farm.stated[entry, 0]] |= genotype

    stream = draw(key, COPIES)
    for word in range(len(farm.animals)):
        genotypes = farm.animals[word]
        living = ~(distribution.fatal[word] << HALF)
        for heifer in range(farm.size[BUILT_COUNT]):
            cow = below(draw(stream, heifer), farm.size[COWS])
            genotypes[U(farm.built[heifer])] = genotypes[cow] & living

    any_age_unknown = False
    for place in range(head):  # apart from the drawing, so that it can be vectorised
        farm.ages[place] = farm.listed_ages[place]
        any_age_unknown |= farm.listed_ages[place] == UNKNOWN
    if any_age_unknown:
        stream = draw(key, AGES)
        for place in range(head):
            if farm.listed_ages[place] == UNKNOWN:
                herd = MAIN if place < farm.size[COWS] else REPLACEMENT
                farm.ages[place] = pick(distribution.start_ages[herd], uniform(stream, place))


@inlined
def _draw_uncalled(
    farm: Founders, calls: Floats, distribution: FounderDistribution, replicate: int, stream: Key
) -> None:
    """Draw each breed's frequency on the farm, from Beta(a, a_and_b − a), and then the genotypes at it."""
    loci = len(distribution.death)
    for breed in range(len(calls)):
        for locus in range(loci):
            cell = breed * loci + locus
            places = farm.uncalled_places[farm.first_uncalled[cell] : farm.first_uncalled[cell + 1]]
            if len(places) == 0:
                continue
            weight = distribution.weight[replicate, breed, locus]
            a = weight * distribution.freq[replicate, breed, locus] + calls[breed, UNWANTED, locus]
            a_and_b = weight + calls[breed, CALLED, locus]
            if 2 * len(places) < FEW_TO_DRAW * a_and_b:
                freq = a / a_and_b
            else:
                freq = beta(a, max(a_and_b - a, 0.0), draw(stream, 2 * cell))

            at_least_one, two = integer_chances(living_at(freq, distribution.death[locus]))
            state = state_at(draw(stream, 2 * cell + 1), 0)
            for entry in range(len(places)):  # apart from the look-ups below, so that it can be vectorised
                farm.drawn[entry] = bits_for(uniform_integer(scramble(state)), at_least_one, two, locus)
                state += STEP
            genotypes = farm.animals[locus // LOCI_PER_WORD]
            for entry in range(len(places)):
                genotypes[places[entry]] |= farm.drawn[entry]
