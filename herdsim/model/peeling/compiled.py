"""Iterative peeling, compiled. `plain.py` explains the method and its terms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Flags, Floats
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.compiler.vectors import prefetch
from herdsim.model.peeling.cohorts import CORE, DAM, SIRE, CohortPedigree, Rows

Triple = tuple[float, float, float]  # for 0, 1 and 2 unwanted alleles

UNTESTED = 0
STATED = 1
TESTED = 2
# Thousands of offspring can make a genotype's posterior too small for a number to hold. Later ones must
# still be able to raise it.
SMALLEST_POSTERIOR = 1e-200
# A dam is seldom in the processor's cache, so hers are asked for this many animals before they are needed.
AHEAD = 12


class Inheritance(NamedTuple):
    """How a locus passes from parent to calf."""

    death: float  # the chance that two unwanted alleles kill
    sire_error: float  # the chance that a female's recorded sire is wrong
    other_error: float  # the same for a dam, and for a male's sire. Above 0, so that no test is impossible


class Terms(NamedTuple):
    """The state of the peeling at one locus."""

    status: NDArray[np.int8]  # [animal]: UNTESTED, STATED or TESTED
    informative: Flags  # [animal]: whether she or a descendant is not UNTESTED
    anterior: Floats  # [animal, dosage]: times her penetrance. Fixed unless she is UNTESTED
    gamete: Floats  # [animal, SIRE or DAM]: its chance of the unwanted allele, before her own evidence
    dosage: Floats  # [animal, 1]: expected, given everything
    # These three are for the core, and are set only for its informative animals:
    posterior: Floats  # [animal, dosage]
    to_parent: Floats  # [animal, SIRE or DAM, dosage]: her factor in that parent's posterior
    variance: Floats  # [animal]: of her dosage, given her parents' genotypes
    # These two are for the core too, and empty unless some animal is STATED:
    ancestral_dosage: Floats  # [animal]: expected, given her own and her ancestors' records alone
    stated_penetrance: Floats  # [animal, dosage]


class Scores(NamedTuple):
    """Slopes of the log likelihood against the log odds of the allele in unknown parents, and of an error."""

    pool: Floats  # [cohort, breed, offspring's sex, SIRE or DAM]
    stratum: Floats  # [stratum]
    sire_error: Floats  # one number


def new_terms(pedigree: CohortPedigree, any_stated: bool) -> Terms:
    """With nobody tested. Memory that stays 0 costs nothing, so 0 in `to_parent` stands for no evidence."""
    animals = len(pedigree.male)
    core = pedigree.core_size
    return Terms(
        status=np.zeros(animals, np.int8),
        informative=np.zeros(animals, np.bool_),
        anterior=np.empty((animals, 3)),
        gamete=np.empty((animals, 2)),
        dosage=np.zeros((animals, 1)),
        posterior=np.ones((core, 3)),
        to_parent=np.zeros((core, 2, 3)),
        variance=np.empty(core),
        ancestral_dosage=np.zeros(core if any_stated else 0),
        stated_penetrance=np.zeros((core if any_stated else 0, 3)),
    )


def genotype_probabilities(terms: Terms, rows: Rows) -> Floats:
    """[row, dosage]: some animals' probabilities, given all the evidence."""
    probabilities = terms.anterior.take(rows, axis=0)
    informed = np.flatnonzero(terms.informative[rows])
    both = probabilities[informed] * terms.posterior[rows[informed]]
    probabilities[informed] = both / both.sum(axis=1, keepdims=True)
    return probabilities


def carrier_chances(terms: Terms, rows: Rows) -> NDArray[np.float32]:
    """The same in less room, for millions of animals: [row, at least one or two unwanted alleles]."""
    chances = np.empty((len(rows), 2), np.float32)
    _look_up(terms, rows, chances)
    return chances


@kernel
def _look_up(terms: Terms, rows: Rows, chances: NDArray[np.float32]) -> None:
    for entry in range(len(rows)):
        genotype = genotype_of(terms, rows[entry])
        chances[entry, 0] = genotype[1] + genotype[2]
        chances[entry, 1] = genotype[2]


