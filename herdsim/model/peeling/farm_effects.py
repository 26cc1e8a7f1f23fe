"""How a farm's unknown parents differ from their breed's.

As in `unknowns.py`, a farm's frequency is Beta-distributed around its breed's, with an F_ST that is itself
estimated. There the data are the farm's calls. Here they are equivalent calls: as many alleles of unknown
parents as would give the same information as the farm's tests do, through the pedigree.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.model.peeling.cohorts import CohortPedigree
from herdsim.model.unknowns import FST_GRID, fst_log_prior

# Of the prior on the square root of F_ST. It is an assumption, and smaller than with no pedigree, because the
# recorded sires already account for much of what sets farms apart.
RESIDUAL_FST_SCALE = 0.08


class FarmEvidence(NamedTuple):
    """Each as [stratum], unless noted."""

    reference: Floats  # the frequency that an odds ratio of 1 stands for
    alleles: Floats  # equivalent calls
    unwanted: Floats  # among those
    fst_chance: Floats  # [FST_GRID, breed]: the posterior


def prior_weights(pedigree: CohortPedigree, fst: Floats) -> Floats:
    """What the breed's frequency counts for on each farm, in alleles, for an F_ST given as […, stratum].

    A farm that is most of its breed cannot differ much from it.
    """
    return 1 / np.maximum(fst * (1 - pedigree.stratum_share), 1e-9) - 1


def fst_posterior(pedigree: CohortPedigree, reference: Floats, alleles: Floats, unwanted: Floats) -> Floats:
    """The chance of each F_ST, as [FST_GRID, breed], given the farms' equivalent calls."""
    from scipy.special import betaln  # slow to import, and a run with no pedigree has no use for it

    log_chance = np.tile(fst_log_prior(RESIDUAL_FST_SCALE)[:, None], pedigree.breeds)
    weights = prior_weights(pedigree, FST_GRID[:, None])
    for breed in range(pedigree.breeds):
        # One allele alone says nothing of how alike a farm's alleles are.
        own = (pedigree.stratum_breed == breed) & (alleles > 1)
        a = weights[:, own] * reference[own]
        b = weights[:, own] * (1 - reference[own])
        beta_binomial = betaln(a + unwanted[own], b + alleles[own] - unwanted[own]) - betaln(a, b)
        log_chance[:, breed] += beta_binomial.sum(axis=1)
    chance = np.exp(log_chance - log_chance.max(axis=0))
    return chance / chance.sum(axis=0)


def mean_prior_weights(pedigree: CohortPedigree, evidence: FarmEvidence) -> Floats:
    """[stratum]: the one prior weight that gives the same estimate as averaging over F_ST does."""
    weights = prior_weights(pedigree, FST_GRID[:, None])
    per_allele = (evidence.fst_chance[:, pedigree.stratum_breed] / (weights + evidence.alleles)).sum(axis=0)
    return 1 / per_allele - evidence.alleles
