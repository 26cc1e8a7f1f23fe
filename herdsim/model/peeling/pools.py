"""The allele's frequency in the pools: unknown-parent groups, tied to their known contemporaries.

A calf's unknown dam is taken from the females of her breed that were born 2 to 8 years earlier. Her unknown
sire is either like the recorded sires of her cohort, or a natural-service bull, who is like those females.
Either may also be an immigrant, at the breed's base frequency. That frequency stands in, too, where the
pedigree has no contemporaries. Each group may differ from all this by an odds ratio, for each period.

The base frequencies, the shares of natural service and of immigrants, the odds ratios and the share of wrong
sires are the parameters that `inference.py` estimates. Each has a Beta prior, with a mean and a weight in
alleles. The weights, and the means of the shares, are assumptions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Floats, Ints
from herdsim.model.peeling.cohorts import DAM, SIRE, CohortPedigree, Members
from herdsim.model.peeling.parentage import ParentageError
from herdsim.model.unknowns import JEFFREYS

FEMALE = 0
MALE = 1
SIRE_ERROR = -1  # the position of the last parameter
NO_PARAMETER = -1  # in a `PoolModel`; `through_cohorts` appends a 0 for it to point to
DAM_AGES = np.arange(2, 9)
DAM_AGE_SHARES = np.array([0.26, 0.22, 0.17, 0.13, 0.10, 0.07, 0.05])  # as when about a quarter leave a year
# With this many females in a cohort, or daughters of recorded sires, they count as much as their stand-in.
STAND_IN_ANIMALS = 10
PERIOD_YEARS = 5
PERIODS = 4  # counted back from the youngest cohort; the last takes all that is older
BREEDS_WITH_PERIODS = 4  # the largest. The others have a base frequency alone

# The priors. A weight of W alleles lets a frequency q stray from its mean by about sqrt(q (1 − q) / W).
MAX_BASE_WEIGHT = 5  # so that even a few tests outweigh the prior of a base frequency
NATURAL_SERVICE_SHARE = 1 / 3  # of the unknown sires
IMMIGRANT_SHARE = 0.15  # of the unknown parents
WEIGHT_OF_SHARES = 0.9  # below 1, so that all and none are the likeliest shares
WEIGHT_WITH_CONTEMPORARIES = 2000  # of an odds ratio, where the pedigree has many contemporaries
WEIGHT_WITHOUT_CONTEMPORARIES = 200  # and where the base frequency must stand in for them
WEIGHT_FOR_MALES = 100  # a bull with no recorded parents is often from elsewhere
MIN_REFERENCE = 0.005  # an odds ratio's prior is no wider for a rarer allele than this
MIN_ERROR = 1e-6  # so that no test is impossible
MIN_FREQUENCY = 1e-7  # no pool is quite free of either allele


class PoolModel(NamedTuple):
    """Which parameter is which, by its position, or NO_PARAMETER."""

    base: Ints  # [breed]
    natural_service: Ints  # [breed]
    immigrants: Ints  # [breed]
    odds_ratio: Ints  # [cohort, breed, offspring's sex, SIRE or DAM]
    breed: Ints  # [parameter]
    weight: Floats  # [parameter]: of its prior, in alleles; NaN where it depends on the tests


class Priors(NamedTuple):
    """A parameter's value is the log of its odds over the odds of its prior's mean."""

    mean: Floats  # [parameter]
    weight: Floats  # [parameter]


def pool_model(pedigree: CohortPedigree) -> PoolModel:
    """Number the parameters: the base frequencies, those of each large breed, and the wrong sires' share."""
    breeds = pedigree.breeds
    head = pedigree.females.total
    period = np.minimum((pedigree.cohorts - 1 - np.arange(pedigree.cohorts)) // PERIOD_YEARS, PERIODS - 1)
    known_sires = _credibility(pedigree.sires.total)
    earlier = np.concatenate([np.zeros((DAM_AGES[-1], breeds)), _credibility(head)])
    known_dams = np.stack([DAM_AGE_SHARES @ earlier[_dam_cohorts(each)] for each in range(pedigree.cohorts)])

    breed_of = list(range(breeds))
    weights = [np.nan] * breeds

    def add(breed: int, weight: float) -> int:
        breed_of.append(breed)
        weights.append(weight)
        return len(weights) - 1

    natural_service = np.full(breeds, NO_PARAMETER)
    immigrants = np.full(breeds, NO_PARAMETER)
    odds_ratio = np.full((pedigree.cohorts, breeds, 2, 2), NO_PARAMETER)
    for breed in np.argsort(-head.sum(axis=0), kind="stable")[:BREEDS_WITH_PERIODS].tolist():
        natural_service[breed] = add(breed, WEIGHT_OF_SHARES)
        immigrants[breed] = add(breed, WEIGHT_OF_SHARES)
        odds_ratio[:, breed, MALE] = add(breed, WEIGHT_FOR_MALES)
        for each in np.unique(period[head[:, breed] > 0]):
            cohorts = period == each
            for side, known in ((SIRE, known_sires), (DAM, known_dams)):
                share = np.average(known[cohorts, breed], weights=head[cohorts, breed])
                variance = share / WEIGHT_WITH_CONTEMPORARIES + (1 - share) / WEIGHT_WITHOUT_CONTEMPORARIES
                odds_ratio[cohorts, breed, FEMALE, side] = add(breed, 1 / variance)
    add(0, np.nan)  # SIRE_ERROR
    return PoolModel(
        np.arange(breeds), natural_service, immigrants, odds_ratio, np.array(breed_of), np.array(weights)
    )


def priors_of(
    model: PoolModel, tested_frequency: float, breed_frequency: Floats, error: ParentageError
) -> Priors:
    """The parameters' priors at one locus.

    Args:
        model: The parameters.
        tested_frequency: Among all tested animals. A base frequency's prior is Beta(a, b), in which the rarer
            allele has ½, as in Jeffreys's prior. The mean is as near this as a + b ≤ MAX_BASE_WEIGHT allows.
        breed_frequency: [breed]: roughly. It sets the scale of the odds ratios.
        error: What is known beforehand of the share of wrong sires.
    """
    mean = reference_frequency(breed_frequency)[model.breed]
    weight = model.weight.copy()
    mean[model.natural_service[model.natural_service != NO_PARAMETER]] = NATURAL_SERVICE_SHARE
    mean[model.immigrants[model.immigrants != NO_PARAMETER]] = IMMIGRANT_SHARE
    weight[model.base] = min(JEFFREYS / min(tested_frequency, 1 - tested_frequency), MAX_BASE_WEIGHT)
    rarest = JEFFREYS / MAX_BASE_WEIGHT
    mean[model.base] = np.clip(tested_frequency, rarest, 1 - rarest)
    mean[SIRE_ERROR] = max(error.share, MIN_ERROR)
    weight[SIRE_ERROR] = error.weight
    return Priors(mean, weight)


def reference_frequency(frequency: Floats) -> Floats:
    return np.clip(frequency, MIN_REFERENCE, 1 - MIN_REFERENCE)


def shifted(frequency: Floats, log_odds_ratio: Floats) -> Floats:
    """A frequency whose odds are multiplied by exp(`log_odds_ratio`)."""
    odds = odds_of(frequency) * np.exp(log_odds_ratio)
    return odds / (1 + odds)


def odds_of(frequency: Floats) -> Floats:
    frequency = np.minimum(np.maximum(frequency, MIN_FREQUENCY), 1 - MIN_FREQUENCY)
    return frequency / (1 - frequency)


def through_cohorts(
    pedigree: CohortPedigree,
    model: PoolModel,
    priors: Priors,
    parameters: Floats,
    visit_cohort: Callable[[int, Floats], None],
    sum_dosages: Callable[[Members, int], Floats],
) -> Floats:
    """Go down the pedigree, working out each cohort's pools from the dosages in the cohorts before it.

    Args:
        pedigree: The animals.
        model: The parameters' numbers.
        priors: What their values are relative to.
        parameters: [parameter, column]. Several sets of values can go down side by side.
        visit_cohort: Is given a cohort and the odds in its pools, and sets its animals' dosages: expected
            ones for peeling, drawn ones for sampling, or their slopes for the Fisher information.
        sum_dosages: Gives the summed dosages of a cohort's females, or of their sires, as [breed, column].

    Returns:
        The odds of the allele in each pool, as [cohort, breed, offspring's sex, SIRE or DAM, column].
    """
    parameters = np.concatenate([parameters, np.zeros_like(parameters[:1])])
    base = shifted(priors.mean[model.base, None], parameters[model.base])
    natural_service = shifted(np.array(NATURAL_SERVICE_SHARE), parameters[model.natural_service])
    immigrants = shifted(np.array(IMMIGRANT_SHARE), parameters[model.immigrants])
    odds = np.exp(parameters)[model.odds_ratio]
    born = np.tile(base, (DAM_AGES[-1] + pedigree.cohorts, 1, 1))  # the frequency in each cohort's females
    stand_in = 2 * STAND_IN_ANIMALS
    for cohort in range(pedigree.cohorts):
        if (pedigree.first[:, cohort] == pedigree.first[:, cohort + 1]).all():
            continue
        dams = np.einsum("a,abc->bc", DAM_AGE_SHARES, born[_dam_cohorts(cohort)])
        in_sires = sum_dosages(pedigree.sires, cohort)
        sires = (in_sires + stand_in * dams) / (2 * pedigree.sires.total[cohort, :, None] + stand_in)
        sires += natural_service * (dams - sires)
        contemporaries = np.stack([sires, dams], axis=1)  # in the order of SIRE and DAM
        odds[cohort] *= odds_of(contemporaries + immigrants[:, None] * (base[:, None] - contemporaries))[
            :, None
        ]
        visit_cohort(cohort, odds[cohort])
        in_females = sum_dosages(pedigree.females, cohort)
        alleles = 2 * pedigree.females.total[cohort, :, None]
        born[DAM_AGES[-1] + cohort] = (in_females + stand_in * base) / (alleles + stand_in)
    return odds


def _dam_cohorts(cohort: int) -> Ints:
    """As rows of an array by cohort that has DAM_AGES[-1] more rows in front."""
    return DAM_AGES[-1] + cohort - DAM_AGES


def _credibility(animals: Floats) -> Floats:
    return animals / (animals + STAND_IN_ANIMALS)
