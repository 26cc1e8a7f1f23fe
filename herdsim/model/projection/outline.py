"""The expected animals of year 0, by age: where every answer without simulation starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE
from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Farms, Floats, Ints, Rules
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.genes import living_at, living_genotypes
from herdsim.model.unknowns import living_genotypes_at

SOME, TWO = 0, 1  # animals with at least one, and with two, unwanted alleles
NO_AGE = MAX_AGE + 1
POOL_COWS = 2000  # only the small effects of chance on a herd's size depend on this


class StartingHerds(NamedTuple):
    """The average farm of each group of farms. A group of no farms is a pool: one breed's animals alone."""

    farms: Floats  # [group]: how many it stands for
    caps: Floats  # [group, herd]
    head: Floats  # [group, herd, age]
    genes: Floats  # [group, herd, age, SOME or TWO, locus]: head
    breed: Ints  # [group]: its commonest
    blend: Floats  # [group, breed]: shares of its cows

    def take(self, groups: NDArray[np.bool_]) -> "StartingHerds":
        return self if groups.all() else StartingHerds._make(each[groups] for each in self)


class _Sums(NamedTuple):
    head: Floats  # [group, then each breed's pool, herd, age or NO_AGE]
    genes: Floats  # [the same, SOME or TWO, locus]
    by_sire: Floats  # [breed, 1 + the sire's dosage, SOME or TWO, locus]: an unknown genotype on this farm
    own: Floats  # [SOME or TWO, locus]: this animal
    cows: Floats  # [SOME or TWO, locus]: this farm's


def pooled(farms: Farms, rules: Rules, groups: int) -> StartingHerds:
    """About `groups` groups of farms, alike in breeds and in replacements per cow; then each breed's pool.

    Fewer farms are kept apart.
    """
    cows, heifers = farms.caps(rules.replacement_ratio).T
    kinds = 5 * farms.breed + np.round(4 * farms.blend[np.arange(len(farms)), farms.breed])
    rank = np.argsort(np.lexsort((cows, heifers / np.maximum(cows, 0.5), kinds)))
    slices = rank * min(groups, len(farms)) // len(farms)
    return outline(farms, rules, 0, np.unique(kinds * len(farms) + slices, return_inverse=True)[1], True)


def outline(farms: Farms, rules: Rules, first: int, group_of: Ints, pools: bool = False) -> StartingHerds:
    """The farms from `first` on, one for each entry of `group_of`."""
    chosen, groups, breeds = slice(first, first + len(group_of)), int(group_of.max()) + 1, farms.breeds
    caps, breed, blend = farms.caps(rules.replacement_ratio)[chosen], farms.breed[chosen], farms.blend[chosen]
    shape, cell = (groups + breeds, 2, NO_AGE + 1), (2, farms.loci)
    sums = _Sums(np.zeros(shape), np.zeros(shape + cell), np.zeros((breeds, 4, *cell)), *np.zeros((2, *cell)))
    built, posterior = farms.sizes[chosen, REPLACEMENT] == UNKNOWN, farms.posterior
    herds = (farms.first[first:], farms.listed_cows[chosen], caps, built, breed, group_of)
    unknown = (posterior.strata[chosen], posterior.expected, posterior.maternal, rules.death[0])
    _add_farms(herds, farms.animals, unknown, sums)

    head = sums.head[:, :, :NO_AGE] + sums.head[:, :, NO_AGE:] * rules.start_ages
    genes = sums.genes[:, :, :NO_AGE] + sums.genes[:, :, NO_AGE:] * rules.start_ages[:, :, None, None]
    its_breed, its_blend = np.zeros(groups, np.int64), np.zeros((groups, breeds))
    its_breed[group_of] = breed
    np.add.at(its_blend, group_of, blend * np.maximum(caps[:, MAIN, None], 1e-9))
    count = np.bincount(group_of).astype(float)
    of_farms = StartingHerds(
        count,
        np.stack([np.bincount(group_of, column) / count for column in caps.T], axis=1),
        head[:groups] / count[:, None, None],
        genes[:groups] / count[:, None, None, None, None],
        its_breed,
        its_blend / its_blend.sum(axis=1, keepdims=True),
    )
    if not pools:
        return of_farms
    for each in (head, genes):  # so far a pool has only the animals that are not of their farm's breed
        np.add.at(each, groups + its_breed, each[:groups].copy())
    of_breeds = _pools(np.maximum(head[groups:], 0), np.maximum(genes[groups:], 0), posterior.freq, rules)
    return StartingHerds._make(map(np.concatenate, zip(of_farms, of_breeds, strict=True)))


