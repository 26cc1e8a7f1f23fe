"""`deadline.chance`: the cheapest plan that meets the deadline with the requested probability.

This is a chance constraint, solved by sample average approximation. The probability is that of being at or
below the threshold in the deadline's year, at every locus and in every unit together. It is estimated as the
share of a pilot simulation's replicates in which that happens.

The planners work on expected frequencies, so they are given an aim below each threshold:

    aim = threshold × exp(−safety_factor × log_spread)

`log_spread` is measured for each unit and locus. It is the logarithm of the ratio between an upper quantile
of the simulated frequency and the projected frequency. So a locus gets a wider margin if it drifts more, or
if the projection is too hopeful about it. That leaves one number to search for, the `safety_factor`: 0 aims
at the thresholds themselves, and 1 is the first guess.

Every trial of that search uses the same random numbers, so that trials differ by the plan alone. The plan
that it chooses may have been lucky with those numbers, so it is validated on new ones.

The `requested` chance is the user's. The `sought` chance is what a search asks of its trials. It is a little
higher, to allow for that luck.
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

# The next safety factor is placed on a scale on which two earlier trials are at 0 and 1.
INTERPOLATION_BOUNDS = (0.15, 0.9)  # well inside a bracket, so that it always narrows
MAX_EXTRAPOLATION = 2.5
EXTRAPOLATION_GROWTH = 0.03  # the least extrapolation is 1 + this × (failures − 1)²
EDGE_REPLICATES = 0.3  # a share of 0 or 1 has no probit, so it is moved inwards by this much of a replicate

# Bounds on `log_spread`: at a safety factor of 1, the aim is from 0.5% to 98% below the threshold.
MIN_LOG_SPREAD = 0.005
MAX_LOG_SPREAD = 4.0
LOWEST_QUANTILE = 0.75  # the spread is measured at no lower quantile, since it vanishes at the median
CLEARLY_LOWER = 0.98  # a projected frequency has fallen clearly if it is under this share of what it was
YEARS_TO_SETTLE = 5  # a late deadline is judged this many years after it could first be met


@dataclass(frozen=True)
class ChancePlan:
    """A plan that was made for a probability, and how it did on random numbers that it was not fitted to."""

    plan: ProjectedPlan
    aim: Floats  # [unit, locus]
    validated_chance: float
    replicates: int
    is_sure_enough: bool  # the validated chance is at most two standard errors below the requested one
    safest_plan_falls_short: bool  # it was simulated, and is not sure enough by the same test


@dataclass(frozen=True)
class _Trial:
    safety_factor: float
    plan: ProjectedPlan
    chance: float


@dataclass(frozen=True)
class _Bracket:
    """The trials on either side of the safety factor that a search is looking for."""

    least_chance: float  # a trial with at least this chance is a success
    close_chance: float  # a success with at most this chance ends the search
    failures: list[_Trial]  # those below the success, by rising safety factor
    success: _Trial | None  # the one with the lowest safety factor, if there is one yet

    @property
    def is_narrow_enough(self) -> bool:
        if self.success is None:
            return False
        if not self.failures or self.success.chance <= self.close_chance:
            return True
        return self.success.safety_factor < SAFETY_FACTOR_PRECISION * self.failures[-1].safety_factor


def plan_for_chance(problem: Problem, constraints: Constraints, chance: float) -> ChancePlan:
    """Find the cheapest plan that meets the deadline with a given probability.

    Args:
        problem: The scenario.
        constraints: Its deadlines and other limits.
        chance: The requested probability.

    Returns:
        That plan or, if none was found, the nearest that the search came to it, with `is_sure_enough` false.
        A surer plan may then still exist, unless `safest_plan_falls_short`.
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
        self.chance_of_safest: float | None = None  # the safest plan's; simulated if an aim is out of reach

    def run(self) -> ChancePlan:
        no_margin = self.constraints.best_plan(self._aim(0), thorough=False)
        freq = self._simulate(no_margin)
        self.trials.append(_Trial(0, no_margin, self._share_on_time(freq)))
        self.log_spread[self.unit, self.locus] = self._first_spread(no_margin, freq)
        self._refine_spread(no_margin, freq)

        # One standard error above the request, so that most plans pass their first validation.
        error = self._standard_error(self.requested)
        sought = self.requested + error
        for stream in range(1, MAX_VALIDATIONS + 1):
            found = self._search(sought)
            result = self._validate(found, sought, stream)
            search_fell_short = found.chance < sought  # so there is no use in seeking more
            if result.validated_chance >= self.requested or search_fell_short:
                break
            sought = min(sought + max(self.requested - result.validated_chance, error), 1)
        return result

    def _validate(self, found: _Trial, sought: float, stream: int) -> ChancePlan:
        """Make the finished plan for the trial that was `found`, and simulate it on a new `stream`."""
        aim = self._aim(found.safety_factor)
        plan = self._cheaper_midpoint(found, sought)
        if plan is None:
            plan = self.constraints.best_plan(aim)
        validated = self._share_on_time(self._simulate(plan, stream))
        sure_enough = self.requested - 2 * self._standard_error(self.requested)
        return ChancePlan(
            plan=plan,
            aim=aim,
            validated_chance=validated,
            replicates=self.replicates,
            is_sure_enough=validated >= sure_enough,
            safest_plan_falls_short=self.chance_of_safest is not None and self.chance_of_safest < sure_enough,
        )

    def _search(self, sought: float) -> _Trial:
        """The trial with the lowest safety factor that succeeds or, if none does, the surest failure."""
        bracket = self._bracket(sought)
        for _ in range(MAX_TRIALS):
            if bracket.is_narrow_enough:
                break
            self._add_trial(self._next_safety_factor(bracket))
            bracket = self._bracket(sought)
        if bracket.success is None:
            return max(bracket.failures, key=lambda trial: trial.chance)
        return bracket.success

    def _bracket(self, sought: float) -> _Bracket:
        """Divide the trials so far by whether they have the `sought` chance.

        If even the safest plan falls short of that, its chance less one standard error is enough.
        """
        least_chance = sought
        trials = sorted(self.trials, key=lambda trial: trial.safety_factor)
        if self.chance_of_safest is not None and self.chance_of_safest < sought:
            least_chance = self.chance_of_safest - self._standard_error(self.chance_of_safest)
            # The loci that can keep a margin still should, however little it adds to the joint chance.
            trials = [trial for trial in trials if trial.safety_factor >= 1]
        close_chance = least_chance + self._standard_error(least_chance)

        success = next((trial for trial in trials if trial.chance >= least_chance), None)
        if success is None:
            return _Bracket(least_chance, close_chance, trials, None)
        failures = [trial for trial in trials if trial.safety_factor < success.safety_factor]
        return _Bracket(least_chance, close_chance, failures, success)

    def _next_safety_factor(self, bracket: _Bracket) -> float:
        """The safety factor to try next, by the secant method on the probit of the chance."""
        chance = (bracket.least_chance + bracket.close_chance) / 2
        failures = bracket.failures
        if bracket.success is not None:
            low = failures[-1]
            high = bracket.success
            position = np.clip(self._probit_position(chance, low, high), *INTERPOLATION_BOUNDS)
        elif failures and failures[-1].safety_factor > 0:
            low = self.trials[0]
            high = failures[-1]
            # Extrapolate. Each failure shows the curve to be flatter than a line, so the least step grows.
            least = 1 + EXTRAPOLATION_GROWTH * (len(failures) - 1) ** 2
            position = np.clip(self._probit_position(chance, low, high), least, MAX_EXTRAPOLATION)
        else:
            return 1
        return low.safety_factor + (high.safety_factor - low.safety_factor) * float(position)

    def _probit_position(self, chance: float, low: _Trial, high: _Trial) -> float:
        """Where `chance` lies on the probit scale, with the chance of `low` at 0 and that of `high` at 1."""
        edge = EDGE_REPLICATES / self.replicates

        def probit(share: float) -> float:
            return NormalDist().inv_cdf(float(np.clip(share, edge, 1 - edge)))

        return (probit(chance) - probit(low.chance)) / max(probit(high.chance) - probit(low.chance), 1e-9)

    def _add_trial(self, safety_factor: float) -> None:
        aim = self._aim(safety_factor)
        plan = self.constraints.best_plan(aim, thorough=False)
        chance = self._share_on_time(self._simulate(plan))
        self.trials.append(_Trial(safety_factor, plan, chance))
        aim_is_out_of_reach = not plan.meets(self.constraints.deadline_limits(aim))
        if chance < self.requested and aim_is_out_of_reach and self.chance_of_safest is None:
            self.chance_of_safest = self._share_on_time(self._simulate(self.constraints.safest_plan()))

    def _cheaper_midpoint(self, found: _Trial, sought: float) -> ProjectedPlan | None:
        """A cheaper plan than `found` that still has the `sought` chance, or None.

        The chance can jump with the safety factor, as when a carrier bull leaves the team. If `found` is more
        than three standard errors too sure, this bisects between it and the last plan that failed.
        """
        failures = [
            trial
            for trial in self.trials
            if trial.safety_factor < found.safety_factor and trial.chance < sought
        ]
        if not failures:
            return None
        risky = max(failures, key=lambda trial: trial.safety_factor).plan
        safe = found.plan
        chance_of_safe = found.chance
        for _ in range(MAX_MIDPOINTS):
            if chance_of_safe <= sought + 3 * self._standard_error(sought):
                break
            midpoint = self.constraints.planner.midpoint(risky, safe)
            chance = 0.0
            if midpoint.meets(self.constraints.limits):
                chance = self._share_on_time(self._simulate(midpoint))
            if chance >= sought:
                safe = midpoint
                chance_of_safe = chance
            else:
                risky = midpoint
        return safe if safe.objective > found.plan.objective else None

    def _deadlines_at_risk(self, freq: Floats) -> int:
        """How many deadlines each use over a quarter of the accepted risk in `freq`; at least 1."""
        risk = (freq > self.threshold).mean(axis=0)
        return max(int((risk > (1 - self.requested) / 4).sum()), 1)

    def _chance_per_deadline(self, freq: Floats) -> float:
        """The chance that each deadline at risk needs, if they are independent and share the risk equally."""
        return float(max(self.requested ** (1 / self._deadlines_at_risk(freq)), LOWEST_QUANTILE))

    def _first_spread(self, plan: ProjectedPlan, freq: Floats) -> Floats:
        """[deadline]: log(upper quantile of the simulated `freq` / the projected frequency of `plan`)."""
        upper = np.quantile(freq, self._chance_per_deadline(freq), axis=0)
        log_spread = np.log((upper + 1e-9) / (self._projected(plan) + 1e-9))
        return np.asarray(np.clip(log_spread, MIN_LOG_SPREAD, MAX_LOG_SPREAD))

    def _refine_spread(self, no_margin: ProjectedPlan, freq: Floats) -> None:
        """Correct the spreads by a second simulation, where several deadlines share one safety factor.

        A penalty narrows the distribution as well as lowering its mean, and by more at some loci than at
        others. So the projected frequency at which each upper quantile would be at its threshold is
        interpolated between two plans: that with `no_margin`, whose simulated frequencies are `freq`, and
        that for a safety factor of 1.
        """
        if self._deadlines_at_risk(freq) == 1 or self.trials[0].chance > self.requested:
            return
        chance_per_deadline = self._chance_per_deadline(freq)
        projected = self._projected(no_margin)
        upper = np.quantile(freq, chance_per_deadline, axis=0)
        safer = self.constraints.best_plan(self._aim(1), thorough=False)
        safer_projected = self._projected(safer)
        safer_upper = np.quantile(self._simulate(safer), chance_per_deadline, axis=0)

        # Only where the first plan was too risky and the second is clearly lower is there a line to follow.
        is_clearly_lower = (safer_upper < upper) & (safer_projected < CLEARLY_LOWER * projected)
        has_moved = (upper > self.threshold) & is_clearly_lower
        change_in_upper = np.where(has_moved, safer_upper - upper, 1)
        aim = projected + (safer_projected - projected) * (self.threshold - upper) / change_in_upper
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
