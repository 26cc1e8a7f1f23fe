"""The paper's figures, each with the rows that it shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herdsim.commands.paper.experiments import YEARS, Experiments
from herdsim.report import style

MEASURES = {
    "code": ("", "Code of the cow in the slot"),
    "code_mean": ("Mean code", "Mean code of the cows (−1 to 1)"),
    "code_variance": ("Variance of the mean code", "Variance between herds (code²)"),
    "freq_mean": ("Frequency", "Frequency of the unwanted allele (0 to 1)"),
    "freq_variance": ("Variance of the frequency", "Variance between herds (frequency²)"),
    "cows_mean": ("Herd size", "Mean main herd (cows)"),
}


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    data: pl.DataFrame  # series, year and one measure

    def svg(self) -> str:
        measure = self.data.columns[-1]
        series = self.data.partition_by("series")
        with style.styled():
            figure = Figure(figsize=(4.6, 3.5), layout="constrained")
            axes = figure.subplots()
            (_bundle if len(series) > 10 else _lines)(axes, series, measure)
            axes.set(
                title=self.title, xlabel="Years from the start", ylabel=MEASURES[measure][1], xlim=(0, YEARS)
            )
            if measure == "code":
                axes.set_yticks([-1, 0, 1])
            elif measure != "code_mean":
                axes.set_ylim(bottom=0)
            if 1 < len(series) <= 10:
                figure.legend(loc="outside lower center", ncols=3 if len(series) > 4 else 2, fontsize=8)
            return style.svg(figure)


def _lines(axes: Axes, series: list[pl.DataFrame], measure: str) -> None:
    for index, rows in enumerate(series):
        steps = "steps-post" if measure == "code" else "default"
        look: dict[str, Any] = {
            "color": style.colour(index),
            "linestyle": style.dash(index),
            "drawstyle": steps,
        }
        axes.plot(rows["year"], rows[measure], label=rows["series"][0], **look)


def _bundle(axes: Axes, series: list[pl.DataFrame], measure: str) -> None:
    for jitter, rows in zip(np.random.default_rng(1).uniform(-0.15, 0.15, len(series)), series, strict=True):
        axes.plot(rows["year"], rows[measure] + jitter, color=style.colour(0), linewidth=0.6, alpha=0.35)


def charts(done: Experiments) -> dict[str, list[Chart]]:
    """By the heading that they go under."""

    def of(name: str, table: pl.DataFrame, *measures: str) -> list[Chart]:
        return [
            Chart(
                f"{name}-{measure.replace('_', '-')}",
                MEASURES[measure][0],
                table.select("series", "year", measure),
            )
            for measure in measures
        ]

    return {
        "One slot in a herd of 200 cows and 100 heifers": [
            Chart("slots-two", "Two slots", done.slots.head(2 * (YEARS + 1))),
            Chart("slots-bundle", "100 slots, jittered", done.slots),
            Chart("slots-third-bull-wrong", "100 slots, third bull −1", done.slots_third_wrong),
        ],
        "1,000 herds of 200 cows and 100 heifers": of(
            "herds", done.ensemble, "code_mean", "code_variance", "cows_mean"
        ),
        "Five lifetimes (80% of cows gone by then), each for 10,000 herds of 400 cows and 200 heifers": of(
            "lifetimes",
            done.lifetimes,
            "code_mean",
            "freq_mean",
            "cows_mean",
            "code_variance",
            "freq_variance",
        ),
        "Model 1 against model 2, for 1,000 herds of 200": of(
            "schemes", done.schemes, "code_mean", "code_variance", "cows_mean"
        ),
        "The market, for 1,000 herds of 200": of("market", done.markets, "cows_mean"),
        "Two further runs that the claims rest on": [
            Chart(
                "third-bull-freq-mean",
                "One wrong bull",
                pl.concat([done.ensemble, done.third_wrong])["series", "year", "freq_mean"],
            ),
            Chart("large-cows-mean", "100 herds of 20,000 cows", done.large["series", "year", "cows_mean"]),
        ],
    }
