"""Walking a pedigree a whole generation at a time, with no recursion.

The order of descent is found by Kahn's topological sort, starting from the animals without offspring.
"""

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_GENERATIONS
from herdsim.population.pedigree.pedigree import UNKNOWN

Numbers = NDArray[np.int32]


def youngest_first(sire: Numbers, dam: Numbers) -> list[Numbers] | None:
    """Sort the animals into groups, each of which has offspring only in the groups before it.

    Args:
        sire: Each animal's sire, or UNKNOWN.
        dam: Each animal's dam, or UNKNOWN.

    Returns:
        The groups, or None if there are more than MAX_GENERATIONS. An animal that is its own ancestor is in
        no group, and nor are its ancestors.
    """
    waiting = offspring_counts(sire, len(sire)) + offspring_counts(dam, len(dam))
    group = np.flatnonzero(waiting == 0).astype(np.int32)
    groups: list[Numbers] = []
    while len(group):
        if len(groups) == MAX_GENERATIONS:
            return None
        groups.append(group)
        parents = np.concatenate([sire[group], dam[group]])
        parents = parents[parents != UNKNOWN]
        np.subtract.at(waiting, parents, np.int32(1))
        group = _each_once(parents[waiting[parents] == 0])
    return groups


def generations(sire: Numbers, dam: Numbers, groups: list[Numbers]) -> NDArray[np.int16]:
    """Each animal's generation: 0 for a founder, and otherwise one more than that of its later parent.

    Args:
        sire: Each animal's sire, or UNKNOWN.
        dam: Each animal's dam, or UNKNOWN.
        groups: The result of `youngest_first`, with every animal in it.
    """
    generation = np.full(len(sire) + 1, -1, np.int16)  # the spare last place serves UNKNOWN
    for group in reversed(groups):
        generation[group] = np.maximum(generation[sire[group]], generation[dam[group]]) + 1
    return generation[:-1]


def with_ancestors(chosen: NDArray[np.bool_], sire: Numbers, dam: Numbers) -> NDArray[np.bool_]:
    """Mark the `chosen` animals and all their ancestors.

    Args:
        chosen: Marks some animals.
        sire: Each animal's sire, or UNKNOWN.
        dam: Each animal's dam, or UNKNOWN.
    """
    reached = np.append(chosen, True)  # the spare last place serves UNKNOWN
    group = np.flatnonzero(chosen).astype(np.int32)
    while len(group):
        parents = np.concatenate([sire[group], dam[group]])
        group = _each_once(parents[~reached[parents]])
        reached[group] = True
    return reached[:-1]


def renumbered(order: NDArray[np.integer], count: int) -> Numbers:
    """Each of `count` animals' position in `order`, or UNKNOWN. A spare last place serves UNKNOWN."""
    place = np.full(count + 1, UNKNOWN, np.int32)
    place[order] = np.arange(len(order), dtype=np.int32)
    return place


def marked(numbers: NDArray[np.integer], count: int) -> NDArray[np.bool_]:
    """True at each of `numbers`, among `count` animals. A spare last place gives false for UNKNOWN."""
    marks = np.zeros(count + 1, bool)
    marks[numbers] = True
    marks[UNKNOWN] = False
    return marks


def offspring_counts(parents: Numbers, count: int) -> Numbers:
    """How often each of `count` animals comes among `parents`."""
    counts = np.zeros(count + 1, np.int32)
    np.add.at(counts, parents, np.int32(1))
    return counts[:count]


def _each_once(numbers: Numbers) -> Numbers:
    """Sorting is several times as fast here as `np.unique`, which hashes."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=UNKNOWN) != 0]
