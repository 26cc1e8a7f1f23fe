"""Gathers what the templates show, and renders them."""

import json
from pathlib import Path

import polars as pl
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from herdsim.config import Config
from herdsim.files import read_json
from herdsim.report import assumptions, measures, plans, style
from herdsim.report.answers import is_timed, outlook
from herdsim.report.file_names import shortener
from herdsim.report.page.area_data import area_data
from herdsim.report.page.changes import describe_changes
from herdsim.report.page.farm_data import farm_data
from herdsim.report.templating import environment, render
from herdsim.report.wording import DEFAULT_TITLE, Calendar, notices
from herdsim.results.stored_run import Row, StoredRun

# Of the 25 MB that a page may have, Plotly takes 5 and the words up to 2.
DATA_BYTES = 17_500_000
MOST_ROWS = 200


def write_page(run: Path, summary: Path, target: Path) -> None:
    stored, answers = StoredRun(run), read_json(summary)
    config, calendar = Config.model_validate(stored.settings), Calendar.of(stored)
    loci = [variant["locus"] for variant in answers["variants"]]
    effects = [variant["effect"] for variant in answers["variants"] if variant["goal"] == "eliminate"]
    shared, scenarios = assumptions.describe_scenarios(config, calendar)
    presets = dict.fromkeys(config.management_of(name).preset for name in config.scenarios)
    changes = answers["since_last_run"]
    data = _chart_data(stored, answers["variants"])
    templates = environment()
    templates.globals |= {"short_paths": shortener(stored.inputs), "notices": notices, "is_timed": is_timed}
    render(
        templates,
        "report.html",
        target,
        title=config.title or DEFAULT_TITLE,
        run=stored,
        config=config,
        calendar=calendar,
        summary=answers,
        harmful=len(effects),
        lethal=len(effects) - effects.count("neutral"),
        overall=_overall(answers["together"], calendar) if len(effects) > 1 else None,
        breeding=assumptions.breeding(config, bool(data["areas"]["breeds"])),
        observed_leaving=assumptions.observed_leaving(stored),
        scenarios=scenarios,
        shared_assumptions=shared,
        presets=[assumptions.PRESETS[preset] for preset in presets],
        avoiding=assumptions.avoids_carrier_matings(config),
        avoidance=assumptions.AVOIDANCE,
        precision=assumptions.precision(config.replicates),
        early_bands=assumptions.early_bands(config),
        changes=changes and describe_changes(changes, calendar),
        teams=plans.teams(stored),
        penalties={name: plans.penalties(stored, name, loci) for name in stored.scenarios},
        plans=measures.PLANS,
        deadlines={name: measures.deadlines(stored, name) for name in stored.scenarios},
        comparison=measures.comparison(stored, answers),
        checks=_checks(stored),
        most_rows=MOST_ROWS,
        data=data,
        plotly=Markup(get_plotlyjs()),
    )


def _overall(together: list[Row], calendar: Calendar) -> str:
    breeds = [(row["slowest_breed"], row["years"][0]) for row in together if row["slowest_breed"]]
    hidden = any(calendar.rank(slowest) > calendar.rank(whole) for slowest, whole in breeds)
    subject = "Over all farms, the last of them" if breeds else "The last of them"
    return outlook(subject, together, calendar) + " Within a breed it takes longer." * hidden


def _chart_data(run: StoredRun, variants: list[Row]) -> Row:
    frontier, loci = run.table("frontier"), [variant["locus"] for variant in variants]
    wanted = [variant["locus"] for variant in variants if variant["scenarios"][0]["two_wanted"]]
    data = {
        "censusYear": run.census_year,
        "years": run.settings["years"],
        "replicates": run.settings["replicates"],
        "milestone": Calendar.of(run).milestone,
        "loci": [
            {
                "name": name,
                "thresholds": run.thresholds[name],
                "wanted": name in wanted,
                "timed": is_timed(variant),
            }
            for name, variant in zip(loci, variants, strict=True)
        ],
        "scenarios": [
            {"name": name, "colour": style.colour(index), "dash": style.dash(index)}
            | {"frontier": _frontier(frontier.filter(scenario=name))}
            for index, name in enumerate(run.scenarios)
        ],
        "style": {"ink": style.INK, "muted": style.MUTED, "grid": style.GRID, "band": style.BAND_OPACITY},
        "areas": area_data(run, loci),
    }
    return data | {"farms": farm_data(run, loci, wanted, DATA_BYTES - len(json.dumps(data)))}


def _frontier(rows: pl.DataFrame) -> list[Row]:
    rows = rows.drop_nulls("merit_given_up").sort("year", nulls_last=True)
    return rows.drop("scenario").to_dicts()


def _checks(run: StoredRun) -> Row:
    balance = run.table("hardy_weinberg")
    return {
        "files": run.table("files", "checks").to_dicts(),
        "accounting": run.table("accounting", "checks").to_dicts(),
        "hardy_weinberg": balance.filter(level="population").to_dicts(),
        "hardy_weinberg_regions": balance.filter(pl.col("level") != "population")
        .sort("p_value", nulls_last=True, maintain_order=True)
        .to_dicts(),
        "bulls": run.table("bulls").height,
    }
