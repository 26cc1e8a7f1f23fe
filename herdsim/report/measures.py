"""The rows of scenarios.csv in words, for the comparison of scenarios and of runs."""

from herdsim.findings import counted
from herdsim.report.wording import NONE, Calendar, capital, head, number, percent, signed, target
from herdsim.results.stored_run import Row, StoredRun, deadline_year

NAMES = {
    "years": "Year",
    "affected": "Affected calves",
    "cost": "Cost of affected calves",
    "net_cost": "Net cost",
    "merit_given_up": "Merit given up",
    "merit": "Mean bull merit",
    "deadline_met": "Chance of meeting the deadline",
    "deadline_held": "Chance of meeting it and staying there",
}
PLANS = {
    "deadline": "Best plan for the deadline",
    "catalogue": "Today's bulls",
    "exclude_carriers": "Today's bulls without carriers",
    "best_clean": "Best team of non-carriers",
}


def title(measure: str, threshold: float | None, wanted: bool = False) -> str:
    """A measure's name. Years are named by their `threshold`, turned round for a `wanted` allele."""
    return capital(target(threshold or 0, wanted)) if measure == "years" else NAMES[measure]


def amount(measure: str, value: float | None) -> str:
    """A value of any measure but years."""
    if measure.startswith("deadline"):
        return percent(value)
    return number(value and round(value, 2), 4) if measure.startswith("merit") else head(value)


def doubtful_years(
    together: list[Row], variants: list[Row]
) -> dict[tuple[str, str | None, float | None], Row]:
    """The population's results whose median is no answer, by scenario, locus and threshold."""
    return {
        (scenario["scenario"], locus, row["threshold"]): row
        for locus, scenarios in [(None, together), *((each["locus"], each["scenarios"]) for each in variants)]
        for scenario in scenarios
        for row in scenario["years"]
        if row.get("comes_back") or row.get("unconfirmed")
    }


def comparison(run: StoredRun, summary: Row) -> list[Row]:
    """Every measure of every scenario, in words.

    Args:
        run: A finished run.
        summary: Its summary.json.

    Returns:
        A group of `rows` for all loci together (`locus` None), then one for each locus. A row has a `title`
        and `cells`, one for each scenario.
    """
    calendar = Calendar.of(run)
    loci = [variant["locus"] for variant in summary["variants"]]
    baseline = run.scenarios[0]
    doubtful = doubtful_years(summary["together"], summary["variants"])
    wanted = {row["locus"] for row in run.loci if row["goal"] == "introduce"}
    # By locus, then by measure and threshold, then by scenario.
    cells: dict[str | None, dict[tuple[str, float | None], dict[str, Row]]] = {
        key: {} for key in (None, *loci)
    }
    for (scenario, measure, locus, threshold), row in run.measures.items():
        is_harmless = locus in wanted or (locus is None and len(wanted) == len(loci))
        # Merit given up is against the scenario's own policy, and all else here is against the baseline.
        if measure == "merit_given_up" or (measure == "affected" and is_harmless):
            continue
        if measure != "years":
            if row["value"] is not None:
                # Scenarios may set deadlines at different thresholds, and still share a row.
                cells[locus].setdefault((measure, None), {})[scenario] = _cell(
                    row, calendar, scenario != baseline
                )
            continue
        if result := doubtful.get((scenario, locus, threshold)):
            cell = {"value": calendar.answer(result), "difference": calendar.doubt(result), "unclear": False}
        else:
            # There is no difference from a year that is not shown.
            cell = _cell(row, calendar, scenario != baseline and (baseline, locus, threshold) not in doubtful)
        cells[locus].setdefault((measure, threshold), {})[scenario] = cell

    groups = []
    for locus, by_measure in cells.items():
        rows = [
            {
                "title": title(*key, locus in wanted),
                "cells": [by_measure[key].get(name, {"value": NONE}) for name in run.scenarios],
            }
            for key in sorted(by_measure, key=lambda key: (list(NAMES).index(key[0]), -(key[1] or 0)))
        ]
        if rows:
            groups.append({"locus": locus, "rows": rows})
    return groups


def _cell(row: Row, calendar: Calendar, with_difference: bool) -> Row:
    measure = row["measure"]
    difference = row["difference"]
    error = row["difference_se"]
    cell: Row = {
        "value": calendar.median(row["value"]) if measure == "years" else amount(measure, row["value"]),
        "error": _error(measure, row["se"]) if row["value"] else "",
    }
    if not with_difference or difference is None:
        return cell
    if difference == 0:
        words = "no difference"
    elif measure == "years":
        words = f"{counted(abs(round(difference)), 'year')} {'later' if difference > 0 else 'sooner'}"
    elif measure.startswith("deadline"):
        words = f"{signed(100 * difference)} points"
    else:
        words = signed(difference)
    planned = measure.startswith("merit") and not error
    unclear = bool(difference) and not planned and (error is None or abs(difference) <= 2 * error)
    return cell | {"difference": f"{words} {_error(measure, error)}".strip(), "unclear": unclear}


def _error(measure: str, error: float | None) -> str:
    if not error:
        return ""
    return f"±\N{NO-BREAK SPACE}{number(100 * error if measure.startswith('deadline') else error, 2)}"


def deadlines(run: StoredRun, scenario: str) -> list[Row]:
    """For all loci together (locus None) and then for each: the deadline and the chances of meeting it."""
    deadline = run.settings["scenarios"][scenario]["sires"].get("deadline")
    wanted = {row["locus"] for row in run.loci if row["goal"] == "introduce"}
    rows = []
    for (name, measure, locus, threshold), row in run.measures.items():
        if deadline and name == scenario and measure == "deadline_met":
            year = deadline_year(deadline, locus, run.census_year)
            held = run.measures.get((name, "deadline_held", locus, threshold), {}).get("value")
            rows.append(
                {
                    "locus": locus,
                    "year": year,
                    "target": target(threshold or 0, locus in wanted),
                    "met": row["value"],
                    "held": held,
                }
            )
    return sorted(rows, key=lambda row: (row["locus"] is not None, row["met"]))
