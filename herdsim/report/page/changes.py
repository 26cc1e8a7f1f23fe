"""The comparison with the last run, in words and in tables short enough to read."""

import json
from collections import defaultdict
from typing import Any

from herdsim.findings import counted
from herdsim.report import measures
from herdsim.report.wording import Calendar, compared_years, percent
from herdsim.results.stored_run import Row

WORSE_WHEN_HIGHER = ("years", "affected", "cost", "net_cost", "merit_given_up")


def describe_changes(changes: Row, calendar: Calendar) -> Row:
    """`since_last_run` of summary.json, with its rows grouped and worded for the page, and a `brief`."""
    farms = defaultdict(list)
    forecasts = defaultdict(list)
    for row in changes["farms"]:
        farms[row["locus"], row["threshold"], row["direction"]].append(row["herd_id"])
    for row in changes["forecasts"]:
        forecasts[row["locus"], row["years_ahead"]].append(row)
    estimates = [_estimate(row, changes["previous"], calendar) for row in changes["estimates"]]
    crossed = len({row["herd_id"] for row in changes["farms"]})
    bulls = len({row["bull_id"] for row in changes["new_carrier_bulls"]})
    return changes | {
        "brief": f"{counted(len(estimates), 'estimate')} moved, "
        f"{counted(crossed, 'farm')} crossed a threshold, "
        f"{counted(bulls, 'new carrier bull')}, {counted(len(changes['settings']), 'setting')} changed",
        "estimates": estimates,
        "farms": [
            {"locus": locus, "move": _move(threshold, direction), "worse": direction == "above", "ids": ids}
            for (locus, threshold, direction), ids in farms.items()
        ],
        "forecasts": [forecasts[key] for key in sorted(forecasts)],
        "settings": [
            row | {"before": _setting(row["before"]), "now": _setting(row["now"])}
            for row in changes["settings"]
        ],
    }


def _estimate(row: Row, previous: Row, calendar: Calendar) -> Row:
    measure = row["measure"]
    higher = row["change"] > 0
    if measure == "years":
        before, now = compared_years(row, previous, calendar)
        move = "later" if higher else "sooner"
    else:
        before = measures.amount(measure, row["before"])
        now = measures.amount(measure, row["now"])
        move = "higher" if higher else "lower"
    title = measures.title(measure, row["threshold"])
    worse = higher == (measure in WORSE_WHEN_HIGHER)
    return row | {"title": title, "before": before, "now": now, "move": move, "worse": worse}


def _move(threshold: float, direction: str) -> str:
    if threshold == 0:
        return "Now has a carrier" if direction == "above" else "No longer has a carrier"
    share = percent(threshold, 6)
    return f"Rose above {share}" if direction == "above" else f"Fell to {share} or less"


def _setting(value: Any) -> str:
    if value is None:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
