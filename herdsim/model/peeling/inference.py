"""Genotype probabilities at one locus, with the frequencies among unknown parents estimated alongside.

Each round peels down and up, and then takes one step of Fisher scoring on the parameters of `pools.py` and on
the farms' odds ratios of `farm_effects.py`. The farms are absorbed into the equations for the parameters, as
herds are in an animal model. The inverse of the information matrix is the parameters' posterior covariance.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.peeling.cohorts import CohortPedigree, informative_part, sum_members, with_ancestors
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
ROUNDS_WITH_NEW_INFORMATION = (0, 2, 5)  # the Fisher information changes little, and is costly
DAMPING = 0.2  # the weight that an offspring's evidence keeps from the last round
# The rounds end when the expected dosages change by less than this share of their mean, on average.
TOLERANCE = 0.002
MIN_DOSAGE = 0.01  # a lower mean counts as this
LARGEST_PART = 0.8  # of the pedigree; a larger informative part is not worth peeling by itself
MAX_STEP = 4  # one round multiplies or divides no odds by more than this


class PreparedPedigree(NamedTuple):
    """What is the same for every locus."""

    whole: CohortPedigree
    part: CohortPedigree  # that is peeled in every round
    part_rows: Ints  # in the whole
    model: PoolModel


class Observations(NamedTuple):
    """The tests and the stated probabilities at one locus."""

    rows: Ints  # in the whole pedigree, each once
    probabilities: Floats  # [row, dosage]; one of them is 1 for a test


@dataclass
class Estimates:
    """Of the frequencies among unknown parents."""

    priors: Priors
    parameters: Floats  # [parameter]
    covariance: Floats  # [parameter, parameter]
    farm_log_odds: Floats  # [stratum]
    farms: FarmEvidence
    farm_slopes: Floats  # [stratum, parameter]: unwanted equivalent calls that a rise in it would explain


class PeeledLocus(NamedTuple):
    rules: Inheritance
    terms: Terms  # of the whole pedigree
    estimates: Estimates
    pool_odds: Floats  # [cohort, breed, offspring's sex, SIRE or DAM]
    last_change: float  # of the expected dosages in the last round, as for TOLERANCE


def prepare_pedigree(whole: CohortPedigree, observed: Flags) -> PreparedPedigree:
    """`observed` marks the animals with a test or a stated probability at any locus."""
    part, rows = informative_part(whole, observed)
    if len(rows) > LARGEST_PART * len(observed):
        return PreparedPedigree(whole, whole, np.arange(len(observed)), pool_model(whole))
    return PreparedPedigree(whole, part, rows, pool_model(whole))


def peel_locus(
    pedigree: PreparedPedigree, observations: Observations, death: float, error: ParentageError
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
    part = pedigree.part
    terms = starting_terms(
        part, observations._replace(rows=np.searchsorted(pedigree.part_rows, observations.rows))
    )
    estimates = _first_estimates(pedigree, observations, error)
    rules = _inheritance(death, estimates)
    pool_odds = _peel_down(part, pedigree.model, estimates, rules, terms)
    for number in range(MAX_ROUNDS):
        farm_odds = np.exp(estimates.farm_log_odds)
        scores = Scores(np.zeros_like(pool_odds), np.zeros_like(farm_odds), np.zeros(1))
        peel_up(part, rules, pool_odds, farm_odds, DAMPING, terms, scores)
        if number in ROUNDS_WITH_NEW_INFORMATION:
            information = fisher_information(
                part, pedigree.model, estimates.priors, estimates.parameters, farm_odds, rules, terms
            )
            _count_equivalent_calls(part, estimates, information, scores)
        _scoring_step(part, estimates, information, scores)
        rules = _inheritance(death, estimates)
        before = terms.dosage.copy()
        pool_odds = _peel_down(part, pedigree.model, estimates, rules, terms)
        change = np.abs(terms.dosage - before).mean() / max(min(before.mean(), 2 - before.mean()), MIN_DOSAGE)
        if number >= 2 and change < TOLERANCE:
            break

    if len(pedigree.part_rows) < len(pedigree.whole.male):
        terms = _spread(terms, pedigree)
        pool_odds = _peel_down(pedigree.whole, pedigree.model, estimates, rules, terms)
    return PeeledLocus(rules, terms, estimates, pool_odds, float(change))


def starting_terms(pedigree: CohortPedigree, observations: Observations) -> Terms:
    """The terms before any peeling: the observations alone."""
    none, one, two = observations.probabilities.T
    certain = (none == 1) | (one == 1) | (two == 1)
    terms = new_terms(len(pedigree.male), any_stated=not certain.all())
    terms.status[observations.rows] = np.where(certain, TESTED, STATED)
    terms.anterior[observations.rows] = observations.probabilities
    terms.informative[:] = with_ancestors(pedigree.parents, terms.status > 0)
    terms.posterior[terms.informative] = 1
    return terms


def _inheritance(death: float, estimates: Estimates) -> Inheritance:
    error = float(shifted(estimates.priors.mean, estimates.parameters)[SIRE_ERROR])
    return Inheritance(float(death), error, min(error, OTHER_ERROR))


def _first_estimates(
    pedigree: PreparedPedigree, observations: Observations, error: ParentageError
) -> Estimates:
    """Every pool of a breed starts at about the frequency of its tested animals."""
    whole = pedigree.whole
    breed = whole.breed[observations.rows]
    unwanted = np.bincount(breed, observations.probabilities @ np.arange(3), whole.breeds)
    alleles = 2 * np.bincount(breed, minlength=whole.breeds)
    overall = (unwanted.sum() + JEFFREYS) / (alleles.sum() + 2 * JEFFREYS)
    frequency = (unwanted + JEFFREYS) / (alleles + JEFFREYS / overall)
    priors = priors_of(pedigree.model, overall, frequency, error)

    count = len(priors.mean)
    parameters = np.zeros(count)
    base = pedigree.model.base
    parameters[base] = np.log(odds_of(frequency) / odds_of(priors.mean[base]))
    strata = len(whole.stratum_breed)
    none = np.zeros(strata)
    reference = reference_frequency(frequency)[whole.stratum_breed]
    farms = FarmEvidence(reference, none, none, np.zeros(0))
    return Estimates(priors, parameters, np.zeros((count, count)), none, farms, np.zeros((strata, count)))


def _peel_down(
    pedigree: CohortPedigree, model: PoolModel, estimates: Estimates, rules: Inheritance, terms: Terms
) -> Floats:
    """Peel every cohort down, and return the odds in the pools."""
    farm_odds = np.exp(estimates.farm_log_odds)

    def visit_cohort(cohort: int, odds: Floats) -> None:
        peel_down(pedigree, cohort, rules, odds[..., 0].copy(), farm_odds, terms)

    parameters = estimates.parameters[:, None]
    sum_dosages = partial(sum_members, terms.dosage)
    odds = through_cohorts(pedigree, model, estimates.priors, parameters, visit_cohort, sum_dosages)
    return odds[..., 0].copy()


def _count_equivalent_calls(
    pedigree: CohortPedigree, estimates: Estimates, information: Information, scores: Scores
) -> None:
    """n calls at frequency q give the information n q (1 − q), and the score: unwanted − n q."""
    reference = estimates.farms.reference
    frequency = shifted(reference, estimates.farm_log_odds)
    alleles = information.strata[:, -1] / (frequency * (1 - frequency))
    unwanted = np.clip(alleles * frequency + scores.stratum, 0, alleles)
    estimates.farms = FarmEvidence(
        reference, alleles, unwanted, fst_posterior(pedigree, reference, alleles, unwanted)
    )


def _scoring_step(
    pedigree: CohortPedigree, estimates: Estimates, information: Information, scores: Scores
) -> None:
    """Move the estimates towards their posterior means.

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
    farm_precision = information.strata[:, -1] + weight * frequency * (1 - frequency)
    shared = information.strata[:, :-1]
    absorbed = shared / farm_precision[:, None]
    estimates.covariance = np.linalg.inv(precision - shared.T @ absorbed).astype(float)
    step = estimates.covariance @ (score - absorbed.T @ farm_score)

    estimates.parameters = estimates.parameters + _in_log_odds(values, step)
    farm_step = farm_score / farm_precision - absorbed @ step
    estimates.farm_log_odds = estimates.farm_log_odds + _in_log_odds(frequency, farm_step)
    estimates.farm_slopes = shared
    unwanted = farms.alleles * frequency + scores.stratum - shared @ step
    estimates.farms = farms._replace(unwanted=np.clip(unwanted, 0, farms.alleles))


def _in_log_odds(frequency: Floats, step: Floats) -> Floats:
    """Apply a step to the frequency, and not to its log odds: for binomial counts one step is then exact."""
    moved = frequency + frequency * (1 - frequency) * step
    return np.log(np.clip(odds_of(moved) / odds_of(frequency), 1 / MAX_STEP, MAX_STEP))


def _spread(terms: Terms, pedigree: PreparedPedigree) -> Terms:
    """The terms of the whole pedigree, from those of its informative part."""
    whole = new_terms(len(pedigree.whole.male), any_stated=len(terms.ancestral_dosage) > 0)
    informative = np.flatnonzero(terms.informative)
    rows = pedigree.part_rows[informative]
    for name in ("status", "informative", "anterior", "posterior", "to_parent"):
        getattr(whole, name)[rows] = getattr(terms, name).take(informative, axis=0)
    return whole