def _pools(head: Floats, genes: Floats, freq: Floats, rules: Rules) -> StartingHerds:
    for breed in np.flatnonzero(head[:, MAIN].sum(axis=1) < 0.5):  # untested animals stand in
        head[breed] = POOL_COWS * np.array([[1], [rules.replacement_ratio]]) * rules.start_ages
        genes[breed] = head[breed, :, :, None, None] * living_genotypes_at(freq[breed], rules.death[0])
    scale = np.minimum(1, POOL_COWS / head[:, MAIN].sum(axis=1))[:, None, None]
    head, genes, breeds = head * scale, genes * scale[..., None, None], len(head)
    return StartingHerds(np.zeros(breeds), head.sum(axis=2), head, genes, np.arange(breeds), np.eye(breeds))


@kernel
def _add_farms(
    herds: tuple[Ints, Ints, Ints, NDArray[np.bool_], Ints, Ints],
    animals: Animals,
    unknown: tuple[Ints, Floats, Floats, Floats],
    sums: _Sums,
) -> None:
    first, listed_cows, caps, built, farm_breed, group_of = herds
    strata, expected, maternal, death = unknown
    loci, pools, stated, entry = len(death), len(sums.head) - len(sums.by_sire), animals.stated, 0
    while entry < len(stated.cells) and stated.cells[entry] < first[0] * loci:
        entry += 1
    for farm in range(len(group_of)):
        group, usual = group_of[farm], farm_breed[farm]
        for breed in range(len(sums.by_sire)):
            if strata[farm, breed] != UNKNOWN:
                _expect_unknown(sums.by_sire[breed], expected[strata[farm, breed]], maternal[breed], death)
        for locus in range(loci):
            sums.cows[SOME, locus] = sums.cows[TWO, locus] = 0

        start = first[farm]
        for herd in range(2):
            stop = start + listed_cows[farm] if herd == MAIN else first[farm + 1]
            for animal in range(start, stop):
                breed, age = animals.breeds[animal], animals.ages[animal]
                _expect_animal(sums.own, animals, animal, sums.by_sire[breed])
                while entry < len(stated.cells) and stated.cells[entry] < (animal + 1) * loci:
                    for kind in range(2):
                        sums.own[kind, stated.cells[entry] % loci] = stated.chances[entry, kind]
                    entry += 1
                age = NO_AGE if age == UNKNOWN else age
                _add(sums, group, herd, age, 1.0, sums.own)
                if breed != usual:
                    _add(sums, pools + breed, herd, age, 1.0, sums.own)
                    _add(sums, pools + usual, herd, age, -1.0, sums.own)
                for kind in range(2 if herd == MAIN and built[farm] else 0):
                    for locus in range(loci):
                        sums.cows[kind, locus] += sums.own[kind, locus]
            unlisted, start = caps[farm, herd] - (stop - start), stop
            if herd == REPLACEMENT and built[farm]:
                for locus in range(loci):
                    sums.own[SOME, locus] = sums.cows[SOME, locus] / max(caps[farm, MAIN], 1)
                    sums.own[TWO, locus] = (
                        sums.cows[TWO, locus] * (death[locus] < 1) / max(caps[farm, MAIN], 1)
                    )
                for age in range(2):
                    _add(sums, group, herd, age, float((unlisted + 1 - age) // 2), sums.own)
            else:
                _add(sums, group, herd, NO_AGE, float(unlisted), sums.by_sire[usual, 0])
                for kind in range(2):
                    for locus in range(loci):
                        sums.cows[kind, locus] += unlisted * sums.by_sire[usual, 0, kind, locus]


@inlined
def _expect_unknown(by_sire: Floats, freq: Floats, maternal: Floats, death: Floats) -> None:
    for locus in range(len(freq)):
        by_sire[0, SOME, locus], by_sire[0, TWO, locus] = living_at(freq[locus], death[locus])
        for sire in range(3):
            some, two = living_genotypes(min(1.0, freq[locus] * maternal[locus]), sire / 2, death[locus])
            by_sire[1 + sire, SOME, locus], by_sire[1 + sire, TWO, locus] = some, two


@inlined
def _expect_animal(own: Floats, animals: Animals, animal: int, by_sire: Floats) -> None:
    codes, sire = animals.codes[animal], animals.sires[animal]
    for locus in range(len(codes)):
        own[SOME, locus], own[TWO, locus] = codes[locus] < 1, codes[locus] < 0
        if codes[locus] == MISSING:
            his = MISSING if sire == UNKNOWN else animals.sire_codes[sire, locus]
            row = 0 if his == MISSING else 2 - his
            own[SOME, locus], own[TWO, locus] = by_sire[row, SOME, locus], by_sire[row, TWO, locus]


@inlined
def _add(sums: _Sums, group: int, herd: int, age: int, n: float, genes: Floats) -> None:
    sums.head[group, herd, age] += n
    into, each = sums.genes[group, herd, age].flat, genes.flat
    for cell in range(genes.size):
        into[cell] += n * each[cell]