@kernel
def peel_down(
    pedigree: CohortPedigree,
    part: int,
    cohort: int,
    rules: Inheritance,
    pool_odds: Floats,
    farm_odds: Floats,
    terms: Terms,
) -> None:
    """Set the anteriors of one cohort.

    Args:
        pedigree: The animals.
        part: CORE or REST.
        cohort: Earlier ones must have been peeled down already.
        rules: The locus's effect, and the errors in the records.
        pool_odds: [breed, offspring's sex, SIRE or DAM]: the allele's odds in its unknown parents.
        farm_odds: [stratum]: what a farm multiplies those odds by.
        terms: Changed in place.
    """
    for animal in range(pedigree.first[part, cohort], pedigree.first[part, cohort + 1]):
        prefetch_genotype(terms, dam_of(pedigree, animal + AHEAD))
        paternal, paternal_variance = _gamete(pedigree, rules, pool_odds, farm_odds, terms, animal, SIRE)
        maternal, maternal_variance = _gamete(pedigree, rules, pool_odds, farm_odds, terms, animal, DAM)
        terms.gamete[animal, SIRE] = paternal
        terms.gamete[animal, DAM] = maternal
        if terms.informative[animal]:
            terms.variance[animal] = (
                paternal_variance * dosage_slope(paternal, maternal, rules.death) ** 2
                + maternal_variance * dosage_slope(maternal, paternal, rules.death) ** 2
            )
        if terms.status[animal] == UNTESTED:
            free, carrier, homozygous = mendelian(paternal, maternal)
            _store(terms.anterior, animal, normalised((free, carrier, homozygous * (1 - rules.death))))
        genotype = genotype_of(terms, animal)
        terms.dosage[animal, 0] = genotype[1] + 2 * genotype[2]
        if part == CORE and len(terms.ancestral_dosage):
            _weigh_stated(pedigree, rules, pool_odds, farm_odds, terms, animal)


@kernel
def peel_up(
    pedigree: CohortPedigree,
    rules: Inheritance,
    pool_odds: Floats,
    farm_odds: Floats,
    damping: float,
    terms: Terms,
    scores: Scores,
) -> None:
    """Set every animal's posterior, and add up what the evidence says of the unknown parents.

    Args:
        pedigree: The animals.
        rules: As for `peel_down`.
        pool_odds: As for `peel_down`, for every cohort.
        farm_odds: As for `peel_down`.
        damping: The weight that each factor's last value keeps. On loops, it stops the rounds from swinging.
        terms: Changed in place.
        scores: Added to.
    """
    core = len(terms.posterior)
    for animal in range(core):
        if terms.status[animal] != TESTED:
            _store(terms.posterior, animal, (1.0, 1.0, 1.0))
    for animal in range(core - 1, -1, -1):
        dam = dam_of(pedigree, animal - AHEAD)
        prefetch(terms.status, dam)
        prefetch(terms.posterior, dam)
        if not terms.informative[animal]:
            continue
        evidence = evidence_of(terms, rules, animal)
        cohort = pedigree.cohort[animal]
        for side in (SIRE, DAM):
            error = parentage_error(pedigree, rules, animal, side)
            pool = pool_frequency(pedigree, pool_odds[cohort], farm_odds, animal, side)
            own = terms.gamete[animal, side]
            mate = terms.gamete[animal, 1 - side]
            if_free, if_unwanted = gamete_likelihoods(evidence, mate)
            lost = mate * rules.death  # the share of unwanted gametes whose calves are never listed

            # The slope of log `_likelihood` against the gamete's chance; the chain rule gives the scores.
            slope = (if_unwanted - if_free) / (if_free + own * (if_unwanted - if_free)) + lost / (
                1 - own * lost
            )
            score = slope * error * pool * (1 - pool)
            scores.pool[cohort, pedigree.breed[animal], int(pedigree.male[animal]), side] += score
            scores.stratum[pedigree.stratum[animal]] += score
            if is_cows_sire(pedigree, animal, side):
                scores.sire_error[0] += slope * error * (pool - own)

            parent = pedigree.parents[animal, side]
            if parent != UNKNOWN and terms.status[parent] != TESTED:
                likelihoods = (
                    _likelihood(transmission(0, error, pool), if_free, if_unwanted, lost),
                    _likelihood(transmission(1, error, pool), if_free, if_unwanted, lost),
                    _likelihood(transmission(2, error, pool), if_free, if_unwanted, lost),
                )
                _tell_parent(terms, animal, side, parent, normalised(likelihoods), damping)


