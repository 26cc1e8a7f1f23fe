"""Where the plan takes one farm: each variant's result, a sentence, and a picture."""

import math

import numpy as np
import polars as pl
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from herdsim.report import drawing, style, teams
from herdsim.report.answers import by_concern
from herdsim.report.farm_sheet.records import FarmRecords
from herdsim.report.wording import Calendar, label, may_return, number, percent
from herdsim.results.outcomes import unconfirmed
from herdsim.results.stored_run import Row, StoredRun

CHARTED = 3
VISIBLE = 0.002  # a rarer variant would be a line along the axis


def variant_results(run: StoredRun, plan: str, farm: FarmRecords) -> list[Row]:
    """The rows of loci.csv, the variant of most concern on this farm first.

    Each gains the farm's `start_freq` and number of `carriers`, its `result` at the headline target and its
    `curve` by year, under the plan, and the `baseline_curve`. For a wanted allele, `counts_cows` says that
    the curves are of cows with two copies.
    """
    variants = []
    for locus in run.loci:
        name = locus["locus"]
        called = farm.genotypes.get_column(name).count()
        result = (
            farm.results.filter(locus=name, scenario=plan, threshold=run.thresholds[name][0])
            .with_columns(unconfirmed=unconfirmed(pl.lit(called), pl.lit(farm.head)))
            .row(0, named=True)
        )
        curves = farm.curves.filter(locus=name).sort("year")
        counts_cows = locus["goal"] == "introduce" and curves["main_two_wanted_mean"][0] is not None
        column = "main_two_wanted_mean" if counts_cows else "freq_mean"
        own = {
            "start_freq": result["start_freq"],
            "carriers": _carriers_today(locus, result["start_freq"] or 0, farm),
            "result": result,
            "counts_cows": counts_cows,
            "curve": curves.filter(scenario=plan)[column].to_list(),
            "baseline_curve": curves.filter(scenario=run.scenarios[0])[column].to_list(),
        }
        variants.append(locus | own)
    return by_concern(variants)


def _carrier_share(locus: Row, frequency: float) -> float:
    """The share of animals with a copy: 2q for a lethal, and otherwise 1 − (1 − q)², by Hardy-Weinberg."""
    if teams.is_lethal(locus) and locus["penetrance"] in (None, 1):
        return min(2 * frequency, 1)
    return 1 - (1 - frequency) ** 2


def _carriers_today(locus: Row, frequency: float, farm: FarmRecords) -> float:
    """The tested carriers, and as many untested ones as the rest of the farm's copies imply."""
    codes = farm.genotypes.get_column(locus["locus"]).drop_nulls()
    tested_carriers = int((codes < 1).sum())
    untested = farm.head - codes.len()
    if untested <= 0:
        return tested_carriers
    other_copies = 2 * frequency * farm.head - tested_carriers - int((codes == -1).sum())
    in_untested = min(max(other_copies / (2 * untested), 0), 1)
    return tested_carriers + untested * _carrier_share(locus, in_untested)


def _about(animals: float) -> str:
    return f"about {number(round(animals))}" if animals >= 0.5 else "hardly any"


def sentence(variants: list[Row], head: int, calendar: Calendar) -> str:
    """What the plan does to the variant of most concern, in carriers among the farm's `head` of animals.

    A frequency would be taken for a share of the cows, which is about twice as large.
    """
    variant = variants[0]
    name = variant["locus"]
    result = variant["result"]
    if variant["counts_cows"]:
        change = (
            f"from {percent(variant['curve'][0])} to about {percent(variant['curve'][calendar.milestone])}"
        )
        return f"Your cows with two copies of {name} go {change} by {calendar.year(calendar.milestone)}."
    if variant["goal"] == "introduce":
        name = f"the unwanted form of {name}"
    elif variant["start_freq"] and sum(other["goal"] == "eliminate" for other in variants) > 1:
        name += f", your commonest {'harmful' if variant['effect'] == 'neutral' else 'lethal'} variant,"
    carriers = f"Carriers of {name}"
    today = f"{_about(variant['carriers'])} of your {number(head)} animals"
    # Every carrier has a copy, so there are at most twice as many as the frequency says.
    most = min(math.ceil(round(2 * result["threshold"] * head, 6)), head)
    goal = f"{number(most)} or fewer" if most else "none"
    if result["comes_back"]:
        return (
            f"{carriers} are {today} now. They can be {goal} for a time, but the variant keeps coming back."
        )
    if result["unconfirmed"]:
        return f"{carriers} may be {goal} already, but too few of your animals are tested to know."
    if result["years_p50"] is None:
        end = _about(head * _carrier_share(variant, variant["curve"][-1] or 0))
        last_year = calendar.year(calendar.years)
        return f"{carriers} go from {today} to {end} in {last_year}. The target is unlikely to hold by then."
    if result["years_p50"] == 0:
        prospect = "but the variant may return" if may_return(result) else "and should stay so"
        return f"{carriers} are {goal} already, {prospect}."
    text = f"{carriers} should fall from {today} to {goal} by about {calendar.year(result['years_p50'])}."
    if calendar.replicates > 1:
        early = calendar.year(result["years_p05"])
        late = result["years_p95"]
        latest = (
            f"later than {calendar.year(calendar.years)}"
            if late is None
            else f"as late as {calendar.year(late)}"
        )
        text += f" It could be as soon as {early}, or {latest}."
    return text


def picture(variants: list[Row], calendar: Calendar, with_baseline: bool) -> Markup:
    """The course of the variants of most concern, as SVG that is legible on a phone.

    Args:
        variants: From `variant_results`.
        calendar: The run's calendar.
        with_baseline: Whether to add the first variant's course without the plan.
    """
    first = variants[0]
    others = [
        each
        for each in variants[1:]
        if each["counts_cows"] == first["counts_cows"] and (each["start_freq"] or 0) >= VISIBLE
    ]
    years = calendar.start + np.arange(calendar.years + 1)
    with style.styled():
        figure = Figure(figsize=(4.2, 2.9))
        figure.subplots_adjust(left=0.13, right=0.96, bottom=0.16, top=0.82)
        axes = figure.subplots()
        names = []
        for index, variant in enumerate([first, *others][:CHARTED]):
            look: Row = {"color": style.colour(index), "linestyle": style.dash(index)}
            axes.plot(years, 100 * np.array(variant["curve"], float), linewidth=1.6 if index else 2.6, **look)
            names.append(label(variant["locus"], 16))
        if with_baseline:
            axes.plot(
                years, 100 * np.array(first["baseline_curve"], float), color=style.MUTED, linestyle="dotted"
            )
            names.append(f"{label(first['locus'], 8)} without the plan")
        figure.legend(list(axes.lines), names, loc="upper center", ncols=2)
        if first["counts_cows"]:
            axes.set_ylim(0, 102)
        else:
            drawing.target_line(axes, first["result"]["threshold"])
            axes.set_ylim(0, max(axes.get_ylim()[1], 0.1))
        drawing.year_axis(axes, calendar, ticks=4)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter("{x:g}%")
        return Markup(style.svg(figure))  # matplotlib escapes the labels
