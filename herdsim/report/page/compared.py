"""The table that compares the scenarios, a row for each, with every difference taken from the baseline."""

from herdsim.report import conclusion, costs
from herdsim.report.wording import Row, head, listing, quoted, signed


def compared(summary: Row) -> Row:
    """The table's `rows`, the `goal` that its years are for, and which of its other columns it `has`."""
    together = summary["together"]
    harmful = [variant for variant in summary["variants"] if variant["goal"] == "eliminate"]
    lethal = [variant for variant in harmful if variant["effect"] != "neutral"]
    rows = [
        totals
        | {
            "result": conclusion.overall(summary, index),
            "affected_change": _affected_change(totals),
            "merit_change": _merit_change(costs.merit_difference(summary, index)),
        }
        for index, totals in enumerate(together)
    ]
    by_lethals = [
        f"{head(totals['affected_by_lethals'])} under {quoted(totals['scenario'])}" for totals in together
    ]
    return {
        "rows": rows,
        "goal": " at ".join(conclusion.subject_and_goal(summary)) if harmful else None,
        "has": {
            key: any(row[key] is not None for row in rows) for key in ("affected", "merit", "deadline_met")
        },
        "by_lethals": listing(by_lethals) if 0 < len(lethal) < len(harmful) else None,
    }


def _affected_change(totals: Row) -> str:
    avoided = totals["affected_avoided"]
    if avoided is None:
        return ""
    if not costs.is_clear_change(totals):
        return "no clear change"
    return f"{head(abs(avoided))} {'fewer' if avoided > 0 else 'more'}"


def _merit_change(difference: float | None) -> str:
    if difference is None:
        return ""
    return signed(round(difference, 1)) if abs(difference) >= costs.SMALLEST_MERIT else "the same"
