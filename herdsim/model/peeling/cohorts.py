"""A pedigree sorted into yearly cohorts, with the animals that stand for each cohort's parents.

The core of the pedigree is what peeling must go over in every round: the animals with a test or a stated
probability, those that stand for a cohort, and their ancestors. The rest inform nobody, and are visited once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.model.compiler.jit import kernel

Rows = NDArray[np.int32]

SIRE = 0
DAM = 1
CORE = 0
REST = 1
GENERATION_INTERVAL = 4  # years; places an animal whose birth is not recorded before her first offspring
OLDEST_COHORT = 150  # years before the youngest; older animals share one cohort as far as they can
# More females would hardly change a cohort's mean frequency, and would all have to be peeled in each round.
SAMPLED_FEMALES = 1000


class Members(NamedTuple):
    """Weighted lists of animals, one for each cohort and breed, in that order."""

    first: Ints  # [cohort × breeds + breed, and one more]: where its list starts
    rows: Rows
    weights: Floats
    total: Floats  # [cohort, breed]: the sum of its weights


class CohortPedigree(NamedTuple):
    """The core and then the rest, each in order of cohort. A parent's cohort is before her offspring's."""

    parents: Rows  # [animal, SIRE or DAM]; UNKNOWN if not recorded
    male: Flags
    breed: NDArray[np.int16]
    cohort: NDArray[np.int16]
    stratum: Rows  # a female's breed on her farm; the last stratum for males and for those with no farm
    first: Ints  # [CORE or REST, cohort + 1]: the row of its first animal
    stratum_breed: Ints  # [stratum]
    stratum_share: Floats  # [stratum]: of its breed's females; 1 for the last
    females: Members  # a sample of those born
    sires: Members  # the recorded sires of the females born, weighted by their daughters

    @property
    def cohorts(self) -> int:
        return self.first.shape[1] - 1

    @property
    def core_size(self) -> int:
        return int(self.first[REST, 0])

    @property
    def breeds(self) -> int:
        return self.females.total.shape[1]


def sort_into_cohorts(
    parents: Rows,
    birth_year: NDArray[np.int16],
    male: Flags,
    breed: NDArray[np.int16],
    farm: Rows,
    wanted: Flags,
    observed: Flags,
) -> tuple[CohortPedigree, Rows]:
    """The wanted animals and their ancestors, by cohort.

    Args:
        parents: [animal, SIRE or DAM], as rows or UNKNOWN, with parents before their offspring.
        birth_year: 0 where it is not known.
        male: Whether each animal is.
        breed: Numbered from 0, or UNKNOWN.
        farm: Numbered from 0, or UNKNOWN.
        wanted: The animals whose tests count, or whose genotypes are asked for. No other descendant matters.
        observed: The animals with a test or a stated probability at any locus.

    Returns:
        The sorted pedigree, and each given animal's row in it, or UNKNOWN.
    """
    year = birth_year.astype(np.int32)
    breed = breed.astype(np.int16)
    farm = farm.astype(np.int32)
    latest = int(year.max()) or OLDEST_COHORT
    _fill_gaps(parents, year, birth_year == 0, breed, farm, latest)
    kept = with_ancestors(parents, wanted)
    cohort = (year - year.min(where=kept, initial=np.iinfo(year.dtype).max)).astype(np.int16)
    shape = (int(cohort.max(where=kept, initial=0)) + 1, int(breed.max(where=kept, initial=0)) + 1)

    is_female = kept & ~male
    female_rows = np.flatnonzero(is_female)
    group = cohort[is_female].astype(np.int32) * shape[1] + breed[is_female]
    females = _sampled_females(group, female_rows, shape)
    sires = _recorded_sires(group, parents[:, SIRE][is_female], shape)
    stratum, stratum_breed, stratum_share = _strata(np.where(is_female, farm, UNKNOWN), breed, shape[1])

    core = observed & kept
    core[females.rows] = True
    core[sires.rows] = True
    _mark_ancestors(parents, core)
    # Within a cohort, each farm's animals are put together. Their dams are then near one another in memory.
    section = (np.where(core, np.int32(CORE), np.int32(REST)) * shape[0] + cohort)[kept]
    order = _sorted_rows(
        kept, [(section, 2 * shape[0]), (observed[kept], 2), (stratum[kept], len(stratum_breed))]
    )
    starts = np.append(0, np.bincount(section, minlength=2 * shape[0]).cumsum())
    row_of = np.full(len(parents) + 1, UNKNOWN, np.int32)  # the last is where UNKNOWN points
    row_of[order] = np.arange(len(order), dtype=np.int32)

    pedigree = CohortPedigree(
        parents=row_of[parents.take(order, axis=0)],
        male=male[order],
        breed=breed[order],
        cohort=cohort[order],
        stratum=stratum[order],
        first=np.stack([starts[: shape[0] + 1], starts[shape[0] :]]),
        stratum_breed=stratum_breed,
        stratum_share=stratum_share,
        females=females._replace(rows=row_of[females.rows]),
        sires=sires._replace(rows=row_of[sires.rows]),
    )
    return pedigree, row_of[:-1]


def with_ancestors(parents: Rows, chosen: Flags) -> Flags:
    marked = chosen.copy()
    _mark_ancestors(parents, marked)
    return marked


def _sorted_rows(kept: Flags, keys: list[tuple[NDArray[Any], int]]) -> Ints:
    """The rows that are `kept`, in order of the `keys`, which each come with their number of values.

    Sorting the keys and the row as one number is several times as fast as `np.lexsort`.
    """
    rows = np.flatnonzero(kept)
    combined = np.zeros_like(rows)
    for key, values in [*keys, (rows, len(kept))]:
        combined *= values
        combined += key
    combined.sort()
    combined %= len(kept)
    return combined


def _strata(farm: Rows, breed: NDArray[np.int16], breeds: int) -> tuple[Rows, Ints, Floats]:
    on_a_farm = farm != UNKNOWN
    cell = farm[on_a_farm] * breeds + breed[on_a_farm]
    head = np.bincount(cell)
    cells = np.flatnonzero(head)
    stratum = np.full(len(farm), len(cells), np.int32)
    stratum[on_a_farm] = (np.cumsum(head > 0) - 1)[cell]
    its_breed = cells % breeds
    share = head[cells] / np.bincount(its_breed, head[cells])[its_breed]
    return stratum, np.append(its_breed, 0), np.append(share, 1.0)


def _sampled_females(group: Rows, rows: Ints, shape: tuple[int, int]) -> Members:
    """About SAMPLED_FEMALES of each cohort and breed, or all of them, weighted to stand for all."""
    head = np.bincount(group, minlength=shape[0] * shape[1])
    chance = (SAMPLED_FEMALES / np.maximum(head, 1)).astype(np.float32)
    luck = np.random.default_rng(0).random(len(group), np.float32)  # every run takes the same ones
    chosen = np.flatnonzero(luck < chance[group])
    chosen = chosen[np.argsort(group[chosen], kind="stable")]
    sampled = np.bincount(group[chosen], minlength=len(head))
    weights = head[group[chosen]] / sampled[group[chosen]]
    return Members(
        np.append(0, sampled.cumsum()),
        rows[chosen].astype(np.int32),
        weights,
        head.reshape(shape).astype(float),
    )


def _recorded_sires(group: Rows, sire: Rows, shape: tuple[int, int]) -> Members:
    known = sire != UNKNOWN
    pairs, daughters = np.unique(group[known].astype(np.int64) << 32 | sire[known], return_counts=True)
    of_group = pairs >> 32
    groups = shape[0] * shape[1]
    return Members(
        first=np.searchsorted(of_group, np.arange(groups + 1)),
        rows=(pairs & 0xFFFFFFFF).astype(np.int32),
        weights=daughters.astype(float),
        total=np.bincount(of_group, daughters, groups).reshape(shape).astype(float),
    )


@kernel
def _mark_ancestors(parents: Rows, marked: Flags) -> None:
    for animal in range(len(parents) - 1, -1, -1):
        for side in (SIRE, DAM):
            if marked[animal] and parents[animal, side] != UNKNOWN:
                marked[parents[animal, side]] = True


@kernel
def _fill_gaps(
    parents: Rows, year: Rows, undated: Flags, breed: NDArray[np.int16], farm: Rows, latest: int
) -> None:
    """Take an unknown birth year, breed or farm from the animal's offspring.

    Failing that, a breed is her parents', or else the first. Only her unknown parents' pool depends on it.
    """
    for animal in range(len(parents)):
        if undated[animal]:
            year[animal] = latest - GENERATION_INTERVAL
    for animal in range(len(parents) - 1, -1, -1):
        for side in (SIRE, DAM):
            parent = parents[animal, side]
            if parent == UNKNOWN:
                continue
            if undated[parent]:
                year[parent] = min(year[parent], year[animal] - GENERATION_INTERVAL)
            if breed[parent] == UNKNOWN:
                breed[parent] = breed[animal]
            if farm[parent] == UNKNOWN:
                farm[parent] = farm[animal]
    for animal in range(len(parents)):
        year[animal] = max(year[animal], latest - OLDEST_COHORT)
        for side in (SIRE, DAM):
            parent = parents[animal, side]
            if parent != UNKNOWN:
                year[animal] = max(year[animal], year[parent] + 1)
                if breed[animal] == UNKNOWN:
                    breed[animal] = breed[parent]
        breed[animal] = max(breed[animal], 0)


def sum_members(values: NDArray[Any], members: Members, cohort: int) -> Floats:
    """The weighted sums of `values`, given as [animal, column], in one cohort's lists: [breed, column]."""
    sums = np.zeros((members.total.shape[1], values.shape[1]))
    _add_members(values, members, cohort, sums)
    return sums


@kernel
def _add_members(values: NDArray[Any], members: Members, cohort: int, sums: Floats) -> None:
    for breed in range(len(sums)):
        group = cohort * len(sums) + breed
        for member in range(members.first[group], members.first[group + 1]):
            own = values[members.rows[member]]
            for column in range(len(own)):
                sums[breed, column] += members.weights[member] * own[column]
