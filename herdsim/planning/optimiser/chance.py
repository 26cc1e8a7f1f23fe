"""`deadline.chance`: the cheapest plan that is that sure.

Each locus is aimed below its threshold in proportion to its own spread, and the proportion is found by
simulating. Every try has the same random numbers, so that only the plan differs; the check has new ones.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.pilot import Pilot
from herdsim.planning.optimiser.planner import Outcome
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.reach import NEVER, Reach

FARMS = 24
REPLICATES, MOST_REPLICATES = 1500, 20_000
MISSES = 40  # the replicates are enough for this many to miss the deadline
TRIES, BLENDS, CHECKS = 8, 5, 3
SPREADS = (0.005, 4.0)  # the least and the most
SETTLED = 5  # a date that has passed is judged this many years after it could first be met


@dataclass(frozen=True)
class Fitted:
    plan: Outcome
    aim: Floats  # [unit, locus]
    checked: float  # its chance, on random numbers that it was not fitted to
    replicates: int
    within_reach: bool


@dataclass(frozen=True)
class _Try:
    care: float  # spreads below the thresholds
    plan: Outcome
    chance: float


class Fitter:
    def __init__(self, problem: Problem, reach: Reach, chance: float) -> None:
        self.reach, self.chance, targets = reach, chance, reach.targets
        self.replicates = int(np.clip(round(MISSES / (1 - chance)), REPLICATES, MOST_REPLICATES))
        year = np.broadcast_to(targets.year, reach.late.shape)
        if reach.late.any():
            arrival = reach.arrival(reach.safest.course)
            year = np.where(reach.late, np.minimum(arrival + SETTLED, problem.years), year)
            year = np.where(reach.late & (arrival == NEVER), NEVER, year)
        self.cells = np.nonzero(year < NEVER)  # unit and locus
        self.year, self.threshold = year[self.cells], targets.threshold[self.cells[1]]
        self.pilot = Pilot(problem, int(self.year.max(initial=1)), FARMS)
        self.spread = np.zeros(year.shape)

    def fit(self) -> Fitted:
        boldest = self.reach.aiming(self._aim(0), thorough=False)
        freq = self._simulate(boldest)
        self.tries = [_Try(0, boldest, self._share(freq))]
        self.ceiling: float | None = None  # the safest plan's chance, once it is known
        wanted = self.chance + self._error(self.chance)
        self._measure_spread(boldest, freq)
        for check in range(1, CHECKS + 1):
            found = self._search(wanted)
            plan = self._less_careful(found, wanted) or self.reach.aiming(self._aim(found.care))
            checked = self._share(self._simulate(plan, check))
            if checked >= self.chance or found.chance < wanted:
                break
            wanted = min(wanted + max(self.chance - checked, self._error(self.chance)), 1)
        within_reach = checked >= self.chance - 2 * self._error(self.chance)
        return Fitted(plan, self._aim(found.care), checked, self.replicates, within_reach)

    def _search(self, wanted: float) -> _Try:
        """The boldest try with the `wanted` chance, or nearly the safest plan's if that is less."""
        for left in range(TRIES, -1, -1):
            target, least = wanted, 0
            if self.ceiling is not None and self.ceiling < wanted:
                # The loci that can keep a margin still should, however little it adds to the whole.
                target, least = self.ceiling - self._error(self.ceiling), 1
            tries = sorted((each for each in self.tries if each.care >= least), key=lambda each: each.care)
            safe = next((each for each in tries if each.chance >= target), None)
            bolder = [each for each in tries if safe is None or each.care < safe.care]
            close = target + self._error(target)
            if safe and (not bolder or safe.chance <= close or safe.care < 1.02 * bolder[-1].care):
                break
            if left:
                self._try(self._next_care(bolder, safe, (target + close) / 2))
        return safe or max(tries, key=lambda each: each.chance)

    def _less_careful(self, found: _Try, wanted: float) -> Outcome | None:
        """Where a little more care leaps to a needlessly sure plan, one between it and the try before."""
        bolder = [each for each in self.tries if each.care < found.care and each.chance < wanted]
        if not bolder:
            return None
        bold, safe, sure = max(bolder, key=lambda each: each.care).plan, found.plan, found.chance
        for _ in range(BLENDS):
            if sure <= wanted + 3 * self._error(wanted):
                break
            plan = self.reach.planner.between(bold, safe)
            if plan.meets(self.reach.caps) and (chance := self._share(self._simulate(plan))) >= wanted:
                safe, sure = plan, chance
            else:
                bold = plan
        return safe if safe.value > found.plan.value else None

    def _next_care(self, bolder: list[_Try], safe: _Try | None, target: float) -> float:
        """By interpolation on the normal scale, on which the chance is nearly a straight line."""
        if safe is None and (not bolder or bolder[-1].care == 0):
            return 1
        low, high = (bolder[-1], safe) if safe else (self.tries[0], bolder[-1])
        below, above, goal = (
            NormalDist().inv_cdf(float(np.clip(chance, 0.3 / self.replicates, 1 - 0.3 / self.replicates)))
            for chance in (low.chance, high.chance, target)
        )
        part = (goal - below) / max(above - below, 1e-9)
        if safe is None:  # the further the search has gone, the flatter the line has proved
            part = np.clip(part, 1 + 0.03 * (len(bolder) - 1) ** 2, 2.5)
        return low.care + (high.care - low.care) * float(np.clip(part, 0.15, 0.9) if safe else part)

    def _try(self, care: float) -> None:
        aim, reach = self._aim(care), self.reach
        plan = reach.aiming(aim, thorough=False)
        self.tries.append(_Try(care, plan, self._share(self._simulate(plan))))
        stuck = self.tries[-1].chance < self.chance and not plan.meets(reach.due(aim))
        if stuck and self.ceiling is None:
            self.ceiling = self._share(self._simulate(reach.safest))

    def _measure_spread(self, boldest: Outcome, freq: Floats) -> None:
        """How far below its threshold each locus must aim, as a logarithm, if all at risk share the risk."""
        at_risk = max(int(((freq > self.threshold).mean(axis=0) > (1 - self.chance) / 4).sum()), 1)
        level = max(self.chance ** (1 / at_risk), 0.75)
        mean, high = boldest.course.freq[self.year, *self.cells], np.quantile(freq, level, axis=0)
        self.spread[self.cells] = np.clip(np.log((high + 1e-9) / (mean + 1e-9)), *SPREADS)
        if at_risk == 1 or self.tries[0].chance > self.chance:
            return
        # A penalty narrows the spread as well as lowering the mean, so see how a lower aim really does.
        plan = self.reach.aiming(self._aim(1), thorough=False)
        lower, narrower = (
            plan.course.freq[self.year, *self.cells],
            np.quantile(self._simulate(plan), level, 0),
        )
        moved = (high > self.threshold) & (narrower < high) & (lower < 0.98 * mean)
        aim = mean + (lower - mean) * (self.threshold - high) / np.where(moved, narrower - high, 1)
        spread = np.clip(np.log((self.threshold + 1e-9) / np.maximum(aim, 1e-9)), *SPREADS)
        self.spread[self.cells] = np.where(moved, spread, self.spread[self.cells])

    def _aim(self, care: float) -> Floats:
        return np.asarray(self.reach.targets.threshold * np.exp(-care * self.spread))

    def _simulate(self, plan: Outcome, stream: int = 0) -> Floats:
        """[replicate, cell]"""
        unit, locus = self.cells
        return self.pilot.run(plan, self.replicates, stream).freq[:, self.year, unit, locus]

    def _share(self, freq: Floats) -> float:
        return float((freq <= self.threshold + 1e-12).all(axis=1).mean())

    def _error(self, chance: float) -> float:
        return float(np.sqrt(max(chance * (1 - chance), 0) / self.replicates))
