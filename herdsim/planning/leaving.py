"""How soon cows leave, as the herd's own records show it, and whether the configured rule fits them.

The yearly chance of leaving is estimated by age, as in a life table: those that left over those at risk. With
no departures on record it comes from the cows' ages, on the assumption that the herd's size is steady.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from herdsim.config.management import Leaving, Management
from herdsim.findings import Finding, HerdsimError
from herdsim.limits import MAX_AGE
from herdsim.model.arrays import MAIN, UNKNOWN, Farms, Floats
from herdsim.model.leaving import steady_ages, table_chances
from herdsim.planning.rules import leaving_chances

FEWEST_COWS = 100
FEWEST_DEPARTURES = 30
FEWEST_IN_A_ROW = 30  # ages with fewer cows are pooled
PLAIN_Z = 4  # standard errors, beyond which a difference is not chance
PLAIN_YEARS = 1  # a difference in the cows' mean age that matters
GROSS_YEARS = 2.5  # one that even a growing herd would hardly show
PLAIN_RATIO = 4 / 3  # a ratio between the numbers that leave that matters
UNSTEADY = 0.15  # share of the cows that would have to be of another age in a steady herd
MOSTLY_DATED = 0.8  # with fewer of the cows' ages known, those may not be typical
SOME_UNRECORDED = 0.05  # leaving out this share of the cow-years is worth a note
MUCH_UNRECORDED = 0.2  # and this a warning
_TABLE = pl.Schema({"age": pl.Int64, "chance": pl.Float64, "source": pl.String, "cows": pl.Int64})
_REMEDY = "Add left_year to the animals table with the cows that have gone, or state a rate or mean_stay."


@dataclass(frozen=True)
class LeavingRule:
    """How cows leave in a scenario."""

    management: Management  # with a table in place of `hazard: observed`
    table: pl.DataFrame  # leaving.csv; a row holds until the next
    findings: list[Finding]


class _Contradiction(NamedTuple):
    evidence: str
    cows_leave_sooner: bool  # than the rule says


def leaving_rule(management: Management, farms: Farms, departures: pl.DataFrame | None) -> LeavingRule:
    """Estimate the chances of leaving under `hazard: observed`, or else check the stated ones.

    Args:
        management: The scenario's, resolved.
        farms: For the cows' ages.
        departures: `Population.departures`.

    Returns:
        The management to run, its chances by age, and what the user should know of them.
    """
    min_age = management.min_age
    cows = _cows_by_age(farms, min_age)
    at_risk, left = _departures_by_age(departures, min_age)
    recorded = at_risk.sum() >= FEWEST_COWS and left.sum() >= FEWEST_DEPARTURES

    if management.leaving_main.hazard != "observed":
        chances = leaving_chances(management, np.arange(MAX_AGE + 1.0))[MAIN]
        if recorded:
            contradiction = _against_records(chances, at_risk, left)
        else:
            contradiction = _against_ages(chances, cows, min_age, PLAIN_YEARS)
        findings = []
        if contradiction and management.model != "continuous":
            findings.append(_contradicted(contradiction))
        rows = [(age, chances[age], "config", None) for age in range(min_age, MAX_AGE + 1)]
        return LeavingRule(management, pl.DataFrame(rows, _TABLE, orient="row"), findings)

    if recorded:
        table = _from_departures(at_risk, left)
        assert departures is not None
        findings = _unrecorded_years(departures, min_age) + _too_few_for_the_ages(table, cows, min_age)
        basis = f"{left.sum():,.0f} departures in {at_risk.sum():,.0f} cow-years"
    else:
        table = _from_ages(cows, min_age)
        findings = _doubts_about_ages(cows, farms, departures, left)
        basis = f"the ages of {cows.sum():,.0f} cows, as in a herd of steady size"
    by_age = dict(table.select("age", "chance").rows())
    listed = ", ".join(f"{chance:.0%} at {age}" for age, chance in by_age.items())
    message = f"A cow's yearly chance of leaving is estimated from {basis}: {listed} or older (leaving.csv)."
    estimated = management.model_copy(update={"leaving_main": Leaving(hazard="table", by_age=by_age)})
    return LeavingRule(estimated, table, [Finding("note", "observed_leaving", message), *findings])


def _cows_by_age(farms: Farms, min_age: int) -> Floats:
    """[age]: today's cows whose age is known."""
    counts = np.zeros(MAX_AGE + 1)
    for start, cows in zip(farms.first.tolist(), farms.listed_cows.tolist(), strict=False):
        ages = farms.animals.ages[start : start + cows]
        counts += np.bincount(ages[ages != UNKNOWN], minlength=len(counts))
    counts[:min_age] = 0
    return counts


