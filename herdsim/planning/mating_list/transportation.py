"""The transportation problem of giving each cow one bull at the least total cost, and its dual.

Costs are whole numbers held as floats, so that sums are exact and infinity can stand for "not permitted".
Several aims are met in order of priority by solving for the first, and then narrowing the limits to the
assignments that are optimal for it. Complementary slackness says which those are.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.mating_list.network import Arcs, min_cost_flow


@dataclass(frozen=True)
class AssignmentLimits:
    permitted: Flags  # [cow, bull]
    fewest: Ints  # [bull]: matings
    most: Ints


def cheapest_flow(cost: Floats, limits: AssignmentLimits, matings: Ints) -> tuple[Ints, Ints, Ints] | None:
    """Solve the transportation problem in which a cow may stand for several matings.

    Args:
        cost: Whole numbers, as [cow, bull].
        limits: The pairs that are permitted, and each bull's number of matings.
        matings: How many each cow stands for.

    Returns:
        The cow, the bull and the number of matings of each pair that is used, in order of cows. None if the
        limits cannot be kept.
    """
    cows, bulls = cost.shape
    total = int(matings.sum())
    cow, bull = np.nonzero(_worth_trying(cost, limits, total))
    sink = cows + bulls
    supply = np.concatenate([matings, np.zeros(bulls, np.int64), [-total]])
    pairs = Arcs(cow, cows + bull, 0, matings[cow], cost[cow, bull])
    straws = Arcs(cows + np.arange(bulls), sink, limits.fewest, limits.most, 0)
    flows = min_cost_flow(supply, [pairs, straws])
    if flows is None:
        return None
    used = flows[0] > 0
    return cow[used], bull[used], flows[0][used]


def cheapest_assignment(cost: Floats, limits: AssignmentLimits) -> Ints | None:
    """Give each cow one bull, at the least total cost.

    Args:
        cost: Whole numbers, as [cow, bull].
        limits: The pairs that are permitted, and each bull's number of matings.

    Returns:
        Each cow's bull, or None if the limits cannot be kept.
    """
    flow = cheapest_flow(cost, limits, np.ones(len(cost), np.int64))
    return None if flow is None else flow[1]


def keep_optimal(cost: Floats, limits: AssignmentLimits, assignment: Ints) -> AssignmentLimits:
    """Narrow the limits so that they allow every cheapest assignment and no other.

    Args:
        cost: Whole numbers, as [cow, bull].
        limits: Those under which the problem was solved.
        assignment: One cheapest assignment.

    Returns:
        The narrower limits.
    """
    extra = _extra_cost(cost, limits, assignment)
    distance, node = _exchange_distances(extra, limits, assignment)
    potential = distance.min(axis=1)
    shadow_price = potential[node] - potential[-1]
    reduced_cost = extra + shadow_price - shadow_price[assignment, None]
    return AssignmentLimits(
        permitted=reduced_cost == 0,
        fewest=np.where(shadow_price > 0, limits.most, limits.fewest),
        most=np.where(shadow_price < 0, limits.fewest, limits.most),
    )


def regrets(cost: Floats, limits: AssignmentLimits, assignment: Ints) -> Floats:
    """Compute how much the least total cost rises if one cow must have another bull.

    Args:
        cost: Whole numbers, as [cow, bull].
        limits: Those under which the problem was solved.
        assignment: One cheapest assignment.

    Returns:
        [cow, bull]: the rise, with the other cows moved as well as they can be. It is infinite where the
        limits would not allow it.
    """
    extra = _extra_cost(cost, limits, assignment)
    distance, node = _exchange_distances(extra, limits, assignment)
    return extra + distance[node].T[node[assignment]]


def _worth_trying(cost: Floats, limits: AssignmentLimits, total: int) -> Flags:
    """Leave out all but each cow's best few bulls, if so many of them cannot all be full."""
    permitted = limits.permitted & (limits.most > 0)
    capacities = np.sort(limits.most[limits.most > 0])
    enough = int(np.searchsorted(capacities.cumsum(), total)) + 1
    if limits.fewest.any() or enough >= len(capacities):
        return permitted
    last_needed = np.partition(np.where(permitted, cost, np.inf), enough - 1, axis=1)[:, enough - 1]
    return permitted & (cost <= last_needed[:, None])


def _extra_cost(cost: Floats, limits: AssignmentLimits, assignment: Ints) -> Floats:
    """[cow, bull]: over the cost of her own bull."""
    own = cost[np.arange(len(cost)), assignment]
    return np.where(limits.permitted & (limits.most > 0), cost - own[:, None], np.inf)


def _exchange_distances(extra: Floats, limits: AssignmentLimits, assignment: Ints) -> tuple[Floats, Ints]:
    """Find the shortest paths between bulls in the residual network, by the Floyd-Warshall algorithm.

    The distance from one bull to another is the least cost of moving cows so that the first has one straw
    free and the second has one more cow. Each bull in use has a node. The last node is the stock of unused
    straws, and the bulls that are not in use share it.

    Returns:
        The distances as [node, node], and each bull's node.
    """
    matings = np.bincount(assignment, minlength=len(limits.most))
    used = np.flatnonzero(matings)
    stock = len(used)
    node = np.full(len(matings), stock)
    node[used] = np.arange(stock)

    by_bull = np.argsort(assignment, kind="stable")
    cheapest_move = np.minimum.reduceat(extra[by_bull], matings[used].cumsum() - matings[used])
    distance = np.zeros((stock + 1, stock + 1))
    distance[:stock, :stock] = cheapest_move[:, used]
    to_unused_bull = cheapest_move[:, matings == 0].min(axis=1, initial=np.inf)
    to_own_spare_straw = np.where(matings[used] < limits.most[used], 0, np.inf)
    distance[:stock, stock] = np.minimum(to_unused_bull, to_own_spare_straw)
    distance[stock, :stock] = np.where(matings[used] > limits.fewest[used], 0, np.inf)
    for via in range(stock + 1):
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return distance, node
