"""Findings that tell the user where a plan gives less than was asked of it.

Each function returns a list, which is empty if there is nothing to tell.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herdsim.findings import Finding, some
from herdsim.loci import Locus
from herdsim.model.arrays import Flags, Floats
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.optimiser.chance import ChancePlan
from herdsim.planning.optimiser.constraints import NEVER, Constraints
from herdsim.planning.optimiser.planner import ProjectedPlan

# A rise is measured from this multiple of today's frequency, to allow for the planners' tolerances.
RISE_BASELINE = 1.001
SMALLEST_RISE = 1e-5  # in frequency: a smaller one is not reported
# A rise is a major finding if it exceeds both this frequency and this share of today's frequency.
MAJOR_RISE = 0.001
MAJOR_RELATIVE_RISE = 0.1


@dataclass(frozen=True)
class Labels:
    """How messages name a variant and a year."""

    loci: Sequence[Locus]
    units: Sequence[str]  # the breed of each; blank in a run without breeds
    census_year: int | None

    def variant(self, unit: int, locus: int) -> str:
        """Such as "HH1 on Jersey farms"."""
        name = self.loci[locus].name
        if self.loci[locus].goal == "introduce":
            name = f"the other {name} allele"  # the frequencies are those of the unwanted allele
        if self.units[unit]:
            return f"{name} on {self.units[unit]} farms"
        return name

    def year(self, year: int, as_date: bool) -> str:
        """Such as "2037" or "year 12"."""
        if as_date and self.census_year:
            return str(self.census_year + year)
        return f"year {year}"


def late_deadlines(
    constraints: Constraints, plan: ProjectedPlan, labels: Labels, cause: str | None
) -> list[Finding]:
    """When the plan meets the deadlines whose dates have passed, or have slipped out of reach.

    Args:
        constraints: They say which deadlines are late.
        plan: The scenario's plan.
        labels: For the message.
        cause: A sentence on the setting that puts a date out of reach, if one does.

    Returns:
        A finding for each of the two kinds that occurs.
    """
    has_passed = constraints.targets.year == 0
    slipped = "No plan can meet the deadline on time any more"
    findings = []
    for topic, late, opening, its_cause in (
        ("deadline_passed", constraints.late & has_passed, "The deadline's date has passed", None),
        ("deadline_slipped", constraints.late & ~has_passed, slipped, cause),
    ):
        if not late.any():
            continue
        arrivals = _arrivals(constraints, plan, labels, late)
        if not arrivals:
            message = f"{opening}. The population is at or below the threshold, and the plan keeps it there."
            findings.append(Finding("warning", topic, message))
            continue
        message = (
            f"{opening}, so the plan gets there as soon as possible and stays there: {some(arrivals)}. "
            "Set a new date to plan at less cost."
        )
        if its_cause is not None:
            message += f" {its_cause}"
        findings.append(Finding("major", topic, message))
    return findings


def unavoidable_rises(constraints: Constraints, plan: ProjectedPlan, labels: Labels) -> list[Finding]:
    """The variants that `plan` lets rise above today's frequency, although they were not to."""
    today = constraints.today
    freq = plan.forecast.freq[: constraints.years + 1]
    is_held = constraints.targets.may_not_rise & (freq < 1)  # 1 stands for no animals left
    rise = np.where(is_held, freq - today * RISE_BASELINE, 0).max(axis=0)
    peak = freq.max(axis=0)
    rises = [
        f"{labels.variant(unit, locus)} from {today[unit, locus]:.3%} to {peak[unit, locus]:.3%}"
        for unit, locus in _in_order(rise > SMALLEST_RISE, -rise)
    ]
    if not rises:
        return []
    opening = "No plan was found that keeps"
    if (constraints.targets.year < NEVER).any():
        opening = "The deadline comes first, and no plan was found that also keeps"
    message = (
        f"{opening} every variant at or below today's frequency. This one takes the least rise found: "
        f"{some(rises)}. More bulls that are tested free would help, as would a higher max_share or an "
        "earlier start (see from_year and first_teams)."
    )
    is_major = (rise > np.maximum(MAJOR_RISE, MAJOR_RELATIVE_RISE * today)).any()
    return [Finding("major" if is_major else "warning", "unavoidable_rise", message)]