@inlined
def dam_of(pedigree: CohortPedigree, animal: int) -> int:
    """For prefetching: the `animal` may be beyond either end of the pedigree."""
    return int(pedigree.parents[max(min(animal, len(pedigree.male) - 1), 0), DAM])


@inlined
def prefetch_genotype(terms: Terms, animal: int) -> None:
    prefetch(terms.status, animal)
    prefetch(terms.informative, animal)
    prefetch(terms.dosage, animal)
    prefetch(terms.anterior, animal)
    prefetch(terms.posterior, min(animal, len(terms.posterior)))


@inlined
def _gamete(
    pedigree: CohortPedigree,
    rules: Inheritance,
    pool_odds: Floats,
    farm_odds: Floats,
    terms: Terms,
    animal: int,
    side: int,
) -> tuple[float, float]:
    """The chance that one parent's gamete had the unwanted allele, and its Mendelian sampling variance.

    The variance is right only if the animal is informative, and is not needed otherwise.
    """
    error = parentage_error(pedigree, rules, animal, side)
    pool = pool_frequency(pedigree, pool_odds, farm_odds, animal, side)
    parent = pedigree.parents[animal, side]
    if parent == UNKNOWN:
        return pool, pool * (1 - pool)
    if not terms.informative[animal] or terms.status[parent] == TESTED:  # she has told her parent nothing
        chance = transmission(terms.dosage[parent, 0], error, pool)
        return chance, chance * (1 - chance)
    genotype = _without_offspring(terms, parent, animal, side)
    mean = 0.0
    variance = 0.0
    for dosage in range(3):
        chance = transmission(dosage, error, pool)
        mean += genotype[dosage] * chance
        variance += genotype[dosage] * chance * (1 - chance)
    return mean, variance


@inlined
def _weigh_stated(
    pedigree: CohortPedigree,
    rules: Inheritance,
    pool_odds: Floats,
    farm_odds: Floats,
    terms: Terms,
    animal: int,
) -> None:
    """A stated probability's penetrance is its ratio to what the animal's ancestors alone would give."""
    expected = mendelian(
        _ancestral_gamete(pedigree, rules, pool_odds, farm_odds, terms, animal, SIRE),
        _ancestral_gamete(pedigree, rules, pool_odds, farm_odds, terms, animal, DAM),
    )
    genotype = _load(terms.anterior, animal)
    if terms.status[animal] == UNTESTED:
        genotype = normalised(_times(expected, (1.0, 1.0, 1 - rules.death)))
    elif terms.status[animal] == STATED:
        for dosage in range(3):
            terms.stated_penetrance[animal, dosage] = genotype[dosage] / expected[dosage]
    terms.ancestral_dosage[animal] = genotype[1] + 2 * genotype[2]


@inlined
def _ancestral_gamete(
    pedigree: CohortPedigree,
    rules: Inheritance,
    pool_odds: Floats,
    farm_odds: Floats,
    terms: Terms,
    animal: int,
    side: int,
) -> float:
    pool = pool_frequency(pedigree, pool_odds, farm_odds, animal, side)
    parent = pedigree.parents[animal, side]
    if parent == UNKNOWN:
        return pool
    return transmission(terms.ancestral_dosage[parent], parentage_error(pedigree, rules, animal, side), pool)


@inlined
def dosage_slope(own: float, mate: float, death: float) -> float:
    """How fast a living calf's expected dosage rises with one gamete's chance of the allele: 1 if neutral."""
    return (1 - death * mate * (2 - mate)) / (1 - death * own * mate) ** 2


@inlined
def parentage_error(pedigree: CohortPedigree, rules: Inheritance, animal: int, side: int) -> float:
    """The chance that this parent is not one that the pedigree names."""
    if pedigree.parents[animal, side] == UNKNOWN:
        return 1.0
    if is_cows_sire(pedigree, animal, side):
        return rules.sire_error
    return rules.other_error


@inlined
def is_cows_sire(pedigree: CohortPedigree, animal: int, side: int) -> bool:
    """Whether this parent is the recorded sire of a female."""
    return side == SIRE and not pedigree.male[animal] and pedigree.parents[animal, side] != UNKNOWN


