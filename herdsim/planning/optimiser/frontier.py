"""Deadlines: the plan that meets one, why one cannot be met, and what each would cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from herdsim.findings import HerdsimError
from herdsim.loci import Locus
from herdsim.model.arrays import Flags, Floats
from herdsim.planning.optimiser.search import SLACK, Optimiser, Outcome, Targets

DYING = 0.1  # of the starting head


@dataclass(frozen=True)
class Point:
    """A row of the frontier."""

    plan: str
    year: int | None
    merit: float | None
    chosen: bool = False


def meet(
    optimiser: Optimiser, targets: Targets, margin: float, loci: Sequence[Locus]
) -> tuple[Outcome, float]:
    """The best plan, and the margin that it keeps: less than was asked if the deadline leaves no room."""
    for kept in dict.fromkeys([margin, margin / 2, margin / 4, 0]):
        outcome = optimiser.best(targets.with_margin(kept))
        if outcome.binding is None:
            return outcome, kept
    raise HerdsimError(_why_not(optimiser, targets, outcome, loci))


def _why_not(optimiser: Optimiser, targets: Targets, miss: Outcome, loci: Sequence[Locus]) -> str:
    low, high = (
        int(targets.year.min()),
        optimiser.years + 1,
    )  # `low` is impossible; `high` is possible, or never
    while high - low > 1:
        year = (low + high) // 2
        outcome = optimiser.near(replace(targets, year=np.maximum(targets.year, year)), miss.shares)
        low, high, miss = (low, year, miss) if outcome.binding is None else (year, high, outcome)
    assert miss.binding is not None
    course = optimiser.project(*optimiser.catalogue.team_freq(miss.shares))
    if course.head[-1].sum() < DYING * course.head[0].sum():
        return (
            f"management: the herds die away, from {course.head[0].sum():,.0f} animals to "
            f"{course.head[-1].sum():,.0f}, so no plan meets the deadline. Check the leaving rates, min_age, "
            "calving_rate and female_share; with policy catalogue, `herdsim check` gives the cause."
        )
    name, threshold = loci[miss.binding].name, targets.threshold[miss.binding]
    opening = (
        "sires.deadline: "
        f"no plan gets {name} to {100 * threshold:g}% or less by year {targets.year[miss.binding]}"
    )
    opening += " and meets the other deadlines" * bool((targets.year <= optimiser.years).sum() > 1)
    own = (
        f"give {name} its own year or threshold under deadline.loci, raise max_share, "
        "or add bulls free of it."
    )
    if high <= optimiser.years:
        return (
            f"{opening}. The earliest possible year is {high}, and {name} is the locus that binds. "
            f"Use that year, {own}"
        )
    if threshold == 0:
        return f"{opening}: a projected frequency never reaches exactly 0. Use a threshold such as 0.001."
    end = course.freq[-1, miss.binding]
    return (
        f"{opening}. The earliest possible year is after year {optimiser.years}, the last simulated, "
        "when the nearest "
        f"plan leaves it at {end:.1%}; {name} is the locus that binds. Raise years, {own}"
    )


def frontier(
    optimiser: Optimiser, targets: Targets, movable: Flags, chosen: int | None, plan: Floats
) -> list[Point]:
    """The best merit for each year that the `movable` loci could be given, outwards from the `chosen` one."""
    merit = optimiser.catalogue.mean_merit
    points = [] if chosen is None else [Point("deadline", chosen, merit(plan), chosen=True)]
    middle = optimiser.years + 1 if chosen is None else chosen
    for years in (range(middle + 1, optimiser.years + 1), range(middle - 1, 0, -1)):
        shares = plan
        for year in years if movable.any() else ():
            outcome = optimiser.near(replace(targets, year=np.where(movable, year, targets.year)), shares)
            if outcome.binding is not None:
                break
            shares = outcome.shares
            points.append(Point("deadline", year, merit(shares)))
    return points


def year_met(freq: Floats, targets: Targets) -> int | None:
    """The first year from which a projection stays at or below every threshold that has a deadline."""
    due = targets.year < len(freq)
    above = ~(freq[:, due] <= targets.threshold[due] * (1 + SLACK)).all(axis=1)
    year = int(np.flatnonzero(above).max(initial=-1)) + 1
    return year if year < len(freq) else None
