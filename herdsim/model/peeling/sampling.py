"""Joint samples of everyone's genotypes, for the replicates of a forecast to start from.

Relatives are uncertain together: if an untested sire carries the allele, so do half of his daughters. So each
sample draws the frequencies among unknown parents from their posterior, and then drops genes down the
pedigree. A tested animal keeps her genotype. Any other gets a gamete from each drawn parent, with its chance
weighted by the evidence of her descendants, and scaled so that over all samples she has the genotype
probabilities that peeling gave her.

Two mates are drawn as if independent, though a tested calf of theirs ties them together. That makes a band a
little too wide.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import SAMPLES_AT_ONCE, UNKNOWN, Floats, Words
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.compiler.vectors import count_bits, prefetch
from herdsim.model.kernel.genes import Word
from herdsim.model.kernel.streams import STEP, Key, U, draw, scramble, state_at
from herdsim.model.peeling.cohorts import CORE, DAM, REST, SIRE, CohortPedigree, Members, sum_members
from herdsim.model.peeling.compiled import (
    AHEAD,
    TESTED,
    Inheritance,
    Terms,
    Triple,
    bayes,
    dam_of,
    evidence_of,
    gamete_likelihoods,
    genotype_of,
    is_cows_sire,
    mendelian,
    parentage_error,
    pool_frequency,
    prefetch_genotype,
    transmission,
)
from herdsim.model.peeling.farm_effects import prior_weights
from herdsim.model.peeling.inference import Estimates, PeeledLocus
from herdsim.model.peeling.pools import SIRE_ERROR, odds_of, shifted, through_cohorts
from herdsim.model.unknowns import FST_GRID

SOME = 0  # the word of the samples in which an animal has at least one unwanted allele
TWO = 1
CORRECTION = 2  # an animal's random streams are SIRE, DAM and this
ALL_SAMPLES = U(2**SAMPLES_AT_ONCE - 1)
ROUNDING = 1e-12  # a smaller difference between two probabilities needs no correction
MAX_DEVIATION = 3.0  # in log odds; the linear relations between parameters do not hold beyond it


class _Pools(NamedTuple):
    """One cohort's unknown and wrong parents: as estimated, and as drawn for each sample."""

    odds: Floats  # [breed, offspring's sex, SIRE or DAM]
    farm_odds: Floats  # [stratum]
    drawn_odds: Floats  # these two have a last axis of samples
    drawn_farm_odds: Floats
    more_wrong_sires: Floats  # [sample]: (drawn − estimated share of wrong sires) / estimated share right


class _FemaleAlleles(NamedTuple):
    """The unwanted alleles in each cohort's untested females."""

    drawn: NDArray[np.int32]  # [cohort, breed, sample]
    expected: Floats  # [cohort, breed]


def sample_genotypes(pedigree: CohortPedigree, locus: PeeledLocus, key: int) -> Words:
    """SAMPLES_AT_ONCE joint samples.

    Args:
        pedigree: The animals.
        locus: Their peeled probabilities.
        key: Names the random numbers.

    Returns:
        [animal, SOME or TWO], with a bit for each sample.
    """
    estimates = locus.estimates
    rng = np.random.default_rng(key)
    parameters = _draw_parameters(estimates, rng)
    farm_odds = _draw_farm_odds(pedigree, estimates, parameters, rng)
    sire_error = shifted(estimates.priors.mean[SIRE_ERROR], parameters[SIRE_ERROR])
    estimated_error = locus.rules.sire_error
    more_wrong_sires = (sire_error - estimated_error) / (1 - estimated_error)
    mean_farm_odds = np.exp(estimates.farm_log_odds)
    samples = np.empty((len(pedigree.male), 2), U)
    groups = (pedigree.cohorts, pedigree.breeds)
    in_females = _FemaleAlleles(np.zeros((*groups, SAMPLES_AT_ONCE), np.int32), np.zeros(groups))

    def visit_cohort(cohort: int, odds: Floats) -> None:
        pools = _Pools(locus.pool_odds[cohort], mean_farm_odds, odds.copy(), farm_odds, more_wrong_sires)
        for part in (CORE, REST):
            _drop_genes(pedigree, part, cohort, locus.rules, locus.terms, pools, U(key), samples, in_females)

    def sum_dosages(members: Members, cohort: int) -> Floats:
        if members is pedigree.sires:
            return sum_samples(samples, members, cohort)
        # Every female's draw counts, so that subsampling adds no variance to the pools.
        deviations = in_females.drawn[cohort] - in_females.expected[cohort, :, None]
        return np.maximum(sum_members(locus.terms.dosage, members, cohort) + deviations, 0)

    through_cohorts(pedigree, estimates.model, estimates.priors, parameters, visit_cohort, sum_dosages)
    return samples