def _departures_by_age(departures: pl.DataFrame | None, min_age: int) -> tuple[Floats, Floats]:
    """Each [age]: the cows counted at a past census, and those of them that had gone by the next."""
    at_risk = np.zeros(MAX_AGE + 1)
    left = np.zeros(MAX_AGE + 1)
    if departures is not None:
        for row in departures.filter(pl.col("age") >= min_age).iter_rows(named=True):
            age = min(row["age"], MAX_AGE)
            at_risk[age] += row["at_risk"]
            left[age] += row["left"]
    return at_risk, left


def _from_departures(at_risk: Floats, left: Floats) -> pl.DataFrame:
    """The chance at each age as `left` / `at_risk`, both [age], with thin ages pooled."""
    starts = [int(np.flatnonzero(at_risk)[0])]
    for age in range(starts[0] + 1, MAX_AGE + 1):
        in_this_row = at_risk[starts[-1] : age].sum()
        if min(in_this_row, at_risk[age:].sum()) >= FEWEST_IN_A_ROW:
            starts.append(age)
    # The last row holds for ever, so it must let cows go.
    while not left[starts[-1] :].any():
        starts.pop()
    cows = np.add.reduceat(at_risk, starts)
    gone = np.add.reduceat(left, starts)
    return _table(np.array(starts), gone / cows, "left_year", cows)


def _from_ages(cows: Floats, min_age: int) -> pl.DataFrame:
    """The chance at age a as 1 − n(a + 1) / n(a), since in a steady herd each age group remains of the last.

    The numbers n are `cows` [age], made to fall with age by isotonic regression.
    """
    from scipy.optimize import isotonic_regression  # SciPy is slow to import

    place = "management.leaving_main: hazard observed"
    if cows.sum() < FEWEST_COWS:
        raise HerdsimError(
            f"{place} has too little to go on. It needs the ages of {FEWEST_COWS} cows, and the animals "
            f"table gives {cows.sum():.0f}; or {FEWEST_DEPARTURES} cows that have left. {_REMEDY}"
        )
    steady = isotonic_regression(cows[min_age:], increasing=False).x
    out_of_place = np.abs(steady - cows[min_age:]).sum() / 2
    if np.count_nonzero(cows) < 3 or out_of_place > UNSTEADY * cows.sum():
        ages = ", ".join(f"{cows[age]:,.0f} aged {age}" for age in np.flatnonzero(cows)[:8])
        raise HerdsimError(
            f"{place} cannot use the cows' ages ({ages}): a herd of steady size has cows of many ages, "
            f"and fewer at each age from {min_age} on. {_REMEDY}"
        )
    this_age_or_older = steady[::-1].cumsum()[::-1]
    last = np.flatnonzero(this_age_or_older >= FEWEST_IN_A_ROW)[-1]
    chances = 1 - steady[1 : last + 1] / steady[:last]
    oldest_chance = steady[last] / this_age_or_older[last]  # one for all the oldest, which keeps their number
    starts = min_age + np.arange(last + 1)
    return _table(starts, np.append(chances, oldest_chance), "ages", np.add.reduceat(cows, starts))


def _table(ages: Floats, chances: Floats, source: str, cows: Floats) -> pl.DataFrame:
    columns = {"age": ages, "chance": chances.clip(0, 1).round(6), "source": source, "cows": cows}
    return pl.DataFrame(columns).cast(_TABLE)


