"""The expected value of perfect information about a cow's genotypes, for the choice of her bull.

It is the mean, over the genotypes that she may have, of what the best bull for that genotype gains over the
bull that she has now. Her loci are taken as independent. They are revealed one after another, as a tree. A
branch that is very unlikely is not divided further, which can only understate the value.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.compiler.jit import helper, kernel

LEAST_BRANCH = 1e-3  # the chance below which a branch is not divided


class BullRisks(NamedTuple):
    """Both are [locus, bull]."""

    loss: Floats  # the money lost with a cow who is sure to pass the allele on
    barred: Flags  # whether a known carrier may not have him


class _Tree(NamedTuple):
    """Working space for one cow."""

    bulls: Ints  # those who could be her best
    loci: Ints  # those at which her genotype could change which of them is
    gain: Floats  # [depth, position in `bulls`]: over her own bull, given the loci revealed so far
    chance: Floats  # [depth]: of the branch
    dosage: Ints  # [depth]: the next to try
    best_case: Floats  # [bull]
    worst_case: Floats  # [bull]


def value_of_genotypes(genotypes: Floats, own_bull: Ints, regret: Floats, risks: BullRisks) -> Floats:
    """Compute what knowing each cow's genotypes would add to one mating.

    Args:
        genotypes: Her chances of 0, 1 and 2 unwanted alleles, as [cow, locus, dosage].
        own_bull: The bull that each cow has now.
        regret: [cow, bull]: the money that is lost, on what is known now, if she gets that bull instead.
            It is infinite where she cannot have him.
        risks: What each bull's alleles would cost.

    Returns:
        The expected gain for each cow. It is negative where the result would only bar her from a good bull.
    """
    loci, bulls = risks.loss.shape
    tree = _Tree(
        bulls=np.empty(bulls, np.int64),
        loci=np.empty(loci, np.int64),
        gain=np.empty((loci + 1, bulls)),
        chance=np.empty(loci + 1),
        dosage=np.empty(loci + 1, np.int64),
        best_case=np.empty(bulls),
        worst_case=np.empty(bulls),
    )
    values = np.zeros(len(own_bull))
    risks = BullRisks(np.ascontiguousarray(risks.loss), np.ascontiguousarray(risks.barred))
    _value_each_cow(
        np.ascontiguousarray(genotypes), own_bull, np.ascontiguousarray(regret), risks, tree, values
    )
    return values


@kernel
def _value_each_cow(
    genotypes: Floats, own_bull: Ints, regret: Floats, risks: BullRisks, tree: _Tree, values: Floats
) -> None:
    for cow in range(len(values)):
        bulls = _shortlist_bulls(genotypes[cow], own_bull[cow], regret[cow], risks, tree)
        loci = _shortlist_loci(genotypes[cow], own_bull[cow], risks, tree, bulls)
        values[cow] = _expected_gain(genotypes[cow], own_bull[cow], risks, tree, bulls, loci)


@helper
def _is_known(genotypes: Floats, locus: int) -> bool:
    return max(genotypes[locus, 0], genotypes[locus, 1], genotypes[locus, 2]) >= 1


@helper
def _shortlist_bulls(genotypes: Floats, own: int, regret: Floats, risks: BullRisks, tree: _Tree) -> int:
    """Keep the bull whose worst case is best, and those who could beat that. Returns how many they are."""
    for bull in range(len(regret)):
        tree.best_case[bull] = -regret[bull]
        tree.worst_case[bull] = -regret[bull]
    for locus in range(len(genotypes)):
        if _is_known(genotypes, locus):
            continue
        passing = genotypes[locus, 1] / 2 + genotypes[locus, 2]
        most_passing = 1.0 if genotypes[locus, 2] > 0 else 0.5
        for bull in range(len(regret)):
            extra_loss = risks.loss[locus, bull] - risks.loss[locus, own]
            if_free = extra_loss * passing
            if_carrier = extra_loss * (passing - most_passing)
            tree.best_case[bull] += max(if_free, if_carrier)
            tree.worst_case[bull] += -np.inf if risks.barred[locus, bull] else min(if_free, if_carrier)

    safest = own
    for bull in range(len(regret)):
        if tree.worst_case[bull] > tree.worst_case[safest]:
            safest = bull
    count = 0
    for bull in range(len(regret)):
        if bull == safest or tree.best_case[bull] > tree.worst_case[safest]:
            tree.bulls[count] = bull
            tree.gain[0, count] = -regret[bull]
            count += 1
    return count


@helper
def _shortlist_loci(genotypes: Floats, own: int, risks: BullRisks, tree: _Tree, bulls: int) -> int:
    """Keep the loci at which she is in doubt and the shortlisted bulls differ. Returns how many they are."""
    count = 0
    for locus in range(len(genotypes)):
        if _is_known(genotypes, locus):
            continue
        for position in range(bulls):
            bull = tree.bulls[position]
            if risks.barred[locus, bull] or risks.loss[locus, bull] != risks.loss[locus, own]:
                tree.loci[count] = locus
                count += 1
                break
    return count


@helper
def _expected_gain(
    genotypes: Floats, own: int, risks: BullRisks, tree: _Tree, bulls: int, loci: int
) -> float:
    """Walk the tree depth first, and sum chance × the best bull's gain over its leaves."""
    total = 0.0
    depth = 0
    tree.chance[0] = 1.0
    tree.dosage[0] = 0
    while depth >= 0:
        if depth == loci or tree.chance[depth] < LEAST_BRANCH:
            best = -np.inf
            for position in range(bulls):
                best = max(best, tree.gain[depth, position])
            if best > -np.inf:  # otherwise every bull is barred, and she keeps her own
                total += tree.chance[depth] * best
            depth -= 1
            continue
        dosage = tree.dosage[depth]
        if dosage > 2:
            depth -= 1
            continue
        tree.dosage[depth] += 1
        locus = tree.loci[depth]
        if genotypes[locus, dosage] <= 0:
            continue
        change_in_passing = dosage / 2 - (genotypes[locus, 1] / 2 + genotypes[locus, 2])
        for position in range(bulls):
            bull = tree.bulls[position]
            extra_loss = risks.loss[locus, bull] - risks.loss[locus, own]
            tree.gain[depth + 1, position] = tree.gain[depth, position] - extra_loss * change_in_passing
            if dosage > 0 and risks.barred[locus, bull]:
                tree.gain[depth + 1, position] = -np.inf
        tree.chance[depth + 1] = tree.chance[depth] * genotypes[locus, dosage]
        tree.dosage[depth + 1] = 0
        depth += 1
    return total
