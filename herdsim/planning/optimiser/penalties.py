"""`policy: optimised` with bred bulls: the cheapest penalties that keep within the caps.

A higher penalty costs more and lowers its own locus, so each is first set to the least that will do. But a
penalty also takes selection away from the other loci, and moves today's team in jumps. So the search is
repeated, and then each penalty is tried lower and higher by itself.

Penalties are rungs of a ladder of round numbers, from none to a ban.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.projection.course import project
from herdsim.model.projection.sons import BAN
from herdsim.planning.optimiser.planner import Outcome
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.policies import Choice, by_index, in_force

LEAST = 0.004  # the smallest penalty, in standard deviations of merit
RUNG = 1.007  # from one to the next
SWEEPS = (None, 64, 16)  # how many rungs each may move a penalty
RAISES = (12, 40, 100, 200)  # rungs by which one penalty is tried higher, to see if others can fall
MOST_RAISED = 12  # penalties, beyond which that takes too long
GAIN = 1e-9


class Penalties:
    def __init__(self, problem: Problem, watched: Flags) -> None:
        """Only `watched` loci may get caps."""
        assert problem.breeding is not None
        self.problem, catalogue = problem, problem.catalogue
        spread = np.maximum(problem.breeding.merit_sd[catalogue.teams], 1e-9)
        rated = catalogue.merit[~np.isnan(catalogue.merit)]
        low, high = LEAST * spread.min(), max(BAN * spread.max(), np.ptp(rated) if len(rated) else 0)
        steps = np.geomspace(low, high, min(int(np.log(high / low) / np.log(RUNG)), 4000))
        self.ladder = np.unique([0, *(float(f"{step:.3g}") for step in steps), np.inf])
        self.ban = len(self.ladder) - 1
        # [unit, breed]: what a breed's bulls do for a unit, against what a penalty on them costs.
        sway = problem.mix / np.maximum(catalogue.use, 1e-12) * (catalogue.use > 0)
        self.sway = sway / sway.max(axis=1, keepdims=True)
        self.free = np.outer(catalogue.use > 0, watched | (problem.cost > 0))

        self.today, self.merit = catalogue.today, np.nan_to_num(catalogue.merit)
        self.in_force = (np.arange(problem.years) >= problem.sires.from_year - 1).astype(int)
        self.serves = float(problem.breeding.service(problem.years)[:, 0] @ self.in_force) / problem.years
        self.none = np.zeros(self.free.shape, np.int64)
        self.best_team = by_index(catalogue, self.ladder[self.none], problem.sires.max_share)
        regardless = in_force(catalogue, self.best_team, problem.sires.from_year, problem.years)
        self.top_merit = Choice(regardless, regardless).merit(catalogue, problem.breeding)[0] or 0
        self.top = self._whole(self.none)
        self.bias = np.zeros_like(self.top.course.freq)  # of a sketch, where it was last measured

    def best(self, caps: Floats, start: Outcome | None = None) -> Outcome:
        return self._solve(caps, start, thorough=True)

    def near(self, caps: Floats, start: Outcome) -> Outcome:
        return self._solve(caps, start, thorough=False)

    def nearest(self, wish: Floats, caps: Floats, start: Outcome) -> Outcome:
        wished = self._least(np.minimum(wish, caps))
        if self._exact(wished).meets(caps):
            return self._whole(wished)
        # The wishes have taken too much selection from a locus that must meet its cap.
        safe, low, high = self._rungs(start), 0, self.ban
        while high - low > 1:
            most = (low + high) // 2
            met = self._exact(np.maximum(safe, np.minimum(wished, most))).meets(caps)
            low, high = (most, high) if met else (low, most)
        return self._whole(np.maximum(safe, np.minimum(wished, low)))

    def between(self, one: Outcome, other: Outcome) -> Outcome:
        both = self._rungs(one), self._rungs(other)
        finite = self.ladder[np.minimum(both, self.ban - 1)]
        return self._whole(np.where(both[0] == both[1], both[0], self._rung_of(finite.mean(axis=0))))

    def _solve(self, caps: Floats, start: Outcome | None, thorough: bool) -> Outcome:
        rungs = self._least(caps)
        if not self._exact(rungs).meets(caps):
            if start is None or not start.meets(caps):
                return self._whole(rungs)
            rungs = self._rungs(start)
        better = self._trimmed(rungs, caps)
        if thorough and self.free.sum() <= MOST_RAISED:
            better = self._traded(better, caps)
        better = self._raised(better, caps)  # by what the sketches were wrong
        return self._whole(better if self._exact(better).meets(caps) else rungs)

    def _least(self, caps: Floats) -> Ints:
        """For each unit in turn, a bisection at every locus at once. What cannot be met gets a ban."""
        needs, limited = np.zeros(caps.shape[1:], np.int64), caps.min(axis=0) < 1
        rungs = self.worthwhile
        for reach in SWEEPS:
            self._exact(rungs)
            for unit in np.argsort(-self.problem.mix.max(axis=1), kind="stable"):  # pure breeds first
                low = np.maximum(needs[unit] - (reach or self.ban), 0) - 1
                high = np.minimum(needs[unit] + (reach or self.ban), self.ban) * limited[unit]
                while (high - low > 1).any():
                    needs[unit] = np.where(high - low > 1, (low + high) // 2, high)
                    missed = self._sketch(self._serving(needs)).misses(caps)[unit]
                    low, high = np.where(missed, needs[unit], low), np.where(missed, high, needs[unit])
                needs[unit] = high
            rungs = self._serving(needs)
        return self._raised(rungs, caps)

    def _serving(self, needs: Ints) -> Ints:
        """[breed, locus]: from what each unit needs on the bulls that do most for it."""
        sway = self.sway[:, :, None]
        points = np.where(sway > 0, self.ladder[needs][:, None] * np.maximum(sway, 1e-12), 0).max(axis=0)
        return np.maximum(self._rung_of(points), self.worthwhile)

    def _raised(self, rungs: Ints, caps: Floats) -> Ints:
        """Raise the penalties for each cap that is missed, in growing steps, until it is met or banned."""
        step = np.ones(rungs.shape)
        while True:
            missed = self._exact(rungs).misses(caps)
            sway = self.sway[:, :, None] * missed[:, None] * (rungs < self.ban)
            rising = ((sway > 0) & (sway >= sway.max(axis=1, keepdims=True) / 2)).any(axis=0)
            if not rising.any():
                return rungs
            rungs, step = np.minimum(rungs + rising * step.astype(int), self.ban), step * (1 + 0.7 * rising)

    def _trimmed(self, rungs: Ints, caps: Floats, but: tuple[int, ...] = ()) -> Ints:
        """Lower each penalty as far as it can go by itself, at no loss."""
        rungs, value = rungs.copy(), self._sketch(rungs).value
        for cell in map(tuple, np.argwhere(rungs > 0)):
            low, first_tries = -1, [0, max(rungs[cell] - 2, 0)]
            while cell != but and rungs[cell] - low > 1:
                lower = rungs.copy()
                lower[cell] = first_tries.pop(0) if first_tries else (low + rungs[cell]) // 2
                outcome = self._sketch(lower)
                if outcome.meets(caps) and outcome.value >= value - GAIN:
                    rungs, value = lower, outcome.value
                else:
                    low = lower[cell]
        return rungs

    def _traded(self, rungs: Ints, caps: Floats) -> Ints:
        """See whether a higher penalty in one place pays for itself by lower ones elsewhere."""
        self._exact(rungs)
        value, usual = self._sketch(rungs).value, self.ban // 2
        matters = (caps < 1).any(axis=(0, 1)) | (self.problem.cost > 0)
        for cell in map(tuple, np.argwhere(self.free & matters)):
            base = rungs
            for rise in RAISES:
                higher = base.copy()
                higher[cell] = min((base[cell] or usual + rise) + rise, self.ban)
                if not self._sketch(higher).meets(caps):
                    continue
                others = self._trimmed(higher, caps, but=cell)
                if (others != higher).any() or self.problem.cost.any():
                    others = self._trimmed(others, caps)
                    if (gained := self._sketch(others).value) > value + GAIN:
                        rungs, value = others, gained
        return rungs

    @cached_property
    def worthwhile(self) -> Ints:
        """The penalties that pay for themselves in fewer affected calves, whatever the caps."""
        rungs = self.none.copy()
        cells = [tuple(cell) for cell in np.argwhere(self.free & (self.problem.cost > 0))]

        def settle(cell: tuple[int, ...], choices: Ints) -> None:
            values = []
            for rungs[cell] in (choices := np.unique(np.clip(choices, 0, self.ban))):
                values.append(self._sketch(rungs).value)
            rungs[cell] = choices[np.argmax(np.array(values) >= max(values) - GAIN)]

        for cell in 2 * cells:  # the value has a peak for each team, so the whole ladder is scanned
            settle(cell, np.append(np.arange(0, self.ban + 32, 32), rungs[cell]))
            for step in (8, 2):
                settle(cell, rungs[cell] + step * np.arange(-3, 4))
        return rungs

    def _rung_of(self, points: Floats) -> Ints:
        return np.searchsorted(self.ladder, points * (1 - 1e-12))

    def _rungs(self, outcome: Outcome) -> Ints:
        assert outcome.penalties is not None
        return self._rung_of(outcome.penalties)

    def _sketch(self, rungs: Ints) -> Outcome:
        outcome = self._project(rungs, rough=True)
        return replace(outcome, course=replace(outcome.course, freq=outcome.course.freq + self.bias))

    def _exact(self, rungs: Ints) -> Outcome:
        outcome = self._project(rungs)
        self.bias = outcome.course.freq - self._project(rungs, rough=True).course.freq
        return outcome

    def _whole(self, rungs: Ints) -> Outcome:
        outcome, problem = self._project(rungs), self.problem
        shares = in_force(problem.catalogue, outcome.shares, problem.sires.from_year, problem.years)
        return replace(outcome, shares=shares)

    def _project(self, rungs: Ints, rough: bool = False) -> Outcome:
        """Its shares are the one team, which `_whole` lays out over the years."""
        problem, catalogue, penalty = self.problem, self.problem.catalogue, self.ladder[rungs]
        team = by_index(catalogue, penalty, problem.sires.max_share)
        bulls, safest = (each[self.in_force] for each in catalogue.team_freq(np.stack([self.today, team])))
        start = problem.rough if rough else problem.start
        projection = project(start, problem.rules, bulls, safest, problem.bred_with(penalty))
        lost = projection.merit_lost.mean(axis=0) + self.serves * (self.best_team - team) @ self.merit
        merit, course = self.top_merit - float(lost @ catalogue.use), problem.course(projection)
        value = merit - float((course.affected_share @ problem.cost).sum()) / problem.years
        return Outcome(team, course, merit, value, penalty)
