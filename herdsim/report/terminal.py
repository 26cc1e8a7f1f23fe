"""The answer as plain text, from a finished run's summary.json."""

from pathlib import Path

from herdsim.files import read_json
from herdsim.report.wording import Calendar, label, percent, target


def answer(outdir: Path) -> str:
    summary = read_json(outdir / "summary.json")
    calendar = Calendar(summary["census_year"], summary["years"], summary["replicates"])
    rows = [["Variant", "Today", "Target", *map(label, summary["scenarios"])]]
    for variant in summary["variants"]:
        results = [scenario["years"][0] for scenario in variant["scenarios"]]
        years = [calendar.median(result["years_p50"]) for result in results]
        rows.append(
            [label(variant["locus"]), percent(variant["freq"]), target(results[0]["threshold"]), *years]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += [f"Important: {label(item['message'], 2000)}" for item in summary["warnings"]]
    lines += [f"Alert: {label(item['message'], 2000)}" for item in summary["alerts"]]
    return "\n".join([*lines, f"Report: {outdir / 'report.html'}"])
