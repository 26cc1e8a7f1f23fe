"""A sweep's best cell, and its results laid out as curves or heat maps."""

import itertools
import math

from herdsim.findings import counted
from herdsim.report import conclusion, costs, money
from herdsim.report.wording import (
    NONE,
    Calendar,
    Row,
    capital,
    head,
    listing,
    percent,
    quoted,
    signed,
    target,
)
from herdsim.report.wording import money as amount
from herdsim.results.sweeps import Sweep


def describe_sweep(sweep: Sweep, summary: Row) -> Row:
    """The sweep for summary.json: its `name`, `values`, `cells`, `best` cell and a `sentence` on that.

    The best is the cheapest where the scenarios can be compared by money, and otherwise the fastest.
    """
    position = {name: index for index, name in enumerate(summary["scenarios"])}
    by_money = money.cheapest(summary) is not None
    if by_money:
        ranked = sorted(sweep.cells, key=lambda name: money.option(summary, name)["net_cost"])
    else:
        ranked = sorted(sweep.cells, key=lambda name: conclusion.slowness(summary, position[name]))
    best = ranked[0]
    reaching = [name for name in ranked if conclusion.gets_there(summary, position[name])]

    def values_of(cell: str) -> str:
        return listing(f"{key} = {value}" for key, value in sweep.cells[cell].items())

    cells = counted(len(sweep.cells), "combination" if len(sweep.values) > 1 else "value")
    outcome = conclusion.achievement(summary, position[best])
    if by_money and (saving := money.saving(summary, best)):
        is_in_agreement = (best in reaching) == saving.startswith("saves")
        outcome = f"{saving}, {'and' if is_in_agreement else 'but'} {outcome}"
    superlative = "cheapest" if by_money else "fastest"
    sentence = (
        f"Of the {cells} in {quoted(sweep.name)}, the {superlative} is {values_of(best)}. It {outcome}."
    )
    if reaching and best not in reaching:
        sentence += f" The cheapest that does is {values_of(reaching[0])}."
    return {
        "name": sweep.name,
        "values": sweep.values,
        "cells": sweep.cells,
        "best": best,
        "sentence": sentence,
    }


def grid(sweep: Row, summary: Row) -> Row:
    """A sweep's results for drawing.

    Args:
        sweep: From `describe_sweep`.
        summary: The contents of summary.json, with every scenario.

    Returns:
        The first swept key as `across`, with its values as `columns` and, where possible, as `numbers`.
        The other keys as `down`, with a label for each combination in `rows`. The `cells` row by row,
        the position of the `best`, and `panels`: a list for all variants together, then one for each variant.
        A panel has a `title`, `values` and `texts` like `cells`, and says whether `higherIsBetter`.
    """
    across, *down = sweep["values"]
    columns = sweep["values"][across]
    rows = list(itertools.product(*(sweep["values"][key] for key in down)))
    by_values = {
        tuple(values[key] for key in (across, *down)): name for name, values in sweep["cells"].items()
    }
    cells = [by_values[column, *row] for row in rows for column in columns]
    indices = [summary["scenarios"].index(name) for name in cells]
    overall = _overall_panels(summary, indices)
    by_variant = [_variant_panels(variant, summary, indices) for variant in summary["variants"]]
    if not any(variant["goal"] == "eliminate" for variant in summary["variants"]):
        overall += by_variant[0]
    return {
        "name": sweep["name"],
        "sentence": sweep["sentence"],
        "across": across,
        "columns": columns,
        "numbers": _numbers(columns),
        "down": ", ".join(down),
        "rows": [", ".join(row) for row in rows],
        "cells": cells,
        "best": cells.index(sweep["best"]),
        "panels": [overall, *by_variant],
    }


def _numbers(texts: list[str]) -> list[float] | None:
    try:
        numbers = [float(text) for text in texts]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _panel(title: str, values: list[float | None], texts: list[str], higher_is_better: bool = False) -> Row:
    return {
        "title": title,
        "values": values,
        "texts": texts,
        "higherIsBetter": higher_is_better,
        "isYear": False,
    }


def _overall_panels(summary: Row, indices: list[int]) -> list[Row]:
    baseline = quoted(summary["scenarios"][0])
    panels = []
    if money.cheapest(summary) is not None:
        savings = [money.option(summary, summary["scenarios"][index])["saving"] for index in indices]
        values = [saving["value"] if saving else 0 for saving in savings]
        title = f"Saving against {baseline}{money.unit(summary)}"
        panels.append(_panel(title, values, [amount(value) for value in values], higher_is_better=True))
    if summary["together"][0]["affected"] is not None:
        title = capital(" at ".join(conclusion.subject_and_goal(summary)))
        panels.append(_years(title, [conclusion.overall(summary, index) for index in indices], summary))
        panels.append(_affected([summary["together"][index] for index in indices]))
    if summary["together"][0]["merit"] is not None:
        merits = [costs.merit_difference(summary, index) if index else 0 for index in indices]
        texts = [NONE if merit is None else signed(round(merit, 1)) for merit in merits]
        panels.append(_panel(f"Bull merit against {baseline}", merits, texts, higher_is_better=True))
    return panels


def _variant_panels(variant: Row, summary: Row, indices: list[int]) -> list[Row]:
    calendar = Calendar.of_summary(summary)
    rows = [variant["scenarios"][index] for index in indices]
    if rows[0]["two_wanted"]:
        shares = [row["two_wanted"][calendar.milestone] for row in rows]
        title = f"{variant['locus']}: % of cows with two copies in {calendar.year(calendar.milestone)}"
        values = [None if share is None else 100 * share for share in shares]
        return [_panel(title, values, [percent(share) for share in shares], higher_is_better=True)]
    results = [row["years"][0] for row in rows]
    goal = target(results[0]["threshold"], variant["goal"] == "introduce")
    panels = [_years(f"{variant['locus']} at {goal}", results, summary)]
    if rows[0]["affected"] is not None:
        panels.append(_affected(rows))
    return panels


def _years(title: str, results: list[Row], summary: Row) -> Row:
    """A result that has no year has no value, only words."""
    calendar = Calendar.of_summary(summary)
    values: list[float | None] = [
        None
        if calendar.rank(result) > calendar.years or result["unconfirmed"]
        else calendar.start + result["years_p50"]
        for result in results
    ]
    return _panel(title, values, [calendar.answer(result) for result in results]) | {"isYear": True}


def _affected(rows: list[Row]) -> Row:
    return _panel(
        "Affected calves", [row["affected"] for row in rows], [head(row["affected"]) for row in rows]
    )
