"""Leaving some fully tested cows out of the peeling, where there are very many.

A cow with a call at every locus needs no inference herself. She matters as evidence about her untested
parents and about the unknown parents on her farm, and a random sample of such cows is evidence enough.
Whether she is sampled does not depend on her genotype, so nothing is biased. Her own calls always count.
"""

import numpy as np

from herdsim.loci import MISSING
from herdsim.model.arrays import UNKNOWN, Floats
from herdsim.model.untested import missing_calls
from herdsim.population.population import Population

# The sample has about this many fully tested cows, or all of them:
IN_ALL = 100_000
FOR_AN_UNTESTED_PARENT = 500  # of his or her offspring
FOR_AN_UNTESTED_COW = 2  # on her farm, at its least tested locus


def sampling_weights(population: Population) -> Floats:
    """For each present animal, how many she stands for: 0 if she is left out, and 1 if she lacks any call."""
    pedigree = population.pedigree
    assert pedigree is not None
    complete = missing_calls(population.codes) == 0
    if complete.sum() <= IN_ALL:
        return np.ones(len(complete))

    rows = np.flatnonzero(complete)
    ends = (
        (population.herds["cows_listed"] + population.herds["heifers_listed"]).cast(int).cum_sum().to_numpy()
    )
    farm = np.searchsorted(ends, rows, side="right")
    fully_tested = np.bincount(farm, minlength=len(ends))
    # At a farm's least tested locus, the cows who lack only other loci are evidence already.
    untested = np.array([(own == MISSING).sum(axis=0).max() for own in np.split(population.codes, ends[:-1])])
    partly_tested = np.diff(ends, prepend=0) - fully_tested - untested
    by_farm = (FOR_AN_UNTESTED_COW * untested - partly_tested) / np.maximum(fully_tested, 1)
    chance = np.maximum(by_farm, IN_ALL / len(rows))[farm]

    in_doubt = np.ones(len(pedigree), np.bool_)
    in_doubt[pedigree.animal_rows[rows]] = False
    in_doubt[pedigree.bull_rows] = missing_calls(population.bull_codes) > 0
    in_doubt[pedigree.relative_rows] = missing_calls(pedigree.relative_codes) > 0
    for parents in (pedigree.sire, pedigree.dam):
        parent = parents[pedigree.animal_rows[rows]]
        informing = np.flatnonzero((parent != UNKNOWN) & in_doubt[parent])
        offspring = np.bincount(parent[informing])[parent[informing]]
        chance[informing] = np.maximum(chance[informing], FOR_AN_UNTESTED_PARENT / offspring)

    chance = np.minimum(chance, 1)
    weights = np.ones(len(complete))
    weights[rows] = (np.random.default_rng(0).random(len(rows)) < chance) / chance
    return weights
