"""What the two ways of planning share: shares of today's bulls, and penalties on bulls yet to be bred.

A unit is a breed of farms, or the whole population if it has no breeds. Caps are the frequencies that a plan
must not exceed, as [year, unit, locus]; infinite where there is no limit.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from herdsim.model.arrays import Flags, Floats

SLACK = 2e-4  # of a cap: how far a projection may be above it and count as within
FINEST = 1e-4  # misses of a lower cap are measured against this frequency


@dataclass(frozen=True)
class Forecast:
    freq: Floats  # [year, unit, locus]; 1 with no animals left, which never counts as done
    affected_share: Floats  # [year, locus]: of all conceptions
    head: Floats  # [year]


@dataclass(frozen=True)
class Outcome:
    shares: Floats  # [year − 1, breed, bull]
    course: Forecast
    merit: float  # the mean over the simulated years
    value: float  # what is maximised: merit, less the cost of affected calves in units of merit
    penalties: Floats | None = None  # [breed, locus], if bulls are bred

    def excess(self, caps: Floats) -> Floats:
        """[year, unit, locus]: by what share of the cap it is missed; 0 if it is not."""
        return np.maximum(self.course.freq - caps, 0) / np.clip(caps, FINEST, 1)

    def misses(self, caps: Floats) -> Flags:
        """[unit, locus]"""
        return np.asarray((self.excess(caps) > SLACK).any(axis=0))

    def meets(self, caps: Floats) -> bool:
        return not self.misses(caps).any()


class Planner(Protocol):
    top: Outcome  # the plan with no regard for carriers

    def best(self, caps: Floats, start: Outcome | None = None) -> Outcome:
        """The cheapest plan within the caps, or else a nearest miss. `start` is known to be within them."""

    def near(self, caps: Floats, start: Outcome) -> Outcome:
        """Like `best`, but quicker and rougher, given the plan for similar caps."""

    def nearest(self, wish: Floats, caps: Floats, start: Outcome) -> Outcome:
        """The plan that comes nearest to `wish` within `caps`, which `start` meets."""

    def between(self, one: Outcome, other: Outcome) -> Outcome:
        """A plan half way from one to the other."""
