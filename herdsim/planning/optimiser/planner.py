"""A plan with its projected result, and the interface of the two methods that search for one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from herdsim.model.arrays import Flags, Floats

# A projected frequency may exceed its limit by this share of the limit and still count as within it.
RELATIVE_TOLERANCE = 2e-4
# An excess over a limit lower than this is taken relative to this frequency, since a limit may be 0.
SMALLEST_LIMIT = 1e-4


def is_limited(limits: Floats) -> Flags:
    """Where `limits` restrict a frequency: neither infinity nor a limit of 1 does."""
    return limits < 1


@dataclass(frozen=True)
class Forecast:
    """The parts of a projection by which a plan is judged."""

    freq: Floats  # [year, unit, locus]; 1 with no animals left, so that extinction never meets a limit
    affected_share: Floats  # [year, locus]: the share of all conceptions that have two unwanted alleles
    conceptions: Floats  # [year]
    head: Floats  # [year]


@dataclass(frozen=True)
class ProjectedPlan:
    """A use of bulls, and what the projection expects of it."""

    shares: Floats  # [year − 1, breed, bull]: each of today's bulls' share of his team's matings
    forecast: Forecast
    merit: float  # the mean of the bulls used, over the simulated years
    # See `Problem.objective`. With today's bulls for ever it also covers `shares.EXTRA_YEARS`, so it is only
    # compared between plans of one planner.
    objective: float
    penalties: Floats | None = None  # [breed, locus]: merit for each unwanted allele; None unless bred

    def relative_excess(self, limits: Floats) -> Floats:
        """[year, unit, locus]: how far the frequency is above `limits`, as a share of them; 0 if within."""
        return np.maximum(self.forecast.freq - limits, 0) / np.clip(limits, SMALLEST_LIMIT, 1)

    def misses(self, limits: Floats) -> Flags:
        """[unit, locus]: whether the frequency is above `limits` in any year."""
        return np.asarray((self.relative_excess(limits) > RELATIVE_TOLERANCE).any(axis=0))

    def meets(self, limits: Floats) -> bool:
        """Whether every frequency is within `limits` in every year."""
        return not self.misses(limits).any()


class Planner(Protocol):
    """A method of searching for plans: `SharePlanner` or `PenaltyPlanner`."""

    unconstrained: ProjectedPlan  # the best bulls by merit alone, with no regard for carriers

    def solve(self, limits: Floats, feasible_plan: ProjectedPlan | None = None) -> ProjectedPlan:
        """Maximise the objective within the limits.

        Args:
            limits: [year, unit, locus].
            feasible_plan: A plan that is known to meet the limits, if there is one.

        Returns:
            The best plan found. If none meets the limits, the nearest found: check it with `meets`.
        """

    def solve_quickly(self, limits: Floats, similar: ProjectedPlan) -> ProjectedPlan:
        """Like `solve`, but with less precision, starting from the plan for `similar` limits."""

    def approach(self, wanted: Floats, limits: Floats, feasible_plan: ProjectedPlan) -> ProjectedPlan:
        """Come as near as possible to limits that may be out of reach, without breaking those that are not.

        Args:
            wanted: [year, unit, locus]: the limits to come near to.
            limits: [year, unit, locus]: those that must hold.
            feasible_plan: A plan that meets `limits`.

        Returns:
            A plan that meets `limits`.
        """

    def midpoint(self, one: ProjectedPlan, other: ProjectedPlan) -> ProjectedPlan:
        """The plan whose shares, or penalties, are half way between those of two plans."""
