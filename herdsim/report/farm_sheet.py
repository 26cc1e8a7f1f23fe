"""A page for one farm. It holds nothing from other farms, not even totals, so it can be handed over."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from markupsafe import Markup
from matplotlib.figure import Figure

from herdsim.config import Config
from herdsim.findings import Finding, raise_errors, some, suggest
from herdsim.population.breeds import breed_key
from herdsim.report import assumptions, drawing, plans, style
from herdsim.report.answers import THIN, by_concern, how_much
from herdsim.report.file_names import file_stems
from herdsim.report.grids import dense
from herdsim.report.templating import environment, render
from herdsim.report.wording import Calendar, label, listing
from herdsim.results.outcomes import outcomes, unconfirmed
from herdsim.results.stored_run import Row, StoredRun

CHARTED = 4
MOST_BULLS = 30
IDS_ON_A_PAGE = 300


def write_farm_sheets(run: Path, farms: Sequence[str], folder: Path) -> list[Path]:
    stored = StoredRun(run)
    config, calendar = Config.model_validate(stored.settings), Calendar.of(stored)
    herds = {row["herd_id"]: row for row in stored.table("herds").to_dicts()}
    farms = list(dict.fromkeys(farms))
    raise_errors(
        Finding(
            "error",
            "unknown_farm",
            f"There is no farm '{farm}' in this run.{suggest(farm, herds)} "
            f"The farms are listed in {run / 'tables' / 'herds.csv'}",
        )
        for farm in farms
        if farm not in herds
    )
    of_farms = (pl.col("level") == "herd") & pl.col("unit").is_in(farms)
    results = outcomes(stored, "herd").filter(of_farms).collect()
    curves = stored.scan("trajectories").filter(of_farms).collect()
    animals = stored.scan("animals").filter(pl.col("herd_id").is_in(farms)).collect()
    genotypes = (
        stored.scan("genotypes").filter(pl.col("animal_id").is_in(animals["animal_id"].implode())).collect()
    )
    jinja, stems = environment(), file_stems(herds)
    topics = {finding["topic"] for finding in stored.record["warnings"] if finding["severity"] == "major"}
    shared = {
        "run": stored,
        "config": config,
        "calendar": calendar,
        "scenarios": assumptions.describe_scenarios(config, calendar)[1],
        "presets": sorted(
            {assumptions.PRESETS[config.management_of(name).preset] for name in config.scenarios}
        ),
        "avoidance": assumptions.AVOIDANCE if assumptions.avoids_carrier_matings(config) else "",
        "early_bands": assumptions.early_bands(config),
        # The warnings themselves may name other farms.
        "warned": bool(topics - {"frozen_bulls"}),
        "frozen": "frozen_bulls" in topics,
    }
    paths = [folder / f"{stems[farm]}.html" for farm in farms]
    for farm, path in zip(farms, paths, strict=True):
        own = animals.filter(herd_id=farm)
        calls = genotypes.join(own.select("animal_id"), on="animal_id", how="semi").sort("animal_id")
        head = herds[farm]["main_size"] + (herds[farm]["replacement_size"] or 0)
        variants = _variants(stored, calls, head, results.filter(unit=farm), curves.filter(unit=farm))
        chart = _chart(stored, _charted(variants), curves.filter(unit=farm))
        heifers = set(own.filter(group="replacement")["animal_id"])
        render(
            jinja,
            "farm_sheet.html",
            path,
            **shared,
            **_carrier_lists(variants),
            farm=herds[farm],
            observed=how_much(herds[farm]["genotyped"], head),
            thin=herds[farm]["genotyped"] < THIN * head,
            teams=_teams(stored, herds[farm]["breed"]),
            variants=variants,
            heifers=heifers,
            chart=chart,
        )
    return paths


def _variants(
    run: StoredRun, calls: pl.DataFrame, head: int, results: pl.DataFrame, curves: pl.DataFrame
) -> list[Row]:
    variants = []
    for locus in run.loci:
        name, codes = locus["locus"], calls.get_column(locus["locus"])
        one, two = (calls["animal_id"].filter(codes == code).to_list() for code in (0, -1))
        called = codes.count()
        own = results.filter(locus=name).with_columns(unconfirmed=unconfirmed(pl.lit(called), pl.lit(head)))
        reached = {(row["scenario"], row["threshold"]): row for row in own.to_dicts()}
        shares = [
            curves.filter(locus=name, scenario=s)["main_two_wanted_mean"].to_list() for s in run.scenarios
        ]
        wanted = locus["goal"] == "introduce" and shares[0][0] is not None
        timed = run.thresholds[name][: int(locus["target"] is not None) if wanted else None]
        variants.append(
            {key: locus[key] for key in ("locus", "allele", "goal", "effect", "penetrance")}
            | {"called": called, "one": one, "two": two, "two_wanted": shares if wanted else None}
            | {"freq": own["start_freq"][0], "years": [[reached[s, t] for s in run.scenarios] for t in timed]}
        )
    return by_concern(variants)


def _charted(variants: list[Row]) -> list[Row]:
    """The variants of most concern here, with a place kept for a wanted allele."""
    wanted = [variant for variant in variants if variant["two_wanted"]]
    others = [variant for variant in variants if not variant["two_wanted"]][: CHARTED - bool(wanted)]
    return [*others, *wanted][:CHARTED]


def _teams(run: StoredRun, breed: str | None) -> list[Row]:
    """The first season's bulls of each plan, by share, in the breeds that the farm's own calls for."""
    mating = {breed_key(cows): bulls for cows, bulls in run.settings.get("mating", {}).items()}
    weights = mating.get(breed_key(breed), {breed: 1}) if breed else {}
    called_for = {breed_key(name) for name, weight in weights.items() if weight}
    teams = []
    for name in run.scenarios:
        if first := plans.first_team(run, name):
            year, team = first
            team = team.with_columns(share=pl.coalesce("share_in_breed", "share").round(3))
            by_breed = {
                key: rows
                for (key,), rows in team.sort("breed", maintain_order=True).group_by(
                    "breed", maintain_order=True
                )
            }
            own = [key for key in by_breed if key and breed_key(key) in called_for]
            for key in own or by_breed:
                shown = by_breed[key].head(MOST_BULLS).group_by("share", maintain_order=True).agg("bull_id")
                more = max(0, by_breed[key].height - MOST_BULLS)
                teams.append(
                    {"scenario": name, "year": year, "breed": key, "bulls": shown.rows(), "more": more}
                    | {"risks": _risks(by_breed[key].head(MOST_BULLS), run.loci)}
                )
    return teams


def _risks(team: pl.DataFrame, loci: list[Row]) -> list[str]:
    """The bulls that should not meet the farm's carriers of a lethal."""
    lethals, risks = [locus for locus in loci if locus["effect"] != "neutral"], []
    for bull in team.to_dicts():
        own = plans.status(bull, lethals)
        words = [f"carries {listing(own['lethals'])}"] if own["lethals"] else []
        words += [f"is untested for {some(own['untested'], 3)}"] if own["untested"] else []
        if words:
            risks.append(f"{bull['bull_id']} {' and '.join(words)}")
    return risks


