"""The main charts as SVG files, for slides and papers."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from herdsim.files import atomic
from herdsim.report import drawing, style
from herdsim.report.answers import is_timed
from herdsim.report.file_names import file_stems
from herdsim.report.grids import dense, with_goals
from herdsim.report.shown_run import open_shown
from herdsim.report.wording import Calendar, label, shown_year, target
from herdsim.results.stored_run import Row, StoredRun

BASELINES = {
    "catalogue": ("today's bulls", "s"),
    "exclude_carriers": ("carriers banned", "X"),
    "best_clean": ("best non-carriers", "d"),
}


def write_figures(run: Path, folder: Path) -> None:
    """Write the figures of the finished run in the folder `run` into `folder`."""
    stored, summary = open_shown(run)
    answers = summary["variants"]
    with style.styled():
        for figures in (_years(stored, answers), _courses(stored, answers), _frontiers(stored)):
            for name, figure in figures:
                with atomic(folder / f"{name}.svg") as scratch:
                    scratch.write_text(style.svg(figure), encoding="utf-8")


def _sheet(height: float, legend_rows: int, left: float = 0.09, panels: int = 1) -> tuple[Figure, list[Axes]]:
    # Margins are fixed, in inches: an automatic layout would draw every figure twice.
    bottom, top = 0.65 + 0.22 * legend_rows, 0.45
    total = height + bottom + top
    figure = Figure(figsize=(9, total))
    figure.subplots_adjust(left=left, right=0.97, bottom=bottom / total, top=1 - top / total, wspace=0.25)
    panes = list(figure.subplots(1, panels, squeeze=False)[0])
    for axes in panes:
        drawing.fix_labels(axes, min(0.85, 9 * left - 0.3))
    return figure, panes


def _with_later(axes: Axes, calendar: Calendar) -> float:
    """Give the year axis a place for what is not reached, and return that place."""
    drawing.year_axis(axes, calendar)
    later = calendar.start + calendar.years * 1.1
    ticks = list(axes.get_xticks())
    axes.set_xticks([*ticks, later], [*(f"{tick:.0f}" for tick in ticks), "later"])
    axes.set_xlim(calendar.start - calendar.years * 0.03, later + calendar.years * 0.04)
    return later


def _years(run: StoredRun, answers: list[Row]) -> Iterator[tuple[str, Figure]]:
    calendar, scenarios, threshold = Calendar.of(run), run.scenarios, run.settings["thresholds"][0]
    lines = []
    for variant in filter(is_timed, answers):
        own, name = run.thresholds[variant["locus"]][0], label(variant["locus"], 24)
        wanted = variant["goal"] == "introduce"
        lines.append((name + f" ({target(own, wanted)})" * (wanted or own != threshold), variant))
        lines += [
            (f"{label(name, 12)}, {label(b['breed'], 14)}", b) for b in variant["breeds"] if b["stands_out"]
        ]
    height = max(1.5, len(lines) * max(0.25, 0.12 * len(scenarios)))
    figure, (axes,) = _sheet(height, drawing.legend_rows(scenarios), left=0.22)
    later = _with_later(axes, calendar)

    def place(year: int | None) -> float:
        return later if year is None else calendar.start + year

    for index in range(len(scenarios)):
        colour, marks = style.scenario_colour(index), defaultdict(list)
        for line, (_, area) in enumerate(lines):
            row = area["scenarios"][index]["years"][0]
            kind = "first" if row["comes_back"] else "years"
            mark = (
                "x" if row["comes_back"] else "open" if row["unconfirmed"] or shown_year(row) is None else "o"
            )
            offset = 0.7 * (index + 0.5) / len(scenarios) - 0.35
            marks[mark].append([line + offset, *(place(row[f"{kind}_p{p}"]) for p in ("05", "50", "95"))])
        for mark, points in marks.items():
            y, low, median, high = np.transpose(points)
            axes.hlines(y, low, high, color=colour, linestyle=style.dash(index), linewidth=1.3)
            face = "white" if mark == "open" else colour
            axes.plot(median, y, mark[0], color=colour, markerfacecolor=face, markersize=5, zorder=3)
    axes.set_yticks(range(len(lines)), [name for name, _ in lines])
    axes.set_ylim(max(1, len(lines)) - 0.5, -0.5)
    axes.xaxis.grid(True)
    axes.yaxis.grid(False)
    axes.set_title(f"When each variant reaches {target(threshold)}: median and 90% interval")
    axes.set_xlabel(
        f"{calendar.axis}. × keeps coming back: when it first gets there. ○ not reached, or not confirmed"
    )
    drawing.scenario_legend(figure, scenarios)
    yield "years", figure


def _courses(run: StoredRun, answers: list[Row]) -> Iterator[tuple[str, Figure]]:
    calendar, scenarios, loci = Calendar.of(run), run.scenarios, [variant["locus"] for variant in answers]
    layout = {"locus": loci, "scenario": scenarios, "year": range(calendar.years + 1)}
    table = run.area_curves.filter(level="population")
    shares = ["freq_mean", "freq_p05", "freq_p95", "bull_freq_mean", "main_two_wanted_mean"]
    mean, low, high, bulls, two_wanted = 100 * dense(table, dict(layout), shares)
    cows, heifers = dense(table, dict(layout), ["main_size_mean", "replacement_size_mean"])[:, 0]
    progress = with_goals(run.scan("progress").filter(level="population"), run).filter(goal=0)
    (done,) = 100 * dense(progress.collect(), dict(layout), ["p_reached"])

    figure, (axes,) = _sheet(3, drawing.legend_rows(scenarios), left=0.12)
    drawing.scenario_lines(axes, calendar, cows)
    drawing.scenario_lines(axes, calendar, heifers, width=0.9)
    drawing.year_axis(axes, calendar)
    drawing.scenario_legend(figure, scenarios)
    axes.set(ylabel="Animals (head)", ylim=(0, 1.1 * max(cows.max(), heifers.max(), 1)))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set_title("Cows (thick) and replacement heifers (thin) on all farms")
    yield "herd-size", figure

    # One figure is redrawn for every locus, since building axes costs more than saving them.
    figure, (left, right) = _sheet(3, drawing.legend_rows(scenarios), panels=2)
    drawing.scenario_legend(figure, scenarios)
    left.set_ylabel("Frequency (%), mean and 90% band")
    right.set_ylim(0, 100)
    for axes in (left, right):
        # Ticks are most of the cost of a figure.
        drawing.year_axis(axes, calendar, ticks=4)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.tick_params(left=False)
    if has_bulls := not np.isnan(bulls).all():
        left.set_xlabel(f"{calendar.axis}. Circles are the bulls in use")
    years, stems = calendar.start + np.arange(calendar.years + 1), file_stems(loci)
    for position, variant in enumerate(answers):
        locus, wanted = variant["locus"], variant["goal"] == "introduce"
        for artist in [*left.lines, *left.collections, *left.texts, *right.lines]:
            artist.remove()
        for index, edges in enumerate(zip(low[position], high[position], strict=True)):
            left.fill_between(
                years, *edges, color=style.scenario_colour(index), alpha=style.BAND_OPACITY, linewidth=0
            )
        drawing.scenario_lines(left, calendar, mean[position])
        if has_bulls:
            drawing.bull_lines(left, calendar, bulls[position])
        if is_timed(variant):
            drawing.target_line(left, run.thresholds[locus][0])
        if variant["scenarios"][0]["two_wanted"]:
            drawing.scenario_lines(right, calendar, two_wanted[position])
            right.set_ylabel("Milking cows with two copies (%)")
        else:
            drawing.scenario_lines(right, calendar, done[position])
            goal = target(run.thresholds[locus][0], wanted)
            right.set_ylabel(f"Chance of {goal} until {calendar.year(calendar.years)} (%)")
        top = np.nanmax([*high[position].flat, *mean[position].flat, *bulls[position].flat, 0])
        left.set_ylim(0, 1.08 * top or 1)
        left.set_title(
            label(locus, 50) + ": the other alleles" * wanted + ", on all farms" * bool(variant["breeds"])
        )
        yield f"variant-{stems[locus]}", figure


def _frontiers(run: StoredRun) -> Iterator[tuple[str, Figure]]:
    calendar, stems = Calendar.of(run), file_stems(run.scenarios)
    frontier = run.table("frontier").drop_nulls("merit_given_up").sort("year")
    for (scenario,), rows in frontier.group_by("scenario", maintain_order=True):
        figure, (axes,) = _sheet(3.4, 2)
        colour = style.scenario_colour(run.scenarios.index(scenario))
        rows = rows.with_columns(place=(pl.col("year") + calendar.start).cast(pl.Float64))
        rows = rows.with_columns(pl.col("place").fill_null(_with_later(axes, calendar)))
        series = [
            (rows.filter(plan="deadline"), "best plan for each deadline", ".-", colour, 6),
            (rows.filter("chosen"), "this scenario", "o", colour, 11),
            *((rows.filter(plan=plan), name, mark, style.INK, 7) for plan, (name, mark) in BASELINES.items()),
        ]
        for points, name, mark, ink, size in series:
            if points.height:
                x, y = points["place"].to_numpy(), points["merit_given_up"].to_numpy()
                axes.plot(x, y, mark, label=name, color=ink, markersize=size)
        axes.set(xlabel=f"Deadline ({calendar.axis.lower()})", ylabel="Merit below the best team")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        axes.set_title(f"What a deadline costs: {label(scenario, 60)}")
        figure.legend(loc="lower center", ncols=3)
        yield f"frontier-{stems[scenario]}", figure
