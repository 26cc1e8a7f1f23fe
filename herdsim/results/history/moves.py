"""Which estimates moved between two runs by more than Monte Carlo error."""

import math
from collections import defaultdict
from dataclasses import dataclass

from herdsim.results.outcomes import comes_back
from herdsim.results.stored_run import Row, StoredRun

# Standard errors of the difference. Chance alone moves about one estimate in twenty this far.
ERRORS = 2


@dataclass(frozen=True)
class EliminationCurve:
    """The chance of being done by each year, from the year `start` on."""

    start: int
    chances: list[float]
    replicates: int

    @property
    def end(self) -> int:
        return self.start + len(self.chances) - 1

    @property
    def median(self) -> int | None:
        return next((self.start + year for year, chance in enumerate(self.chances) if chance >= 0.5), None)


def moved_estimates(before: StoredRun, now: StoredRun) -> list[Row]:
    """Years come first. They are calendar years if both runs have a census year, else years from the data."""
    starts = (before.census_year, now.census_year) if before.census_year and now.census_year else (0, 0)
    courses = _courses(before, starts[0])
    returned, returns = _returning(before), _returning(now)
    moved = []
    for key, course in _courses(now, starts[1]).items():
        # A year that hangs on the horizon moves on with it, which is no news.
        if key in courses and key not in returned & returns and (shift := year_shift(courses[key], course)):
            moved.append(
                {"scenario": key[0], "measure": "years", "locus": key[1], "threshold": key[2]}
                | {"before": courses[key].median, "now": course.median, "change": shift}
                | {"came_back": key in returned, "comes_back": key in returns}
            )
    return moved + _moved_totals(before, now)


def year_shift(before: EliminationCurve, now: EliminationCurve) -> int:
    """Years by which the median moved, later being positive; 0 if chance could explain it.

    A median beyond the simulated years counts as the first year after them, so the shift is then a least
    value. The test is on the chance of being done, because a median that flips between two years at a
    chance of 49% and 51% has not moved.
    """
    first, last = max(before.start, now.start), min(before.end, now.end)
    old, new = (c.end + 1 if c.median is None else max(c.median, first) for c in (before, now))
    for year in range(max(min(old, new), first), min(max(old, new), last + 1)):
        p, q = before.chances[year - before.start], now.chances[year - now.start]
        pooled = (p * before.replicates + q * now.replicates) / (before.replicates + now.replicates)
        error = math.sqrt(pooled * (1 - pooled) * (1 / before.replicates + 1 / now.replicates))
        if abs(p - q) > ERRORS * error:
            return new - (old if before.median is None else before.median)
    return 0


def _courses(run: StoredRun, start: int) -> dict[tuple[str, str, float], EliminationCurve]:
    chances = defaultdict(list)
    for row in run.at_level("progress", "population").sort("year", maintain_order=True).to_dicts():
        chances[row["scenario"], row["locus"], row["threshold"]].append(row["p_reached"])
    return {
        key: EliminationCurve(start, values, run.settings["replicates"]) for key, values in chances.items()
    }


def _returning(run: StoredRun) -> set[tuple[str, str, float]]:
    rows = run.at_level("elimination", "population").filter(comes_back(run.settings["years"]))
    return set(rows["scenario", "locus", "threshold"].rows())


def _moved_totals(before: StoredRun, now: StoredRun) -> list[Row]:
    if before.settings["years"] != now.settings["years"]:
        return []  # totals over different spans say nothing about each other
    same_loci = [row["locus"] for row in before.loci] == [row["locus"] for row in now.loci]
    moved = []
    for key, new in now.measures.items():
        scenario, measure, locus, threshold = key
        old = before.measures.get(key)
        if (
            old is None
            or measure == "years"
            or (locus is None and not measure.startswith("merit") and not same_loci)
        ):
            continue
        errors = [old["se"], new["se"]]
        if measure.startswith("merit"):  # it has an error only where bulls are bred
            errors = [error or 0.0 for error in errors]
        if None in (old["value"], new["value"], *errors) or math.isclose(
            old["value"], new["value"], rel_tol=1e-4
        ):
            continue
        change = new["value"] - old["value"]
        if abs(change) > ERRORS * math.hypot(*errors):
            moved.append(
                {"scenario": scenario, "measure": measure, "locus": locus, "threshold": threshold}
                | {"before": old["value"], "now": new["value"], "change": change}
            )
    return moved