def sum_samples(samples: Words, members: Members, cohort: int) -> Floats:
    """[breed, sample]: as `sum_members`, for the dosages in the `samples`."""
    sums = np.zeros((members.total.shape[1], SAMPLES_AT_ONCE))
    _add_samples(samples, members, cohort, sums)
    return sums


@kernel
def _add_samples(samples: Words, members: Members, cohort: int, sums: Floats) -> None:
    for breed in range(len(sums)):
        group = cohort * len(sums) + breed
        for member in range(members.first[group], members.first[group + 1]):
            some = samples[members.rows[member], SOME]
            two = samples[members.rows[member], TWO]
            weight = members.weights[member]
            for sample in range(SAMPLES_AT_ONCE):
                sums[breed, sample] += weight * (int(_has(some, sample)) + int(_has(two, sample)))


def _draw_parameters(estimates: Estimates, rng: np.random.Generator) -> Floats:
    """[parameter, sample]. Each is drawn given those before it, from a Beta with the right mean and variance.

    A normal on the scale of log odds would raise the mean frequency of a rare allele.
    """
    cholesky = np.linalg.cholesky(estimates.covariance)
    drawn = np.tile(estimates.parameters[:, None], SAMPLES_AT_ONCE)
    for number, sd in enumerate(np.diag(cholesky)):
        mean = shifted(estimates.priors.mean[number], drawn[number])
        value = rng.beta(1 / (sd**2 * (1 - mean)), 1 / (sd**2 * mean))
        deviation = np.log(odds_of(value) / odds_of(mean))
        drawn[number] += deviation
        regressions = cholesky[number + 1 :, number, None] / sd
        drawn[number + 1 :] += regressions * np.clip(deviation, -MAX_DEVIATION, MAX_DEVIATION)
    return drawn


def _draw_farm_odds(
    pedigree: CohortPedigree, estimates: Estimates, parameters: Floats, rng: np.random.Generator
) -> Floats:
    """[stratum, sample]: the farms' odds ratios, given the drawn parameters and a drawn F_ST."""
    farms = estimates.farms
    fst = np.stack([rng.choice(FST_GRID, SAMPLES_AT_ONCE, p=chance) for chance in farms.fst_chance.T], axis=1)
    weight = prior_weights(pedigree, fst[:, pedigree.stratum_breed])
    a = weight * farms.reference + farms.unwanted
    b = weight * (1 - farms.reference) + farms.alleles - farms.unwanted
    # A higher frequency in the breed explains some of the farm's calls, and leaves fewer for the farm itself.
    deviations = np.clip(parameters.T - estimates.parameters, -MAX_DEVIATION, MAX_DEVIATION)
    explained = deviations @ estimates.farm_slopes.T * (1 / a + 1 / b)
    odds = odds_of(rng.beta(a, b)) / odds_of(farms.reference)
    return np.ascontiguousarray((odds * np.exp(-np.clip(explained, -MAX_DEVIATION, MAX_DEVIATION))).T)


@kernel
def _drop_genes(
    pedigree: CohortPedigree,
    part: int,
    cohort: int,
    rules: Inheritance,
    terms: Terms,
    pools: _Pools,
    key: Key,
    samples: Words,
    in_females: _FemaleAlleles,
) -> None:
    """Draw the `samples` of one `cohort` in one `part` of the pedigree, and add up those of its females."""
    for animal in range(pedigree.first[part, cohort], pedigree.first[part, cohort + 1]):
        if terms.status[animal] == TESTED:
            samples[animal, SOME] = ALL_SAMPLES * U(terms.dosage[animal, 0] >= 1)
            samples[animal, TWO] = ALL_SAMPLES * U(terms.dosage[animal, 0] == 2)
            continue
        dam = dam_of(pedigree, animal + AHEAD)
        prefetch(samples, dam)
        prefetch_genotype(terms, dam)
        stream = draw(key, animal)
        from_sire, paternal = _draw_gamete(pedigree, rules, terms, pools, samples, animal, SIRE, stream)
        from_dam, maternal = _draw_gamete(pedigree, rules, terms, pools, samples, animal, DAM, stream)
        samples[animal, SOME], samples[animal, TWO] = _corrected(
            from_sire | from_dam,
            from_sire & from_dam,
            mendelian(paternal, maternal),
            genotype_of(terms, animal),
            draw(stream, CORRECTION),
        )
        if not pedigree.male[animal]:
            count_bits(in_females.drawn[cohort, pedigree.breed[animal]], samples[animal], 0, 2, 1)
            in_females.expected[cohort, pedigree.breed[animal]] += terms.dosage[animal, 0]


