"""The main charts as SVG files, for slides and papers."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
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

WIDTH = 9  # inches
# The frontier's plans that need no optimiser, each with its name and mark.
SIMPLE_PLANS = {
    "catalogue": ("today's bulls", "s"),
    "exclude_carriers": ("carriers banned", "X"),
    "best_clean": ("best non-carriers", "d"),
}
Figures = Iterator[tuple[str, Figure]]  # each with its file's name


def write_figures(run: Path, folder: Path) -> None:
    """Write the figures of the finished run in the folder `run` into `folder`."""
    stored, summary = open_shown(run)
    variants = summary["variants"]
    with style.styled():
        figures = chain(
            _years(stored, variants), _herd_size(stored), _courses(stored, variants), _frontiers(stored)
        )
        for name, figure in figures:
            with atomic(folder / f"{name}.svg") as scratch:
                scratch.write_text(style.svg(figure), encoding="utf-8")


def _blank(height: float, legend_rows: int, left: float = 0.09, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with fixed margins, since an automatic layout would draw it twice. `height` is in inches."""
    bottom = 0.65 + 0.22 * legend_rows
    top = 0.45
    total = height + bottom + top
    figure = Figure(figsize=(WIDTH, total))
    figure.subplots_adjust(left=left, right=0.97, bottom=bottom / total, top=1 - top / total, wspace=0.25)
    all_axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for axes in all_axes:
        drawing.fix_labels(axes, min(0.85, WIDTH * left - 0.3))
    return figure, all_axes


def _axis_with_later(axes: Axes, calendar: Calendar) -> float:
    """Give the year axis a place for what is not reached, and return that place."""
    drawing.year_axis(axes, calendar)
    later = calendar.start + calendar.years * 1.1
    ticks = list(axes.get_xticks())
    axes.set_xticks([*ticks, later], [*(f"{tick:.0f}" for tick in ticks), "later"])
    axes.set_xlim(calendar.start - calendar.years * 0.03, later + calendar.years * 0.04)
    return later


def _lines_of_years(run: StoredRun, variants: list[Row]) -> list[tuple[str, Row]]:
    """A label and the results for each variant that has a year, and for each breed that stands out."""
    lines = []
    for variant in filter(is_timed, variants):
        threshold = run.thresholds[variant["locus"]][0]
        wanted = variant["goal"] == "introduce"
        name = label(variant["locus"], 24)
        if wanted or threshold != run.settings["thresholds"][0]:
            name += f" ({target(threshold, wanted)})"
        lines.append((name, variant))
        for breed in variant["breeds"]:
            if breed["stands_out"]:
                lines.append((f"{label(variant['locus'], 12)}, {label(breed['breed'], 14)}", breed))
    return lines


def _mark(result: Row) -> tuple[str, bool]:
    """Matplotlib's marker for a result, and whether it is filled."""
    if result["comes_back"]:
        return "x", True
    return "o", not result["unconfirmed"] and shown_year(result) is not None


def _years(run: StoredRun, variants: list[Row]) -> Figures:
    calendar = Calendar.of(run)
    scenarios = run.scenarios
    lines = _lines_of_years(run, variants)
    height = max(1.5, len(lines) * max(0.25, 0.12 * len(scenarios)))
    figure, (axes,) = _blank(height, drawing.legend_rows(scenarios), left=0.22)
    later = _axis_with_later(axes, calendar)

    for index in range(len(scenarios)):
        colour = style.scenario_colour(index)
        offset = 0.7 * (index + 0.5) / len(scenarios) - 0.35
        points_by_mark = defaultdict(list)
        for line, (_, area) in enumerate(lines):
            result = area["scenarios"][index]["years"][0]
            kind = "first" if result["comes_back"] else "years"
            years = [result[f"{kind}_{quantile}"] for quantile in ("p05", "p50", "p95")]
            places = [later if year is None else calendar.start + year for year in years]
            points_by_mark[_mark(result)].append([line + offset, *places])
        for (marker, is_filled), points in points_by_mark.items():
            y, low, median, high = np.transpose(points)
            axes.hlines(y, low, high, color=colour, linestyle=style.dash(index), linewidth=1.3)
            face = colour if is_filled else "white"
            axes.plot(median, y, marker, color=colour, markerfacecolor=face, markersize=5, zorder=3)
    axes.set_yticks(range(len(lines)), [name for name, _ in lines])
    axes.set_ylim(max(1, len(lines)) - 0.5, -0.5)
    axes.xaxis.grid(True)
    axes.yaxis.grid(False)
    axes.set_title(f"When each variant reaches {target(run.settings['thresholds'][0])}, with the 90% range")
    axes.set_xlabel(
        f"{calendar.axis}. × keeps coming back: when it first gets there. ○ not reached, or not confirmed"
    )
    drawing.scenario_legend(figure, scenarios)
    yield "years", figure


