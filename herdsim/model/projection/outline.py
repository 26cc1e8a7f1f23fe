"""The expected animals of year 0, by age and genotype: where every projection starts.

An unknown genotype counts as fractions of an animal, by its probabilities. So that a large population is
quick to project, similar farms are pooled into groups, and each group is projected as its average farm.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE
from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Farms, Flags, Floats, Ints, Rules
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.genes import living_at
from herdsim.model.projection.classes import (
    ALL_CLASSES,
    SOME,
    TWO,
    UNTESTED,
    UNTESTED_SOME,
    UNTESTED_TWO,
    classes_for,
    set_knowledge,
)
from herdsim.model.unknowns import living_genotypes_at
from herdsim.model.untested import Chances, fill_in

NO_AGE = MAX_AGE + 1  # where animals of unknown age are counted, until they are spread over the ages
CHANCES_AT_ONCE = 200_000  # animals × loci, to stay in the processor's cache
POOL_COWS = 2000  # the most cows in a breed's pool; only the small effects of chance on its size depend on it


class StartingHerds(NamedTuple):
    """The average farm of each group of farms, in year 0.

    A group of no farms is a breed's pool: that breed's animals alone, from whichever farms they are on. It
    gives the breed's own frequency, and is the nucleus that its bulls are bred from.
    """

    farms: Floats  # [group]: how many farms it stands for
    caps: Floats  # [group, herd]
    head: Floats  # [group, herd, age]
    genes: Floats  # [group, herd, age, class, locus]: numbers of animals in the classes of classes.py
    breed: Ints  # [group]: its commonest
    blend: Floats  # [group, breed]: shares of its cows

    def take(self, groups: Flags) -> "StartingHerds":
        """Only the `groups` that are flagged."""
        if groups.all():
            return self
        return StartingHerds._make(field[groups] for field in self)


class _FarmsToCount(NamedTuple):
    """A run of neighbouring farms. The fields of `Farms` and `Posterior` with these names explain them."""

    first: Ints
    listed_cows: Ints
    caps: Ints
    builds_heifers: Flags  # [farm]: it lists no heifers, so they are given the genotypes of its cows
    breed: Ints
    group: Ints  # [farm]
    strata: Ints
    expected: Floats
    death: Floats  # [locus]


class _Counts(NamedTuple):
    """Sums over the farms of each group, and working space."""

    head: Floats  # [each group and then each breed's pool, herd, age or NO_AGE]
    genes: Floats  # [the same three axes, class, locus]
    if_unknown: Floats  # [breed, SOME or TWO, locus]: chances for an unknown genotype on this farm
    animal: Floats  # [class, locus]: the chances for the animal being counted
    cows: Floats  # [SOME or TWO, locus]: numbers of this farm's cows


def pooled(farms: Farms, rules: Rules, groups: int) -> StartingHerds:
    """Pool the farms into groups that are alike in breeds and in heifers per cow.

    Args:
        farms: The population.
        rules: Its management.
        groups: About how many groups to make. With no more farms than that, each is a group.

    Returns:
        The groups, and then each breed's pool.
    """
    cows, heifers = farms.caps(rules.replacement_ratio).T
    purity = farms.blend[np.arange(len(farms)), farms.breed]
    kind = 5 * farms.breed + np.round(4 * purity)  # the commonest breed, and its share in quarters
    rank = np.argsort(np.lexsort((cows, heifers / np.maximum(cows, 0.5), kind)))
    slice_of_ranks = rank * min(groups, len(farms)) // len(farms)
    _, group_of = np.unique(kind * len(farms) + slice_of_ranks, return_inverse=True)
    return outline(farms, rules, 0, group_of, pools=True)


def outline(farms: Farms, rules: Rules, first: int, group_of: Ints, pools: bool = False) -> StartingHerds:
    """Average a run of neighbouring farms within given groups.

    Args:
        farms: The population.
        rules: Its management.
        first: The first farm of the run.
        group_of: [farm of the run]: its group. The groups are numbered from 0 with no gaps.
        pools: Whether to add each breed's pool after the groups.

    Returns:
        The groups in year 0.
    """
    chosen = slice(first, first + len(group_of))
    groups = int(group_of.max()) + 1
    to_count = _FarmsToCount(
        first=farms.first[first:],
        listed_cows=farms.listed_cows[chosen],
        caps=farms.caps(rules.replacement_ratio)[chosen],
        builds_heifers=farms.sizes[chosen, REPLACEMENT] == UNKNOWN,
        breed=farms.breed[chosen],
        group=group_of,
        strata=farms.posterior.strata[chosen],
        expected=farms.posterior.expected,
        death=rules.death[0],
    )
    by_age = (groups + farms.breeds, 2, NO_AGE + 1)
    by_class = (classes_for(rules), farms.loci)
    counts = _Counts(
        head=np.zeros(by_age),
        genes=np.zeros(by_age + by_class),
        if_unknown=np.zeros((farms.breeds, 2, farms.loci)),
        animal=np.zeros(by_class),
        cows=np.zeros((2, farms.loci)),
    )
    animals = int(to_count.first[len(group_of)] - to_count.first[0])
    parts = min(len(group_of), 1 + animals * len(farms.untested) // CHANCES_AT_ONCE)
    for start, stop in pairwise(part * len(group_of) // parts for part in range(parts + 1)):
        rows = np.arange(to_count.first[start], to_count.first[stop]) if farms.untested else np.arange(0)
        peeled = np.empty((len(farms.untested), 2, len(rows)), np.float32)
        for untested, chances in zip(farms.untested, peeled, strict=True):
            fill_in(untested, rows, chances)
        _count_farms(to_count, start, stop, farms.animals, peeled, counts)
    head = counts.head[:, :, :NO_AGE] + counts.head[:, :, NO_AGE:] * rules.start_ages
    genes = counts.genes[:, :, :NO_AGE] + counts.genes[:, :, NO_AGE:] * rules.start_ages[:, :, None, None]

    group_breed = np.zeros(groups, np.int64)
    group_breed[group_of] = to_count.breed
    cows_by_breed = np.zeros((groups, farms.breeds))
    np.add.at(cows_by_breed, group_of, farms.blend[chosen] * np.maximum(to_count.caps[:, MAIN, None], 1e-9))
    members = np.bincount(group_of).astype(float)
    of_groups = StartingHerds(
        farms=members,
        caps=np.stack([np.bincount(group_of, caps) / members for caps in to_count.caps.T], axis=1),
        head=head[:groups] / members[:, None, None],
        genes=genes[:groups] / members[:, None, None, None, None],
        breed=group_breed,
        blend=cows_by_breed / cows_by_breed.sum(axis=1, keepdims=True),
    )
    if not pools:
        return of_groups

    # So far a pool holds only the corrections for animals who are not of their farm's commonest breed.
    np.add.at(head, groups + group_breed, head[:groups].copy())
    np.add.at(genes, groups + group_breed, genes[:groups].copy())
    of_breeds = _pools(
        np.maximum(head[groups:], 0), np.maximum(genes[groups:], 0), farms.posterior.freq, rules
    )
    return StartingHerds._make(np.concatenate(fields) for fields in zip(of_groups, of_breeds, strict=True))


def _pools(head: Floats, genes: Floats, freq: Floats, rules: Rules) -> StartingHerds:
    """Each breed's `head` and `genes`, scaled down to POOL_COWS.

    A breed with no cows gets untested animals at its frequency `freq` [breed, locus].
    """
    for breed in np.flatnonzero(head[:, MAIN].sum(axis=1) < 0.5):
        shares = np.zeros(genes.shape[-2:])
        shares[[SOME, TWO]] = living_genotypes_at(freq[breed], rules.death[0])
        if len(shares) == ALL_CLASSES:
            shares[UNTESTED] = 1
            shares[[UNTESTED_SOME, UNTESTED_TWO]] = shares[[SOME, TWO]]
        head[breed] = POOL_COWS * np.array([[1], [rules.replacement_ratio]]) * rules.start_ages
        genes[breed] = head[breed, :, :, None, None] * shares
    scale = np.minimum(1, POOL_COWS / head[:, MAIN].sum(axis=1))[:, None, None]
    head = head * scale
    breeds = len(head)
    return StartingHerds(
        farms=np.zeros(breeds),
        caps=head.sum(axis=2),
        head=head,
        genes=genes * scale[..., None, None],
        breed=np.arange(breeds),
        blend=np.eye(breeds),
    )


@kernel
def _count_farms(
    farms: _FarmsToCount, first_farm: int, end_farm: int, animals: Animals, peeled: Chances, counts: _Counts
) -> None:
    """Add some of the `farms`' listed `animals`, and those that their sizes imply, to the `counts`.

    `peeled` has their chances from a pedigree, as [locus, SOME or TWO, animal]. It is empty without one.
    """
    loci = len(farms.death)
    breeds = len(counts.if_unknown)
    first_pool = len(counts.head) - breeds
    stated = animals.stated
    entry = 0  # the next stated probability
    while entry < len(stated.cells) and stated.cells[entry] < farms.first[first_farm] * loci:
        entry += 1

    for farm in range(first_farm, end_farm):
        group = farms.group[farm]
        usual_breed = farms.breed[farm]
        for breed in range(breeds):
            stratum = farms.strata[farm, breed]
            if stratum != UNKNOWN:
                freq = farms.expected[stratum]
                _chances_if_unknown(counts.if_unknown[breed], freq, farms.death)
        for locus in range(loci):
            counts.cows[SOME, locus] = 0
            counts.cows[TWO, locus] = 0

        first_heifer = farms.first[farm] + farms.listed_cows[farm]
        for herd in range(2):
            start = farms.first[farm] if herd == MAIN else first_heifer
            stop = first_heifer if herd == MAIN else farms.first[farm + 1]
            for animal in range(start, stop):
                breed = animals.breeds[animal]
                _chances_of_listed(
                    counts.animal,
                    animals.codes[animal],
                    counts.if_unknown[breed],
                    peeled,
                    animal - farms.first[first_farm],
                )
                entry = _add_what_is_known(counts.animal, animals, animal, entry)
                age = NO_AGE if animals.ages[animal] == UNKNOWN else animals.ages[animal]
                _add(counts, group, herd, age, 1.0)
                if breed != usual_breed:  # the whole group will be added to the usual breed's pool
                    _add(counts, first_pool + breed, herd, age, 1.0)
                    _add(counts, first_pool + usual_breed, herd, age, -1.0)
                if herd == MAIN and farms.builds_heifers[farm]:
                    _add_cows(counts, 1.0)

            unlisted = farms.caps[farm, herd] - (stop - start)
            if herd == REPLACEMENT and farms.builds_heifers[farm]:
                _chances_of_built(counts.animal, counts.cows, max(farms.caps[farm, MAIN], 1), farms.death)
                for age in range(2):  # half are calves and half yearlings
                    _add(counts, group, herd, age, float((unlisted + 1 - age) // 2))
            else:
                _chances_of_unlisted(counts.animal, counts.if_unknown[usual_breed])
                _add(counts, group, herd, NO_AGE, float(unlisted))
                _add_cows(counts, float(unlisted))


@inlined
def _chances_if_unknown(chances: Floats, freq: Floats, death: Floats) -> None:
    """The genotype probabilities of an untested animal of one breed on one farm.

    Args:
        chances: [SOME or TWO, locus]: where they are written.
        freq: [locus]: the frequency among such animals.
        death: [locus]: the chance that a homozygote dies.
    """
    for locus in range(len(freq)):
        some, two = living_at(freq[locus], death[locus])
        chances[SOME, locus] = some
        chances[TWO, locus] = two


@inlined
def _chances_of_listed(
    chances: Floats, codes: NDArray[np.int8], if_unknown: Floats, peeled: Chances, place: int
) -> None:
    """A listed animal's genotype probabilities: from her calls, or else the pedigree, or else her farm.

    Args:
        chances: [class, locus]: where they are written.
        codes: [locus]: hers.
        if_unknown: [SOME or TWO, locus]: for her breed and farm.
        peeled: As for `_count_farms`.
        place: Her position in `peeled`.
    """
    for locus in range(len(codes)):
        chances[SOME, locus] = codes[locus] < 1
        chances[TWO, locus] = codes[locus] < 0
        if codes[locus] == MISSING:
            for row in (SOME, TWO):
                chances[row, locus] = peeled[locus, row, place] if len(peeled) else if_unknown[row, locus]


@inlined
def _add_what_is_known(chances: Floats, animals: Animals, animal: int, entry: int) -> int:
    """Put in a listed animal's stated probabilities, and the classes for what her farm knows of her.

    Args:
        chances: [class, locus]: hers so far.
        animals: The listed animals.
        animal: Her row.
        entry: The first of the stated probabilities that is not an earlier animal's.

    Returns:
        The first that is not hers either.
    """
    codes = animals.codes[animal]
    loci = len(codes)
    stated = animals.stated
    while entry < len(stated.cells) and stated.cells[entry] < (animal + 1) * loci:
        locus = stated.cells[entry] % loci
        chances[SOME, locus] = stated.chances[entry, SOME]
        chances[TWO, locus] = stated.chances[entry, TWO]
        entry += 1
    if len(chances) == ALL_CLASSES:
        for locus in range(loci):
            suspected = False
            if len(animals.suspected):
                suspected = bool(animals.suspected[animal, locus >> 3] >> (locus & 7) & 1)
            set_knowledge(chances, locus, codes[locus] == MISSING, suspected)
    return entry


@inlined
def _chances_of_unlisted(chances: Floats, if_unknown: Floats) -> None:
    """The same for an animal who is not listed. `if_unknown` is [SOME or TWO, locus]."""
    for locus in range(chances.shape[1]):
        chances[SOME, locus] = if_unknown[SOME, locus]
        chances[TWO, locus] = if_unknown[TWO, locus]
        set_knowledge(chances, locus, True, False)


@inlined
def _chances_of_built(chances: Floats, in_cows: Floats, cows: int, death: Floats) -> None:
    """The same for a heifer who has the genotype of a random one of the `cows`, unless that is fatal."""
    for locus in range(len(death)):
        chances[SOME, locus] = in_cows[SOME, locus] / cows
        chances[TWO, locus] = in_cows[TWO, locus] / cows if death[locus] < 1 else 0.0
        set_knowledge(chances, locus, True, False)


@inlined
def _add(counts: _Counts, group: int, herd: int, age: int, n: float) -> None:
    """Add `n` animals like `counts.animal` to a `group`, in this `herd` and of this `age`."""
    counts.head[group, herd, age] += n
    numbers = counts.genes[group, herd, age].flat
    chances = counts.animal.flat
    for cell in range(counts.animal.size):
        numbers[cell] += n * chances[cell]


@inlined
def _add_cows(counts: _Counts, n: float) -> None:
    """Add `n` animals like `counts.animal` to the farm's own cows."""
    for row in range(len(counts.cows)):
        for locus in range(counts.cows.shape[1]):
            counts.cows[row, locus] += n * counts.animal[row, locus]
