"""From what was asked for to caps that some plan can meet.

In order of right: deadlines, dates that have passed, no rise, and the margin. Only a deadline can be refused.
Each of the others gives way as little as it can to those before it.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herdsim.findings import HerdsimError
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.optimiser.planner import SLACK, Forecast, Outcome, Planner

NEVER = 10**6  # the year of a locus with no deadline
DYING = 0.1  # of the starting head
WIDEST = 0.999  # the largest margin that is sought
# To match a ban to the last digit takes a ban, even on variants that a breed all but lacks. So a penalty may
# fall short of one by this share of the frequency, and of the peak of a rise.
EASE, PEAK_EASE = 0.002, 0.01
# Bad luck can put a date out of reach when it is this near, and by this much.
SOON, SLIP = 5, 3


@dataclass(frozen=True)
class Targets:
    """From its year on, each locus must stay at or below its threshold, in every unit."""

    year: Ints  # [locus]: 0 if the date has passed, or NEVER
    threshold: Floats  # [locus]
    dated: Flags  # [locus]: given as a calendar year, which comes nearer with every season
    held: Flags  # [locus]: may not rise above today's frequency


@dataclass(frozen=True)
class Names:
    loci: Sequence[str]
    wanted: Sequence[bool]  # by locus: its frequency is then that of the other allele
    units: Sequence[str]  # blank without breeds
    census_year: int | None

    def cell(self, unit: int, locus: int) -> str:
        name = f"the other {self.loci[locus]} allele" if self.wanted[locus] else self.loci[locus]
        return name + (f" on {self.units[unit]} farms" if self.units[unit] else "")

    def year(self, year: int, dated: bool) -> str:
        return str(self.census_year + year) if dated and self.census_year else f"year {year}"


class Reach:
    def __init__(
        self,
        planner: Planner,
        targets: Targets,
        years: int,
        names: Names,
        scheduled: bool,
        obstacle: Callable[[Floats], str | None],
    ) -> None:
        """A `scheduled` run is never refused on account of a calendar year.

        `obstacle` names a setting that alone rules out every plan within the given caps.
        """
        self.obstacle = obstacle
        self.planner, self.targets, self.years, self.names = planner, targets, years, names
        self.bred = planner.top.penalties is not None
        self.today = planner.top.course.freq[0]
        self.late = np.tile(targets.year == 0, (len(self.today), 1))  # [unit, locus]: as soon as possible
        self.no_rise = self._from(1, np.where(targets.held, self.today, np.inf))
        self.plan = planner.top  # always one that meets `self.caps`
        self.tried: Outcome = planner.top
        self.caps = np.minimum(self.due(targets.threshold), self.no_rise)
        if not self._try(self.caps):
            self._settle_deadlines(scheduled)
            self._give_way(self.due(targets.threshold))
            self._give_way(self.no_rise, to_peak=self.bred)

    def due(self, aim: Floats, year: Ints | None = None) -> Floats:
        """The caps that hold `aim`, by locus or as [unit, locus], from each deadline on."""
        return self._from(np.maximum(self.targets.year if year is None else year, 1), aim)

    def aiming(self, aim: Floats, thorough: bool = True) -> Outcome:
        """The best plan for an aim below the thresholds, or for as much of it as is within reach."""
        caps = np.minimum(self.caps, self.due(aim))
        if "safest" not in vars(self):
            self.tried = self.planner.best(caps) if thorough else self.planner.near(caps, self.tried)
            if self.tried.meets(caps):
                return self.tried
        caps = np.minimum(self.caps, np.maximum(caps, self.safest.course.freq * (1 + EASE * self.bred)))
        return self.planner.best(caps, self.safest) if thorough else self.planner.near(caps, self.safest)

    @cached_property
    def safest(self) -> Outcome:
        """The widest margin that all loci can keep together, and beyond that as much as each can have.

        It is the same whatever margin was asked for, so asking for more cannot give less.
        """
        threshold, on_time = self.targets.threshold, ~self.late & (self.targets.year <= self.years)
        wish = self.due(threshold * (1 - WIDEST))
        plan = self.planner.nearest(wish, self.caps, self.plan)
        if not on_time.any():
            return plan

        def keeping(margin: float) -> Floats:
            return np.minimum(self.caps, self.due(np.where(on_time, threshold * (1 - margin), np.inf)))

        worst = np.where(np.isfinite(self.due(threshold)), plan.course.freq, 0).max(axis=0)
        low, high = float((1 - worst / np.maximum(threshold, 1e-12))[on_time].min()), WIDEST
        margin, wider = low + 0.0015, None  # usually no locus stands in another's way, and this fails
        while high - low > 0.001:
            outcome = self.planner.near(keeping(margin), plan)
            if outcome.meets(keeping(margin)):
                low, wider = margin, outcome
            elif wider is None:
                break
            else:
                high = margin
            margin = (low + high) / 2
        return self.planner.nearest(wish, keeping(low), wider) if wider else plan

    def tighten(self, planner: Planner, caps: Floats, plan: Outcome) -> None:
        """Go on from lower caps, which `plan` meets."""
        self.planner, self.caps, self.plan = planner, np.maximum(caps, plan.course.freq), plan
        vars(self).pop("safest", None)

    def with_targets(self, targets: Targets) -> "Reach":
        """The same caps, for pricing deadlines that were not asked for."""
        other = copy(self)
        other.targets = targets
        return other

    def arrival(self, course: Forecast) -> Ints:
        """[unit, locus]: the first year from which it stays at or below the threshold, or NEVER."""
        above = course.freq[: self.years + 1] > self.targets.threshold * (1 + SLACK)
        year = (above * np.arange(1, self.years + 2)[:, None, None]).max(axis=0)
        return np.where(year > self.years, NEVER, year)

    def _from(self, year: Ints | int, level: Floats) -> Floats:
        freq = self.planner.top.course.freq
        return np.where(np.arange(len(freq))[:, None, None] >= year, level, np.full(freq.shape, np.inf))

    def _try(self, caps: Floats) -> bool:
        self.tried = self.planner.near(caps, self.plan)
        if met := self.tried.meets(caps):
            self.plan = self.tried
        return met

    def _give_way(self, wish: Floats, to_peak: bool = False) -> None:
        if not self.plan.meets(wish):
            self.plan = self.planner.nearest(np.minimum(wish, self.caps), self.caps, self.plan)
        course = self.plan.course.freq
        course = course * (1 + EASE * self.bred * (course > wish * (1 + SLACK)))
        if to_peak:
            # A penalty stays for good, so matching a ban in every year of a brief rise would mean a ban.
            above = self.plan.excess(wish) > SLACK
            last = (above * np.arange(len(course))[:, None, None]).max(axis=0)
            during = above.any(axis=0) & (np.arange(len(course))[:, None, None] <= last + SOON)
            course = np.where(during, course.max(axis=0) * (1 + PEAK_EASE), course)
        self.caps = np.minimum(self.caps, np.maximum(wish, course))
        self.no_rise = np.maximum(self.no_rise, course) if wish is self.no_rise else self.no_rise

    def _settle_deadlines(self, scheduled: bool) -> None:
        """Leaves `caps` at the deadlines that can be met, and counts the others as late or refuses them."""
        targets = self.targets
        while True:
            threshold = np.where(self.late, np.inf, targets.threshold)
            self.caps = self.due(threshold)
            if self._try(self.caps):
                return
            missed = self.tried.misses(self.caps)
            if scheduled and (missed & targets.dated).any():
                self.late |= missed & targets.dated
                continue
            earliest, miss, caps = self._earliest(threshold)
            forgiven = missed & targets.dated & (targets.year <= SOON) & (earliest <= targets.year + SLIP)
            if not forgiven.any():
                raise HerdsimError(self._why_not(earliest, miss, caps))
            self.late |= forgiven

    def _earliest(self, threshold: Floats) -> tuple[int, Outcome, Floats]:
        """The earliest year to which the deadlines could be put off, and the miss of the year before."""
        miss, missed = self.tried, self.caps
        low, high = int(self.targets.year[self.tried.misses(missed).any(axis=0)].min()), self.years + 1
        while high - low > 1:
            year = (low + high) // 2
            caps = self.due(threshold, np.maximum(self.targets.year, year))
            outcome = self.planner.near(caps, miss)
            if outcome.meets(caps):
                high = year
            else:
                low, miss, missed = year, outcome, caps
        return high if high <= self.years else NEVER, miss, missed

    def _why_not(self, earliest: int, miss: Outcome, caps: Floats) -> str:
        head = miss.course.head[: self.years + 1]
        if head[-1] < DYING * head[0]:
            return (
                f"management: the herds die away, from {head[0]:,.0f} animals to {head[-1]:,.0f}, so no plan "
                "meets the deadline. Check the leaving rates, min_age, calving_rate and female_share; with "
                "policy catalogue, `herdsim check` gives the cause."
            )
        unit, locus = map(int, np.unravel_index(miss.excess(caps).max(axis=0).argmax(), self.today.shape))
        names, targets = self.names, self.targets
        name, threshold, dated = names.loci[locus], targets.threshold[locus], bool(targets.dated[locus])
        obstacle = self.obstacle(self.caps)
        ban = ", not even a ban," if self.bred and obstacle is None else ""
        opening = (
            f"sires.deadline: no plan{ban} gets {names.cell(unit, locus)} to "
            f"{100 * threshold:g}% or less by {names.year(targets.year[locus], dated)}"
        )
        opening += " and meets the other deadlines" * bool((targets.year < NEVER).sum() > 1)
        if obstacle is not None:
            opening += f". {obstacle}"
        own = (
            f"give {name} its own year or threshold under deadline.loci, raise max_share"
            f"{' (which can keep carriers in the team) or future_bulls.candidates' * self.bred}, or add "
            + (
                f"bulls with two wanted copies. To let it off, write deadline.loci: {{{name}: null}}."
                if names.wanted[locus]
                else "bulls free of it."
            )
        )
        if earliest < NEVER:
            year = names.year(earliest, dated).removeprefix("year ")
            return (
                f"{opening}. The earliest possible year is {year}, "
                f"and {name} is the locus that binds. Use that year, {own}"
            )
        if threshold == 0:
            return f"{opening}: a projected frequency never reaches exactly 0. Use a threshold such as 0.001."
        return (
            f"{opening}. The earliest possible year is after {names.year(self.years, dated)}, the last "
            f"simulated, when the nearest plan leaves it at {miss.course.freq[self.years, unit, locus]:.1%}; "
            f"{name} is the locus that binds. Raise years, {own}"
        )
