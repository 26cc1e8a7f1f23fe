"""Genotype probabilities at one locus, with the frequencies among unknown parents estimated alongside.

Each round peels down and up, and then takes one step of Fisher scoring on the parameters of `pools.py` and on
the farms' odds ratios of `farm_effects.py`. The farms are absorbed into the equations for the parameters, as
herds are in an animal model. The inverse of the information matrix is the parameters' posterior covariance.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Flags, Floats
from herdsim.model.compiler.jit import kernel
from herdsim.model.peeling.cohorts import CORE, REST, CohortPedigree, Rows, sum_members, with_ancestors
from herdsim.model.peeling.compiled import (
    STATED,
    TESTED,
    Inheritance,
    Scores,
    Terms,
    new_terms,
    peel_down,
    peel_up,
)
from herdsim.model.peeling.farm_effects import FarmEvidence, fst_posterior, mean_prior_weights
from herdsim.model.peeling.information import Information, fisher_information
from herdsim.model.peeling.parentage import ParentageError
from herdsim.model.peeling.pools import (
    SIRE_ERROR,
    PoolModel,
    Priors,
    odds_of,
    pool_model,
    priors_of,
    reference_frequency,
    shifted,
    through_cohorts,
)
from herdsim.model.unknowns import JEFFREYS

# The chance that a dam, or a bull's sire, is wrong: an assumption. It is never above that of a cow's sire.
OTHER_ERROR = 0.001
MAX_ROUNDS = 12
# The Fisher information changes little, and is costly. It is worked out in these rounds, and once more in
# LATE_ROUND if the round before still changed the dosages by more than UNSETTLED, as for TOLERANCE.
ROUNDS_WITH_NEW_INFORMATION = (0, 2)
LATE_ROUND = 5
UNSETTLED = 0.01
# In a large pedigree the ancestors all respond to the same news at once, and overshoot. Undamped, the
# rounds then swing ever wider. This is the weight that an offspring's evidence keeps from the last round.
DAMPING = 0.4
STEP_LENGTH = 0.6  # for the same reason, every scoring step but the first goes only this far
# The rounds end when the untested animals' dosages change by less than this share of their mean, on average.
TOLERANCE = 0.002
MIN_DOSAGE = 0.01  # a lower mean counts as this
MAX_STEP = 4  # one round multiplies or divides no odds by more than this


class Observations(NamedTuple):
    """The tests and the stated probabilities at one locus."""

    rows: Rows  # in the core of the pedigree, each once
    probabilities: Floats  # [row, dosage]; one of them is 1 for a test


@dataclass
class Estimates:
    """Of the frequencies among unknown parents."""

    model: PoolModel
    priors: Priors
    parameters: Floats  # [parameter]
    covariance: Floats  # [parameter, parameter]
    farm_log_odds: Floats  # [stratum]
    farms: FarmEvidence
    farm_slopes: Floats  # [stratum, parameter]: unwanted equivalent calls that a rise in it would explain


class PeeledLocus(NamedTuple):
    rules: Inheritance
    terms: Terms
    estimates: Estimates
    pool_odds: Floats  # [cohort, breed, offspring's sex, SIRE or DAM]
    last_change: float  # of the expected dosages in the last round, as for TOLERANCE


def peel_locus(
    pedigree: CohortPedigree, observations: Observations, death: float, error: ParentageError
) -> PeeledLocus:
    """Every animal's genotype probabilities at one locus.

    Args:
        pedigree: The animals.
        observations: Their tests and stated probabilities.
        death: The chance that two unwanted alleles kill.
        error: What is known beforehand of the share of cows' recorded sires that are wrong.

    Returns:
        The terms, from which `compiled.genotype_probabilities` reads them, and what was estimated.
    """
    terms = starting_terms(pedigree, observations)
    estimates = _first_estimates(pedigree, observations, error)
    rules = _inheritance(death, estimates)
    pool_odds = _peel_core_down(pedigree, estimates, rules, terms)
    untested = np.flatnonzero(terms.status[: pedigree.core_size] != TESTED)
    dosages = terms.dosage[untested]
    change = np.inf
    for number in range(MAX_ROUNDS):
        farm_odds = np.exp(estimates.farm_log_odds)
        scores = Scores(np.zeros_like(pool_odds), np.zeros_like(farm_odds), np.zeros(1))
        peel_up(pedigree, rules, pool_odds, farm_odds, DAMPING, terms, scores)
        if number in ROUNDS_WITH_NEW_INFORMATION or (number == LATE_ROUND and change > UNSETTLED):
            information = fisher_information(
                pedigree, estimates.model, estimates.priors, estimates.parameters, farm_odds, rules, terms
            )
            _count_equivalent_calls(pedigree, estimates, information, scores)
        _scoring_step(pedigree, estimates, information, scores, STEP_LENGTH if number else 1)
        rules = _inheritance(death, estimates)
        pool_odds = _peel_core_down(pedigree, estimates, rules, terms)
        before = dosages
        dosages = terms.dosage[untested]
        change = _relative_change(before, dosages)
        if number >= 2 and change < TOLERANCE:
            break

    farm_odds = np.exp(estimates.farm_log_odds)
    for cohort in range(pedigree.cohorts):
        peel_down(pedigree, REST, cohort, rules, pool_odds[cohort], farm_odds, terms)
    return PeeledLocus(rules, terms, estimates, pool_odds, change)


def starting_terms(pedigree: CohortPedigree, observations: Observations) -> Terms:
    """The terms before any peeling: the observations alone."""
    none, one, two = observations.probabilities.T
    certain = (none == 1) | (one == 1) | (two == 1)
    terms = new_terms(pedigree, any_stated=not certain.all())
    _enter(observations, certain, terms)
    core = slice(pedigree.core_size)
    terms.informative[core] = with_ancestors(pedigree.parents[core], terms.status[core] > 0)
    return terms


@kernel
def _enter(observations: Observations, certain: Flags, terms: Terms) -> None:
    for entry in range(len(certain)):
        animal = observations.rows[entry]
        terms.status[animal] = TESTED if certain[entry] else STATED
        for dosage in range(3):
            terms.anterior[animal, dosage] = observations.probabilities[entry, dosage]


def _relative_change(before: Floats, after: Floats) -> float:
    """Of the expected dosages, as TOLERANCE has it."""
    if not len(before):
        return 0.0
    mean = before.mean()
    return float(np.abs(after - before).mean() / max(min(mean, 2 - mean), MIN_DOSAGE))


def _inheritance(death: float, estimates: Estimates) -> Inheritance:
    error = float(shifted(estimates.priors.mean, estimates.parameters)[SIRE_ERROR])
    return Inheritance(float(death), error, min(error, OTHER_ERROR))


def _first_estimates(
    pedigree: CohortPedigree, observations: Observations, error: ParentageError
) -> Estimates:
    """Every pool of a breed starts at about the frequency of its tested animals."""
    model = pool_model(pedigree)
    breed = pedigree.breed[observations.rows]
    unwanted = np.bincount(breed, observations.probabilities @ np.arange(3.0), pedigree.breeds)
    alleles = 2 * np.bincount(breed, minlength=pedigree.breeds)
    overall = (unwanted.sum() + JEFFREYS) / (alleles.sum() + 2 * JEFFREYS)
    frequency = (unwanted + JEFFREYS) / (alleles + JEFFREYS / overall)
    priors = priors_of(model, overall, frequency, error)

    count = len(priors.mean)
    parameters = np.zeros(count)
    base = model.base
    parameters[base] = np.log(odds_of(frequency) / odds_of(priors.mean[base]))
    strata = len(pedigree.stratum_breed)
    none = np.zeros(strata)
    reference = reference_frequency(frequency)[pedigree.stratum_breed]
    farms = FarmEvidence(reference, none, none, np.zeros(0))
    return Estimates(
        model, priors, parameters, np.zeros((count, count)), none, farms, np.zeros((strata, count))
    )


def _peel_core_down(
    pedigree: CohortPedigree, estimates: Estimates, rules: Inheritance, terms: Terms
) -> Floats:
    """Peel every cohort of the core down, and return the odds in the pools."""
    farm_odds = np.exp(estimates.farm_log_odds)

    def visit_cohort(cohort: int, odds: Floats) -> None:
        peel_down(pedigree, CORE, cohort, rules, odds[..., 0].copy(), farm_odds, terms)

    parameters = estimates.parameters[:, None]
    sum_dosages = partial(sum_members, terms.dosage)
    odds = through_cohorts(pedigree, estimates.model, estimates.priors, parameters, visit_cohort, sum_dosages)
    return odds[..., 0].copy()


def _count_equivalent_calls(
    pedigree: CohortPedigree, estimates: Estimates, information: Information, scores: Scores
) -> None:
    """n calls at frequency q give the information n q (1 − q), and the score: unwanted − n q."""
    reference = estimates.farms.reference
    frequency = shifted(reference, estimates.farm_log_odds)
    alleles = information.strata / (frequency * (1 - frequency))
    unwanted = np.clip(alleles * frequency + scores.stratum, 0, alleles)
    estimates.farms = FarmEvidence(
        reference, alleles, unwanted, fst_posterior(pedigree, reference, alleles, unwanted)
    )


def _scoring_step(
    pedigree: CohortPedigree, estimates: Estimates, information: Information, scores: Scores, length: float
) -> None:
    """Move the estimates towards their posterior means, by this `length` of a full step.

    A Beta prior with mean m and weight W adds W (m − q) to the score at frequency q, and W q (1 − q) to the
    information. On the scale of log odds, the mode that this finds is the mean of q.
    """
    priors = estimates.priors
    values = shifted(priors.mean, estimates.parameters)
    score = np.tensordot(scores.pool, information.pool_slopes, 4) + priors.weight * (priors.mean - values)
    score[SIRE_ERROR] += scores.sire_error[0]
    precision = information.parameters + np.diag(priors.weight * values * (1 - values))

    farms = estimates.farms
    frequency = shifted(farms.reference, estimates.farm_log_odds)
    weight = mean_prior_weights(pedigree, farms)
    farm_score = scores.stratum + weight * (farms.reference - frequency)
    farm_precision = information.strata + weight * frequency * (1 - frequency)
    shared = information.shared
    absorbed = shared / farm_precision[:, None]
    precision -= shared.T @ absorbed
    estimates.covariance = np.linalg.inv(precision).astype(float)
    step = length * _bounded_step(precision, score - absorbed.T @ farm_score, values)

    estimates.parameters = estimates.parameters + _in_log_odds(values, step)
    farm_step = farm_score / farm_precision - absorbed @ step
    estimates.farm_log_odds = estimates.farm_log_odds + _in_log_odds(frequency, farm_step)
    estimates.farm_slopes = shared
    unwanted = farms.alleles * frequency + scores.stratum - shared @ step
    estimates.farms = farms._replace(unwanted=np.clip(unwanted, 0, farms.alleles))


def _bounded_step(precision: Floats, score: Floats, values: Floats) -> Floats:
    """Solve for the step, with no parameter's odds changing by more than MAX_STEP.

    The parameters stand in for one another, so when one is held at its bound the rest are solved for again.
    """
    spread = values * (1 - values)
    lowest = (shifted(values, np.log([1 / MAX_STEP])) - values) / spread
    highest = (shifted(values, np.log([MAX_STEP])) - values) / spread
    step = np.zeros_like(score)
    free = np.ones(len(score), np.bool_)
    while free.any():
        remaining = score[free] - precision[free][:, ~free] @ step[~free]
        step[free] = np.linalg.solve(precision[free][:, free], remaining)
        excess = np.where(free, np.maximum(step / lowest, step / highest), 0)
        worst = excess.argmax()
        if excess[worst] <= 1:
            break
        step[worst] /= excess[worst]
        free[worst] = False
    return step


def _in_log_odds(frequency: Floats, step: Floats) -> Floats:
    """Apply a step to the frequency, and not to its log odds: for binomial counts one step is then exact."""
    moved = frequency + frequency * (1 - frequency) * step
    return np.log(np.clip(odds_of(moved) / odds_of(frequency), 1 / MAX_STEP, MAX_STEP))