def narrower_margins(
    constraints: Constraints, plan: ProjectedPlan, labels: Labels, aim: Floats, requested: float
) -> list[Finding]:
    """The variants at which `plan` does not reach the `aim` that the `requested` margin sets."""
    falls_short = plan.misses(constraints.deadline_limits(aim)) & ~constraints.late
    kept = np.maximum(constraints.margin_kept(plan), 0)
    margins = [
        f"{kept[unit, locus]:.1%} for {labels.variant(unit, locus)}"
        for unit, locus in _in_order(falls_short, kept)
    ]
    if not margins:
        return []
    message = (
        f"The deadline leaves no room to aim {requested:.1%} below the threshold, so the plan keeps the "
        f"largest margin within reach: {some(margins)}."
    )
    return [Finding("major", "deadline_margin", message)]


def validated_chance(constraints: Constraints, fitted: ChancePlan, requested: float) -> list[Finding]:
    """How sure the `fitted` plan proved, against the `requested` probability."""
    is_behind = constraints.late & (constraints.year_reached(fitted.plan.forecast) > 0)
    if is_behind.any():
        return []  # the deadline is already missed, so a chance of meeting it would mislead
    digits = 1 if requested <= 0.99 else 2
    result = (
        f"met the deadline in {fitted.validated_chance:.{digits}%} of {fitted.replicates:,} simulations that "
        "it was not fitted to"
    )
    if fitted.is_sure_enough:
        message = f"The plan was made to be {100 * requested:g}% sure, and {result}."
        if constraints.targets.is_calendar_date.any():
            # Each new plan gives up any lead that luck has brought, but cannot always make up for bad luck.
            message += (
                " That is for this plan, followed to the end. Plans made anew each season can be on time "
                "a few points less often, so ask for a little more than you need."
            )
        return [Finding("note", "deadline_chance", message)]
    message = f"No plan was found that is {100 * requested:g}% sure to meet the deadline. This one {result}. "
    if fitted.safest_plan_falls_short:
        message += (
            "Even the plan that stays furthest below the threshold falls short. Put the deadline off, raise "
            "the threshold, or accept that chance."
        )
    else:
        message += (
            "The search makes a limited number of trials, so a surer plan may exist. Try a higher chance, or "
            "a wide deadline.margin in its place, or put the deadline off."
        )
    return [Finding("major", "deadline_chance", message)]


def narrow_teams(catalogue: Catalogue, teams: Floats, penalties: Floats) -> list[Finding]:
    """The teams that a ban leaves with under half of today's effective number of bulls, 1 / Σ share².

    Args:
        catalogue: Today's bulls.
        teams: [breed, bull]: their shares under the penalties.
        penalties: [breed, locus]: infinite for a ban.

    Returns:
        A finding for each such breed.
    """
    findings = []
    for breed in catalogue.teams:
        todays_size = 1 / (catalogue.today[breed] ** 2).sum()
        planned_size = 1 / (teams[breed] ** 2).sum()
        if np.isinf(penalties[breed]).any() and planned_size < todays_size / 2 - 1e-9:
            message = (
                f"The plan bans carriers, which cuts the effective number of {catalogue.of_breed(breed)}"
                f"bulls from today's {todays_size:.0f} to {planned_size:.0f}. Inbreeding is not modelled, so "
                "list more bulls that are tested free, or set max_share."
            )
            findings.append(Finding("warning", "narrow_team", message))
    return findings


def _arrivals(constraints: Constraints, plan: ProjectedPlan, labels: Labels, late: Flags) -> list[str]:
    """Such as "HH1 by 2031", for each `late` variant that is not yet at its threshold; the slowest first."""
    year = constraints.year_reached(plan.forecast)
    arrivals = []
    for unit, locus in _in_order(late & (year > 0), -year):
        if year[unit, locus] == NEVER:
            when = f"not by {labels.year(constraints.years, as_date=True)}"
        else:
            when = f"by {labels.year(year[unit, locus], as_date=True)}"
        arrivals.append(f"{labels.variant(unit, locus)} {when}")
    return arrivals


def _in_order(chosen: Flags, rank: np.ndarray) -> list[tuple[int, int]]:
    """The unit and locus wherever `chosen` is true, by rising `rank`."""
    places = [(unit, locus) for unit, locus in np.argwhere(chosen).tolist()]
    return sorted(places, key=lambda place: rank[place])
