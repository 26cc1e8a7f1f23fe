"""The matplotlib charts that the figure files and the farm sheet share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from herdsim.report import style
from herdsim.report.wording import Calendar, label

BULLS: dict[str, Any] = {
    "linewidth": 0.6,
    "marker": "o",
    "markersize": 2.5,
    "markerfacecolor": "white",
    "markeredgewidth": 0.6,
}


def year_axis(axes: Axes, calendar: Calendar, ticks: int = 6) -> None:
    """Make the horizontal axis the simulated years, with about that many `ticks`."""
    years = MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]).tick_values(
        calendar.start, calendar.start + calendar.years
    )
    axes.set_xticks([year for year in years if 0 <= year - calendar.start <= calendar.years])
    axes.set_xlim(calendar.start, calendar.start + calendar.years)
    axes.set_xlabel(calendar.axis)
    axes.xaxis.grid(False)


def fix_labels(axes: Axes, left: float) -> None:
    """Place the axes' labels, `left` inches out. Left to matplotlib, that takes a third of the drawing."""
    box = axes.get_window_extent()
    axes.xaxis.set_label_coords(0.5, -0.27 * axes.figure.dpi / box.height)
    axes.yaxis.set_label_coords(-left * axes.figure.dpi / box.width, 0.5)


def scenario_lines(axes: Axes, calendar: Calendar, values: np.ndarray, width: float = 1.8) -> None:
    """`values` has a row of years for each scenario."""
    years = calendar.start + np.arange(calendar.years + 1)
    for index, row in enumerate(values):
        axes.plot(
            years,
            row,
            color=style.scenario_colour(index),
            linestyle=style.dash(index),
            linewidth=width,
            clip_on=False,
        )


def bull_lines(axes: Axes, calendar: Calendar, values: np.ndarray) -> None:
    """As `scenario_lines`, but thin and with circles, for the frequency in the bulls."""
    years = calendar.start + np.arange(calendar.years + 1)
    for index, row in enumerate(values):
        axes.plot(years, row, color=style.scenario_colour(index), **BULLS)


def target_line(axes: Axes, threshold: float) -> None:
    """Mark a target frequency on an axis in percent. A target of 0 is the axis itself."""
    if not threshold:
        return
    axes.axhline(100 * threshold, color=style.TARGET, linewidth=4, zorder=1)
    place = axes.get_yaxis_transform()
    axes.text(
        0.01, 100 * threshold, "target", transform=place, verticalalignment="center", fontsize=8, zorder=1.5
    )


def legend_rows(scenarios: Sequence[str]) -> int:
    """The height of `scenario_legend`, in rows."""
    return -(-len(scenarios) // 3)


def scenario_legend(figure: Figure, scenarios: Sequence[str]) -> None:
    """Name the scenarios' lines under the figure."""
    # Explicit handles, because matplotlib would skip a name that starts with an underscore.
    handles = [
        Line2D([], [], color=style.scenario_colour(i), linestyle=style.dash(i)) for i in range(len(scenarios))
    ]
    figure.legend(handles, [label(name, 32) for name in scenarios], loc="lower center", ncols=3)
