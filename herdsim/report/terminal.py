"""The answer as plain text, from a finished run's summary.json. It imports nothing that is slow."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from herdsim.files import read_json
from herdsim.report.wording import (
    COMES_BACK,
    NONE,
    Calendar,
    Row,
    frequency,
    head,
    label,
    may_return,
    notices,
    number,
    percent,
    printable,
    quoted,
    shown_year,
)

WIDTH = 110
LEADING = 3  # columns that are repeated when the scenarios do not fit side by side
MOST_NOTICES = 8
RETURNS = "comes back"


def answer(outdir: Path) -> str:
    summary = read_json(outdir / "summary.json")
    calendar = Calendar(summary["census_year"], summary["years"], summary["replicates"])
    rows = [["Variant", "Today", "Target", *(label(name, 30) for name in summary["scenarios"])]]
    for variant in summary["variants"]:
        rows += _rows(label(variant["locus"], 24), variant, variant, calendar)
        for breed in variant.get("breeds", []):
            if breed["stands_out"]:
                rows += _rows(f"  {label(breed['breed'], 22)}", breed, variant, calendar)
    rows += _totals(summary["together"])

    key = ["Frequency today, and the median year from which it stays at the target:"]
    returning = any(cell.endswith(RETURNS) for row in rows[1:] for cell in row[LEADING:])
    legend = [f"{quoted(RETURNS)}: it first gets there in that year, but {COMES_BACK}."] * returning
    notes = [f"{row['scenario']}: {row['advice']}" for row in summary["together"] if row.get("advice")]
    notes += _labelled("Important", notices(summary["warnings"]))
    notes += _labelled("Alert", [alert["message"] for alert in summary["alerts"]])
    lines = [*key, *_table(rows), *legend, *_wrapped(summary.get("observed", {}).get("sentence", ""))]
    lines += [line for note in notes for line in _wrapped(note)]
    return "\n".join([*lines, f"Report: {outdir / 'report.html'}"])


def _rows(name: str, area: Row, variant: Row, calendar: Calendar) -> Iterator[list[str]]:
    results = [scenario["years"][0] for scenario in area["scenarios"]]
    shares = [scenario.get("two_wanted") for scenario in area["scenarios"]]
    limit, wanted = results[0]["threshold"], variant["goal"] == "introduce"
    goal = (
        f"allele >= {percent(1 - limit, 6)}" if wanted else f"<= {percent(limit, 6)}" if limit else "no copy"
    )
    if shares[0]:
        later = [percent(own[calendar.milestone]) for own in shares]
        yield [name, percent(shares[0][0]), f"2 copies, {calendar.year(calendar.milestone)}", *later]
        if variant["target"] is not None:
            yield ["", percent(1 - area["start_freq"]), goal, *(_cell(row, calendar) for row in results)]
    else:
        today = area.get("start_freq", variant["freq"])
        today = 1 - today if wanted and today is not None else today
        yield [
            name,
            frequency(today) + _range(area) * (not wanted),
            goal,
            *(_cell(row, calendar) for row in results),
        ]


def _range(area: Row) -> str:
    """Where so few are tested that today's frequency is itself in doubt."""
    low, high = area.get("start_p05") or 0, area.get("start_p95") or 0
    return f" ({frequency(low)} to {frequency(high)})" if high > 2 * low and high - low > 0.005 else ""


def _cell(row: Row, calendar: Calendar) -> str:
    if row.get("comes_back"):
        first = shown_year(row) or 0
        return f"{calendar.year(first) if first else 'now?' if row['unconfirmed'] else 'now'}, {RETURNS}"
    if row["years_p50"] is None:
        return f"not by {calendar.year(calendar.years)}"
    return calendar.answer(row) + ", may return" * may_return(row)


def _totals(together: list[Row]) -> Iterator[list[str]]:
    for name, key, words in (
        ("Affected calves", "affected", head),
        ("Merit given up", "merit_given_up", lambda value: number(round(value, 1))),
        ("Mean bull merit", "merit", lambda value: number(round(value, 1), 4)),
        ("Meets deadline", "deadline_met", percent),
    ):
        values = [row.get(key) for row in together]
        if any(value is not None for value in values):
            yield [name, "", "", *(NONE if value is None else words(value) for value in values)]


def _table(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    blocks = [list(range(LEADING + 1))]
    for column in range(LEADING + 1, len(widths)):
        if sum(widths[index] + 2 for index in blocks[-1]) + widths[column] > WIDTH:
            blocks.append(list(range(LEADING)))
        blocks[-1].append(column)
    for block in blocks:
        yield from ("  ".join(row[index].ljust(widths[index]) for index in block).rstrip() for row in rows)


def _labelled(word: str, texts: list[str]) -> list[str]:
    lines = [f"{word}: {text}" for text in texts[:MOST_NOTICES]]
    return lines + [f"{word}: {len(texts) - MOST_NOTICES} more in the report."] * (len(texts) > MOST_NOTICES)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
