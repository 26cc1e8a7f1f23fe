"""The genotypes of untested animals with no pedigree: a hierarchical beta-binomial model.

A farm's allele frequency is Beta-distributed around its breed's, with variance F_ST × q × (1 − q), and its
animals' alleles are drawn from that. Neither the breed's frequency q nor F_ST is known. F_ST is integrated
over a grid, and given each value q's posterior is approximated by a Beta. Each replicate draws both, and
shares them between all its farms, so the forecast's intervals include that uncertainty. The tested animals
are taken as a fair sample of their farms, and their tests as right.

With a pedigree, `peeling/` gives the genotypes of the listed animals and bulls. This model then serves only
for animals who are counted in a farm's size but not listed. Their breed's frequency is the listed ones'.

A stratum is one breed on one farm. A call is a test result, and is counted as its two alleles.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import UNKNOWN, Dosages, Floats, Ints, Plan, Posterior

# On an axis of allele counts:
UNWANTED = 0
CALLED = 1

# The values of Wright's F_ST, the correlation of two alleles on one farm, that the posterior is summed over.
FST_GRID = np.geomspace(1e-4, 0.7, 32)
# The a + b of the farms' Beta distribution at each: the sample size of a farm's prior, in alleles.
PRIOR_WEIGHTS = 1 / FST_GRID - 1
FST_PRIOR_SCALE = 0.15  # the mean of the exponential prior on the square root of F_ST; an assumption
JEFFREYS = 0.5  # Jeffreys's prior adds this many alleles of each kind, so that no frequency is exactly 0
GUESS_ALLELES = 10  # what other breeds' frequency is worth in a breed with no call; an assumption
BULL_ALLELES = 20  # what the cows' frequency is worth among their breed's bulls; an assumption


class DrawnFrequencies(NamedTuple):
    """Each as [replicate, breed, locus]."""

    breed: Floats  # the breed's frequency
    weight: Floats  # the entry of PRIOR_WEIGHTS for the F_ST that was drawn
    pooled: Floats  # the mean frequency in the breed's untested animals, whatever their farm


class ListedFrequencies(NamedTuple):
    """What peeling found in each breed's listed animals. NaN for a breed with none."""

    head: Ints  # [stratum]: the listed animals
    samples: Floats  # [joint sample, breed, locus]


def estimate_posterior(
    strata: Ints, calls: Floats, head: Ints, in_bulls: Floats, listed: ListedFrequencies | None = None
) -> Posterior:
    """The posterior of each breed's frequency and F_ST, and each farm's expected frequency.

    Args:
        strata: [farm, breed]: its stratum, or UNKNOWN.
        calls: [stratum, UNWANTED or CALLED, locus].
        head: [stratum]: its animals, tested or not.
        in_bulls: The bulls' calls, as `bulls_alleles` gives them.
        listed: From peeling, if there is a pedigree.
    """
    breeds = strata.shape[1]
    loci = calls.shape[2]
    fst_chance = np.empty((len(FST_GRID), breeds, loci))
    beta = np.empty((2, *fst_chance.shape))
    untested_line = np.empty((2, *fst_chance.shape))
    expected = np.empty((len(calls), loci))
    everyone = calls.sum(axis=0) + in_bulls.sum(axis=0)
    for breed in range(breeds):
        own = strata[strata[:, breed] != UNKNOWN, breed]
        for locus, (unwanted, called) in enumerate(np.ascontiguousarray(calls[own].T)):
            cell = (..., breed, locus)
            beta[cell] = _breed_frequency(unwanted, called)
            fst_chance[cell] = _fst_posterior(unwanted, called, beta[cell])
            if listed is not None and listed.head[own].any():
                # As if the listed were all tested. `draw_frequencies` puts the doubt about them back.
                alleles = 2.0 * listed.head[own]
                beta[cell] = _breed_frequency(listed.samples[:, breed, locus].mean() * alleles, alleles)
            elif not called.any():
                beta[cell] = _prior_for_untested_breed(in_bulls[breed, :, locus], everyone[:, locus])[:, None]
            expected[own, locus] = _farm_frequencies(unwanted, called, fst_chance[cell], beta[cell])
            untested_line[cell] = _mean_over_untested(unwanted, called, head[own])
    samples = np.zeros((0, breeds, loci)) if listed is None else listed.samples
    return Posterior(strata, calls, expected, fst_chance, beta, untested_line, samples)


