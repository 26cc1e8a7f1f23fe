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

from herdsim.model.arrays import UNKNOWN, Floats, Ints, Words
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.genes import LOCI_PER_WORD, lowest_bit
from herdsim.model.kernel.streams import Key, U, draw
from herdsim.model.peeling.cohorts import DAM, SIRE, CohortPedigree, Members, sum_members
from herdsim.model.peeling.compiled import (
    TESTED,
    Inheritance,
    Terms,
    Triple,
    bayes,
    evidence_of,
    gamete_likelihoods,
    genotype_of,
    is_cows_sire,
    mendelian,
    parentage_error,
    pool_frequency,
    transmission,
)
from herdsim.model.peeling.farm_effects import prior_weights
from herdsim.model.peeling.inference import Estimates, PeeledLocus, PreparedPedigree
from herdsim.model.peeling.pools import SIRE_ERROR, odds_of, shifted, through_cohorts
from herdsim.model.unknowns import FST_GRID

Singles = NDArray[np.float32]

SAMPLES_AT_ONCE = 64  # the bits of a word
ROWS_AT_ONCE = 8192  # to stay in the processor's cache
BITS = 21  # of each uniform number, so that one 64-bit number gives the three that an animal needs
MAX_DEVIATION = 3.0  # in log odds; the linear relations between parameters do not hold beyond it


class _Pools(NamedTuple):
    """One cohort's unknown and wrong parents: as estimated, and as drawn for each sample."""

    odds: Floats  # [breed, offspring's sex, SIRE or DAM]
    farm_odds: Floats  # [stratum]
    drawn_odds: Singles  # these two have a last axis of samples
    drawn_farm_odds: Singles
    more_wrong_sires: Singles  # [sample]: (drawn − estimated share of wrong sires) / estimated share right


def sample_dosages(pedigree: PreparedPedigree, locus: PeeledLocus, key: int) -> NDArray[np.uint8]:
    """SAMPLES_AT_ONCE joint samples.

    Args:
        pedigree: The animals.
        locus: Their peeled probabilities.
        key: Names the random numbers.

    Returns:
        The numbers of unwanted alleles, as [animal of the whole pedigree, sample].
    """
    whole = pedigree.whole
    estimates = locus.estimates
    rng = np.random.default_rng(key)
    parameters = _draw_parameters(estimates, rng)
    farm_odds = _draw_farm_odds(whole, estimates, parameters, rng).astype(np.float32)
    sire_error = shifted(estimates.priors.mean[SIRE_ERROR], parameters[SIRE_ERROR])
    estimated_error = locus.rules.sire_error
    more_wrong_sires = ((sire_error - estimated_error) / (1 - estimated_error)).astype(np.float32)
    mean_farm_odds = np.exp(estimates.farm_log_odds)
    dosages = np.empty((len(whole.male), SAMPLES_AT_ONCE), np.uint8)
    chances = np.empty((2, SAMPLES_AT_ONCE), np.float32)

    def visit_cohort(cohort: int, odds: Floats) -> None:
        pools = _Pools(
            locus.pool_odds[cohort], mean_farm_odds, odds.astype(np.float32), farm_odds, more_wrong_sires
        )
        _drop_genes(whole, cohort, locus.rules, locus.terms, pools, U(key), chances, dosages)

    def sum_dosages(members: Members, cohort: int) -> Floats:
        if members is whole.sires:
            return sum_members(dosages, members, cohort)
        # Every female's draw counts, so that subsampling adds no variance to the pools.
        deviations = np.zeros((whole.breeds, SAMPLES_AT_ONCE))
        _add_deviations(whole, cohort, dosages, locus.terms.dosage, deviations)
        return np.maximum(sum_members(locus.terms.dosage, members, cohort) + deviations, 0)

    through_cohorts(whole, pedigree.model, estimates.priors, parameters, visit_cohort, sum_dosages)
    return dosages


def pack_samples(dosages: NDArray[np.uint8], rows: Ints) -> Words:
    """Some animals' samples as [row, at least one or two unwanted alleles], with a bit for each sample."""
    packed = np.empty((len(rows), 2), U)
    for start in range(0, len(rows), ROWS_AT_ONCE):
        own = dosages[rows[start : start + ROWS_AT_ONCE]]
        for copies in (1, 2):
            bits = np.packbits(own >= copies, bitorder="little")
            packed[start : start + ROWS_AT_ONCE, copies - 1] = bits.view("<u8")
    return packed


