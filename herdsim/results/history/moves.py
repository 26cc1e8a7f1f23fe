"""Which estimates moved between two runs by more than Monte Carlo error."""

import math
from collections import defaultdict
from dataclasses import dataclass

from herdsim.results.outcomes import comes_back
from herdsim.results.stored_run import Row, StoredRun

# Standard errors of the difference. Chance alone moves about one estimate in twenty this far.
STANDARD_ERRORS = 2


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
    """The population's estimates that differ between two runs by more than chance.

    Args:
        before: The earlier run.
        now: The later one.

    Returns:
        The years to each threshold, then the other measures. Years are calendar years if both runs have a
        census year, and otherwise years from the data.
    """
    if before.census_year and now.census_year:
        old_curves = _curves(before, before.census_year)
        new_curves = _curves(now, now.census_year)
    else:
        old_curves = _curves(before, 0)
        new_curves = _curves(now, 0)
    came_back = _returning(before)
    still_comes_back = _returning(now)
    moved = []
    for key, curve in new_curves.items():
        # A year that depends on the horizon moves on with it, which is no news.
        if key not in old_curves or (key in came_back and key in still_comes_back):
            continue
        shift = year_shift(old_curves[key], curve)
        if shift != 0:
            scenario, locus, threshold = key
            moved.append(
                {"scenario": scenario, "measure": "years", "locus": locus, "threshold": threshold}
                | {"before": old_curves[key].median, "now": curve.median, "change": shift}
                | {"came_back": key in came_back, "comes_back": key in still_comes_back}
            )
    return moved + _moved_totals(before, now)


def year_shift(before: EliminationCurve, now: EliminationCurve) -> int:
    """Years by which the median moved, later being positive; 0 if chance could explain it.

    A median beyond the simulated years counts as the first year after them, so the shift is then a least
    value. The test is a two-proportion z-test on the chance of being done in each year between the two
    medians, because a median that flips between two years at a chance of 49% and 51% has not moved.
    """
    first = max(before.start, now.start)
    last = min(before.end, now.end)
    old = before.end + 1 if before.median is None else max(before.median, first)
    new = now.end + 1 if now.median is None else max(now.median, first)
    for year in range(max(min(old, new), first), min(max(old, new), last + 1)):
        old_chance = before.chances[year - before.start]
        new_chance = now.chances[year - now.start]
        done = old_chance * before.replicates + new_chance * now.replicates
        pooled = done / (before.replicates + now.replicates)
        error = math.sqrt(pooled * (1 - pooled) * (1 / before.replicates + 1 / now.replicates))
        if abs(old_chance - new_chance) > STANDARD_ERRORS * error:
            return new - (old if before.median is None else before.median)
    return 0


def _curves(run: StoredRun, start: int) -> dict[tuple[str, str, float], EliminationCurve]:
    """By scenario, locus and threshold."""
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
        is_merit = measure.startswith("merit")
        is_sum_over_loci = locus is None and not is_merit
        if old is None or measure == "years" or (is_sum_over_loci and not same_loci):
            continue
        errors = [old["se"], new["se"]]
        if is_merit:  # it has an error only where bulls are bred
            errors = [error or 0.0 for error in errors]
        if None in (old["value"], new["value"], *errors):
            continue
        change = new["value"] - old["value"]
        is_rounding = math.isclose(old["value"], new["value"], rel_tol=1e-4)
        if not is_rounding and abs(change) > STANDARD_ERRORS * math.hypot(*errors):
            moved.append(
                {"scenario": scenario, "measure": measure, "locus": locus, "threshold": threshold}
                | {"before": old["value"], "now": new["value"], "change": change}
            )
    return moved