def _herd_size(run: StoredRun) -> Figures:
    calendar = Calendar.of(run)
    table = run.area_curves.filter(level="population", locus=run.loci[0]["locus"])
    axes_of_table: Row = {"scenario": run.scenarios, "year": range(calendar.years + 1)}
    cows, heifers = dense(table, axes_of_table, ["main_size_mean", "replacement_size_mean"])
    figure, (axes,) = _blank(3, drawing.legend_rows(run.scenarios), left=0.12)
    drawing.scenario_lines(axes, calendar, cows)
    drawing.scenario_lines(axes, calendar, heifers, width=0.9)
    drawing.year_axis(axes, calendar)
    drawing.scenario_legend(figure, run.scenarios)
    axes.set(ylabel="Animals (head)", ylim=(0, 1.1 * max(cows.max(), heifers.max(), 1)))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set_title("Cows (thick) and replacement heifers (thin) on all farms")
    yield "herd-size", figure


def _courses(run: StoredRun, variants: list[Row]) -> Figures:
    calendar = Calendar.of(run)
    loci = [variant["locus"] for variant in variants]
    axes_of_table: Row = {"locus": loci, "scenario": run.scenarios, "year": range(calendar.years + 1)}
    shares = ["freq_mean", "freq_p05", "freq_p95", "bull_freq_mean", "main_two_wanted_mean"]
    mean, low, high, bulls, two_wanted = 100 * dense(
        run.area_curves.filter(level="population"), axes_of_table, shares
    )
    progress = with_goals(run.scan("progress").filter(level="population"), run).filter(goal=0)
    (done,) = 100 * dense(progress.collect(), axes_of_table, ["p_reached"])

    # One figure is redrawn for every locus, since building axes costs more than saving them.
    figure, (left, right) = _blank(3, drawing.legend_rows(run.scenarios), panels=2)
    drawing.scenario_legend(figure, run.scenarios)
    left.set_ylabel("Frequency (%), mean and 90% range")
    right.set_ylim(0, 100)
    for axes in (left, right):
        # Ticks are most of the cost of a figure.
        drawing.year_axis(axes, calendar, ticks=4)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.tick_params(left=False)
    if has_bulls := not np.isnan(bulls).all():
        left.set_xlabel(f"{calendar.axis}. Circles are the bulls in use")

    years = calendar.start + np.arange(calendar.years + 1)
    stems = file_stems(loci)
    for position, variant in enumerate(variants):
        threshold = run.thresholds[variant["locus"]][0]
        wanted = variant["goal"] == "introduce"
        for artist in [*left.lines, *left.collections, *left.texts, *right.lines]:
            artist.remove()
        for index, edges in enumerate(zip(low[position], high[position], strict=True)):
            left.fill_between(
                years, *edges, color=style.scenario_colour(index), alpha=style.BAND_OPACITY, linewidth=0
            )
        drawing.scenario_lines(left, calendar, mean[position])
        if has_bulls:
            drawing.bull_lines(left, calendar, bulls[position])
        highest = np.nanmax([*high[position].flat, *mean[position].flat, *bulls[position].flat, 0])
        if is_timed(variant):
            drawing.target_line(left, threshold)
            highest = max(highest, 100 * threshold)
        left.set_ylim(0, 1.08 * highest or 1)
        if variant["scenarios"][0]["two_wanted"]:
            drawing.scenario_lines(right, calendar, two_wanted[position])
            right.set_ylabel("Milking cows with two copies (%)")
        else:
            drawing.scenario_lines(right, calendar, done[position])
            right.set_ylabel(
                f"Chance of {target(threshold, wanted)} until {calendar.year(calendar.years)} (%)"
            )
        title = label(variant["locus"], 50)
        if wanted:
            title += ": the other alleles"
        left.set_title(f"{title}, on all farms" if variant["breeds"] else title)
        yield f"variant-{stems[variant['locus']]}", figure


def _frontiers(run: StoredRun) -> Figures:
    calendar = Calendar.of(run)
    stems = file_stems(run.scenarios)
    frontier = run.table("frontier").drop_nulls("merit_given_up").sort("year")
    for (scenario,), rows in frontier.group_by("scenario", maintain_order=True):
        figure, (axes,) = _blank(3.4, 2)
        colour = style.scenario_colour(run.scenarios.index(scenario))
        later = _axis_with_later(axes, calendar)
        rows = rows.with_columns(place=(pl.col("year") + calendar.start).cast(pl.Float64).fill_null(later))
        series = [
            (rows.filter(plan="deadline"), "best plan for each deadline", ".-", colour, 6),
            (rows.filter("chosen"), "this scenario", "o", colour, 11),
            *(
                (rows.filter(plan=plan), name, mark, style.INK, 7)
                for plan, (name, mark) in SIMPLE_PLANS.items()
            ),
        ]
        for points, name, mark, ink, size in series:
            if points.height:
                axes.plot(
                    points["place"].to_numpy(),
                    points["merit"].to_numpy(),
                    mark,
                    label=name,
                    color=ink,
                    markersize=size,
                )
        axes.set(xlabel=f"Deadline ({calendar.axis.lower()})", ylabel="Bulls' mean merit")
        axes.set_title(f"What a deadline does to bull merit: {label(scenario, 60)}")
        figure.legend(loc="lower center", ncols=3)
        yield f"frontier-{stems[scenario]}", figure