@kernel
def unpack_samples(
    packed: Words, rows: NDArray[np.int32], locus: int, first_sample: int, genes: Words
) -> None:
    """Add one locus, as `pack_samples` gave it, to the `rows` of `genes`: [row, sample, word]."""
    for entry in range(len(rows)):
        for plane in range(2):
            allele = U(1) << U(locus % LOCI_PER_WORD + plane * LOCI_PER_WORD)
            samples = packed[entry, plane]
            while samples:
                genes[rows[entry], first_sample + lowest_bit(samples), locus // LOCI_PER_WORD] |= allele
                samples &= samples - U(1)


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
def _add_deviations(
    pedigree: CohortPedigree, cohort: int, dosages: NDArray[np.uint8], expected: Floats, sums: Floats
) -> None:
    """Add to `sums`, as [breed, sample], how far each female of the cohort is from her `expected` dosage."""
    for animal in range(pedigree.first[cohort], pedigree.first[cohort + 1]):
        if not pedigree.male[animal]:
            own = sums[pedigree.breed[animal]]
            for sample in range(SAMPLES_AT_ONCE):
                own[sample] += dosages[animal, sample] - expected[animal, 0]


@kernel
def _drop_genes(
    pedigree: CohortPedigree,
    cohort: int,
    rules: Inheritance,
    terms: Terms,
    pools: _Pools,
    key: Key,
    chances: Singles,
    dosages: NDArray[np.uint8],
) -> None:
    """Draw one cohort's `dosages`. `chances` is working space."""
    for animal in range(pedigree.first[cohort], pedigree.first[cohort + 1]):
        genotype = genotype_of(terms, animal)
        own = dosages[animal]
        if terms.status[animal] == TESTED:
            for sample in range(SAMPLES_AT_ONCE):
                own[sample] = np.uint8(genotype[1] + 2 * genotype[2])
            continue
        paternal = _gamete_chances(pedigree, rules, terms, pools, animal, SIRE, dosages, chances[SIRE])
        maternal = _gamete_chances(pedigree, rules, terms, pools, animal, DAM, dosages, chances[DAM])
        to_one_from_none, to_one_from_two, from_one = _corrections(mendelian(paternal, maternal), genotype)
        stream = draw(key, animal)
        for sample in range(SAMPLES_AT_ONCE):
            bits = draw(stream, sample)
            from_sire = _uniform(bits, 0) < chances[SIRE, sample]
            from_dam = _uniform(bits, 1) < chances[DAM, sample]
            dosage = int(from_sire) + int(from_dam)
            u = _uniform(bits, 2)
            gains = (dosage == 0) & (u < to_one_from_none) | (dosage == 1) & (u < from_one)
            loses = (dosage == 2) & (u < to_one_from_two) | (dosage == 1) & (u >= np.float32(1) - from_one)
            own[sample] = dosage + int(gains) - int(loses)


@inlined
def _gamete_chances(
    pedigree: CohortPedigree,
    rules: Inheritance,
    terms: Terms,
    pools: _Pools,
    animal: int,
    side: int,
    dosages: NDArray[np.uint8],
    chances: Singles,
) -> float:
    """Set each sample's chance that this gamete has the unwanted allele. Returns their expected mean."""
    if_free, if_unwanted = gamete_likelihoods(
        evidence_of(terms, rules, animal), terms.gamete[animal, 1 - side]
    )
    ratio = min(if_unwanted / max(if_free, 1e-300), 1e20)
    overall = bayes(terms.gamete[animal, side], ratio)
    parent = pedigree.parents[animal, side]
    if parent == UNKNOWN:
        pool_odds = pools.drawn_odds[pedigree.breed[animal], int(pedigree.male[animal]), side]
        farm_odds = pools.drawn_farm_odds[pedigree.stratum[animal]]
        for sample in range(SAMPLES_AT_ONCE):
            odds = pool_odds[sample] * farm_odds[sample] * np.float32(ratio)
            chances[sample] = np.float32(1) - np.float32(1) / (np.float32(1) + odds)
        return overall

    error = parentage_error(pedigree, rules, animal, side)
    pool = pool_frequency(pedigree, pools.odds, pools.farm_odds, animal, side)
    if_none = bayes(transmission(0, error, pool), ratio)
    if_one = bayes(transmission(1, error, pool), ratio)
    if_two = bayes(transmission(2, error, pool), ratio)
    of_parent = genotype_of(terms, parent)
    mean = of_parent[0] * if_none + of_parent[1] * if_one + of_parent[2] * if_two
    given_none = np.float32(_scaled(if_none, mean, overall))
    given_one = np.float32(_scaled(if_one, mean, overall))
    given_two = np.float32(_scaled(if_two, mean, overall))
    for sample in range(SAMPLES_AT_ONCE):
        dosage = dosages[parent, sample]
        given_some = given_one if dosage == 1 else given_two
        chances[sample] = given_none if dosage == 0 else given_some
    if is_cows_sire(pedigree, animal, side):
        if_wrong = np.float32(bayes(pool, ratio))
        for sample in range(SAMPLES_AT_ONCE):
            chances[sample] += pools.more_wrong_sires[sample] * (if_wrong - chances[sample])
    return overall


@inlined
def _scaled(chance: float, mean: float, wanted_mean: float) -> float:
    """One of several chances whose mean is to move: towards 0 in proportion, or else towards 1."""
    if mean > wanted_mean:
        return chance * wanted_mean / mean
    return 1 - (1 - chance) * (1 - wanted_mean) / max(1 - mean, 1e-300)


@inlined
def _corrections(independent: Triple, genotype: Triple) -> tuple[np.float32, np.float32, np.float32]:
    """Two independent gametes give the right mean dosage, but not always the right share of carriers.

    Returns:
        The chances of making a carrier of an animal with no allele, and of one with two; and the chance of
        moving a carrier to each of those.
    """
    too_many = independent[2] - genotype[2]
    if too_many <= 0:
        return np.float32(0), np.float32(0), np.float32(-too_many / max(independent[1], 1e-300))
    return (
        np.float32(too_many / max(independent[0], 1e-300)),
        np.float32(too_many / independent[2]),
        np.float32(0),
    )


@inlined
def _uniform(bits: Key, which: int) -> np.float32:
    """One of three numbers in [0, 1)."""
    return np.float32(np.int32((bits >> U(BITS * which)) & U(2**BITS - 1))) * np.float32(2.0**-BITS)
