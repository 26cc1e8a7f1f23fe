"""Inbreeding and kinship from a pedigree, by Colleau's indirect method.

The relationship matrix is A = T D Tᵀ, where T holds the share of each animal's genes that comes from each
ancestor and D the variances of Mendelian sampling. One column of A therefore takes one pass up the pedigree
and one pass down, and the matrix itself is never formed. Inbreeding follows Sargolzaei's method: a column for
each sire, worked out only for his mates and their ancestors. Unknown parents are unrelated and not inbred.

Parents must come before their offspring. The working arrays have one spare row at the end, which is the row
that an unknown parent, −1, points to.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.model.compiler.jit import helper, kernel

COLUMNS_AT_ONCE = 32  # of the relationship matrix


class Parents(NamedTuple):
    """The row of each animal's sire and dam, or UNKNOWN."""

    sire: Ints
    dam: Ints


def ancestry_of(sire: NDArray[np.integer], dam: NDArray[np.integer], animals: Ints) -> tuple[Parents, Ints]:
    """Cut a pedigree down to some animals and all their ancestors, which is all that their kinship needs.

    Args:
        sire: For each row of the whole pedigree, the sire's row, or UNKNOWN.
        dam: The same for the dam.
        animals: Rows of the whole pedigree.

    Returns:
        The smaller pedigree, in the same order, and the row of the whole pedigree that each of its rows was.
    """
    kept = np.zeros(len(sire), bool)
    newest = animals
    while len(newest):
        kept[newest] = True
        parents = np.concatenate([sire[newest], dam[newest]])
        parents = parents[parents != UNKNOWN]
        newest = np.unique(parents[~kept[parents]])
    rows = np.flatnonzero(kept)

    def renumbered(old: NDArray[np.integer]) -> Ints:
        return np.where(old == UNKNOWN, UNKNOWN, np.searchsorted(rows, old))

    return Parents(renumbered(sire[rows]), renumbered(dam[rows])), rows


def pedigree_inbreeding(parents: Parents) -> Floats:
    """Compute each animal's inbreeding coefficient, which is the kinship of her parents.

    Args:
        parents: The pedigree.

    Returns:
        A coefficient from 0 to 1 for each animal.
    """
    size = len(parents.sire)
    calves = np.flatnonzero((parents.sire != UNKNOWN) & (parents.dam != UNKNOWN))
    calves = calves[np.argsort(parents.sire[calves], kind="stable")]
    inbreeding = _with_spare_row(np.zeros(size))
    listed = np.zeros(size + 1, bool)
    listed[UNKNOWN] = True
    order = np.empty(size, np.int64)
    stack = np.empty(size, np.int64)
    _inbreeding_by_sire(parents, calves, inbreeding, np.zeros(size + 1), listed, order, stack)
    return inbreeding[:size]


def pedigree_kinship(parents: Parents, inbreeding: Floats, cows: Ints, bulls: Ints) -> Floats:
    """Compute the kinship of each cow with each bull, which is the inbreeding that their calf would have.

    Args:
        parents: The pedigree.
        inbreeding: That of every animal, from `pedigree_inbreeding`.
        cows: Rows of the pedigree.
        bulls: Rows of the pedigree.

    Returns:
        Coefficients from 0 to 1, as [cow, bull].
    """
    size = len(parents.sire)
    inbreeding = _with_spare_row(inbreeding)
    kinship = np.empty((len(cows), len(bulls)))
    for first in range(0, len(bulls), COLUMNS_AT_ONCE):
        some = bulls[first : first + COLUMNS_AT_ONCE]
        columns = np.zeros((size + 1, len(some)))
        columns[some, np.arange(len(some))] = 1
        is_ancestor = np.zeros(size + 1, bool)
        is_ancestor[some] = True
        _multiply_by_relationships(parents, inbreeding, columns, is_ancestor)
        kinship[:, first : first + len(some)] = columns[cows] / 2
    return kinship


def equivalent_generations(parents: Parents) -> Floats:
    """Compute the depth of each animal's pedigree: the sum of (1/2)^generation over her known ancestors.

    Args:
        parents: The pedigree.

    Returns:
        Equivalent complete generations: 1 if just both parents are known, and 2 with all four grandparents.
    """
    depth = np.zeros(len(parents.sire))
    _add_up_generations(parents, depth)
    return depth


