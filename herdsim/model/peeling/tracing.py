"""Where today's alleles came from: expected genetic contributions, traced up the peeled pedigree."""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import UNKNOWN, Floats
from herdsim.model.compiler.jit import kernel
from herdsim.model.compiler.vectors import prefetch
from herdsim.model.peeling.cohorts import DAM, SIRE, CohortPedigree, Rows
from herdsim.model.peeling.compiled import (
    AHEAD,
    UNTESTED,
    Inheritance,
    Terms,
    bayes,
    dam_of,
    evidence_of,
    gamete_likelihoods,
    parentage_error,
    pool_frequency,
)
from herdsim.model.peeling.inference import PeeledLocus
from herdsim.model.peeling.information import reliabilities


class Contributions(NamedTuple):
    copies: Floats  # [animal]: today's unwanted alleles that are hers, or came through her
    all_copies: float
    # [animal]: her genetic contribution to today's untested animals, summed over them. A line of descent that
    # passes through a tested animal does not count, since that test says all there is to know.
    untested_genes: Floats
    from_pools: float  # the same, for all unknown parents together


def trace_contributions(
    pedigree: CohortPedigree, locus: PeeledLocus, present: Rows, weights: Floats
) -> Contributions:
    """Trace the alleles of the `present` animals, given as rows, to their ancestors.

    `weights` says how many animals each stands for, which is 1 unless she is tested.
    """
    terms = locus.terms
    copies = np.zeros(len(terms.status))
    genes = np.zeros(len(terms.status))
    pools = (locus.pool_odds, np.exp(locus.estimates.farm_log_odds))
    reliability = reliabilities(pedigree, locus.rules, terms)
    all_copies = _start_from(present, weights, terms, copies, genes)
    from_pools = _trace(pedigree, locus.rules, terms, pools, reliability, copies, genes)
    return Contributions(copies, all_copies, genes, from_pools)


@kernel
def _start_from(present: Rows, weights: Floats, terms: Terms, copies: Floats, genes: Floats) -> float:
    """Give the `present` animals their own copies and genes. Returns the copies of all together."""
    all_copies = 0.0
    for entry in range(len(present)):
        animal = present[entry]
        copies[animal] = terms.dosage[animal, 0] * weights[entry]
        genes[animal] = terms.status[animal] == UNTESTED
        all_copies += copies[animal]
    return all_copies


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
        dam = dam_of(pedigree, animal - AHEAD)
        prefetch(copies, dam)
        prefetch(genes, dam)
        evidence = evidence_of(terms, rules, animal)
        unexplained = genes[animal]
        if terms.informative[animal]:
            unexplained *= 1 - reliability[animal]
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