@inlined
def pool_frequency(
    pedigree: CohortPedigree, pool_odds: Floats, farm_odds: Floats, animal: int, side: int
) -> float:
    """The allele's frequency among those who may be this parent, if the true one is not recorded."""
    odds = pool_odds[pedigree.breed[animal], int(pedigree.male[animal]), side]
    odds *= farm_odds[pedigree.stratum[animal]]
    return odds / (1 + odds)


@inlined
def transmission(dosage: float, error: float, pool: float) -> float:
    """The chance that a gamete has the unwanted allele, given the recorded parent's dosage."""
    return (1 - error) * dosage / 2 + error * pool


@inlined
def mendelian(paternal: float, maternal: float) -> Triple:
    """A conception's genotype, given the chance that each gamete has the unwanted allele."""
    return (
        (1 - paternal) * (1 - maternal),
        paternal * (1 - maternal) + maternal * (1 - paternal),
        paternal * maternal,
    )


@inlined
def bayes(chance: float, likelihood_ratio: float) -> float:
    """A chance, updated by evidence."""
    return chance * likelihood_ratio / (chance * likelihood_ratio + 1 - chance)


@inlined
def normalised(weights: Triple) -> Triple:
    scale = 1 / (weights[0] + weights[1] + weights[2])
    return weights[0] * scale, weights[1] * scale, weights[2] * scale


@inlined
def genotype_of(terms: Terms, animal: int) -> Triple:
    """Her genotype probabilities, given all the evidence."""
    anterior = _load(terms.anterior, animal)
    if terms.status[animal] == TESTED or not terms.informative[animal]:
        return anterior
    return normalised(_times(anterior, _load(terms.posterior, animal)))


@inlined
def evidence_of(terms: Terms, rules: Inheritance, animal: int) -> Triple:
    """The likelihood, under each of her genotypes, of what is known of her and her descendants."""
    if terms.status[animal] == TESTED:
        return _load(terms.anterior, animal)
    penetrance = (1.0, 1.0, 1 - rules.death)
    if terms.status[animal] == STATED:
        penetrance = _load(terms.stated_penetrance, animal)
    if not terms.informative[animal]:
        return penetrance
    return _times(penetrance, _load(terms.posterior, animal))


@inlined
def gamete_likelihoods(evidence: Triple, mate: float) -> tuple[float, float]:
    """The likelihood of an animal's evidence if one gamete was free of the allele, and if it had it."""
    return (
        (1 - mate) * evidence[0] + mate * evidence[1],
        (1 - mate) * evidence[1] + mate * evidence[2],
    )


@inlined
def _likelihood(chance: float, if_free: float, if_unwanted: float, lost: float) -> float:
    """Of an animal's evidence, given that she was listed and her gamete had this chance of the allele."""
    return ((1 - chance) * if_free + chance * if_unwanted) / (1 - chance * lost)


@inlined
def _without_offspring(terms: Terms, parent: int, offspring: int, side: int) -> Triple:
    """A parent's genotype probabilities, leaving out what this offspring said."""
    said = terms.to_parent[offspring, side]
    if said[0] == 0:
        return genotype_of(terms, parent)
    both = _times(_load(terms.anterior, parent), _load(terms.posterior, parent))
    # Multiplying by the two other factors is dividing by her own, up to a constant.
    return normalised(_times(both, (said[1] * said[2], said[0] * said[2], said[0] * said[1])))


@inlined
def _tell_parent(terms: Terms, offspring: int, side: int, parent: int, said: Triple, damping: float) -> None:
    factor = terms.to_parent[offspring, side]
    if factor[0] == 0:  # the first round has no last value
        damping = 0.0
    for dosage in range(3):
        factor[dosage] = damping * factor[dosage] + (1 - damping) * said[dosage]
    posterior = normalised(_times(_load(terms.posterior, parent), (factor[0], factor[1], factor[2])))
    for dosage in range(3):
        terms.posterior[parent, dosage] = max(posterior[dosage], SMALLEST_POSTERIOR)


@inlined
def _times(one: Triple, other: Triple) -> Triple:
    return one[0] * other[0], one[1] * other[1], one[2] * other[2]


@inlined
def _load(values: Floats, animal: int) -> Triple:
    return values[animal, 0], values[animal, 1], values[animal, 2]


@inlined
def _store(values: Floats, animal: int, triple: Triple) -> None:
    for dosage in range(3):
        values[animal, dosage] = triple[dosage]
