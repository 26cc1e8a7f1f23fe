"""Gathers what the templates show, and renders them."""

import json
from pathlib import Path

import polars as pl
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from herdsim.config import Config
from herdsim.files import read_json
from herdsim.report import assumptions, measures, style
from herdsim.report.answers import outlook
from herdsim.report.file_names import shortener
from herdsim.report.page.area_data import area_data
from herdsim.report.page.changes import describe_changes
from herdsim.report.page.farm_data import farm_data
from herdsim.report.plans import teams
from herdsim.report.templating import environment, render
from herdsim.report.wording import DEFAULT_TITLE, Calendar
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
    data = _chart_data(stored, loci)
    templates = environment()
    templates.globals["short_paths"] = shortener(stored.inputs)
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
        overall=outlook("The last of them", answers["together"], calendar) if len(effects) > 1 else None,
        scenarios=scenarios,
        shared_assumptions=shared,
        presets=[assumptions.PRESETS[preset] for preset in presets],
        avoiding=assumptions.avoids_carrier_matings(config),
        avoidance=assumptions.AVOIDANCE,
        precision=assumptions.precision(config.replicates),
        changes=changes and describe_changes(changes, calendar),
        teams=teams(stored),
        plans=measures.PLANS,
        deadlines={name: measures.deadlines(stored, name) for name in stored.scenarios},
        comparison=measures.comparison(stored, loci),
        checks=_checks(stored),
        most_rows=MOST_ROWS,
        data=data,
        plotly=Markup(get_plotlyjs()),
    )


def _chart_data(run: StoredRun, loci: list[str]) -> Row:
    frontier = run.table("frontier")
    data = {
        "censusYear": run.census_year,
        "years": run.settings["years"],
        "replicates": run.settings["replicates"],
        "thresholds": run.settings["thresholds"],
        "loci": loci,
        "scenarios": [
            {"name": name, "colour": style.colour(index), "dash": style.dash(index)}
            | {"frontier": _frontier(frontier.filter(scenario=name))}
            for index, name in enumerate(run.scenarios)
        ],
        "style": {"ink": style.INK, "muted": style.MUTED, "grid": style.GRID, "band": style.BAND_OPACITY},
        "areas": area_data(run, loci),
    }
    return data | {"farms": farm_data(run, loci, DATA_BYTES - len(json.dumps(data)))}


def _frontier(rows: pl.DataFrame) -> list[Row]:
    rows = rows.drop_nulls("merit_given_up").sort("year", nulls_last=True)
    return rows.drop("scenario").to_dicts()


def _checks(run: StoredRun) -> Row:
    balance = run.table("hardy_weinberg")
    return {
        "files": run.table("files", "checks").to_dicts(),
        "accounting": run.table("accounting", "checks").to_dicts(),
        "hardy_weinberg": balance.filter(level="population").to_dicts(),
        "hardy_weinberg_regions": balance.filter(level="region")
        .sort("p_value", nulls_last=True, maintain_order=True)
        .to_dicts(),
        "bulls": run.table("bulls").height,
    }