def _breed_frequency(unwanted: Floats, called: Floats) -> Floats:
    """The Beta posterior of a breed's frequency, as [a or b, FST_GRID], from each farm's allele counts.

    Alleles on one farm are correlated, so n of them are worth n / (1 + (n − 1) F_ST) independent ones. That
    divisor is the design effect of cluster sampling.
    """
    sizes, size_of = np.unique(called, return_inverse=True)  # farms with as many calls are summed together
    effective = 1 / (1 + (sizes - 1) * FST_GRID[:, None])  # 1 / the design effect
    a = JEFFREYS + (effective * np.bincount(size_of, unwanted)).sum(axis=1)
    b = JEFFREYS + (effective * np.bincount(size_of, called - unwanted)).sum(axis=1)
    return np.stack([a, b])


def _fst_posterior(unwanted: Floats, called: Floats, beta: Floats) -> Floats:
    """The chance of each value in FST_GRID, from each farm's allele counts and the breed's `beta`.

    The likelihood is beta-binomial, taken at the breed's mean frequency. That frequency is integrated out by
    Laplace's approximation, which multiplies the likelihood by its standard deviation.
    """
    a, b = beta
    freq = a / (a + b)
    log_chance = _log_rising_factorials(PRIOR_WEIGHTS * freq, unwanted)
    log_chance += _log_rising_factorials(PRIOR_WEIGHTS * (1 - freq), called - unwanted)
    log_chance -= _log_rising_factorials(PRIOR_WEIGHTS, called) + np.log(a + b) / 2
    log_chance += fst_log_prior(FST_PRIOR_SCALE)
    chance = np.exp(log_chance - log_chance.max())
    return chance / chance.sum()


def _log_rising_factorials(start: Floats, counts: Floats) -> Floats:
    """For each `start`, the sum over `counts` of log(Γ(start + count) / Γ(start))."""
    from scipy.special import gammaln  # slow to import, and the jobs that simulate have no use for it

    values, farms = np.unique(counts, return_counts=True)
    return ((gammaln(start[:, None] + values) - gammaln(start)[:, None]) * farms).sum(axis=1)


def fst_log_prior(scale: float) -> Floats:
    """The log prior of each value in FST_GRID, if its square root is exponential with mean `scale`."""
    root = np.sqrt(FST_GRID)
    return np.log(root) - root / scale  # the grid's steps are in proportion to the root


def _prior_for_untested_breed(own_bulls: Floats, everyone: Floats) -> Floats:
    """Beta parameters for a breed with no call in its cows, from its bulls' allele counts and everyone's."""
    freq = (everyone[UNWANTED] + JEFFREYS) / (everyone[CALLED] + 2 * JEFFREYS)
    weight = GUESS_ALLELES if everyone[CALLED] else 2 * JEFFREYS
    a = weight * freq + own_bulls[UNWANTED]
    b = weight * (1 - freq) + own_bulls[CALLED] - own_bulls[UNWANTED]
    return np.array([a, b])


def _farm_frequencies(unwanted: Floats, called: Floats, fst_chance: Floats, beta: Floats) -> Floats:
    """Each farm's posterior mean, (unwanted + weight × q) / (called + weight), averaged over F_ST."""
    sizes, size_of = np.unique(called, return_inverse=True)
    per_allele = 1 / (sizes + PRIOR_WEIGHTS[:, None])  # [FST_GRID, size]
    breed_freq = beta[0] / beta.sum(axis=0)
    own_part = (fst_chance[:, None] * per_allele).sum(axis=0)
    breeds_part = ((fst_chance * PRIOR_WEIGHTS * breed_freq)[:, None] * per_allele).sum(axis=0)
    return unwanted * own_part[size_of] + breeds_part[size_of]


def _mean_over_untested(unwanted: Floats, called: Floats, head: Ints) -> Floats:
    """The farms' posterior means, averaged over their untested animals, as a line in the breed's frequency.

    Returns:
        [slope or intercept, FST_GRID].
    """
    untested = head - called / 2
    if not untested.any():
        return np.array([[1.0], [0.0]])
    sizes, size_of = np.unique(called, return_inverse=True)
    per_allele = 1 / (sizes + PRIOR_WEIGHTS[:, None])
    share = np.bincount(size_of, untested) / untested.sum()
    share_times_unwanted = np.bincount(size_of, untested * unwanted) / untested.sum()
    slope = PRIOR_WEIGHTS * (per_allele * share).sum(axis=1)
    intercept = (per_allele * share_times_unwanted).sum(axis=1)
    return np.stack([slope, intercept])