def _with_spare_row(inbreeding: Floats) -> Floats:
    """With −1 for an unknown parent, one formula gives the Mendelian variance of every animal."""
    return np.append(inbreeding, -1.0)


@helper
def _mendelian_variance(parents: Parents, inbreeding: Floats, animal: int) -> float:
    """The animal's entry in D: 1/2 − (F of the sire + F of the dam) / 4."""
    return 0.5 - (inbreeding[parents.sire[animal]] + inbreeding[parents.dam[animal]]) / 4


@helper
def _list_ancestors(
    parents: Parents, animal: int, listed: Flags, order: Ints, count: int, stack: Ints
) -> int:
    """Add the animal and her unlisted ancestors to `order[:count]`, parents first. Returns the new count."""
    if listed[animal]:
        return count
    stack[0] = animal
    top = 0
    while top >= 0:
        current = stack[top]
        if not listed[parents.sire[current]]:
            top += 1
            stack[top] = parents.sire[current]
        elif not listed[parents.dam[current]]:
            top += 1
            stack[top] = parents.dam[current]
        else:
            listed[current] = True
            order[count] = current
            count += 1
            top -= 1
    return count


@kernel
def _inbreeding_by_sire(
    parents: Parents,
    calves: Ints,
    inbreeding: Floats,
    column: Floats,
    listed: Flags,
    order: Ints,
    stack: Ints,
) -> None:
    """Fill in the inbreeding of `calves`, who are in order of their sires.

    A sire's ancestors have earlier sires than he is, so their inbreeding is known by his turn.
    """
    first = 0
    while first < len(calves):
        sire = parents.sire[calves[first]]
        count = _list_ancestors(parents, sire, listed, order, 0, stack)
        column[sire] = 1.0
        for position in range(count - 1, -1, -1):
            ancestor = order[position]
            column[parents.sire[ancestor]] += column[ancestor] / 2
            column[parents.dam[ancestor]] += column[ancestor] / 2
            column[ancestor] *= _mendelian_variance(parents, inbreeding, ancestor)
        column[UNKNOWN] = 0.0

        end = first
        while end < len(calves) and parents.sire[calves[end]] == sire:
            count = _list_ancestors(parents, parents.dam[calves[end]], listed, order, count, stack)
            end += 1
        for position in range(count):
            animal = order[position]
            column[animal] += (column[parents.sire[animal]] + column[parents.dam[animal]]) / 2
        for position in range(first, end):
            calf = calves[position]
            inbreeding[calf] = column[parents.dam[calf]] / 2

        for position in range(count):
            column[order[position]] = 0.0
            listed[order[position]] = False
        first = end


@kernel
def _multiply_by_relationships(
    parents: Parents, inbreeding: Floats, columns: Floats, is_ancestor: Flags
) -> None:
    """Replace `columns` by A × columns. `is_ancestor` starts as the rows that are not all 0."""
    size = len(parents.sire)
    width = columns.shape[1]
    for animal in range(size - 1, -1, -1):
        if is_ancestor[animal]:
            sire = parents.sire[animal]
            dam = parents.dam[animal]
            is_ancestor[sire] = True
            is_ancestor[dam] = True
            variance = _mendelian_variance(parents, inbreeding, animal)
            for column in range(width):
                columns[sire, column] += columns[animal, column] / 2
                columns[dam, column] += columns[animal, column] / 2
                columns[animal, column] *= variance
    for column in range(width):
        columns[UNKNOWN, column] = 0.0
    for animal in range(size):
        sire = parents.sire[animal]
        dam = parents.dam[animal]
        for column in range(width):
            columns[animal, column] += (columns[sire, column] + columns[dam, column]) / 2


@kernel
def _add_up_generations(parents: Parents, depth: Floats) -> None:
    for animal in range(len(depth)):
        for parent in (parents.sire[animal], parents.dam[animal]):
            if parent != UNKNOWN:
                depth[animal] += (1 + depth[parent]) / 2
