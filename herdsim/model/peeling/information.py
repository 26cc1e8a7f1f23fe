"""How much the tests say about the unknown parents: the Fisher information, in a linear approximation.

Peeling gives the slope of the log likelihood but not its curvature. For that, a dosage is treated as a normal
variable: the mean of the parents' dosages, plus a Mendelian sampling term. A change in a parameter moves an
animal's expected dosage by her sensitivity s, which she inherits from her parents and from the pools. Her
own test and her descendants' hold back a share ρ of that move, her reliability, and only the rest passes on.
What is held back is at odds with the data, and adds (ρ s)² / variance to the information. So a thousand
tested daughters of one sire say no more about his unknown parents than his own test would.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Floats
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.compiler.vectors import CACHE_LINE, add_scaled, padded_row, prefetch, set_scaled
from herdsim.model.peeling.cohorts import CORE, DAM, SIRE, CohortPedigree, Members, Rows, sum_members
from herdsim.model.peeling.compiled import (
    AHEAD,
    UNTESTED,
    Inheritance,
    Terms,
    dam_of,
    dosage_slope,
    is_cows_sire,
    parentage_error,
    pool_frequency,
)
from herdsim.model.peeling.pools import SIRE_ERROR, PoolModel, Priors, through_cohorts

STEP = 1e-4  # in log odds, for the finite differences
ANIMALS_AT_ONCE = 8192  # to stay in the processor's cache


class Information(NamedTuple):
    """About the parameters of the pools, and about each farm's log odds ratio."""

    parameters: Floats  # [parameter, parameter]
    shared: Floats  # [stratum, parameter]: between the two
    strata: Floats  # [stratum]
    pool_slopes: Floats  # [cohort, breed, offspring's sex, SIRE or DAM, parameter]: of a pool's log odds


class _Sensitivities(NamedTuple):
    """How the expected dosages move with the parameters. Rows of parameters are padded to whole vectors."""

    row: Rows  # [animal]: hers in the next two. The animals from whom nothing is passed on share the last
    to_parameters: NDArray[np.float32]  # [row, parameter]
    to_farm: Floats  # [row]: to her own stratum's log odds ratio
    own: Floats  # [parameter]: working space for one animal
    of_sire_error: Floats  # [parameter]: 1 at SIRE_ERROR, and 0 elsewhere
    held_back: Floats  # [animal, parameter]: working space for ρ s / sqrt(variance)


def reliabilities(pedigree: CohortPedigree, rules: Inheritance, terms: Terms) -> Floats:
    """[animal of the core]: the share of her Mendelian sampling variance that tests explain.

    Those are her own test and her descendants'.
    """
    reliability = np.zeros(pedigree.core_size)
    _find_reliabilities(pedigree, rules, terms, reliability)
    return reliability


def fisher_information(
    pedigree: CohortPedigree,
    model: PoolModel,
    priors: Priors,
    parameters: Floats,
    farm_odds: Floats,
    rules: Inheritance,
    terms: Terms,
) -> Information:
    """The information at the given `parameters` and `farm_odds`, with which `terms` were peeled down."""
    count = len(parameters)
    width = padded_row(count)
    reliability = reliabilities(pedigree, rules, terms)
    sensitivities = _new_sensitivities(pedigree, count)
    information = Information(
        parameters=np.zeros((width, width)),
        shared=np.zeros((len(farm_odds), width)),
        strata=np.zeros(len(farm_odds)),
        pool_slopes=np.zeros((*model.odds_ratio.shape, width)),
    )

    def visit_cohort(cohort: int, odds: Floats) -> None:
        information.pool_slopes[cohort, ..., :count] = np.log(odds[..., 1:] / odds[..., :1]) / STEP
        pools = (odds[..., 0].copy(), farm_odds)
        first, end = pedigree.first[CORE, cohort : cohort + 2]
        for start in range(first, end, ANIMALS_AT_ONCE):
            animals = (start, min(start + ANIMALS_AT_ONCE, int(end)))
            listed = _pass_on(pedigree, animals, rules, pools, terms, reliability, sensitivities, information)
            held_back = sensitivities.held_back[:listed]
            information.parameters[:] += held_back.T @ held_back

    def sum_dosages(members: Members, cohort: int) -> Floats:
        dosages = sum_members(terms.dosage, members, cohort)
        renumbered = their_sires if members is pedigree.sires else their_females
        slopes = sum_members(sensitivities.to_parameters, renumbered, cohort)[:, :count]
        return np.concatenate([dosages, dosages + STEP * slopes], axis=1)

    their_sires = pedigree.sires._replace(rows=sensitivities.row[pedigree.sires.rows])
    their_females = pedigree.females._replace(rows=sensitivities.row[pedigree.females.rows])
    # The first column has the parameters as they are, and each later one has one of them raised by STEP.
    columns = parameters[:, None] + STEP * np.eye(count, count + 1, 1)
    through_cohorts(pedigree, model, priors, columns, visit_cohort, sum_dosages)
    return information._replace(
        parameters=information.parameters[:count, :count],
        shared=information.shared[:, :count],
        pool_slopes=information.pool_slopes[..., :count],
    )


