"""How much the tests say about the unknown parents: the Fisher information, in a linear approximation.

Peeling gives the slope of the log likelihood but not its curvature. For that, a dosage is treated as a normal
variable: the mean of the parents' dosages, plus a Mendelian sampling term. A change in a parameter moves an
animal's expected dosage by her sensitivity s, which she inherits from her parents and from the pools. Her
own test and her descendants' hold back a share ρ of that move, her reliability, and only the rest passes on.
What is held back is at odds with the data, and adds (ρ s)² / variance to the information. So a thousand
tested daughters of one sire say no more about his unknown parents than his own test would.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Floats
from herdsim.model.compiler.jit import kernel
from herdsim.model.peeling.cohorts import DAM, SIRE, CohortPedigree, Members, sum_members
from herdsim.model.peeling.compiled import (
    UNTESTED,
    Inheritance,
    Terms,
    dosage_slope,
    is_cows_sire,
    parentage_error,
    pool_frequency,
)
from herdsim.model.peeling.pools import SIRE_ERROR, PoolModel, Priors, through_cohorts

STEP = 1e-4  # in log odds, for the finite differences


class Information(NamedTuple):
    """About the parameters of the pools, and about each farm's log odds ratio."""

    parameters: Floats  # [parameter, parameter]
    strata: Floats  # [stratum, parameter]; one more column has each stratum's information about itself
    pool_slopes: Floats  # [cohort, breed, offspring's sex, SIRE or DAM, parameter]: of a pool's log odds


def reliabilities(pedigree: CohortPedigree, rules: Inheritance, terms: Terms) -> Floats:
    """[animal]: the share of her Mendelian sampling variance that her and her descendants' tests explain."""
    reliability = np.zeros(len(terms.status))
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
    reliability = reliabilities(pedigree, rules, terms)
    sensitivity = np.empty((len(reliability), count + 1), np.float32)  # the last is to her own farm
    information = Information(
        np.zeros((count, count)),
        np.zeros((len(farm_odds), count + 1)),
        np.zeros((*model.odds_ratio.shape, count)),
    )
    held_back = np.empty((np.diff(pedigree.first).max(), count + 1))

    def visit_cohort(cohort: int, odds: Floats) -> None:
        slopes = information.pool_slopes[cohort]
        slopes[:] = np.log(odds[..., 1:] / odds[..., :1]) / STEP
        pools = (odds[..., 0].copy(), farm_odds, slopes)
        rows = _pass_on(
            pedigree, cohort, rules, pools, terms, reliability, sensitivity, held_back, information.strata
        )
        information.parameters[:] += (held_back[:rows].T @ held_back[:rows])[:count, :count]

    def sum_dosages(members: Members, cohort: int) -> Floats:
        total = partial(sum_members, members=members, cohort=cohort)
        dosages = total(terms.dosage)
        return np.concatenate([dosages, dosages + STEP * total(sensitivity)[:, :count]], axis=1)

    # The first column has the parameters as they are, and each later one has one of them raised by STEP.
    columns = parameters[:, None] + STEP * np.eye(count, count + 1, 1)
    through_cohorts(pedigree, model, priors, columns, visit_cohort, sum_dosages)
    return information


@kernel
def _find_reliabilities(
    pedigree: CohortPedigree, rules: Inheritance, terms: Terms, reliability: Floats
) -> None:
    """Until her turn comes, `reliability` sums the precision that an animal's offspring give her dosage."""
    for animal in range(len(reliability) - 1, -1, -1):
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
    cohort: int,
    rules: Inheritance,
    pools: tuple[Floats, Floats, Floats],
    terms: Terms,
    reliability: Floats,
    sensitivity: NDArray[np.float32],
    held_back: Floats,
    of_strata: Floats,
) -> int:
    """Set one cohort's sensitivities, and list ρ s / sqrt(variance) in `held_back`. Returns how many."""
    pool_odds, farm_odds, pool_slopes = pools
    own_farm = sensitivity.shape[1] - 1
    sire_error = own_farm + SIRE_ERROR
    listed = 0
    for animal in range(pedigree.first[cohort], pedigree.first[cohort + 1]):
        own = sensitivity[animal]
        stratum = pedigree.stratum[animal]
        for column in range(len(own)):
            own[column] = 0
        for side in (SIRE, DAM):
            error = parentage_error(pedigree, rules, animal, side)
            pool = pool_frequency(pedigree, pool_odds, farm_odds, animal, side)
            slope = dosage_slope(terms.gamete[animal, side], terms.gamete[animal, 1 - side], rules.death)
            from_pool = slope * error * pool * (1 - pool)
            slopes = pool_slopes[pedigree.breed[animal], int(pedigree.male[animal]), side]
            for column in range(own_farm):
                own[column] += from_pool * slopes[column]
            own[own_farm] += from_pool
            if is_cows_sire(pedigree, animal, side):
                own[sire_error] += slope * error * (pool - terms.gamete[animal, side])
            parent = pedigree.parents[animal, side]
            if parent != UNKNOWN and reliability[parent] < 1:
                same_farm = pedigree.stratum[parent] == stratum
                for column in range(own_farm + int(same_farm)):
                    own[column] += slope * (1 - error) / 2 * sensitivity[parent, column]
        if reliability[animal] > 0:
            held = held_back[listed]
            listed += 1
            scale = reliability[animal] / np.sqrt(terms.variance[animal])
            on_farm = scale * own[own_farm]
            for column in range(len(own)):
                held[column] = scale * own[column]
                of_strata[stratum, column] += on_farm * held[column]
                own[column] *= 1 - reliability[animal]
    return listed
