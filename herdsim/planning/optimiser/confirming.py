"""Correcting a plan by a pilot simulation, where the projection may be too hopeful."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.pilot import Pilot
from herdsim.planning.optimiser.planner import Outcome, Planner
from herdsim.planning.optimiser.problem import Problem

FARMS, FARM_REPLICATES = 16, 3200
ROUNDS = 5
MOST_HALVINGS = 6.0
DOUBT = 3  # standard errors of the pilot that are put down to chance


@dataclass(frozen=True)
class Tried:
    plan: Outcome
    planner: Planner
    caps: Floats  # as lowered
    within: Outcome  # a plan of `planner` that meets them
    over: Floats  # [year, unit, locus]: by how much the pilot misses; 0 if it does not
    value: float


def is_needed(problem: Problem) -> bool:
    return problem.selects or bool(problem.rules.avoid_carrier_matings.any())


def confirm(
    problem: Problem, planners: Sequence[Planner], plan: Outcome, caps: Floats, allowed: Floats
) -> Tried:
    """The best plan that the pilot finds within `allowed`. `plan` is the first planner's best for `caps`."""
    pilot, years = Pilot(problem, problem.years, FARMS), problem.years + 1
    replicates = FARM_REPLICATES // min(FARMS, len(problem.farms))
    tried: list[Tried] = []

    def attempt(plan: Outcome, planner: Planner, caps: Floats) -> Tried:
        trial, over = pilot.run(plan, replicates), np.zeros(caps.shape)
        noise = DOUBT * trial.freq.std(axis=0) / replicates**0.5
        over[1:years] = np.maximum(trial.freq.mean(axis=0) - noise - allowed[:years] - 1e-9, 0)[1:]
        value = plan.merit - (trial.affected_share @ problem.cost).sum() / problem.years
        tried.append(Tried(plan, planner, caps, plan, over, value))
        return tried[-1]

    def best() -> Tried:
        return max(tried, key=lambda each: (-each.over.max(axis=0).sum(), each.value))

    for planner in planners:  # a bisection for each locus, on how often its caps are halved
        last = attempt(plan if planner is planners[0] else planner.best(caps), planner, caps)
        if not last.over.any():
            continue
        floor = planner.nearest(caps / 1000, caps, last.plan)
        halvings = too_few = np.zeros(caps.shape[1:])
        enough, lowered = np.where(last.over.any(axis=0), MOST_HALVINGS, 0), np.zeros(caps.shape, bool)
        for _ in range(ROUNDS - 1):
            missed = last.over.any(axis=0)
            lowered |= np.logical_or.accumulate(last.over > 0)
            too_few, enough = np.where(missed, halvings, too_few), np.where(missed, enough, halvings)
            enough = np.where(missed & (enough <= too_few), too_few + 1, enough)  # another locus moved it
            halvings = (too_few + enough) / 2
            lower = np.minimum(caps, np.maximum(caps * 0.5 ** (halvings * lowered), floor.course.freq))
            last = attempt(planner.best(lower, floor), planner, lower)

    # A lower aim can overshoot to a needlessly clean plan, so go back towards the boldest as far as is safe.
    bold, safe = max(tried, key=lambda each: each.value), best()
    for _ in range(0 if safe.over.any() or safe is bold else ROUNDS):
        between = attempt(safe.planner.between(bold.plan, safe.plan), safe.planner, safe.caps)
        tried[-1] = between = replace(between, within=safe.within)
        bold, safe = (between, safe) if between.over.any() else (bold, between)
    return best()
