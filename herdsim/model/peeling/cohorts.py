"""A pedigree sorted into yearly cohorts, with the animals that stand for each cohort's parents."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.model.compiler.jit import kernel

Rows = NDArray[np.int32]

SIRE = 0
DAM = 1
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
    """Animals in order of cohort. A parent is always in an earlier cohort than her offspring."""

    parents: Rows  # [animal, SIRE or DAM]; UNKNOWN if not recorded
    male: Flags
    breed: NDArray[np.int16]
    cohort: NDArray[np.int16]
    stratum: Rows  # a female's breed on her farm; the last stratum for males and for those with no farm
    first: Ints  # [cohort + 1]: the row of its first animal
    stratum_breed: Ints  # [stratum]
    stratum_share: Floats  # [stratum]: of its breed's females; 1 for the last
    females: Members  # a sample of those born
    sires: Members  # the recorded sires of the females born, weighted by their daughters

    @property
    def cohorts(self) -> int:
        return len(self.first) - 1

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
) -> tuple[CohortPedigree, Rows]:
    """The wanted animals and their ancestors, by cohort.

    Args:
        parents: [animal, SIRE or DAM], as rows or UNKNOWN, with parents before their offspring.
        birth_year: 0 where it is not known.
        male: Whether each animal is.
        breed: Numbered from 0, or UNKNOWN.
        farm: Numbered from 0, or UNKNOWN.
        wanted: The animals that are tested, or whose genotypes are asked for. No other descendant matters.

    Returns:
        The sorted pedigree, and each given animal's row in it, or UNKNOWN.
    """
    year = birth_year.astype(np.int32)
    breed = breed.astype(np.int16)
    farm = farm.astype(np.int32)
    latest = int(year.max()) or OLDEST_COHORT
    _fill_gaps(parents, year, birth_year == 0, breed, farm, latest)
    kept = np.flatnonzero(with_ancestors(parents, wanted))
    cohort = (year[kept] - year[kept].min()).astype(np.int16)
    order = np.argsort(cohort, kind="stable")
    kept = kept[order]
    cohort = cohort[order]
    row_of = _rows_of(kept, len(parents))

    parents = row_of[parents[kept]]
    male = male[kept]
    breed = breed[kept]
    shape = (int(cohort[-1]) + 1, int(breed.max()) + 1)
    group = cohort.astype(np.int32) * shape[1] + breed
    stratum, stratum_breed, stratum_share = _strata(np.where(male, UNKNOWN, farm[kept]), breed, shape[1])
    pedigree = CohortPedigree(
        parents=parents,
        male=male,
        breed=breed,
        cohort=cohort,
        stratum=stratum,
        first=np.searchsorted(cohort, np.arange(shape[0] + 1)),
        stratum_breed=stratum_breed,
        stratum_share=stratum_share,
        females=_sampled_females(group, male, shape),
        sires=_recorded_sires(group[~male], parents[~male, SIRE], shape),
    )
    return pedigree, row_of[:-1]


def informative_part(pedigree: CohortPedigree, observed: Flags) -> tuple[CohortPedigree, Ints]:
    """The animals that peeling must go over more than once, and their rows in the whole pedigree.

    They are the `observed` ones, those that stand for a cohort, and their ancestors.
    """
    wanted = observed.copy()
    wanted[pedigree.females.rows] = True
    wanted[pedigree.sires.rows] = True
    kept = np.flatnonzero(with_ancestors(pedigree.parents, wanted))
    row_of = _rows_of(kept, len(wanted))
    part = pedigree._replace(
        parents=row_of[pedigree.parents[kept]],
        male=pedigree.male[kept],
        breed=pedigree.breed[kept],
        cohort=pedigree.cohort[kept],
        stratum=pedigree.stratum[kept],
        first=np.searchsorted(kept, pedigree.first),
        females=pedigree.females._replace(rows=row_of[pedigree.females.rows]),
        sires=pedigree.sires._replace(rows=row_of[pedigree.sires.rows]),
    )
    return part, kept


def with_ancestors(parents: Rows, chosen: Flags) -> Flags:
    marked = chosen.copy()
    _mark_ancestors(parents, marked)
    return marked


def _rows_of(kept: Ints, count: int) -> Rows:
    """Each old row's new one. One more at the end, which is where UNKNOWN points, stays UNKNOWN."""
    row_of = np.full(count + 1, UNKNOWN, np.int32)
    row_of[kept] = np.arange(len(kept), dtype=np.int32)
    return row_of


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


def _sampled_females(group: Rows, male: Flags, shape: tuple[int, int]) -> Members:
    """Up to SAMPLED_FEMALES of each cohort and breed, weighted to stand for all."""
    rows = np.flatnonzero(~male)
    rows = rows[np.argsort(group[rows], kind="stable")]
    head = np.bincount(group[rows], minlength=shape[0] * shape[1])
    sampled = np.minimum(head, SAMPLED_FEMALES)
    of_group = np.repeat(np.arange(len(head)), sampled)
    first = np.append(0, sampled.cumsum())
    # Evenly spaced, so that every run takes the same ones.
    rank = (np.arange(first[-1]) - first[of_group]) * head[of_group] // sampled[of_group]
    chosen = rows[(head.cumsum() - head)[of_group] + rank]
    weights = head[of_group] / sampled[of_group]
    return Members(first, chosen.astype(np.int32), weights, head.reshape(shape).astype(float))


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
