"""Year 0: the animals as listed, with whatever is unknown drawn afresh for each replicate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import (
    MAIN,
    REPLACEMENT,
    UNKNOWN,
    Doses,
    Farms,
    Floats,
    Ints,
    Rules,
    Words,
    beta_prior,
    count_alleles,
)
from herdsim.model.compiler.jit import helper
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.genes import HALF, bits_for, living_genotypes, pack
from herdsim.model.kernel.streams import Key, U, below, beta, draw, pick, uniform

GENOTYPES, AGES, COPIES = range(3)  # random streams


class Genotypes(NamedTuple):
    """A group's known genotypes, and the gaps in them by locus."""

    known: Words
    first_gap: Ints  # [locus + 1]
    gap_animal: Ints
    gap_sire: Doses  # the dose of that animal's sire
    prior: Floats  # [2, locus]
    drawn: Words  # working space


class Founders(NamedTuple):
    """A farm's cows, then its heifers."""

    cows: int
    heifers: int
    built: bool  # the heifers are not listed, and take the genotypes of random cows
    listed: Genotypes
    listed_ages: NDArray[np.int8]
    animals: Words  # this replicate's
    ages: Ints  # this replicate's


def with_gaps(doses: Doses, prior: Floats, sire_doses: Doses | None = None) -> Genotypes:
    locus, animal = np.divmod(np.flatnonzero(doses.T == UNKNOWN), max(len(doses), 1))
    first_gap = np.searchsorted(locus, np.arange(doses.shape[1] + 1))
    sires = np.full(len(animal), UNKNOWN, np.int8) if sire_doses is None else sire_doses[animal, locus]
    return Genotypes(pack(doses), first_gap, animal, sires, prior, np.empty(len(doses), U))


def founders_of(farms: Farms, farm: int, cows: int, heifers: int) -> Founders:
    rows = slice(farms.first[farm], farms.first[farm + 1])
    places = np.arange(rows.stop - rows.start)
    places[farms.listed_cows[farm] :] += cows - farms.listed_cows[farm]  # leave room for unlisted cows
    built = bool(farms.sizes[farm, REPLACEMENT] == UNKNOWN)

    doses = np.full((cows if built else cows + heifers, len(farms.freq)), UNKNOWN, np.int8)
    ages = np.full(cows + heifers, UNKNOWN, np.int8)
    sires = np.full(cows + heifers, UNKNOWN)
    doses[places], ages[places], sires[places] = farms.doses[rows], farms.ages[rows], farms.sires[rows]
    if built:
        ages[cows:] = np.arange(heifers) % 2

    sire_doses = None
    if (sires != UNKNOWN).any():
        sire_doses = farms.sire_doses[sires]
        sire_doses[sires == UNKNOWN] = UNKNOWN
    listed = with_gaps(doses, beta_prior(*count_alleles(farms.doses[rows]), farms.freq), sire_doses)
    animals = np.empty((len(listed.known), cows + heifers + BLOCK), U)
    return Founders(cows, heifers, built, listed, ages, animals, np.empty(cows + heifers, np.int64))


@helper
def fill_gaps(group: Genotypes, death: Floats, animals: Words, key: Key) -> None:
    for word in range(len(animals)):
        for animal in range(group.known.shape[1]):
            animals[word, animal] = group.known[word, animal]
    for locus in range(len(death)):
        first, last = group.first_gap[locus], group.first_gap[locus + 1]
        if first == last:
            continue
        freq = beta(group.prior[0, locus], group.prior[1, locus], draw(key, 2 * locus))
        stream, places, drawn = draw(key, 2 * locus + 1), animals[locus >> 5], group.drawn
        gaps, sires = group.gap_animal[first:last], group.gap_sire[first:last]
        unknown, clean = living_genotypes(freq, freq, death[locus]), living_genotypes(freq, 0.0, death[locus])
        carrier, double = living_genotypes(freq, 0.5, death[locus]), living_genotypes(freq, 1.0, death[locus])
        for gap in range(len(gaps)):  # with no look-up, so that it can be vectorised
            sire = sires[gap]
            some, two = (
                unknown if sire == UNKNOWN else clean if sire == 0 else carrier if sire == 1 else double
            )
            drawn[gap] = bits_for(uniform(stream, gap), some, two, locus)
        for gap in range(len(gaps)):
            places[U(gaps[gap])] |= drawn[gap]


@helper
def draw_founders(farm: Founders, rules: Rules, lethal: Words, key: Key) -> None:
    fill_gaps(farm.listed, rules.death[0], farm.animals, draw(key, GENOTYPES))
    if farm.built:
        stream = draw(key, COPIES)
        for word in range(len(farm.animals)):
            living = ~(lethal[word] << HALF)
            for heifer in range(farm.heifers):
                cow = below(draw(stream, heifer), farm.cows)
                farm.animals[word, farm.cows + heifer] = farm.animals[word, cow] & living
    stream = draw(key, AGES)
    for animal in range(len(farm.ages)):
        age = farm.listed_ages[animal]
        if age == UNKNOWN:
            age = pick(rules.start_ages[MAIN if animal < farm.cows else REPLACEMENT], uniform(stream, animal))
        farm.ages[animal] = age
