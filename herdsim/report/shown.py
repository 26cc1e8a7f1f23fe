"""A summary with fewer scenarios. A sweep has hundreds, of which only the best is shown beside the others."""

from herdsim.report.wording import Row


def only_shown(summary: Row) -> Row:
    """The contents of summary.json for only the scenarios that it lists as `shown`."""
    shown = summary.get("shown") or summary["scenarios"]

    def kept(rows: list[Row]) -> list[Row]:
        return [row for row in rows if row["scenario"] in shown]

    if shown == summary["scenarios"]:
        return summary
    variants = []
    for variant in summary["variants"]:
        breeds = [breed | {"scenarios": kept(breed["scenarios"])} for breed in variant["breeds"]]
        variants.append(variant | {"scenarios": kept(variant["scenarios"]), "breeds": breeds})
    return summary | {"scenarios": shown, "together": kept(summary["together"]), "variants": variants}
