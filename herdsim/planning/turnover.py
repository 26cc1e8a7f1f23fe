"""How soon cows leave, as the herd's own records show it, and whether the leaving rule fits them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.config.management import Leaving, Management
from herdsim.findings import Finding, HerdsimError
from herdsim.limits import MAX_AGE
from herdsim.model.arrays import MAIN, UNKNOWN, Farms, Floats
from herdsim.model.leaving import steady_ages
from herdsim.planning.rules import leaving_chances

FEWEST_COWS = 100
FEWEST_DEPARTURES = 30
FEWEST_IN_A_ROW = 30  # ages with fewer cows are pooled
PLAIN_Z = 4  # standard errors, beyond which a difference is not chance
PLAIN_YEARS = 1  # in the cows' mean age
PLAIN_RATIO = 4 / 3  # in the number that leave
UNSTEADY = 0.15  # share of the cows that would have to be of another age in a steady herd
_TABLE = pl.Schema({"age": pl.Int64, "chance": pl.Float64, "source": pl.String, "cows": pl.Int64})
_REMEDY = "Add left_year to the animals table with the cows that have gone, or state a rate or mean_stay."


@dataclass(frozen=True)
class Turnover:
    management: Management  # with a table in place of `hazard: observed`
    table: pl.DataFrame  # leaving.csv; a row holds until the next
    findings: list[Finding]


def turnover(management: Management, farms: Farms, departures: pl.DataFrame | None) -> Turnover:
    first = management.min_age
    cows, (at_risk, left) = _cows_by_age(farms, first), _departures_by_age(departures, first)
    recorded = at_risk.sum() >= FEWEST_COWS and left.sum() >= FEWEST_DEPARTURES
    if management.leaving_main.hazard != "observed":
        chances = leaving_chances(management, np.arange(MAX_AGE + 1.0))[MAIN]
        doubt = _against_records(chances, at_risk, left) if recorded else _against_ages(chances, cows, first)
        findings = [_contradiction(doubt)] if doubt and management.model != "continuous" else []
        rows = [(age, chances[age], "config", None) for age in range(first, MAX_AGE + 1)]
        return Turnover(management, pl.DataFrame(rows, _TABLE, orient="row"), findings)

    if recorded:
        table, findings = _from_departures(at_risk, left), []
        basis = f"{left.sum():,.0f} departures in {at_risk.sum():,.0f} cow-years"
    else:
        table, findings = _from_ages(cows, first), _doubts_about_ages(cows, farms, departures, left)
        basis = f"the ages of {cows.sum():,.0f} cows, as in a herd of steady size"
    by_age = dict(table.select("age", "chance").rows())
    listed = ", ".join(f"{chance:.0%} at {age}" for age, chance in by_age.items())
    message = f"A cow's yearly chance of leaving is estimated from {basis}: {listed} or older (leaving.csv)."
    estimated = management.model_copy(update={"leaving_main": Leaving(hazard="table", by_age=by_age)})
    return Turnover(estimated, table, [Finding("note", "observed_leaving", message), *findings])


def _cows_by_age(farms: Farms, first: int) -> Floats:
    counts = np.zeros(MAX_AGE + 1)
    for start, cows in zip(farms.first.tolist(), farms.listed_cows.tolist(), strict=False):
        ages = farms.animals.ages[start : start + cows]
        counts += np.bincount(ages[ages != UNKNOWN], minlength=len(counts))
    counts[:first] = 0
    return counts


def _departures_by_age(departures: pl.DataFrame | None, first: int) -> Floats:
    counts = np.zeros((2, MAX_AGE + 1))
    for age, *both in () if departures is None else departures.select("age", "at_risk", "left").rows():
        if age >= first:
            counts[:, min(age, MAX_AGE)] += both
    return counts


def _from_departures(at_risk: Floats, left: Floats) -> pl.DataFrame:
    starts = [int(np.flatnonzero(at_risk)[0])]
    for age in range(starts[0] + 1, MAX_AGE + 1):
        if min(at_risk[starts[-1] : age].sum(), at_risk[age:].sum()) >= FEWEST_IN_A_ROW:
            starts.append(age)
    # The last row holds for ever, so it must let cows go.
    while not left[starts[-1] :].any():
        starts.pop()
    cows, gone = np.add.reduceat(at_risk, starts), np.add.reduceat(left, starts)
    return _table(np.array(starts), gone / cows, "left_year", cows)


def _from_ages(cows: Floats, first: int) -> pl.DataFrame:
    """In a steady herd each age group is what remains of the one below it."""
    from scipy.optimize import isotonic_regression  # SciPy is slow to import

    place = "management.leaving_main: hazard observed"
    if cows.sum() < FEWEST_COWS:
        raise HerdsimError(
            f"{place} has too little to go on. It needs the ages of {FEWEST_COWS} cows, and the animals "
            f"table gives {cows.sum():.0f}; or {FEWEST_DEPARTURES} cows that have left. {_REMEDY}"
        )
    steady = isotonic_regression(cows[first:], increasing=False).x
    if np.count_nonzero(cows) < 3 or np.abs(steady - cows[first:]).sum() / 2 > UNSTEADY * cows.sum():
        ages = ", ".join(f"{cows[age]:,.0f} aged {age}" for age in np.flatnonzero(cows)[:8])
        raise HerdsimError(
            f"{place} cannot use the cows' ages ({ages}): a herd of steady size has cows of many ages, "
            f"and fewer at each age from {first} on. {_REMEDY}"
        )
    older = steady[::-1].cumsum()[::-1]
    last = np.flatnonzero(older >= FEWEST_IN_A_ROW)[-1]
    # One chance for the oldest cows, which keeps their number.
    chances = np.append(1 - steady[1 : last + 1] / steady[:last], steady[last] / older[last])
    counted = np.add.reduceat(cows, first + np.arange(last + 1))
    return _table(first + np.arange(last + 1), chances, "ages", counted)


def _table(ages: Floats, chances: Floats, source: str, cows: Floats) -> pl.DataFrame:
    columns = {"age": ages, "chance": chances.clip(0, 1).round(6), "source": source, "cows": cows}
    return pl.DataFrame(columns).cast(_TABLE)


def _doubts_about_ages(
    cows: Floats, farms: Farms, departures: pl.DataFrame | None, left: Floats
) -> list[Finding]:
    doubts = []
    if departures is not None:
        doubts.append(f"Only {left.sum():.0f} cows are recorded as gone, too few to estimate leaving from.")
    if (share := cows.sum() / farms.sizes[:, MAIN].sum()) < 0.8:
        doubts.append(
            f"Leaving is estimated from the ages of {share:.0%} of the cows. If those are mostly the young, "
            "as tested animals often are, variants will go more slowly than forecast."
        )
    return [Finding("warning", "observed_leaving", f"{doubt} {_REMEDY}") for doubt in doubts]


def _against_records(chances: Floats, at_risk: Floats, left: Floats) -> tuple[str, bool] | None:
    """What contradicts the rule, and whether the real cows go sooner."""
    expected, seen = at_risk @ chances, left.sum()
    beyond_chance = abs(seen - expected) > PLAIN_Z * np.sqrt(at_risk @ (chances * (1 - chances)))
    if not beyond_chance or 1 / PLAIN_RATIO < expected / seen < PLAIN_RATIO:
        return None
    total = at_risk.sum()
    text = f"{seen / total:.0%} of the cows left each year, where leaving_main loses {expected / total:.0%}"
    return text, seen > expected


def _against_ages(chances: Floats, cows: Floats, first: int) -> tuple[str, bool] | None:
    if cows.sum() < FEWEST_COWS:
        return None
    ages, steady = np.arange(MAX_AGE + 1), steady_ages(chances, first, MAX_AGE)
    expected, seen = steady @ ages, cows @ ages / cows.sum()
    if abs(seen - expected) <= max(
        PLAIN_YEARS, PLAIN_Z * np.sqrt(steady @ (ages - expected) ** 2 / cows.sum())
    ):
        return None
    text = f"The cows' mean age is {seen:.1f}, where leaving_main would give a steady herd {expected:.1f}"
    return text, seen < expected


def _contradiction(doubt: tuple[str, bool]) -> Finding:
    evidence, sooner = doubt
    return Finding(
        "warning",
        "leaving_contradicted",
        f"{evidence}. If the herds go on as they have, variants will go "
        f"{'sooner' if sooner else 'later'} than forecast. To use their own turnover, set "
        "`management: {leaving_main: {hazard: observed}}`.",
    )