@inlined
def _draw_gamete(
    pedigree: CohortPedigree,
    rules: Inheritance,
    terms: Terms,
    pools: _Pools,
    samples: Words,
    animal: int,
    side: int,
    stream: Key,
) -> tuple[Word, float]:
    """The samples in which this gamete has the unwanted allele, and the share of them to expect."""
    overall = terms.gamete[animal, side]
    ratio = 1.0
    has_evidence = terms.informative[animal] or rules.death > 0  # that she lived is some
    if has_evidence:
        mate = terms.gamete[animal, 1 - side]
        if_free, if_unwanted = gamete_likelihoods(evidence_of(terms, rules, animal), mate)
        ratio = min(if_unwanted / max(if_free, 1e-300), 1e20)
        overall = bayes(overall, ratio)
    state = state_at(draw(stream, side), 0)
    drawn = U(0)
    parent = pedigree.parents[animal, side]
    if parent == UNKNOWN:
        pool_odds = pools.drawn_odds[pedigree.breed[animal], int(pedigree.male[animal]), side]
        farm_odds = pools.drawn_farm_odds[pedigree.stratum[animal]]
        for sample in range(SAMPLES_AT_ONCE):
            odds = pool_odds[sample] * farm_odds[sample] * ratio
            drawn |= U(_uniform(state, sample) * (1 + odds) < odds) << U(sample)
        return drawn, overall

    error = parentage_error(pedigree, rules, animal, side)
    pool = pool_frequency(pedigree, pools.odds, pools.farm_odds, animal, side)
    given = (transmission(0, error, pool), transmission(1, error, pool), transmission(2, error, pool))
    if_wrong = pool
    if has_evidence:
        given = _given_evidence(given, ratio, genotype_of(terms, parent), overall)
        if_wrong = bayes(pool, ratio)
    error_is_drawn = is_cows_sire(pedigree, animal, side)
    some = samples[parent, SOME]
    two = samples[parent, TWO]
    for sample in range(SAMPLES_AT_ONCE):
        given_some = given[2] if _has(two, sample) else given[1]
        chance = given_some if _has(some, sample) else given[0]
        if error_is_drawn:
            chance += pools.more_wrong_sires[sample] * (if_wrong - chance)
        drawn |= U(_uniform(state, sample) < chance) << U(sample)
    return drawn, overall


@inlined
def _given_evidence(chances: Triple, ratio: float, of_parent: Triple, wanted_mean: float) -> Triple:
    """A gamete's `chances` under each genotype of the parent, updated by the likelihood `ratio`.

    Their mean is then moved to the one that peeling gave: towards 0 in proportion, or else towards 1.
    """
    if_none = bayes(chances[0], ratio)
    if_one = bayes(chances[1], ratio)
    if_two = bayes(chances[2], ratio)
    mean = of_parent[0] * if_none + of_parent[1] * if_one + of_parent[2] * if_two
    if mean > wanted_mean:
        slope = wanted_mean / mean
        intercept = 0.0
    else:
        slope = (1 - wanted_mean) / max(1 - mean, 1e-300)
        intercept = 1 - slope
    return intercept + slope * if_none, intercept + slope * if_one, intercept + slope * if_two


@inlined
def _corrected(some: Word, two: Word, independent: Triple, genotype: Triple, key: Key) -> tuple[Word, Word]:
    """Two independent gametes give the right mean dosage, but not always the right share of carriers.

    Args:
        some: The samples with at least one unwanted allele, as the two gametes give them.
        two: Those with two.
        independent: The genotype probabilities that they were drawn with.
        genotype: The probabilities that they should have.
        key: The random stream.

    Returns:
        `some` and `two`, with as many samples moved from each homozygote to the carriers, or the other way.
    """
    too_many = independent[2] - genotype[2]
    if abs(too_many) < ROUNDING and genotype[2] > 0:
        return some, two
    if too_many > 0:
        from_none, from_two = _tails(too_many / max(independent[0], 1e-300), too_many / independent[2], key)
        return some | from_none, two & ~from_two
    from_one = -too_many / max(independent[1], 1e-300)
    to_none, to_two = _tails(from_one, from_one, key)
    carriers = some & ~two
    return some & ~(carriers & to_none), two | carriers & to_two


@inlined
def _tails(lower: float, upper: float, key: Key) -> tuple[Word, Word]:
    """The samples whose uniform number is in the `lower` tail, and those whose number is in the `upper`."""
    state = state_at(key, 0)
    in_lower = U(0)
    in_upper = U(0)
    for sample in range(SAMPLES_AT_ONCE):
        u = _uniform(state, sample)
        in_lower |= U(u < lower) << U(sample)
        in_upper |= U(u >= 1 - upper) << U(sample)
    return in_lower, in_upper


@inlined
def _has(samples: Word, sample: int) -> bool:
    return bool(samples & U(1) << U(sample))


@inlined
def _uniform(state: Key, sample: int) -> float:
    """A number in [0, 1). It has 31 bits, since AVX2 can convert no longer integer to a float."""
    return float(np.int32(scramble(state + U(sample) * STEP) >> U(33))) * 2.0**-31
