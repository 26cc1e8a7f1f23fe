"""The expected animals of year 0, by age: where every answer without simulation starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE
from herdsim.model.arrays import MAIN, PRIOR_ALLELES, REPLACEMENT, UNKNOWN, Doses, Farms, Floats, Ints, Rules
from herdsim.model.compiler.jit import kernel
from herdsim.model.kernel.genes import living_genotypes

SOME, TWO = 0, 1  # animals with at least one, and with two, unwanted alleles
NO_AGE = MAX_AGE + 1


class Outline(NamedTuple):
    """The average farm of each group of farms."""

    farms: Floats  # [group]: how many it stands for
    caps: Floats  # [group, herd]
    head: Floats  # [group, herd, age]
    genes: Floats  # [group, herd, age, SOME or TWO, locus]: head


def pooled(farms: Farms, rules: Rules, groups: int) -> Outline:
    """At most `groups` groups, of farms alike in replacements per cow. Fewer farms are kept apart."""
    cows, heifers = farms.caps(rules.replacement_ratio).T
    rank = np.argsort(np.lexsort((cows, heifers / np.maximum(cows, 0.5))))
    return outline(farms, rules, 0, rank * min(groups, len(farms)) // len(farms))


def outline(farms: Farms, rules: Rules, first: int, group_of: Ints) -> Outline:
    """The farms from `first` on, one for each entry of `group_of`."""
    chosen, groups, loci = slice(first, first + len(group_of)), int(group_of.max()) + 1, len(farms.freq)
    caps = farms.caps(rules.replacement_ratio)[chosen]
    head, genes = np.zeros((groups, 2, NO_AGE + 1)), np.zeros((groups, 2, NO_AGE + 1, 2, loci))
    herds = (
        farms.first[first:],
        farms.listed_cows[chosen],
        caps,
        farms.sizes[chosen, REPLACEMENT] == UNKNOWN,
    )
    animals = (farms.ages, farms.doses, farms.sires, farms.sire_doses)
    scratch = (np.empty((4, 2, loci)), np.empty((2, loci)), np.empty((2, loci), np.int32))
    _add_farms(herds, animals, farms.freq, rules.death[0], group_of, head, genes, scratch)

    count = np.bincount(group_of).astype(float)
    head = head[:, :, :NO_AGE] + head[:, :, NO_AGE:] * rules.start_ages
    genes = genes[:, :, :NO_AGE] + genes[:, :, NO_AGE:] * rules.start_ages[:, :, None, None]
    genes /= count[:, None, None, None, None]
    mean_caps = np.stack([np.bincount(group_of, column) / count for column in caps.T], axis=1)
    return Outline(count, mean_caps, head / count[:, None, None], genes)


@kernel
def _add_farms(
    herds: tuple[Ints, Ints, Ints, NDArray[np.bool_]],
    animals: tuple[NDArray[np.int8], Doses, NDArray[np.int32], Doses],
    population: Floats,
    death: Floats,
    group_of: Ints,
    head: Floats,
    genes: Floats,
    scratch: tuple[Floats, Floats, NDArray[np.int32]],
) -> None:
    first, listed_cows, caps, built = herds
    ages, doses, sires, sire_doses = animals
    by_sire, cows, counted = scratch
    loci = len(population)
    for farm in range(len(group_of)):
        group = group_of[farm]
        for locus in range(loci):
            counted[0, locus] = counted[1, locus] = cows[SOME, locus] = cows[TWO, locus] = 0
        for animal in range(first[farm], first[farm + 1]):
            for locus in range(loci):
                counted[0, locus] += max(doses[animal, locus], 0)
                counted[1, locus] += 2 * (doses[animal, locus] != UNKNOWN)
        for locus in range(loci):
            freq = population[locus]
            if 0 < freq < 1:
                freq = (counted[0, locus] + PRIOR_ALLELES * freq) / (counted[1, locus] + PRIOR_ALLELES)
            for sire in range(-1, 3):
                some, two = living_genotypes(freq, freq if sire == UNKNOWN else sire / 2, death[locus])
                by_sire[sire + 1, SOME, locus], by_sire[sire + 1, TWO, locus] = some, two

        start = first[farm]
        for herd in range(2):
            stop = start + listed_cows[farm] if herd == MAIN else first[farm + 1]
            for animal in range(start, stop):
                age = NO_AGE if ages[animal] == UNKNOWN else ages[animal]
                head[group, herd, age] += 1
                cell = genes[group, herd, age]
                for locus in range(loci):
                    some, two = 1.0 * (doses[animal, locus] >= 1), 1.0 * (doses[animal, locus] == 2)
                    if doses[animal, locus] == UNKNOWN:
                        sire = UNKNOWN if sires[animal] == UNKNOWN else sire_doses[sires[animal], locus]
                        some, two = by_sire[sire + 1, SOME, locus], by_sire[sire + 1, TWO, locus]
                    cell[SOME, locus] += some
                    cell[TWO, locus] += two
                    if herd == MAIN and built[farm]:
                        cows[SOME, locus] += some
                        cows[TWO, locus] += two
            unlisted = caps[farm, herd] - (stop - start)
            start = stop
            if herd == REPLACEMENT and built[farm]:
                for age in range(2):
                    n = (unlisted + 1 - age) // 2
                    head[group, herd, age] += n
                    for locus in range(loci):
                        copies = n / max(caps[farm, MAIN], 1)
                        genes[group, herd, age, SOME, locus] += copies * cows[SOME, locus]
                        genes[group, herd, age, TWO, locus] += copies * cows[TWO, locus] * (death[locus] < 1)
            else:
                head[group, herd, NO_AGE] += unlisted
                for kind in range(2):
                    for locus in range(loci):
                        genes[group, herd, NO_AGE, kind, locus] += unlisted * by_sire[0, kind, locus]
                        cows[kind, locus] += unlisted * by_sire[0, kind, locus]
