"""The money section's table, and its charts' amounts for all farms, each breed and each region."""

import numpy as np
import polars as pl

from herdsim.report import money
from herdsim.report.grids import dense
from herdsim.results.money.decision import COUNTED, NOT_COUNTED
from herdsim.results.money.tables import discount_factors
from herdsim.results.stored_run import Row, StoredRun


def money_section(summary: Row) -> Row | None:
    """What the template shows; None for a run without prices. A part that no scenario has is left out."""
    if not summary["money"]:
        return None
    rows = [money.option(summary, name) for name in summary["scenarios"]]
    missing = {row["cost"] for row in summary["money"]["missing"]}
    parts = {
        part: words
        for part, words in money.PARTS.items()
        if part in missing or any(row["parts"][part] for row in rows)
    }
    worths = [_merit_worth(summary, index) for index in range(len(rows))]
    return {
        "rows": [
            row | {"payback": money.payback(summary, row), "merit_worth": worth}
            for row, worth in zip(rows, worths, strict=True)
        ],
        "has_merit_worth": any(worths),
        "parts": parts,
        "comparable": money.cheapest(summary) is not None,
        "missing": money.missing_prices(summary),
        "break_even": money.break_even(summary),
        "counted": f"{COUNTED} {NOT_COUNTED}",
    }


def _merit_worth(summary: Row, scenario: int) -> str:
    if not (worth := money.uncounted_merit(summary, scenario)):
        return ""
    return f"{worth} {'better' if summary['together'][scenario]['merit_worth'] > 0 else 'worse'}"


def money_data(run: StoredRun, summary: Row, areas: list[str]) -> Row | None:
    """For each of `areas` and each scenario, its discounted `savings` by part and `soFar` by year."""
    if money.cheapest(summary) is None:
        return None
    table = run.table("money").with_columns(area=pl.col("level") + ":" + pl.col("unit"))
    years = range(run.settings["years"] + 1)
    parts = [part for part in money.PARTS if table[part].fill_null(0).abs().sum()]
    axes: Row = {"area": areas, "scenario": run.scenarios, "year": years}
    costs = np.nan_to_num(dense(table.filter(pl.col("area").is_in(areas)), axes, parts)).astype(float)
    discount = discount_factors(summary["money"]["discount_rate"], run.settings["years"])
    savings = (costs[:, :, :1] - costs) * discount  # [part, area, scenario, year]
    by_part = savings.sum(axis=3).transpose(1, 2, 0).round(2)
    so_far = savings.sum(axis=0).cumsum(axis=2).round(2)
    return {
        "currency": summary["money"]["currency"],
        "parts": [money.PARTS[part] for part in parts],
        "byArea": [
            {"savings": own.tolist(), "soFar": years.tolist()}
            for own, years in zip(by_part, so_far, strict=True)
        ],
    }
