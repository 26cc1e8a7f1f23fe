"""Small farms to run the models on, and comparisons whose tolerance is the standard error."""

import numpy as np

from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, HOMOZYGOTES, MAIN, REPLACEMENT, Plan
from herdsim.model.farms import one_farm
from herdsim.model.kernel.running import simulate_farm
from herdsim.planning.farms import dosages_of
from herdsim.planning.rules import rules_for

# Standard errors. The suite makes some 20,000 comparisons; by chance, 1 in 1.7 million is this far out.
Z = 5


def make_loci(*effects):
    return [Locus(f"L{i:03}", "A", effect=effect) for i, effect in enumerate(effects or ["neutral"])]


def make_rules(years, loci=None, **management):
    return rules_for(resolve(Management.model_validate(management)), loci or make_loci(), years)


def grouped_farm(main, replacement):
    """From groups of [age, dosage, head], at one locus."""
    ages, dosages, head = np.array([*main, *replacement]).T
    return one_farm(np.repeat(ages, head), np.repeat(dosages, head)[:, None], sum(group[2] for group in main))


def random_farm(cows, heifers, freq, seed=1, lethal=False):
    ages = np.append(2 + np.arange(cows) % 7, np.arange(heifers) % 2)
    dosages = np.random.default_rng(seed).binomial(2, freq, (cows + heifers, len(freq)))
    return one_farm(ages, np.minimum(dosages, 2 - np.array(lethal)), cows)


def dosages_in(farm):
    return dosages_of(farm.animals.codes)


def steady_team(dosages, shares, years, team_size=0):
    dosages = np.array(dosages, np.int8)
    return Plan(
        dosages, np.zeros(len(dosages), np.int64), np.tile(np.array(shares, float), (years, 1, 1)), team_size
    )


def measures(totals):
    """Each as [replicate, year] or [replicate, year, locus]."""
    head = totals.head
    counts = totals.counts
    return {
        "main_size": head[:, :, MAIN],
        "replacement_size": head[:, :, REPLACEMENT],
        "main_alleles": counts[:, MAIN],
        "replacement_alleles": counts[:, REPLACEMENT],
        "homozygotes": counts[:, HOMOZYGOTES],
        "affected": counts[:, AFFECTED] * AFFECTED_UNIT,
        "conceptions": totals.conceptions,
        "tested": totals.tested,
        "culled": totals.culled,
        "main_freq": counts[:, MAIN] / np.maximum(2 * head[:, :, MAIN, None], 1),
        "freq": (counts[:, MAIN] + counts[:, REPLACEMENT]) / np.maximum(2 * head.sum(2)[:, :, None], 1),
    }


def replicates_of(farm, rules, plan, replicates, seed=1):
    return measures(simulate_farm(farm, rules, plan, replicates, seed)[1])


def assert_within(actual, expected, se, what="", rounding=1e-6):
    excess = np.abs(np.asarray(actual) - expected) - rounding
    assert np.all(excess <= Z * se), (
        f"{what}: {np.max(excess / np.maximum(se, 1e-12)):.1f} standard errors out"
    )


def assert_mean(samples, exact, what=""):
    assert_within(samples.mean(0), exact, samples.std(0, ddof=1) / np.sqrt(len(samples)), what)


def assert_same_mean(first, second, what=""):
    # The larger spread stands for both, since a rare event may not show at all in the smaller sample.
    se = np.sqrt(np.maximum(first.var(0), second.var(0)) * (1 / len(first) + 1 / len(second)))
    assert_within(first.mean(0), second.mean(0), se, what)


def deviations(samples):
    """Their mean is the variance."""
    return (samples - samples.mean(0)) ** 2 * len(samples) / (len(samples) - 1)
