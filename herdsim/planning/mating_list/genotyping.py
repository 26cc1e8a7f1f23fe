"""What testing a farm's cows would add to its list, and which of them are worth the price of a test."""

import math

import numpy as np

from herdsim.model.arrays import Floats, Ints
from herdsim.model.value_of_information import BullRisks, value_of_genotypes
from herdsim.planning.mating_list.allocation import Allocation
from herdsim.planning.mating_list.cows import FarmCows
from herdsim.planning.mating_list.terms import ListBulls, LocusCosts
from herdsim.planning.mating_list.transportation import AssignmentLimits, cheapest_flow, regrets

DRAWS = 400  # of genotypes, over all the cows whose tests are judged together
_BULLS_TRIED = 16  # for each cow in those lists. Leaving out the rest can only understate the gain
_PLAIN_GAIN = 0.9  # the share of their separate gains that cows must keep together, for all to be listed


def value_of_tests(loci: LocusCosts, bulls: ListBulls, cows: FarmCows, allocation: Allocation) -> Floats:
    """Compute `test_value`: what the farm gains if one cow is tested and its list is made again.

    The gain in this season's list is multiplied by the matings that she can expect. Only the loci that have
    a cost count.

    Args:
        loci: How each locus counts.
        bulls: Those on offer.
        cows: The farm's.
        allocation: Its list.

    Returns:
        Money for each cow, 0 or more.
    """
    genotypes = _genotypes(loci, cows)
    if not (genotypes.max(axis=2) < 1).any():
        return np.zeros(len(genotypes))
    regret = allocation.unit * regrets(allocation.cost, allocation.limits, allocation.column)
    gain = value_of_genotypes(genotypes, allocation.column, regret, _risks(loci, bulls, allocation))
    return np.maximum(gain, 0) * cows.matings_left


def cows_worth_testing(
    loci: LocusCosts, bulls: ListBulls, cows: FarmCows, allocation: Allocation, values: Floats, price: float
) -> tuple[Ints, float]:
    """Choose the cows whose tests pay for themselves when they are all done.

    Cows that test free compete for the same limited straws, so their values need not add up. The list is
    therefore made again with drawn genotypes, for all the cows whose own value is above the price, for the
    best half of them, and so on, for as long as fewer tests gain more.

    Args:
        loci: How each locus counts.
        bulls: Those on offer.
        cows: The farm's.
        allocation: Its list.
        values: Each cow's `test_value`.
        price: Of one test.

    Returns:
        The cows, best first, and what testing them gains after its price.
    """
    ranked = np.argsort(-values, kind="stable")[: np.count_nonzero(values > price)]
    best_count = 0
    best_gain = 0.0
    count = len(ranked)
    while count:
        separate = float(values[ranked[:count]].sum())
        if separate - count * price <= best_gain:
            break
        kept = _share_kept_together(loci, bulls, cows, allocation, ranked[:count])
        if kept * separate - count * price > best_gain:
            best_count = count
            best_gain = kept * separate - count * price
        if kept >= _PLAIN_GAIN:
            break
        count //= 2
    return ranked[:best_count], best_gain


def most_telling_locus(loci: LocusCosts, bulls: ListBulls, cows: FarmCows, chosen: Ints) -> Ints:
    """Find the locus at which the most money hangs on each cow's genotype.

    Args:
        loci: How each locus counts.
        bulls: Those on offer.
        cows: The farm's.
        chosen: Some of the cows.

    Returns:
        For each, the locus with the greatest cost × the variance of her dosage × her riskiest bull's chance.
    """
    carrier = cows.carrier[chosen]
    homozygous = cows.homozygous[chosen]
    variance = carrier + 3 * homozygous - (carrier + homozygous) ** 2
    eligible = bulls.eligible[cows.breed[chosen], cows.semen[chosen]]
    riskiest = (eligible[:, None] * bulls.passing).max(axis=2, initial=0)
    return (loci.cost * variance * riskiest).argmax(axis=1)


def _genotypes(loci: LocusCosts, cows: FarmCows) -> Floats:
    """[cow, priced locus, dosage]"""
    carrier = cows.carrier[:, loci.cost > 0]
    homozygous = cows.homozygous[:, loci.cost > 0]
    return np.stack([1 - carrier, carrier - homozygous, homozygous], axis=2)


def _risks(loci: LocusCosts, bulls: ListBulls, allocation: Allocation) -> BullRisks:
    """At the priced loci, for each column of the allocation. NO_BULL points to an added column of zeros."""
    priced = loci.cost > 0
    no_bull = np.zeros(np.count_nonzero(priced), bool)
    loss = np.column_stack([loci.cost[priced, None] * bulls.passing[priced], no_bull])
    barred = np.column_stack([bulls.barred[priced], no_bull])
    return BullRisks(loss[:, allocation.bull_of_column], barred[:, allocation.bull_of_column])


def _share_kept_together(
    loci: LocusCosts, bulls: ListBulls, cows: FarmCows, allocation: Allocation, tested: Ints
) -> float:
    """What testing these cows together gains, as a share of the sum of their separate gains.

    Each is divided into equal parts with drawn genotypes, and both gains are found on the same draws.
    """
    if len(tested) == 1:
        return 1.0
    limits = allocation.limits
    risks = _risks(loci, bulls, allocation)
    genotypes = _genotypes(loci, cows)[tested]
    each = math.ceil(DRAWS / len(tested))
    dosage = _stratified_draws(genotypes, each)
    part_of = np.repeat(tested, each)
    parts = np.arange(len(part_of))
    own = allocation.column[part_of]

    expected = np.repeat(genotypes @ np.arange(3), each, axis=0)
    added_cost = np.rint((dosage - expected) / 2 @ risks.loss / allocation.unit)
    added_cost -= added_cost[parts, own, None]
    regret = regrets(allocation.cost, limits, allocation.column)
    separate = -(regret[part_of] + added_cost).min(axis=1).sum()
    if separate <= 0:
        return 1.0

    others = np.setdiff1d(np.arange(len(allocation.column)), tested)
    rows = np.concatenate([part_of, others])
    cost = allocation.cost[rows]
    cost[parts] += added_cost
    matings = np.repeat([1, each], [len(parts), len(others)])
    regret = regret[rows]
    regret[parts] += added_cost
    last = min(_BULLS_TRIED, regret.shape[1]) - 1
    tried = regret <= np.partition(regret, last, axis=1)[:, last, None]
    tried[parts, own] = True
    finer = AssignmentLimits(limits.permitted[rows] & tried, each * limits.fewest, each * limits.most)
    flow = cheapest_flow(cost, finer, matings)
    assert flow is not None  # the present list is one solution
    row, column, amount = flow
    before = allocation.cost[rows, allocation.column[rows]] @ matings
    return min(float(before - cost[row, column] @ amount) / separate, 1.0)


def _stratified_draws(genotypes: Floats, each: int) -> Ints:
    """[cow × draw, locus]: dosages, by Latin hypercube sampling with a fixed seed."""
    chances = np.repeat(genotypes, each, axis=0)
    draws, loci, _ = chances.shape
    rng = np.random.default_rng(0)
    strata = rng.permuted(np.tile(np.arange(draws)[:, None], loci), axis=0)
    quantile = (strata + rng.random(strata.shape)) / draws
    return (quantile[:, :, None] >= chances.cumsum(axis=2)[:, :, :2]).sum(axis=2)