def _carrier_lists(variants: list[Row]) -> Row:
    """Carriers of a lethal are always in view. The others are folded away once the page is full."""
    lists: Row = {"listed": [], "folded": []}
    ids = 0
    for variant in variants:
        if variant["goal"] == "eliminate" and (carriers := len(variant["one"]) + len(variant["two"])):
            ids += carriers
            fits = variant["effect"] != "neutral" or ids <= IDS_ON_A_PAGE
            lists["listed" if fits else "folded"].append(variant)
    return lists


def _chart(run: StoredRun, variants: list[Row], curves: pl.DataFrame) -> Markup:
    calendar, loci = Calendar.of(run), [variant["locus"] for variant in variants]
    layout = {"locus": loci, "scenario": run.scenarios, "year": range(calendar.years + 1)}
    (freq,) = 100 * dense(curves.filter(pl.col("locus").is_in(loci)), dict(layout), ["freq_mean"])
    with style.styled():
        bottom = 0.55 + 0.22 * drawing.legend_rows(run.scenarios)
        height = bottom + 1.45
        figure = Figure(figsize=(9, height))
        figure.subplots_adjust(
            left=0.07, right=0.98, bottom=bottom / height, top=1 - 0.25 / height, wspace=0.4
        )
        panels = figure.subplots(1, len(loci), squeeze=False)[0]
        for axes, variant, values in zip(panels, variants, freq, strict=True):
            name, shares = variant["locus"], variant["two_wanted"]
            drawing.scenario_lines(
                axes, calendar, 100 * np.array(shares, float) if shares else values, width=1.4
            )
            drawing.threshold_lines(axes, [] if shares else run.thresholds[name])
            drawing.year_axis(axes, calendar, ticks=4)
            axes.set_ylim(0, 102 if shares else 1.1 * np.nanmax([*values.flat, 1]))
            axes.set_title(f"{label(name, 9)}: two copies" if shares else label(name, 20))
            if shares or axes is panels[0]:
                axes.set_ylabel("Milking cows (%)" if shares else "Mean frequency (%)")
        drawing.scenario_legend(figure, run.scenarios)
        return Markup(style.svg(figure))  # matplotlib escapes the labels