def _new_sensitivities(pedigree: CohortPedigree, parameters: int) -> _Sensitivities:
    """Only parents, and the animals that stand for a cohort, need a row of their own."""
    passes_on = np.zeros(pedigree.core_size + 1, np.bool_)  # the last is where UNKNOWN points
    for rows in (pedigree.parents[: pedigree.core_size], pedigree.sires.rows, pedigree.females.rows):
        passes_on[rows] = True
    kept = np.flatnonzero(passes_on[:-1])
    row = np.full(pedigree.core_size, len(kept), np.int32)
    row[kept] = np.arange(len(kept), dtype=np.int32)
    width = padded_row(parameters)
    return _Sensitivities(
        row=row,
        to_parameters=np.empty((len(kept) + 1, width), np.float32),
        to_farm=np.empty(len(kept) + 1),
        own=np.empty(width),
        of_sire_error=np.eye(parameters, width)[SIRE_ERROR],
        held_back=np.empty((ANIMALS_AT_ONCE, width)),
    )


@kernel
def _find_reliabilities(
    pedigree: CohortPedigree, rules: Inheritance, terms: Terms, reliability: Floats
) -> None:
    """Until her turn comes, `reliability` sums the precision that an animal's offspring give her dosage."""
    for animal in range(len(reliability) - 1, -1, -1):
        prefetch(reliability, dam_of(pedigree, animal - AHEAD))
        if terms.status[animal] != UNTESTED:
            reliability[animal] = 1.0
        elif reliability[animal] > 0:
            explained = reliability[animal] * terms.variance[animal]
            reliability[animal] = explained / (1 + explained)
        else:
            continue
        for side in (SIRE, DAM):
            if pedigree.parents[animal, side] != UNKNOWN:
                slope = dosage_slope(terms.gamete[animal, side], terms.gamete[animal, 1 - side], rules.death)
                regression = slope * (1 - parentage_error(pedigree, rules, animal, side)) / 2
                precision = regression**2 * reliability[animal] / terms.variance[animal]
                reliability[pedigree.parents[animal, side]] += precision


@kernel
def _pass_on(
    pedigree: CohortPedigree,
    animals: tuple[int, int],
    rules: Inheritance,
    pools: tuple[Floats, Floats],
    terms: Terms,
    reliability: Floats,
    sensitivities: _Sensitivities,
    information: Information,
) -> int:
    """Set the sensitivities of a range of `animals` of one cohort, and add to the strata's `information`.

    Returns:
        How many of them it listed in `sensitivities.held_back`.
    """
    pool_odds, farm_odds = pools
    own = sensitivities.own
    listed = 0
    for animal in range(*animals):
        _prefetch_dams(pedigree, animal, reliability, sensitivities)
        stratum = pedigree.stratum[animal]
        slopes = information.pool_slopes[
            pedigree.cohort[animal], pedigree.breed[animal], int(pedigree.male[animal])
        ]
        to_farm = 0.0
        for side in (SIRE, DAM):
            error = parentage_error(pedigree, rules, animal, side)
            pool = pool_frequency(pedigree, pool_odds, farm_odds, animal, side)
            slope = dosage_slope(terms.gamete[animal, side], terms.gamete[animal, 1 - side], rules.death)
            from_pool = slope * error * pool * (1 - pool)
            to_farm += from_pool
            if side == SIRE:
                set_scaled(own, slopes[side], from_pool)
            else:
                add_scaled(own, slopes[side], from_pool)
            if is_cows_sire(pedigree, animal, side):
                from_error = slope * error * (pool - terms.gamete[animal, side])
                add_scaled(own, sensitivities.of_sire_error, from_error)
            parent = pedigree.parents[animal, side]
            if parent != UNKNOWN and reliability[parent] < 1:
                regression = slope * (1 - error) / 2
                add_scaled(own, sensitivities.to_parameters[sensitivities.row[parent]], regression)
                if pedigree.stratum[parent] == stratum:
                    to_farm += regression * sensitivities.to_farm[sensitivities.row[parent]]
        if reliability[animal] > 0:
            scale = reliability[animal] / np.sqrt(terms.variance[animal])
            set_scaled(sensitivities.held_back[listed], own, scale)
            listed += 1
            add_scaled(information.shared[stratum], own, scale**2 * to_farm)
            information.strata[stratum] += (scale * to_farm) ** 2
        row = sensitivities.row[animal]
        set_scaled(sensitivities.to_parameters[row], own, 1 - reliability[animal])
        sensitivities.to_farm[row] = to_farm * (1 - reliability[animal])
    return listed


@inlined
def _prefetch_dams(
    pedigree: CohortPedigree, animal: int, reliability: Floats, sensitivities: _Sensitivities
) -> None:
    """In two stages, since a dam's sensitivities can be found only once her row is there."""
    dam = dam_of(pedigree, animal + 2 * AHEAD)
    prefetch(sensitivities.row, dam)
    prefetch(reliability, dam)
    prefetch(pedigree.stratum, dam)
    row = sensitivities.row[min(dam_of(pedigree, animal + AHEAD), len(reliability) - 1)]
    prefetch(sensitivities.to_farm, row)
    prefetch(sensitivities.to_parameters, row)
    its_own = sensitivities.to_parameters[row]
    step = CACHE_LINE // its_own.itemsize
    for column in range(step, len(its_own), step):
        prefetch(its_own, column)
