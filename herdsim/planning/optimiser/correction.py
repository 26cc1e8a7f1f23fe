"""Correcting a plan by simulation, where the projection may be too hopeful.

The projection overrates what farms achieve by avoiding carrier matings, keeping non-carriers or culling
carriers: see `pilot.py`. A plan that meets its limits in the projection may then miss them in fact. So:

1. The plan is simulated. If its mean frequency is within the limits, it stands.
2. If not, the limits that the planner is given are lowered, and the plan is made and simulated again. How far
   to lower them is found by bisection, for each unit and locus.
3. A lower limit can make the planner jump to a plan that is much safer and dearer than is needed. So plans
   between that one and the cheapest that was tried are simulated too, again by bisection.

The result is the simulated plan that misses the limits by least, and among those has the best objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.pilot import Pilot
from herdsim.planning.optimiser.planner import Planner, ProjectedPlan
from herdsim.planning.optimiser.problem import Problem

PILOT_FARMS = 16  # sampled for the simulation
FARM_REPLICATES = 3200  # farms × replicates in each simulation
STANDARD_ERRORS = 3  # a simulated mean misses a limit only if it is above it by more than this many
LOWERING_STEPS = 4  # of the bisection in step 2
MIDPOINT_STEPS = 5  # of the bisection in step 3
MAX_HALVINGS = 6.0  # step 2 starts by searching between a limit and that limit halved so many times
NEAR_ZERO_DIVISOR = 1000  # limits divided by this ask for the lowest frequencies that the bulls allow


@dataclass(frozen=True)
class SimulatedPlan:
    """A plan, how it did in the simulation, and how it was made."""

    plan: ProjectedPlan
    absolute_excess: Floats  # [year, unit, locus]: simulated minus tolerated frequency; 0 if within
    objective: float  # over the simulated years alone, with the simulated share of affected conceptions
    planner: Planner
    limits: Floats  # those that the planner was given, after any lowering
    feasible_plan: ProjectedPlan  # a plan of that planner that meets them, which a plan from step 3 may not


def is_needed(problem: Problem) -> bool:
    """Whether the farms use genotypes in a way that the projection can overrate."""
    return problem.selects_on_farm or bool(problem.rules.avoid_carrier_matings.any())


def correct_by_simulation(
    problem: Problem, planners: Sequence[Planner], plan: ProjectedPlan, limits: Floats, tolerated: Floats
) -> SimulatedPlan:
    """Find the best plan whose simulated frequencies are within bounds.

    Args:
        problem: The scenario.
        planners: Steps 1 and 2 are done with each of these.
        plan: The first planner's best plan within `limits`.
        limits: [year, unit, locus]: what the projected frequencies must meet.
        tolerated: [year, unit, locus]: what the simulated mean frequencies must meet.

    Returns:
        The best of the plans that were simulated.
    """
    search = _Correction(problem, tolerated)
    search.lower_limits_if_missed(planners[0], plan, limits)
    for planner in planners[1:]:
        search.lower_limits_if_missed(planner, planner.solve(limits), limits)
    search.try_midpoints()
    return search.best()


class _Correction:
    """The pilot simulation, and every plan that has been tried in it."""

    def __init__(self, problem: Problem, tolerated: Floats) -> None:
        self.problem = problem
        self.tolerated = tolerated
        self.pilot = Pilot(problem, problem.years, PILOT_FARMS)
        self.replicates = FARM_REPLICATES // min(PILOT_FARMS, len(problem.farms))
        self.tried: list[SimulatedPlan] = []

    def best(self) -> SimulatedPlan:
        """Of the plans with the least excess, summed over units and loci, that with the best objective."""
        return max(self.tried, key=lambda tried: (-tried.absolute_excess.max(axis=0).sum(), tried.objective))

    def lower_limits_if_missed(self, planner: Planner, plan: ProjectedPlan, limits: Floats) -> None:
        """Steps 1 and 2. The bisection is on the number of times that a locus's limits are halved."""
        latest = self._simulate(plan, planner, limits, feasible_plan=plan)
        if not latest.absolute_excess.any():
            return
        cleanest = planner.approach(limits / NEAR_ZERO_DIVISOR, limits, plan)
        # These three are [unit, locus].
        halvings = np.zeros(limits.shape[1:])
        too_few = np.zeros(limits.shape[1:])
        enough = np.where(latest.absolute_excess.any(axis=0), MAX_HALVINGS, 0)
        is_lowered = np.zeros(limits.shape, bool)  # from the first year in which a limit was missed
        for _ in range(LOWERING_STEPS):
            missed = latest.absolute_excess.any(axis=0)
            is_lowered |= np.logical_or.accumulate(latest.absolute_excess > 0)
            too_few = np.where(missed, halvings, too_few)
            enough = np.where(missed, enough, halvings)
            # What was enough may stop being so when the plan changes for another locus.
            enough = np.where(missed & (enough <= too_few), too_few + 1, enough)
            halvings = (too_few + enough) / 2

            halved = np.where(is_lowered, limits * 0.5**halvings, limits)
            lowered = np.minimum(limits, np.maximum(halved, cleanest.forecast.freq))
            plan = planner.solve(lowered, cleanest)
            latest = self._simulate(plan, planner, lowered, feasible_plan=plan)

    def try_midpoints(self) -> None:
        """Step 3."""
        cheap = max(self.tried, key=lambda tried: tried.objective)
        safe = self.best()
        if safe.absolute_excess.any() or safe is cheap:
            return
        for _ in range(MIDPOINT_STEPS):
            plan = safe.planner.midpoint(cheap.plan, safe.plan)
            midpoint = self._simulate(plan, safe.planner, safe.limits, safe.feasible_plan)
            if midpoint.absolute_excess.any():
                cheap = midpoint
            else:
                safe = midpoint

    def _simulate(
        self, plan: ProjectedPlan, planner: Planner, limits: Floats, feasible_plan: ProjectedPlan
    ) -> SimulatedPlan:
        """Simulate a plan, and add it to those tried."""
        years = self.problem.years
        result = self.pilot.run(plan, self.replicates)
        noise = STANDARD_ERRORS * result.freq.std(axis=0) / self.replicates**0.5
        above = result.freq.mean(axis=0) - noise - self.tolerated[: years + 1] - 1e-9
        absolute_excess = np.zeros(limits.shape)  # the limits may go on past the simulated years
        absolute_excess[1 : years + 1] = np.maximum(above[1:], 0)
        objective = self.problem.objective(plan.merit, result.affected_share, years)
        self.tried.append(SimulatedPlan(plan, absolute_excess, objective, planner, limits, feasible_plan))
        return self.tried[-1]