def draw_frequencies(posterior: Posterior, replicates: int, rng: np.random.Generator) -> DrawnFrequencies:
    """Draw each breed's F_ST at each locus, and then its frequency, for each of the `replicates`."""
    u = rng.random((replicates, *posterior.fst_chance.shape[1:]))
    fst = np.zeros(u.shape, np.int64)  # a position in FST_GRID
    for cumulative in posterior.fst_chance.cumsum(axis=0)[:-1]:
        fst += u >= cumulative
    a, b = (np.take_along_axis(each, fst, 0) for each in posterior.beta)
    if len(posterior.listed_freq):  # replace the listed animals' mean count by this replicate's
        listed = posterior.listed_freq[np.arange(replicates) % len(posterior.listed_freq)]
        shift = np.nan_to_num(listed - posterior.listed_freq.mean(axis=0)) * (a + b - 2 * JEFFREYS)
        a = a + shift
        b = b - shift
    freq = rng.beta(a, b)
    slope, intercept = (np.take_along_axis(each, fst, 0) for each in posterior.untested_line)
    return DrawnFrequencies(freq, PRIOR_WEIGHTS[fst], slope * freq + intercept)


def bulls_alleles(dosages: Dosages, breeds: Ints, breed_count: int) -> Floats:
    """The bulls' calls as [breed, UNWANTED or CALLED, locus], from their `dosages` and `breeds`."""
    counts = np.zeros((breed_count, 2, dosages.shape[1]))
    for breed in range(breed_count):
        own = dosages[breeds == breed]
        counts[breed, UNWANTED] = np.maximum(own, 0).sum(axis=0)
        counts[breed, CALLED] = 2 * (own != UNKNOWN).sum(axis=0)
    return counts


def bulls_beta(dosages: Dosages, breeds: Ints, in_cows: Floats, cows: Ints) -> Floats:
    """The Beta posterior of the frequency in untested bulls: the tested bulls', with the cows' as prior.

    Args:
        dosages: The bulls', as [bull, locus].
        breeds: Each bull's, or UNKNOWN.
        in_cows: The frequency, as […, breed, locus].
        cows: The number in each breed.

    Returns:
        [a or b, …, breed, locus]. One more breed at the end, which is where UNKNOWN points, pools all breeds.
    """
    overall = (in_cows * cows[:, None]).sum(axis=-2, keepdims=True) / max(cows.sum(), 1)
    freq = np.concatenate([in_cows, overall], axis=-2)
    by_breed = bulls_alleles(dosages, breeds, len(cows))
    calls = np.concatenate([by_breed, bulls_alleles(dosages, np.zeros_like(breeds), 1)])
    a = calls[:, UNWANTED] + BULL_ALLELES * freq
    b = calls[:, CALLED] - calls[:, UNWANTED] + BULL_ALLELES * (1 - freq)
    return np.maximum([a, b], 1e-12)


def living_genotypes_at(freq: Floats, death: Floats) -> tuple[Floats, Floats]:
    """The chances of at least one and of two unwanted alleles, among living animals.

    They were conceived in Hardy–Weinberg proportions at a frequency c, and some homozygotes died. That leaves
    freq = (c − death × c²) / (1 − death × c²), which is solved here for c.

    Args:
        freq: The unwanted allele's frequency among the living.
        death: The chance that two unwanted alleles kill.
    """
    conceived = 2 * freq / (1 + np.sqrt(np.maximum(1 - 4 * death * freq * (1 - freq), 0)))
    two = conceived**2 * (1 - death) / np.maximum(1 - death * conceived**2, 1e-12)
    return np.minimum(2 * freq - two, 1), two


def draw_bulls(
    plan: Plan, locus: int, beta: Floats, death: float, rng: np.random.Generator
) -> tuple[Ints, Dosages]:
    """Draw the bulls who are untested at a locus. A stated probability takes the place of the breed's.

    Args:
        plan: The bulls.
        locus: Its number.
        beta: As `bulls_beta` gives it for that locus: [a or b, replicate, breed].
        death: The chance that two unwanted alleles kill.
        rng: The random numbers.

    Returns:
        Those bulls, and their dosages as [replicate, bull].
    """
    bulls = np.flatnonzero(plan.dosages[:, locus] == UNKNOWN)
    freq = np.asarray(rng.beta(*beta))[:, plan.breeds[bulls]]
    at_least_one, two = living_genotypes_at(freq, np.array(death))
    stated_bulls, stated_loci = np.divmod(plan.stated.cells, plan.dosages.shape[1])
    here = stated_loci == locus
    columns = np.searchsorted(bulls, stated_bulls[here])  # only an untested bull has a stated probability
    at_least_one[:, columns] = plan.stated.chances[here, 0]
    two[:, columns] = plan.stated.chances[here, 1]
    u = rng.random(two.shape)
    return bulls, (u < at_least_one).astype(np.int8) + (u < two)
