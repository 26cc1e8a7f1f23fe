"""The answer as plain text, from a finished run's summary.json. It imports nothing that is slow."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from herdsim.files import read_json
from herdsim.findings import counted
from herdsim.report import money
from herdsim.report.costs import merit_difference
from herdsim.report.shown import only_shown
from herdsim.report.wording import (
    COMES_BACK,
    NONE,
    Calendar,
    Row,
    frequency,
    head,
    label,
    listing,
    may_return,
    notices,
    percent,
    printable,
    quoted,
    signed,
    target,
)
from herdsim.report.wording import money as amount

WIDTH = 110
LEADING = 2  # columns before the scenarios'
GAP = 2
MOST_NOTICES = 8
MOST_VARIANTS = 8


def answer(outdir: Path) -> str:
    """The text that ends a run: the conclusion, a small table, any warnings, and where the report is."""
    summary = only_shown(read_json(outdir / "summary.json"))
    warnings = _labelled("Important", notices(summary["warnings"]))
    alerts = _labelled("Alert", [alert["message"] for alert in summary["alerts"]])
    paragraphs = [
        _wrapped(_sentences(summary)),
        _table(summary),
        _wrapped([*warnings, *alerts]),
        [f"Report: {outdir / 'report.html'}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _sentences(summary: Row) -> list[str]:
    """A summary.json of an older herdsim has no conclusion."""
    sentences = []
    if conclusion := summary.get("conclusion"):
        sentences.append(" ".join([conclusion["headline"], *conclusion["details"]]))
        plan = summary["together"][summary["scenarios"].index(summary["plan"])]
        if plan["actions"]:
            sentences.append(f"This season, under {quoted(summary['plan'])}:")
            sentences += [f"- {action}" for action in plan["actions"]]
    sentences += [sweep["sentence"] for sweep in summary.get("sweeps", [])]
    if basis := [summary[key]["sentence"] for key in ("observed", "evidence") if summary.get(key)]:
        sentences.append(" ".join(basis))
    return sentences


def _rows(summary: Row) -> list[list[str]]:
    calendar = Calendar.of_summary(summary)
    rows = [
        ["When each variant reaches its target", "Today", *(label(name, 40) for name in summary["scenarios"])]
    ]
    for variant in summary["variants"][:MOST_VARIANTS]:
        rows += _variant_rows(variant, calendar)

    affected = [totals.get("affected") for totals in summary["together"]]
    if any(value is not None for value in affected):
        rows.append([f"Affected calves by {calendar.year(calendar.years)}", "", *map(head, affected)])
    merits = [merit_difference(summary, index) for index in range(1, len(summary["scenarios"]))]
    if any(value is not None for value in merits):
        cells = [NONE if value is None else signed(round(value, 1)) for value in merits]
        rows.append(["Bull merit against the baseline", "", "baseline", *cells])
    if money.cheapest(summary) is not None:
        rows += _money_rows(summary)
    return rows


def _money_rows(summary: Row) -> list[list[str]]:
    """The saving in net cost and, where that misses what the bulls are worth, the saving with them."""
    savings = [money.option(summary, name)["saving"]["value"] for name in summary["scenarios"][1:]]
    rows = [[f"Saving against the baseline{money.unit(summary)}", "", "baseline", *map(amount, savings)]]
    gains = [money.gain_with_merit(summary, index) for index in range(1, len(summary["scenarios"]))]
    if any(gain is not None for gain in gains):
        totals = [saving if gain is None else gain for saving, gain in zip(savings, gains, strict=True)]
        rows.append(["  with all bull merit counted", "", "baseline", *map(amount, totals)])
    return rows


def _variant_rows(variant: Row, calendar: Calendar) -> Iterator[list[str]]:
    name = label(variant["locus"], 24)
    shares = [scenario.get("two_wanted") for scenario in variant["scenarios"]]
    wanted = variant["goal"] == "introduce"
    if shares[0]:
        later = [percent(own[calendar.milestone]) for own in shares]
        yield [
            f"{name}, cows with two copies in {calendar.year(calendar.milestone)}",
            percent(shares[0][0]),
            *later,
        ]
        if variant["target"] is None:
            return
    goal = target(variant["scenarios"][0]["years"][0]["threshold"], wanted)
    areas = [(f"{name}, {goal}", variant)]
    areas += [
        (f"  on {label(breed['breed'], 22)} farms", breed)
        for breed in variant.get("breeds", [])
        if breed["stands_out"]
    ]
    for title, area in areas:
        years = [_year(scenario["years"][0], calendar) for scenario in area["scenarios"]]
        yield [title, _today(area, wanted), *years]


def _today(area: Row, wanted: bool) -> str:
    """The frequency, with its range where so few are tested that it is itself in doubt."""
    today = area.get("start_freq", area.get("freq"))
    if wanted:
        return frequency(None if today is None else 1 - today)
    low = area.get("start_p05") or 0
    high = area.get("start_p95") or 0
    if high > 2 * low and high - low > 0.005:
        return f"{frequency(today)} ({frequency(low)} to {frequency(high)})"
    return frequency(today)


def _year(result: Row, calendar: Calendar) -> str:
    if result.get("comes_back"):
        return COMES_BACK
    if result["years_p50"] is None:
        return f"not by {calendar.year(calendar.years)}"
    return f"{calendar.answer(result)}, may return" if may_return(result) else calendar.answer(result)


def _table(summary: Row) -> list[str]:
    """With as many scenarios as fit the width: the baseline, the plan and the leader, and then the others."""
    rows = _rows(summary)
    widths = [max(map(len, column)) + GAP for column in zip(*rows, strict=True)]
    names = summary["scenarios"]
    notable = (names[0], summary.get("plan"), summary.get("conclusion", {}).get("scenario"))
    columns = list(range(LEADING))
    for name in sorted(names, key=lambda name: name not in notable):
        column = LEADING + names.index(name)
        if name in notable or sum(widths[index] for index in [*columns, column]) <= WIDTH + GAP:
            columns.append(column)
    lines = ["".join(row[index].ljust(widths[index]) for index in sorted(columns)).rstrip() for row in rows]

    left_out = {"variant": len(summary["variants"][MOST_VARIANTS:]), "scenario": len(widths) - len(columns)}
    if others := [counted(count, f"more {noun}") for noun, count in left_out.items() if count]:
        lines.append(f"The report has {listing(others)}.")
    return lines


def _labelled(word: str, texts: list[str]) -> list[str]:
    lines = [f"{word}: {text}" for text in texts[:MOST_NOTICES]]
    if len(texts) > MOST_NOTICES:
        lines.append(f"{word}: {len(texts) - MOST_NOTICES} more in the report.")
    return lines


def _wrapped(texts: list[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return [line for text in texts for line in wrapper.wrap(printable(text))]
