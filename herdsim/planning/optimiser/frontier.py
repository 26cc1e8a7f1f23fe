"""The trade-off between time and merit: the best plan for each year that the deadline could be set to.

Each year's plan is found by a quick search from its neighbour's, working outwards from the scenario's own
deadline. Policies that need no optimiser are set beside them for comparison.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from herdsim.config.sires import Sires
from herdsim.findings import HerdsimError
from herdsim.loci import Locus
from herdsim.model.arrays import Flags, Floats
from herdsim.planning import policies
from herdsim.planning.optimiser.constraints import NEVER, Constraints
from herdsim.planning.optimiser.planner import ProjectedPlan
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.policies import Choice


@dataclass(frozen=True)
class FrontierPoint:
    """A row of frontier.csv."""

    plan: str  # "deadline", or the name of a policy that is there for comparison
    year: int | None  # None if that policy never gets there
    merit: float | None
    chosen: bool = False  # whether it is the scenario's own plan


def deadline_points(
    constraints: Constraints, aim: Floats, movable: Flags, own_year: int | None, own_plan: ProjectedPlan
) -> list[FrontierPoint]:
    """The merit of the best plan for each feasible deadline.

    Args:
        constraints: The scenario's.
        aim: [unit, locus]: the frequency to reach. Where `own_plan` falls short of it, so may the others.
        movable: [locus]: whether its deadline is the one that is varied. The others keep theirs.
        own_year: The scenario's own deadline, or None if it has none.
        own_plan: The scenario's plan.

    Returns:
        A point for each year, in order.
    """
    no_deadline = constraints.years + 1
    start = no_deadline if own_year is None else own_year
    plans = {start: own_plan}
    if movable.any():
        later = range(start + 1, constraints.years + 1)
        earlier = range(start - 1, 0, -1)
        for years in (later, earlier):
            plan = own_plan
            for year in years:
                limits = _limits_for_year(constraints, aim, movable, year, own_year, own_plan)
                plan = constraints.planner.solve_quickly(limits, plan)
                if plan.meets(limits):
                    plans[year] = plan
                elif year < start:
                    break  # an even earlier year cannot be met either

    points = []
    so_far = []
    for year in sorted(plans.keys() - {no_deadline}):
        # A plan for an earlier deadline meets this one too, and the quick search may have done better there.
        so_far.append(plans[year])
        best = max(so_far, key=lambda plan: (plan.objective, plan.merit))
        if year == own_year:
            best = own_plan
        points.append(FrontierPoint("deadline", year, best.merit, chosen=year == own_year))
    return points


def comparison_points(
    problem: Problem, constraints: Constraints, loci: Sequence[Locus], unconstrained_shares: Floats
) -> list[FrontierPoint]:
    """When today's bulls, a ban among them, and the best team of non-carriers would meet the thresholds.

    Args:
        problem: The scenario.
        constraints: Its thresholds.
        loci: Its loci.
        unconstrained_shares: [year − 1, breed, bull]: the best team with no regard for carriers.

    Returns:
        A point for each of those policies that the bulls allow.
    """
    has_deadline = constraints.targets.year < NEVER
    banned = has_deadline & problem.rules.eliminate
    points = []
    for name, choice in _simple_policies(problem, loci, banned, unconstrained_shares).items():
        forecast, merit = problem.evaluate(choice)
        year = int(constraints.year_reached(forecast)[:, has_deadline].max(initial=0))
        points.append(FrontierPoint(name, year if year < NEVER else None, merit))
    return points


def _limits_for_year(
    constraints: Constraints,
    aim: Floats,
    movable: Flags,
    year: int,
    own_year: int | None,
    own_plan: ProjectedPlan,
) -> Floats:
    """The limits with the movable deadlines at `year`, relaxed wherever the scenario's own had to be."""
    own_freq = own_plan.forecast.freq
    limits = constraints.deadline_limits(aim, np.where(movable, year, constraints.targets.year))
    if own_year is not None:
        own_limits = np.minimum(constraints.limits, np.maximum(constraints.deadline_limits(aim), own_freq))
        # For an earlier deadline, the years before the scenario's own take the limit of that year.
        brought_forward = own_limits[np.maximum(np.arange(len(limits)), own_year)]
        limits = np.maximum(limits, np.where(movable, brought_forward, own_limits))
    return np.minimum(limits, np.maximum(constraints.no_rise, own_freq))


def _simple_policies(
    problem: Problem, loci: Sequence[Locus], banned: Flags, unconstrained_shares: Floats
) -> dict[str, Choice]:
    catalogue = problem.catalogue
    sires = problem.sires
    bulls_are_bred = problem.breeding is not None
    unchanged = Sires(first_teams=sires.first_teams)
    choices = {"catalogue": policies.choose(unchanged, catalogue, loci, problem.years, bulls_are_bred)}
    if not banned.any():
        return choices

    names = [locus.name for locus, is_banned in zip(loci, banned, strict=True) if is_banned]
    exclusion = Sires(
        policy="exclude_carriers", loci=names, from_year=sires.from_year, first_teams=sires.first_teams
    )
    with suppress(HerdsimError):  # no bull is free of them all
        choices["exclude_carriers"] = policies.choose(
            exclusion, catalogue, loci, problem.years, bulls_are_bred
        )

    ban = np.tile(np.where(banned, np.inf, 0), (len(catalogue.use), 1))
    teams = policies.by_index(catalogue, ban, sires.max_share)
    needs_carriers = teams[:, ~policies.non_carriers(catalogue, banned)].any()
    if bulls_are_bred or not needs_carriers:
        shares = policies.in_force(catalogue, teams, sires.start_year, problem.years)
        choices["best_clean"] = Choice(shares, unconstrained_shares, ban)
    return choices
