"""`deadline.chance`: the cheapest plan that meets the deadline with the requested probability.

This is a chance constraint, solved by sample average approximation. The probability is that of being at or
below the threshold in the deadline's year, at every locus and in every unit together. It is estimated as the
share of a pilot simulation's replicates in which that happens.

The planners work on expected frequencies, so they are given an aim below each threshold:

    aim = threshold × exp(−safety_factor × log_spread)

`log_spread` is measured for each unit and locus. It is the logarithm of the ratio between an upper quantile
of the simulated frequency and its mean, so a locus that drifts more gets a wider margin. That leaves one
number to search for, the `safety_factor`: 0 aims at the thresholds themselves, and 1 is the first guess.

Every trial of that search uses the same random numbers, so that trials differ by the plan alone. The plan
that it chooses may have been lucky with those numbers, so it is validated on new ones.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from herdsim.model.arrays import Floats, Ints
from herdsim.planning.optimiser.constraints import NEVER, Constraints
from herdsim.planning.optimiser.pilot import Pilot
from herdsim.planning.optimiser.planner import ProjectedPlan
from herdsim.planning.optimiser.problem import Problem

PILOT_FARMS = 24  # sampled for the simulation
# There are enough replicates for EXPECTED_MISSES of them to miss the deadline, within these bounds.
EXPECTED_MISSES = 40
MIN_REPLICATES = 1500
MAX_REPLICATES = 20_000

MAX_TRIALS = 8  # new safety factors in one search
SAFETY_FACTOR_PRECISION = 1.02  # a search ends when the factors that fail and succeed are within this ratio
MAX_MIDPOINTS = 5  # plans tried between one that is too risky and one that is needlessly sure
MAX_VALIDATIONS = 3  # each that fails is followed by a search for a higher probability

# Bounds on `log_spread`: at a safety factor of 1, the aim is from 0.5% to 98% below the threshold.
MIN_LOG_SPREAD = 0.005
MAX_LOG_SPREAD = 4.0
LOWEST_QUANTILE = 0.75  # the spread is measured at no lower quantile, since it vanishes at the median
YEARS_TO_SETTLE = 5  # a late deadline is judged this many years after it could first be met


@dataclass(frozen=True)
class ChancePlan:
    """A plan that was made for a probability, and how it did on random numbers that it was not fitted to."""

    plan: ProjectedPlan
    aim: Floats  # [unit, locus]
    validated_chance: float
    replicates: int
    is_sure_enough: bool  # the validated chance is at most two standard errors below the requested one


@dataclass(frozen=True)
class _Trial:
    safety_factor: float
    plan: ProjectedPlan
    chance: float


def plan_for_chance(problem: Problem, constraints: Constraints, chance: float) -> ChancePlan:
    """Find the cheapest plan that meets the deadline with a given probability.

    Args:
        problem: The scenario.
        constraints: Its deadlines and other limits.
        chance: The requested probability.

    Returns:
        That plan or, if no plan is so sure, one that is about as sure as any can be.
    """
    return _ChanceSearch(problem, constraints, chance).run()


class _ChanceSearch:
    """The search for the safety factor. A `deadline` axis runs over the units and loci that have one."""

    def __init__(self, problem: Problem, constraints: Constraints, requested: float) -> None:
        self.constraints = constraints
        self.requested = requested
        self.replicates = int(
            np.clip(round(EXPECTED_MISSES / (1 - requested)), MIN_REPLICATES, MAX_REPLICATES)
        )

        year = _years_to_judge(constraints)
        self.unit, self.locus = np.nonzero(year < NEVER)  # [deadline]
        self.year = year[self.unit, self.locus]
        self.threshold = constraints.targets.threshold[self.locus]
        self.pilot = Pilot(problem, int(self.year.max(initial=1)), PILOT_FARMS)

        self.log_spread = np.zeros(year.shape)  # [unit, locus]
        self.trials: list[_Trial] = []
        self.highest_chance: float | None = None  # the safest plan's, simulated once an aim is out of reach

    def run(self) -> ChancePlan:
        no_margin = self.constraints.best_plan(self._aim(0), thorough=False)
        freq = self._simulate(no_margin)
        self.trials.append(_Trial(0, no_margin, self._share_on_time(freq)))
        self.log_spread[self.unit, self.locus] = self._first_spread(no_margin, freq)
        self._refine_spread(no_margin, freq)

        # One standard error above the request, so that most plans pass their first validation.
        error = self._standard_error(self.requested)
        target = self.requested + error
        for stream in range(1, MAX_VALIDATIONS + 1):
            found = self._search(target)
            midpoint = self._cheaper_midpoint(found, target)
            plan = midpoint or self.constraints.best_plan(self._aim(found.safety_factor))
            validated = self._share_on_time(self._simulate(plan, stream))
            is_out_of_reach = found.chance < target
            if validated >= self.requested or is_out_of_reach:
                break
            target = min(target + max(self.requested - validated, error), 1)
        is_sure_enough = validated >= self.requested - 2 * error
        return ChancePlan(plan, self._aim(found.safety_factor), validated, self.replicates, is_sure_enough)

    def _search(self, wanted: float) -> _Trial:
        """The trial with the lowest safety factor that has the `wanted` chance.

        If even the safest plan falls short of that, its chance less one standard error is sought instead.
        """
        for trials_made in range(MAX_TRIALS + 1):
            target = wanted
            trials = sorted(self.trials, key=lambda trial: trial.safety_factor)
            if self.highest_chance is not None and self.highest_chance < wanted:
                target = self.highest_chance - self._standard_error(self.highest_chance)
                # The loci that can keep a margin still should, however little it adds to the joint chance.
                trials = [trial for trial in trials if trial.safety_factor >= 1]
            close_enough = target + self._standard_error(target)

            success = next((trial for trial in trials if trial.chance >= target), None)
            failures = trials
            if success is not None:
                failures = [trial for trial in trials if trial.safety_factor < success.safety_factor]
                if not failures or success.chance <= close_enough:
                    break
                if success.safety_factor < SAFETY_FACTOR_PRECISION * failures[-1].safety_factor:
                    break
            if trials_made < MAX_TRIALS:
                self._add_trial(self._next_safety_factor(failures, success, (target + close_enough) / 2))
        if success is None:
            return max(trials, key=lambda trial: trial.chance)
        return success

    def _next_safety_factor(self, failures: list[_Trial], success: _Trial | None, target: float) -> float:
        """The safety factor to try next, by the secant method on the probit of the chance.

        Args:
            failures: The trials with too low a chance, by rising safety factor.
            success: The trial above them that is sure enough, if there is one yet.
            target: The chance to aim for.
        """
        if success is not None:
            low = failures[-1]
            high = success
            # Stay well inside the bracket, so that it always narrows.
            position = np.clip(self._probit_position(target, low, high), 0.15, 0.9)
        elif failures and failures[-1].safety_factor > 0:
            low = self.trials[0]
            high = failures[-1]
            # Extrapolate. Each failure shows the curve to be flatter than a line, so the least step grows.
            least = 1 + 0.03 * (len(failures) - 1) ** 2
            position = np.clip(self._probit_position(target, low, high), least, 2.5)
        else:
            return 1
        return low.safety_factor + (high.safety_factor - low.safety_factor) * float(position)

    def _probit_position(self, chance: float, low: _Trial, high: _Trial) -> float:
        """Where `chance` lies on the probit scale, with the chance of `low` at 0 and that of `high` at 1."""
        edge = 0.3 / self.replicates  # a share of 0 or 1 has no probit

        def probit(share: float) -> float:
            return NormalDist().inv_cdf(float(np.clip(share, edge, 1 - edge)))

        return (probit(chance) - probit(low.chance)) / max(probit(high.chance) - probit(low.chance), 1e-9)

    def _add_trial(self, safety_factor: float) -> None:
        aim = self._aim(safety_factor)
        plan = self.constraints.best_plan(aim, thorough=False)
        chance = self._share_on_time(self._simulate(plan))
        self.trials.append(_Trial(safety_factor, plan, chance))
        aim_is_out_of_reach = not plan.meets(self.constraints.deadline_limits(aim))
        if chance < self.requested and aim_is_out_of_reach and self.highest_chance is None:
            self.highest_chance = self._share_on_time(self._simulate(self.constraints.safest_plan()))

    def _cheaper_midpoint(self, found: _Trial, target: float) -> ProjectedPlan | None:
        """A cheaper plan than `found` that still has the `target` chance, or None.

        The chance can jump with the safety factor, as when a carrier bull leaves the team. If `found` is more
        than three standard errors too sure, this bisects between it and the last plan that failed.
        """
        failures = [
            trial
            for trial in self.trials
            if trial.safety_factor < found.safety_factor and trial.chance < target
        ]
        if not failures:
            return None
        risky = max(failures, key=lambda trial: trial.safety_factor).plan
        safe = found.plan
        chance_of_safe = found.chance
        for _ in range(MAX_MIDPOINTS):
            if chance_of_safe <= target + 3 * self._standard_error(target):
                break
            midpoint = self.constraints.planner.midpoint(risky, safe)
            chance = 0.0
            if midpoint.meets(self.constraints.limits):
                chance = self._share_on_time(self._simulate(midpoint))
            if chance >= target:
                safe = midpoint
                chance_of_safe = chance
            else:
                risky = midpoint
        return safe if safe.objective > found.plan.objective else None

    def _deadlines_at_risk(self, freq: Floats) -> int:
        """How many deadlines each use over a quarter of the accepted risk in `freq`; at least 1."""
        risk = (freq > self.threshold).mean(axis=0)
        return max(int((risk > (1 - self.requested) / 4).sum()), 1)

    def _quantile_level(self, freq: Floats) -> float:
        """The chance that each deadline at risk needs, if they are independent and share the risk equally."""
        return float(max(self.requested ** (1 / self._deadlines_at_risk(freq)), LOWEST_QUANTILE))

    def _first_spread(self, plan: ProjectedPlan, freq: Floats) -> Floats:
        """[deadline]: log(upper quantile / mean), for a `plan` whose simulated frequencies are `freq`."""
        upper = np.quantile(freq, self._quantile_level(freq), axis=0)
        log_spread = np.log((upper + 1e-9) / (self._projected(plan) + 1e-9))
        return np.asarray(np.clip(log_spread, MIN_LOG_SPREAD, MAX_LOG_SPREAD))

    def _refine_spread(self, no_margin: ProjectedPlan, freq: Floats) -> None:
        """Correct the spreads by a second simulation, where several deadlines share one safety factor.

        A penalty narrows the distribution as well as lowering its mean, and by more at some loci than at
        others. So the mean at which each upper quantile would be at its threshold is interpolated between the
        plan with `no_margin`, whose simulated frequencies are `freq`, and the plan for a safety factor of 1.
        """
        if self._deadlines_at_risk(freq) == 1 or self.trials[0].chance > self.requested:
            return
        level = self._quantile_level(freq)
        mean = self._projected(no_margin)
        upper = np.quantile(freq, level, axis=0)
        safer = self.constraints.best_plan(self._aim(1), thorough=False)
        safer_mean = self._projected(safer)
        safer_upper = np.quantile(self._simulate(safer), level, axis=0)

        # Only where the first plan was too risky and the second is clearly lower is there a line to follow.
        has_moved = (upper > self.threshold) & (safer_upper < upper) & (safer_mean < 0.98 * mean)
        change_in_upper = np.where(has_moved, safer_upper - upper, 1)
        aim = mean + (safer_mean - mean) * (self.threshold - upper) / change_in_upper
        log_spread = np.log((self.threshold + 1e-9) / np.maximum(aim, 1e-9))
        log_spread = np.clip(log_spread, MIN_LOG_SPREAD, MAX_LOG_SPREAD)
        self.log_spread[self.unit[has_moved], self.locus[has_moved]] = log_spread[has_moved]

    def _aim(self, safety_factor: float) -> Floats:
        """[unit, locus]"""
        return np.asarray(self.constraints.targets.threshold * np.exp(-safety_factor * self.log_spread))

    def _projected(self, plan: ProjectedPlan) -> Floats:
        """[deadline]: the expected frequency in its year."""
        return plan.forecast.freq[self.year, self.unit, self.locus]

    def _simulate(self, plan: ProjectedPlan, stream: int = 0) -> Floats:
        """[replicate, deadline]: the simulated frequency in its year."""
        return self.pilot.run(plan, self.replicates, stream).freq[:, self.year, self.unit, self.locus]

    def _share_on_time(self, freq: Floats) -> float:
        """The share of the replicates in `freq` that meet every deadline."""
        return float((freq <= self.threshold + 1e-12).all(axis=1).mean())

    def _standard_error(self, chance: float) -> float:
        """The binomial standard error of a chance that is estimated from the pilot's replicates."""
        return float(np.sqrt(max(chance * (1 - chance), 0) / self.replicates))


def _years_to_judge(constraints: Constraints) -> Ints:
    """[unit, locus]: the year in which the frequency must be at its threshold, or NEVER."""
    year = np.broadcast_to(constraints.targets.year, constraints.late.shape)
    if not constraints.late.any():
        return year
    soonest = constraints.year_reached(constraints.safest_plan().forecast)
    settled = np.where(soonest == NEVER, NEVER, np.minimum(soonest + YEARS_TO_SETTLE, constraints.years))
    return np.where(constraints.late, settled, year)