def _unrecorded_years(departures: pl.DataFrame, min_age: int) -> list[Finding]:
    cows = departures.filter(pl.col("age") >= min_age).sum().row(0, named=True)
    share = cows["unrecorded"] / (cows["unrecorded"] + cows["at_risk"])
    if share < SOME_UNRECORDED:
        return []
    message = (
        "Leaving seems not to have been recorded in some years or on some farms, where next to no cow "
        f"leaves. Those {cows['unrecorded']:,} cow-years, {share:.0%} of all, are left out of the estimate. "
        "If the cows there truly stay so long, state a rate or mean_stay."
    )
    return [Finding("warning" if share > MUCH_UNRECORDED else "note", "leaving_unrecorded", message)]


def _too_few_for_the_ages(table: pl.DataFrame, cows: Floats, min_age: int) -> list[Finding]:
    """Where no year is recorded whole there is none to compare with, but the `cows` are then too young."""
    by_age = dict(table.select("age", "chance").rows())
    chances = table_chances(by_age, np.arange(MAX_AGE + 1.0))
    contradiction = _against_ages(chances, cows, min_age, GROSS_YEARS)
    if contradiction is None or not contradiction.cows_leave_sooner:
        return []
    message = (
        f"Too few cows are recorded as gone to explain their ages. {contradiction.evidence}. Unless the "
        "herds have grown fast, leaving was recorded for only part of the time, and variants will go sooner "
        "than forecast. List every cow that left in the last full years, or state a rate or mean_stay."
    )
    return [Finding("major", "leaving_unrecorded", message)]


def _doubts_about_ages(
    cows: Floats, farms: Farms, departures: pl.DataFrame | None, left: Floats
) -> list[Finding]:
    doubts = []
    if departures is not None:
        doubts.append(f"Only {left.sum():.0f} cows are recorded as gone, too few to estimate leaving from.")
    dated = cows.sum() / farms.sizes[:, MAIN].sum()
    if dated < MOSTLY_DATED:
        doubts.append(
            f"Leaving is estimated from the ages of {dated:.0%} of the cows. If those are mostly the young, "
            "as tested animals often are, variants will go more slowly than forecast."
        )
    return [Finding("warning", "observed_leaving", f"{doubt} {_REMEDY}") for doubt in doubts]


def _against_records(chances: Floats, at_risk: Floats, left: Floats) -> _Contradiction | None:
    """Compare the number that `left` with the binomial number that the rule's `chances` give. All by age."""
    expected = at_risk @ chances
    seen = left.sum()
    standard_error = np.sqrt(at_risk @ (chances * (1 - chances)))
    if abs(seen - expected) <= PLAIN_Z * standard_error or 1 / PLAIN_RATIO < expected / seen < PLAIN_RATIO:
        return None
    total = at_risk.sum()
    text = f"{seen / total:.0%} of the cows left each year, where leaving_main loses {expected / total:.0%}"
    return _Contradiction(text, seen > expected)


def _against_ages(chances: Floats, cows: Floats, min_age: int, years: float) -> _Contradiction | None:
    """Whether the mean age of `cows` is over so many `years` from a steady herd's under `chances` [age]."""
    if cows.sum() < FEWEST_COWS:
        return None
    ages = np.arange(MAX_AGE + 1)
    steady = steady_ages(chances, min_age, MAX_AGE)
    expected = steady @ ages
    seen = cows @ ages / cows.sum()
    standard_error = np.sqrt(steady @ (ages - expected) ** 2 / cows.sum())
    if abs(seen - expected) <= max(years, PLAIN_Z * standard_error):
        return None
    text = f"The cows' mean age is {seen:.1f}, where leaving_main would give a steady herd {expected:.1f}"
    return _Contradiction(text, seen < expected)


def _contradicted(contradiction: _Contradiction) -> Finding:
    when = "sooner" if contradiction.cows_leave_sooner else "later"
    message = (
        f"{contradiction.evidence}. If the herds go on as they have, variants will go {when} than forecast. "
        "To use their own rate of leaving, set `management: {leaving_main: {hazard: observed}}`."
    )
    return Finding("warning", "leaving_contradicted", message)
