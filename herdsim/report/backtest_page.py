"""The back-test's page."""

from pathlib import Path

import polars as pl
from markupsafe import Markup

from herdsim.report import style
from herdsim.report.backtest_verdict import Verdict, points
from herdsim.report.templating import environment, render
from herdsim.report.wording import Row, label
from herdsim.results.backtest.running import Backtest
from herdsim.results.backtest.scoring import scores
from herdsim.version import __version__

MOST_CHARTS = 36
MOST_ROWS = 50
NAMES = {"blind": "Blind forecast", "known_sires": "With the real sires", "no_change": "No change"}


def write_backtest_page(test: Backtest, verdict: Verdict, path: Path) -> None:
    """Write the page of a back-test and its verdict to `path`."""
    rows = test.rows.with_columns(
        ahead=pl.col("year") - test.years[0],
        who=pl.when(level="breed").then(pl.col("unit") + " farms").otherwise(pl.lit("All farms")),
    )
    whole = rows.filter(level="population")
    last = len(test.years) - 1
    horizons = [1, *range(5, last, 5), last]
    # The worst first, so that a cut list cannot hide them.
    variants = sorted(_side_by_side(whole, "locus"), key=lambda row: (row["blind"]["held"], row["name"]))
    panels = rows.filter(pl.col("judged").any().over("locus", "who")).partition_by(
        "locus", "who", as_dict=True
    )
    shown = [key for row in variants for key in panels if key[0] == row["name"]][:MOST_CHARTS]
    render(
        environment(),
        "backtest.html",
        path,
        test=test,
        verdict=verdict,
        names=NAMES,
        tables={
            "Farms": _side_by_side(rows, "who"),
            "Years ahead": _side_by_side(
                whole.filter(pl.col("ahead").is_in(horizons)).sort("ahead"), "ahead"
            ),
            "Variant": variants,
        },
        most_rows=MOST_ROWS,
        charts=[_chart(panels[key]) for key in shown],
        panels=len(panels),
        points=points,
        version=__version__,
    )


def _side_by_side(rows: pl.DataFrame, by: str) -> list[Row]:
    table: dict[object, Row] = {}
    for score in scores(rows, by).to_dicts():
        table.setdefault(score[by], {"name": score[by]})[score["forecast"]] = score
    return list(table.values())


def _chart(rows: pl.DataFrame) -> Markup:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    rows = rows.with_columns(pl.col("observed", "mean", "p05", "p95") * 100)
    with style.styled():
        figure = Figure(figsize=(3.7, 2.4))
        figure.subplots_adjust(0.18, 0.11, 0.95, 0.88)
        axes = figure.subplots()
        for index, name in enumerate(("blind", "known_sires")):
            own = rows.filter(forecast=name)
            colour = style.colour(index)
            axes.fill_between(
                own["year"], own["p05"], own["p95"], color=colour, alpha=style.BAND_OPACITY, lw=0
            )
            axes.plot(own["year"], own["mean"], color=colour, linestyle=style.dash(index), linewidth=1.4)
        own = rows.filter(forecast="no_change")
        axes.plot(own["year"], own["mean"], color=style.MUTED, linestyle="dotted", linewidth=1.2)
        own = rows.filter(forecast="blind")
        missed = own.filter("judged", ~pl.col("held"))
        axes.plot(own["year"], own["observed"], "o", color=style.INK, markersize=3.5, clip_on=False)
        axes.plot(missed["year"], missed["observed"], "o", color=style.INK, markersize=8, mfc="none", mew=0.8)
        axes.set_title(f"{label(own['locus'][0], 18)} · {label(own['who'][0], 22)}")
        axes.set_ylabel("Frequency, %")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.grid(False)
        return Markup(style.svg(figure))
