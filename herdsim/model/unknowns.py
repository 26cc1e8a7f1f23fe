"""What the calls say of the genotypes that were not called.

A farm's frequency is Beta-distributed around its breed's, and neither the breed's frequency nor how much
farms differ is known. Each replicate draws both from their posterior, so the bands carry that doubt.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import UNKNOWN, Dosages, Floats, Ints, Plan, Posterior

# The correlation of two alleles on one farm (Wright's F_ST), on the grid that it is integrated over.
FST_GRID = np.geomspace(1e-4, 0.7, 32)
WEIGHT = 1 / FST_GRID - 1  # what the breed's frequency counts for on a farm, in alleles
FST_PRIOR_SCALE = 0.15  # of the exponential prior on its square root; an assumption
JEFFREYS = 0.5
GUESS_ALLELES = 10  # what other breeds' frequency counts for in a breed with no call
BULL_ALLELES = 20  # what the cows' frequency counts for among their breed's bulls


class Frequencies(NamedTuple):
    """Each as [replicate, breed, locus]."""

    breed: Floats
    weight: Floats
    pooled: Floats  # among the breed's unknown genotypes, whatever their farm


def estimate(strata: Ints, seen: Floats, head: Ints, paternal: Floats, in_bulls: Floats) -> Posterior:
    """`head` is by stratum. As [breed, unwanted or all alleles, locus], `in_bulls` counts the bulls' calls
    and `paternal` those of the sires of called animals, once for each daughter.
    """
    breeds, loci = strata.shape[1], seen.shape[2]
    chance, expected = np.empty((len(FST_GRID), breeds, loci)), np.empty((len(seen), loci))
    beta, pooled = np.empty((2, 2, *chance.shape))
    maternal, everyone = np.ones((breeds, loci)), seen.sum(axis=0) + in_bulls.sum(axis=0)
    for breed in range(breeds):
        own = strata[strata[:, breed] != UNKNOWN, breed]
        for locus, (unwanted, called) in enumerate(np.ascontiguousarray(seen[own].T)):
            cell = (..., breed, locus)
            chance[cell], beta[cell] = _posterior(unwanted, called)
            if not called.any():
                beta[cell] = _guess(in_bulls[breed, :, locus], everyone[:, locus])[:, None]
            mean = beta[0][cell] / beta[cell].sum(axis=0)
            sizes, size_of = np.unique(called, return_inverse=True)
            trust = 1 / (sizes + WEIGHT[:, None])  # [likeness, size]: what one allele counts for
            own_part = (chance[cell][:, None] * trust).sum(axis=0)
            breeds_part = ((chance[cell] * WEIGHT * mean)[:, None] * trust).sum(axis=0)
            expected[own, locus] = unwanted * own_part[size_of] + breeds_part[size_of]

            gaps = head[own] - called / 2
            pooled[cell] = [[1], [0]]
            if gaps.any():
                shares = [np.bincount(size_of, gaps * each) / gaps.sum() for each in (1, unwanted)]
                pooled[cell] = WEIGHT * (trust * shares[0]).sum(axis=1), (trust * shares[1]).sum(axis=1)
            if unwanted.any():  # where sires are cleaner than their daughters, the dams make up for it
                by_sires, with_sires = paternal[breed, :, locus]
                ratio = 1 + with_sires / called.sum() - by_sires / unwanted.sum()
                maternal[breed, locus] = np.clip(ratio, 0.25, 2)
    return Posterior(strata, seen, expected, maternal, chance, beta, pooled)


def _posterior(unwanted: Floats, called: Floats) -> tuple[Floats, Floats]:
    """The chance of each FST_GRID, and under each the Beta parameters of the breed's frequency."""
    from scipy.special import gammaln  # slow to import, and the jobs that simulate have no use for it

    def rising(start: Floats, counts: Floats) -> Floats:
        values, farms = np.unique(counts, return_counts=True)
        return ((gammaln(start[:, None] + values) - gammaln(start)[:, None]) * farms).sum(axis=1)

    sizes, size_of = np.unique(called, return_inverse=True)
    worth = 1 / (1 + (sizes - 1) * FST_GRID[:, None])  # calls from one farm count for fewer
    a, b = (
        JEFFREYS + (worth * np.bincount(size_of, each)).sum(axis=1) for each in (unwanted, called - unwanted)
    )
    freq, root = a / (a + b), np.sqrt(FST_GRID)
    fit = rising(WEIGHT * freq, unwanted) + rising(WEIGHT * (1 - freq), called - unwanted)
    fit -= rising(WEIGHT, called) + np.log(a + b) / 2  # beta-binomial, with the frequency integrated out
    fit += np.log(root) - root / FST_PRIOR_SCALE
    chance = np.exp(fit - fit.max())
    return chance / chance.sum(), np.stack([a, b])


