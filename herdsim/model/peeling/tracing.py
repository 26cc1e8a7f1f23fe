"""Where today's alleles came from: expected genetic contributions, traced up the peeled pedigree."""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import UNKNOWN, Floats, Ints
from herdsim.model.compiler.jit import kernel
from herdsim.model.peeling.cohorts import DAM, SIRE, CohortPedigree
from herdsim.model.peeling.compiled import (
    UNTESTED,
    Inheritance,
    Terms,
    bayes,
    evidence_of,
    gamete_likelihoods,
    parentage_error,
    pool_frequency,
)
from herdsim.model.peeling.inference import PeeledLocus
from herdsim.model.peeling.information import reliabilities


class Contributions(NamedTuple):
    copies: Floats  # [animal]: today's unwanted alleles that are hers, or came through her
    # [animal]: her genetic contribution to today's untested animals, summed over them. A line of descent that
    # passes through a tested animal does not count, since that test says all there is to know.
    untested_genes: Floats
    from_pools: float  # the same, for all unknown parents together


def trace_contributions(
    pedigree: CohortPedigree, locus: PeeledLocus, present: Ints, weights: Floats
) -> Contributions:
    """Trace the alleles of the `present` animals, given as rows, to their ancestors.

    `weights` says how many animals each stands for, which is 1 unless she is tested.
    """
    terms = locus.terms
    copies = np.zeros(len(terms.status))
    copies[present] = terms.dosage[present, 0] * weights
    genes = np.zeros(len(terms.status))
    genes[present] = terms.status[present] == UNTESTED
    pools = (locus.pool_odds, np.exp(locus.estimates.farm_log_odds))
    reliability = reliabilities(pedigree, locus.rules, terms)
    from_pools = _trace(pedigree, locus.rules, terms, pools, reliability, copies, genes)
    return Contributions(copies, genes, from_pools)


@kernel
def _trace(
    pedigree: CohortPedigree,
    rules: Inheritance,
    terms: Terms,
    pools: tuple[Floats, Floats],
    reliability: Floats,
    copies: Floats,
    genes: Floats,
) -> float:
    pool_odds, farm_odds = pools
    from_pools = 0.0
    for animal in range(len(copies) - 1, -1, -1):
        evidence = evidence_of(terms, rules, animal)
        unexplained = genes[animal] * (1 - reliability[animal])
        for side in (SIRE, DAM):
            error = parentage_error(pedigree, rules, animal, side)
            from_pools += unexplained / 2 * error
            parent = pedigree.parents[animal, side]
            if parent == UNKNOWN:
                continue
            genes[parent] += unexplained / 2 * (1 - error)
            if copies[animal] > 0:
                gamete = terms.gamete[animal, side]
                if_free, if_unwanted = gamete_likelihoods(evidence, terms.gamete[animal, 1 - side])
                by_this_gamete = bayes(gamete, if_unwanted / max(if_free, 1e-100)) / terms.dosage[animal, 0]
                pool = pool_frequency(pedigree, pool_odds[pedigree.cohort[animal]], farm_odds, animal, side)
                by_recorded_parent = max(1 - error * pool / gamete, 0.0)
                copies[parent] += copies[animal] * by_this_gamete * by_recorded_parent
    return from_pools
