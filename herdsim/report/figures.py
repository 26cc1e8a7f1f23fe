"""The main charts as SVG files, for slides and papers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herdsim.files import atomic
from herdsim.report import drawing, style
from herdsim.report.answers import by_concern
from herdsim.report.file_names import file_stems
from herdsim.report.grids import dense
from herdsim.report.wording import Calendar, label, target
from herdsim.results.stored_run import StoredRun

BASELINES = {
    "catalogue": ("today's bulls", "s"),
    "exclude_carriers": ("carriers banned", "X"),
    "best_clean": ("best non-carriers", "d"),
}


def write_figures(run: Path, folder: Path) -> None:
    stored = StoredRun(run)
    loci = [row["locus"] for row in by_concern(stored.loci)]
    with style.styled():
        for figures in (_years(stored, loci), _courses(stored, loci), _frontiers(stored)):
            for name, figure in figures:
                with atomic(folder / f"{name}.svg") as scratch:
                    scratch.write_text(style.svg(figure), encoding="utf-8")


def _sheet(height: float, legend_rows: int, left: float = 0.09, panels: int = 1) -> tuple[Figure, list[Axes]]:
    # Margins are fixed, in inches: an automatic layout would draw every figure twice.
    bottom, top = 0.65 + 0.22 * legend_rows, 0.45
    total = height + bottom + top
    figure = Figure(figsize=(9, total))
    figure.subplots_adjust(left=left, right=0.97, bottom=bottom / total, top=1 - top / total, wspace=0.25)
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def _with_later(axes: Axes, calendar: Calendar) -> float:
    """Give the year axis a place for what is not reached, and return that place."""
    drawing.year_axis(axes, calendar)
    later = calendar.start + calendar.years * 1.1
    ticks = list(axes.get_xticks())
    axes.set_xticks([*ticks, later], [*(f"{tick:.0f}" for tick in ticks), "later"])
    axes.set_xlim(calendar.start - calendar.years * 0.03, later + calendar.years * 0.04)
    return later


def _years(run: StoredRun, loci: list[str]) -> Iterator[tuple[str, Figure]]:
    calendar, thresholds, scenarios = Calendar.of(run), run.settings["thresholds"], run.scenarios
    axes_of_table = {"threshold": thresholds, "scenario": scenarios, "locus": loci}
    years = dense(
        run.at_level("elimination", "population"), axes_of_table, ["years_p05", "years_p50", "years_p95"]
    )
    height = max(1.5, len(loci) * max(0.25, 0.12 * len(scenarios)))
    figure, (axes,) = _sheet(height, drawing.legend_rows(scenarios), left=0.22)
    places = np.nan_to_num(calendar.start + years[:, 0], nan=_with_later(axes, calendar))
    for index in range(len(scenarios)):
        rows = np.arange(len(loci)) + 0.7 * (index + 0.5) / len(scenarios) - 0.35
        low, median, high = places[:, index]
        colour = style.colour(index)
        axes.hlines(rows, low, high, color=colour, linestyle=style.dash(index), linewidth=1.3)
        fills = ["white" if np.isnan(year) else colour for year in years[1, 0, index]]
        axes.scatter(median, rows, s=24, facecolors=fills, edgecolors=colour, zorder=3)
    axes.set_yticks(range(len(loci)), [label(name, 24) for name in loci])
    axes.set_ylim(len(loci) - 0.5, -0.5)
    axes.xaxis.grid(True)
    axes.yaxis.grid(False)
    axes.set_title(f"When each variant reaches {target(thresholds[0])}: median and 90% interval", y=1)
    drawing.scenario_legend(figure, scenarios)
    yield "years", figure


def _courses(run: StoredRun, loci: list[str]) -> Iterator[tuple[str, Figure]]:
    calendar, thresholds, scenarios = Calendar.of(run), run.settings["thresholds"], run.scenarios
    layout = {"locus": loci, "scenario": scenarios, "year": range(calendar.years + 1)}
    table = run.at_level("trajectories", "population")
    mean, low, high = 100 * dense(table, dict(layout), ["freq_mean", "freq_p05", "freq_p95"])
    cows, heifers = dense(table, dict(layout), ["main_size_mean", "replacement_size_mean"])[:, 0]
    progress = run.at_level("progress", "population").filter(threshold=thresholds[0])
    (done,) = 100 * dense(progress, dict(layout), ["p_reached"])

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
    right.set(ylabel=f"Chance of {target(thresholds[0])} for good (%)", ylim=(-2, 102))
    for axes in (left, right):
        drawing.year_axis(axes, calendar)
    years, stems = calendar.start + np.arange(calendar.years + 1), file_stems(loci)
    wanted = {row["locus"] for row in run.loci if row["goal"] == "introduce"}
    for position, locus in enumerate(loci):
        for artist in [*left.lines, *left.collections, *right.lines]:
            artist.remove()
        for index, edges in enumerate(zip(low[position], high[position], strict=True)):
            left.fill_between(years, *edges, color=style.colour(index), alpha=style.BAND_OPACITY, linewidth=0)
        drawing.scenario_lines(left, calendar, mean[position])
        drawing.threshold_lines(left, thresholds)
        drawing.scenario_lines(right, calendar, done[position])
        left.set_ylim(0, 1.08 * np.nanmax([*high[position].flat, *mean[position].flat, 0]) or 1)
        left.set_title(label(locus, 50) + (": alleles other than the wanted one" * (locus in wanted)), y=1)
        yield f"variant-{stems[locus]}", figure


def _frontiers(run: StoredRun) -> Iterator[tuple[str, Figure]]:
    calendar, stems = Calendar.of(run), file_stems(run.scenarios)
    frontier = run.table("frontier").drop_nulls("merit_given_up").sort("year")
    for (scenario,), rows in frontier.group_by("scenario", maintain_order=True):
        figure, (axes,) = _sheet(3.4, 2)
        colour = style.colour(run.scenarios.index(scenario))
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
        axes.set(xlabel=f"Deadline ({calendar.axis.lower()})", ylabel="Merit given up (index units)")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        axes.set_title(f"What a deadline costs: {label(scenario, 60)}")
        figure.legend(loc="lower center", ncols=3)
        yield f"frontier-{stems[scenario]}", figure