def _guess(own_bulls: Floats, everyone: Floats) -> Floats:
    """Beta parameters for a breed with no call in its cows."""
    freq = (everyone[0] + JEFFREYS) / (everyone[1] + 2 * JEFFREYS)
    weight = GUESS_ALLELES if everyone[1] else 2 * JEFFREYS
    return np.array([weight * freq + own_bulls[0], weight * (1 - freq) + own_bulls[1] - own_bulls[0]])


def draw_frequencies(posterior: Posterior, replicates: int, rng: np.random.Generator) -> Frequencies:
    u = rng.random((replicates, *posterior.maternal.shape))
    likeness = np.zeros(u.shape, np.int64)
    for so_far in posterior.chance.cumsum(axis=0)[:-1]:
        likeness += u >= so_far
    a, b, slope, intercept = (
        np.take_along_axis(each, likeness, 0) for each in (*posterior.beta, *posterior.pooled)
    )
    freq = rng.beta(a, b)
    return Frequencies(freq, WEIGHT[likeness], slope * freq + intercept)


def bulls_alleles(dosages: Dosages, breeds: Ints, count: int) -> Floats:
    """[breed, unwanted or all alleles called, locus]"""
    by_breed = [dosages[breeds == breed] for breed in range(count)]
    return np.array([[np.maximum(own, 0).sum(axis=0), 2 * (own >= 0).sum(axis=0)] for own in by_breed], float)


def bulls_beta(dosages: Dosages, breeds: Ints, in_cows: Floats, cows: Ints) -> Floats:
    """[a or b, …, breed, locus] for untested bulls, given the cows' frequency as […, breed, locus].

    One more breed at the end, which is where UNKNOWN points, has all the bulls and all the `cows`.
    """
    overall = (in_cows * cows[:, None]).sum(axis=-2, keepdims=True) / max(cows.sum(), 1)
    freq = np.concatenate([in_cows, overall], axis=-2)
    seen = np.concatenate([bulls_alleles(dosages, breeds, len(cows)), bulls_alleles(dosages, 0 * breeds, 1)])
    a, b = seen[:, 0] + BULL_ALLELES * freq, seen[:, 1] - seen[:, 0] + BULL_ALLELES * (1 - freq)
    return np.maximum([a, b], 1e-12)


def living_genotypes_at(freq: Floats, death: Floats) -> tuple[Floats, Floats]:
    """Chances of at least one and of two unwanted alleles, among living animals with this frequency."""
    conceived = 2 * freq / (1 + np.sqrt(np.maximum(1 - 4 * death * freq * (1 - freq), 0)))
    two = conceived**2 * (1 - death) / np.maximum(1 - death * conceived**2, 1e-12)
    return np.minimum(2 * freq - two, 1), two


def draw_bulls(
    plan: Plan, locus: int, beta: Floats, death: float, rng: np.random.Generator
) -> tuple[Ints, Dosages]:
    """The bulls who are untested at a locus, and their dosages as [replicate, bull]."""
    bulls = np.flatnonzero(plan.dosages[:, locus] == UNKNOWN)
    freq = np.asarray(rng.beta(*beta))
    some, two = (each[:, plan.breeds[bulls]] for each in living_genotypes_at(freq, np.array(death)))
    rows, loci = np.divmod(plan.stated.cells, plan.dosages.shape[1])
    stated = np.searchsorted(bulls, rows[loci == locus])
    some[:, stated], two[:, stated] = plan.stated.chances[loci == locus].T
    u = rng.random(some.shape)
    return bulls, (u < some).astype(np.int8) + (u < two)
