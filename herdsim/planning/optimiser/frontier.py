"""What each deadline would cost."""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import Flags, Floats
from herdsim.planning.optimiser.planner import Outcome
from herdsim.planning.optimiser.reach import Reach


@dataclass(frozen=True)
class Point:
    """A row of the frontier."""

    plan: str
    year: int | None
    merit: float | None
    chosen: bool = False


def frontier(reach: Reach, aim: Floats, movable: Flags, chosen: int | None, plan: Outcome) -> list[Point]:
    """The best merit for each year that the `movable` loci could be given, outwards from the `chosen` one.

    `plan` is the one for that year. Every point keeps as much of the `aim` as `plan` does.
    """
    found = {}
    middle = reach.years + 1 if chosen is None else chosen
    own_caps = np.minimum(reach.caps, np.maximum(reach.due(aim), plan.course.freq))
    rise = np.maximum(reach.no_rise, plan.course.freq)
    for years in (range(middle + 1, reach.years + 1), range(middle - 1, 0, -1)):
        outcome = plan
        for year in years if movable.any() else ():
            moved = reach.due(aim, np.where(movable, year, reach.targets.year))
            if chosen is not None:
                kept = own_caps[np.maximum(np.arange(len(moved)), chosen)]
                moved = np.maximum(moved, np.where(movable, kept, own_caps))
            outcome = reach.planner.near(caps := np.minimum(moved, rise), outcome)
            if outcome.meets(caps):
                found[year] = outcome.value, outcome.merit
            elif year < middle:
                break
    points, best = [], (-np.inf, 0.0)
    for year in sorted({*found, middle} - {reach.years + 1}):
        best = max(best, found.get(year, (plan.value, plan.merit)))  # an earlier plan meets this year too
        points.append(Point("deadline", year, plan.merit if year == chosen else best[1], year == chosen))
    return points
