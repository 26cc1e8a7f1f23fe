"""What each rule costs a plan that weighs money: the plan is made again with that rule lifted.

A rule is binding if the new plan has a lower net cost. Its cost is the difference, in money a year, averaged
over the simulated years and not discounted. Rules overlap, so their costs do not add up.

The new plans come from the projection alone, and keep the aim that the scenario's own plan reaches. So with
`deadline.chance`, or with selection on the farm, the figures are only a guide to those of a full run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.constraints import Constraints
from herdsim.planning.optimiser.planner import Planner, ProjectedPlan
from herdsim.planning.optimiser.problem import Problem

# The searches are not exact, so a gain below this share of the range of the bulls' merit is put down to them.
SMALLEST_GAIN = 1e-4


@dataclass(frozen=True)
class RuleCost:
    """A row of rule_costs.csv. The amounts are money a year."""

    rule: str
    key: str  # the config key that lifts it
    merit_cost: float  # the merit that the rule gives up
    affected_saving: float  # the affected conceptions that it prevents
    net_cost: float  # the first less the second


def price_rules(
    problem: Problem,
    constraints: Constraints,
    own: ProjectedPlan,
    aim: Floats,
    planner_for: Callable[[Problem], Planner],
) -> list[RuleCost]:
    """Price the binding rules of a plan.

    Args:
        problem: The scenario.
        constraints: Its limits.
        own: Its plan.
        aim: [unit, locus]: the frequency that the plan was made to reach by its deadline.
        planner_for: Makes the planner for a changed problem.

    Returns:
        A row for each binding rule; none unless the plan has a `merit_value` and some locus has a cost.
    """
    if not problem.cost.any():
        return []
    assert problem.sires.merit_value is not None
    simulated = slice(1, problem.years + 1)
    money_per_merit = problem.sires.merit_value * own.forecast.conceptions[simulated].mean()
    merit_range = np.ptp(np.nan_to_num(problem.catalogue.merit, nan=own.merit))

    costs = []
    for rule, key, lifted in _plans_with_a_rule_lifted(problem, constraints, own, aim, planner_for):
        added_share = lifted.forecast.affected_share[simulated] - own.forecast.affected_share[simulated]
        merit_gained = lifted.merit - own.merit
        net_gain = problem.objective(merit_gained, added_share, problem.years)
        if net_gain > SMALLEST_GAIN * merit_range:
            merit_cost = float(money_per_merit * merit_gained)
            net_cost = float(money_per_merit * net_gain)
            costs.append(RuleCost(rule, key, merit_cost, merit_cost - net_cost, net_cost))
    return costs


def _plans_with_a_rule_lifted(
    problem: Problem,
    constraints: Constraints,
    own: ProjectedPlan,
    aim: Floats,
    planner_for: Callable[[Problem], Planner],
) -> Iterator[tuple[str, str, ProjectedPlan]]:
    """For each rule that may bind: its name, its key, and the best plan without it."""
    sires = problem.sires
    # Both kinds of limit are relaxed wherever the scenario's own plan had to relax them.
    no_rise = np.maximum(constraints.no_rise, own.forecast.freq)
    deadline = np.maximum(constraints.deadline_limits(aim), own.forecast.freq)

    def best_within(planner: Planner, limits: Floats) -> ProjectedPlan:
        if problem.breeding is None:
            return planner.solve(limits)
        return planner.solve_quickly(limits, planner.unconstrained)  # much less work, and nearly as good

    if not sires.allow_rise:
        lifted = best_within(constraints.planner, deadline)
        if lifted.meets(deadline) and not lifted.meets(no_rise):
            yield "no_rise", "sires.allow_rise", lifted
    if sires.deadline is not None:
        lifted = best_within(constraints.planner, no_rise)
        if lifted.meets(no_rise) and not lifted.meets(deadline):
            yield "deadline", "sires.deadline", lifted
    if sires.deadline is not None and not sires.allow_rise:
        # Each of the two can look cheap because the other still holds, so they are also lifted together.
        lifted = best_within(constraints.planner, np.full_like(no_rise, np.inf))
        if not lifted.meets(deadline) and not lifted.meets(no_rise):
            yield "deadline_and_no_rise", "sires.deadline, sires.allow_rise", lifted

    for key, value in (("max_share", sires.max_share or 1), ("from_year", sires.from_year)):
        if value == 1:  # for both keys, 1 sets no limit
            continue
        planner = planner_for(replace(problem, sires=sires.model_copy(update={key: 1})))
        years = len(planner.unconstrained.forecast.freq)  # fewer, if from_year lay beyond the last year
        limits = np.minimum(no_rise, deadline)[:years]
        lifted = best_within(planner, limits)
        if lifted.meets(limits):
            yield key, f"sires.{key}", lifted
