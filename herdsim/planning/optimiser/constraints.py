"""From what the user asked for to limits that some plan can meet, by lexicographic relaxation.

The constraints, by priority:

1. Deadlines: from its year on, a variant is at or below its threshold.
2. Deadlines that are late, because the date has passed or has just slipped out of reach. The variant gets to
   its threshold as soon as possible, and stays there.
3. No rise: a variant never goes above today's frequency, unless `allow_rise` is set.
4. The safety margin: by the deadline a variant is at an aim below its threshold.

When they cannot all hold, the lowest is relaxed first, by as little as possible. A deadline of the first kind
is never relaxed: if no plan meets it, `DeadlineOutOfReach` is raised.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.optimiser.planner import RELATIVE_TOLERANCE, Forecast, Planner, ProjectedPlan

NEVER = 10**6  # stands for the year of a deadline that a locus does not have, or does not reach

# A margin is the share of the threshold by which the aim lies below it.
WIDEST_MARGIN = 0.999  # the largest that is sought
MARGIN_PRECISION = 0.001  # the widest feasible margin is found to within this
FIRST_WIDENING = 1.5 * MARGIN_PRECISION  # just enough to show whether a wider margin is feasible at all

# With bred bulls, only a ban matches a ban's frequencies exactly, even for a variant that a breed all but
# lacks. So a limit that is taken from a plan's frequencies is raised a little, to let a finite penalty do.
PENALTY_ALLOWANCE = 0.002  # as a share of the frequency
PEAK_ALLOWANCE = 0.01  # as a share of the peak of an unavoidable rise
PEAK_EXTRA_YEARS = 5  # the limit stays at that peak for this long after the rise has ended

# Bad luck can put a calendar date out of reach shortly before it comes. That makes the plan late, and is no
# error, if the date is at most NEAR_YEARS away and can be met at most SLIP_YEARS after it.
NEAR_YEARS = 5
SLIP_YEARS = 3


@dataclass(frozen=True)
class Targets:
    """What is asked of each locus, in every unit."""

    year: Ints  # [locus]: of its deadline, counted from the data; 0 if the date has passed; or NEVER
    threshold: Floats  # [locus]
    is_calendar_date: Flags  # [locus]: the deadline was given as a date, which comes nearer every season
    may_not_rise: Flags  # [locus]


@dataclass
class DeadlineOutOfReach(Exception):
    """No plan meets the deadlines. This holds what is needed to say why."""

    limits: Floats  # those of the deadlines as they were asked for
    earliest_year: int  # the first to which they could be put off and be met, or NEVER
    last_missed_limits: Floats  # the deadlines put off to the latest year that is still too soon
    nearest_plan: ProjectedPlan  # the plan that comes nearest to those


class Constraints:
    """The limits that remain after any relaxing, and the best plans within them.

    Attributes:
        limits: [year, unit, locus]: constraints 1 to 3 together. Some plan meets them.
        no_rise: [year, unit, locus]: constraint 3 alone.
        late: [unit, locus]: whether its deadline is of the second kind.
        today: [unit, locus]: the frequency in year 0.
    """

    def __init__(self, planner: Planner, targets: Targets, years: int, scheduled: bool) -> None:
        """Find limits that some plan meets.

        Args:
            planner: The method that searches for plans.
            targets: What was asked for.
            years: The number of simulated years.
            scheduled: Whether the run is repeated each season with nobody watching. A calendar date that is
                out of reach is then always taken as late, so that such a run does not start to fail.

        Raises:
            DeadlineOutOfReach: If no plan meets a deadline, and it may not be taken as late.
        """
        self.planner = planner
        self.targets = targets
        self.years = years
        self.bulls_are_bred = planner.unconstrained.penalties is not None
        self.today = planner.unconstrained.forecast.freq[0]
        self.late = np.tile(targets.year == 0, (len(self.today), 1))
        self.no_rise = self._limits_from(1, np.where(targets.may_not_rise, self.today, np.inf))
        self.limits = np.minimum(self.deadline_limits(targets.threshold), self.no_rise)

        self._safest: ProjectedPlan | None = None  # costly, so found only when it is first needed

        plan = planner.solve_quickly(self.limits, planner.unconstrained)
        has_conflict = not plan.meets(self.limits)
        if has_conflict:
            plan = self._keep_feasible_deadlines(scheduled)
        self._next_start = plan  # where the next quick search starts
        self._feasible_plan = plan  # it always meets `self.limits`
        if has_conflict:
            self._add_lower_priorities()

    def deadline_limits(self, aim: Floats, year: Ints | None = None) -> Floats:
        """The limits that hold each locus at or below an aim from its deadline on.

        Args:
            aim: [locus] or [unit, locus].
            year: [locus]: the deadlines, if not those that were asked for.

        Returns:
            [year, unit, locus]
        """
        if year is None:
            year = self.targets.year
        return self._limits_from(np.maximum(year, 1), aim)

    def best_plan(self, aim: Floats, thorough: bool = True) -> ProjectedPlan:
        """The best plan within the limits that also reaches an aim, or as much of it as is feasible.

        Args:
            aim: [unit, locus]: the frequency to reach by the deadline, at or below the threshold.
            thorough: False for a quicker and less precise search.

        Returns:
            A plan that meets `limits`.
        """
        limits = np.minimum(self.limits, self.deadline_limits(aim))
        if self._safest is None:
            # The aim is usually feasible as it stands, and then the safest plan need never be found.
            if thorough:
                plan = self.planner.solve(limits)
            else:
                plan = self.planner.solve_quickly(limits, self._next_start)
            self._next_start = plan
            if plan.meets(limits):
                return plan

        safest = self.safest_plan()
        lowest_feasible = safest.forecast.freq * (1 + self._allowance)
        limits = np.minimum(self.limits, np.maximum(limits, lowest_feasible))
        if thorough:
            return self.planner.solve(limits, safest)
        return self.planner.solve_quickly(limits, safest)

    def safest_plan(self) -> ProjectedPlan:
        """The plan with the widest margin that all loci can keep together, and then as much as each can.

        It does not depend on the margin that was asked for, so asking for more cannot give less.
        """
        if self._safest is None:
            self._safest = self._find_safest_plan()
        return self._safest

    def tighten(self, planner: Planner, limits: Floats, feasible_plan: ProjectedPlan) -> None:
        """Go on with another `planner` and lower `limits`, which its `feasible_plan` meets."""
        self.planner = planner
        self.limits = np.maximum(limits, feasible_plan.forecast.freq)
        self._feasible_plan = feasible_plan
        self._safest = None

    def with_targets(self, targets: Targets) -> "Constraints":
        """A copy with the same limits and other `targets`, for pricing deadlines that were not asked for."""
        other = copy(self)
        other.targets = targets
        return other

    def year_reached(self, forecast: Forecast) -> Ints:
        """[unit, locus]: the first year from which `forecast` stays at or below the threshold, or NEVER."""
        above = forecast.freq[: self.years + 1] > self.targets.threshold * (1 + RELATIVE_TOLERANCE)
        next_year = np.arange(1, self.years + 2)[:, None, None]
        year = np.where(above, next_year, 0).max(axis=0)
        return np.where(year > self.years, NEVER, year)

    def margin_kept(self, plan: ProjectedPlan) -> Floats:
        """[unit, locus]: the least share of the threshold by which `plan` is below it after the deadline."""
        threshold = self.targets.threshold
        is_due = np.isfinite(self.deadline_limits(threshold))
        highest = np.where(is_due, plan.forecast.freq, 0).max(axis=0)
        return np.asarray(1 - highest / np.maximum(threshold, 1e-12))

    @property
    def _allowance(self) -> float:
        return PENALTY_ALLOWANCE if self.bulls_are_bred else 0.0

    def _limits_from(self, first_year: Ints | int, freq: Floats) -> Floats:
        """[year, unit, locus]: `freq` from `first_year` on, and no limit before."""
        shape = self.planner.unconstrained.forecast.freq.shape
        year = np.arange(shape[0])[:, None, None]
        return np.where(year >= first_year, freq, np.full(shape, np.inf))

    def _keep_feasible_deadlines(self, scheduled: bool) -> ProjectedPlan:
        """Set `limits` to the deadlines that can be met, and return a plan that meets them.

        Each of the other deadlines becomes late, or is refused.
        """
        targets = self.targets
        while True:
            threshold = np.where(self.late, np.inf, targets.threshold)
            self.limits = self.deadline_limits(threshold)
            plan = self.planner.solve_quickly(self.limits, self.planner.unconstrained)
            if plan.meets(self.limits):
                return plan
            missed_dates = plan.misses(self.limits) & targets.is_calendar_date
            if scheduled and missed_dates.any():
                self.late |= missed_dates
                continue
            failure = self._postpone_deadlines(threshold, plan)
            narrowly = (targets.year <= NEAR_YEARS) & (failure.earliest_year <= targets.year + SLIP_YEARS)
            if not (missed_dates & narrowly).any():
                raise failure
            self.late |= missed_dates & narrowly

    def _postpone_deadlines(self, threshold: Floats, nearest_plan: ProjectedPlan) -> DeadlineOutOfReach:
        """Bisect for the earliest year to which the deadlines that `nearest_plan` misses can be put off."""
        last_missed_limits = self.limits
        missed_loci = nearest_plan.misses(self.limits).any(axis=0)
        too_soon = int(self.targets.year[missed_loci].min())
        late_enough = self.years + 1
        while late_enough - too_soon > 1:
            year = (too_soon + late_enough) // 2
            limits = self.deadline_limits(threshold, np.maximum(self.targets.year, year))
            plan = self.planner.solve_quickly(limits, nearest_plan)
            if plan.meets(limits):
                late_enough = year
            else:
                too_soon = year
                nearest_plan = plan
                last_missed_limits = limits
        earliest_year = late_enough if late_enough <= self.years else NEVER
        return DeadlineOutOfReach(self.limits, earliest_year, last_missed_limits, nearest_plan)

    def _add_lower_priorities(self) -> None:
        """Add constraint 2 and then constraint 3 to `limits`, each relaxed to what the nearest plan does."""
        every_deadline = self.deadline_limits(self.targets.threshold)
        self._feasible_plan = self._nearest_feasible_plan(every_deadline)
        relaxed_deadlines = self._relaxed(every_deadline, self._feasible_plan, allow_peak=False)
        self.limits = np.minimum(self.limits, relaxed_deadlines)

        self._feasible_plan = self._nearest_feasible_plan(self.no_rise)
        self.no_rise = self._relaxed(self.no_rise, self._feasible_plan, allow_peak=self.bulls_are_bred)
        self.limits = np.minimum(self.limits, self.no_rise)

    def _nearest_feasible_plan(self, wanted: Floats) -> ProjectedPlan:
        """The plan within `limits` that comes nearest to the `wanted` ones."""
        if self._feasible_plan.meets(wanted):
            return self._feasible_plan
        return self.planner.approach(np.minimum(wanted, self.limits), self.limits, self._feasible_plan)

    def _relaxed(self, wanted: Floats, plan: ProjectedPlan, allow_peak: bool) -> Floats:
        """Raise a constraint wherever a plan exceeds it.

        Args:
            wanted: [year, unit, locus]: the constraint as it was asked for.
            plan: The plan that comes nearest to it.
            allow_peak: Relax a limit that is exceeded to the plan's peak frequency, and not year by year. A
                penalty stays for good, so to match a ban in each year of a brief rise would take a ban.

        Returns:
            [year, unit, locus]: the constraint as relaxed.
        """
        freq = plan.forecast.freq
        achieved = np.where(freq > wanted * (1 + RELATIVE_TOLERANCE), freq * (1 + self._allowance), freq)
        if allow_peak:
            year = np.arange(len(freq))[:, None, None]
            exceeded = plan.relative_excess(wanted) > RELATIVE_TOLERANCE
            last_year_exceeded = np.where(exceeded, year, 0).max(axis=0)
            during_rise = exceeded.any(axis=0) & (year <= last_year_exceeded + PEAK_EXTRA_YEARS)
            achieved = np.where(during_rise, achieved.max(axis=0) * (1 + PEAK_ALLOWANCE), achieved)
        return np.maximum(wanted, achieved)

    def _find_safest_plan(self) -> ProjectedPlan:
        """Come as near to the widest margin as possible, then bisect for a wider one common to all loci."""
        threshold = self.targets.threshold
        on_time = ~self.late & (self.targets.year <= self.years)
        widest = self.deadline_limits(threshold * (1 - WIDEST_MARGIN))
        plan = self.planner.approach(widest, self.limits, self._feasible_plan)
        if not on_time.any():
            return plan

        def limits_with(margin: float) -> Floats:
            aim = np.where(on_time, threshold * (1 - margin), np.inf)
            return np.minimum(self.limits, self.deadline_limits(aim))

        feasible_margin = float(self.margin_kept(plan)[on_time].min())
        infeasible_margin = WIDEST_MARGIN
        wider_plan = None
        # Usually no locus stands in another's way, so the first trial is barely wider, and is the only one.
        margin = feasible_margin + FIRST_WIDENING
        while infeasible_margin - feasible_margin > MARGIN_PRECISION:
            trial = self.planner.solve_quickly(limits_with(margin), plan)
            if trial.meets(limits_with(margin)):
                feasible_margin = margin
                wider_plan = trial
            elif wider_plan is None:
                break
            else:
                infeasible_margin = margin
            margin = (feasible_margin + infeasible_margin) / 2
        if wider_plan is None:
            return plan
        return self.planner.approach(widest, limits_with(feasible_margin), wider_plan)
