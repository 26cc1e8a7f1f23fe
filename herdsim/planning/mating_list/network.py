"""Minimum-cost flow with bounds on each arc, solved by OR-Tools."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from herdsim.model.arrays import Ints


class Arcs(NamedTuple):
    """Some arcs of a network. Every value is a whole number, and one value may stand for all the arcs."""

    tails: Ints
    heads: ArrayLike
    least: ArrayLike
    most: ArrayLike
    cost: ArrayLike  # for each unit of flow


def min_cost_flow(supply: Ints, groups: Sequence[Arcs]) -> list[Ints] | None:
    """Find the cheapest whole-number flow that meets every supply and demand.

    Args:
        supply: What each node puts in. It is negative for a demand, and sums to 0.
        groups: The arcs.

    Returns:
        The flow on the arcs of each group, or None if no flow keeps to the bounds.
    """
    solver = SimpleMinCostFlow()
    supply = supply.astype(np.int64)
    added = []
    for group in groups:
        tails, heads, least, most, cost = (
            np.broadcast_to(values, len(group.tails)).astype(np.int64) for values in group
        )
        # The solver has no lower bounds, so that much flow is sent beforehand.
        if least.any():
            np.subtract.at(supply, tails, least)
            np.add.at(supply, heads, least)
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, most - least, cost)
        added.append((arcs, least))
    solver.set_nodes_supplies(np.arange(len(supply)), supply)
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    if status != solver.OPTIMAL:
        raise RuntimeError(f"The minimum-cost flow solver ended with {status}.")
    return [solver.flows(arcs) + least for arcs, least in added]
