"""Everything that the page's scripts draw from, as one JSON object that keeps the page fit to mail."""

import json

import polars as pl

from herdsim.config import Config
from herdsim.report import style
from herdsim.report.answers import is_timed
from herdsim.report.left_out import left_out
from herdsim.report.page.area_data import area_data, area_keys
from herdsim.report.page.farm_data import farm_data
from herdsim.report.page.money_data import money_data
from herdsim.report.page.packing import pack_json
from herdsim.report.teams import bull_breeds_for
from herdsim.report.wording import Calendar, effect
from herdsim.results.stored_run import Row, StoredRun

# Of the 25 MB that a page may have, Plotly takes 5 and the words up to 2.
DATA_BYTES = 17_500_000
MOST_LEFT_OUT = 200_000  # about 2 MB


def chart_data(run: StoredRun, config: Config, summary: Row) -> Row:
    """The object that the scripts know as `data`. Variants and scenarios are in the order of `summary`."""
    variants = summary["variants"]
    loci = [variant["locus"] for variant in variants]
    wanted = [variant["locus"] for variant in variants if variant["scenarios"][0]["two_wanted"]]
    areas = area_data(run, loci)
    frontier = run.table("frontier").drop_nulls("merit").sort("year", nulls_last=True)
    data = {
        "censusYear": run.census_year,
        "years": run.settings["years"],
        "replicates": run.settings["replicates"],
        "milestone": Calendar.of(run).milestone,
        "plan": run.scenarios.index(summary["plan"]),
        "leader": run.scenarios.index(summary["conclusion"]["scenario"]),
        "loci": [_locus(variant, run) for variant in variants],
        "scenarios": [
            {
                "name": name,
                "colour": style.scenario_colour(index),
                "dash": style.dash_pattern(index),
                "frontier": frontier.filter(scenario=name).drop("scenario").to_dicts(),
            }
            for index, name in enumerate(run.scenarios)
        ],
        "style": {
            "ink": style.INK,
            "muted": style.MUTED,
            "grid": style.GRID,
            "target": style.TARGET,
            "accent": style.colour(0),
        },
        "areas": areas,
        "money": money_data(run, summary, area_keys(areas["breeds"], areas["regions"])),
        "bullsBreeds": [list(bull_breeds_for(run, config, breed)) for breed in areas["breeds"]],
        "leftOut": _left_out(left_out(run)),
    }
    return data | {"farms": farm_data(run, loci, wanted, DATA_BYTES - len(json.dumps(data)))}


def _locus(variant: Row, run: StoredRun) -> Row:
    return {
        "name": variant["locus"],
        "effect": effect(variant),
        "thresholds": run.thresholds[variant["locus"]],
        "goalIsWanted": variant["goal"] == "introduce",
        # Whether its cows with two copies are known, which they are not from an older herdsim.
        "wanted": bool(variant["scenarios"][0]["two_wanted"]),
        "imported": [
            finding["scenario"]
            for finding in run.record["warnings"]
            if finding["topic"] == "imports_keep_variant" and finding["locus"] == variant["locus"]
        ],
        "timed": is_timed(variant),
        "standOut": [breed["breed"] for breed in variant["breeds"] if breed["stands_out"]],
    }


def _left_out(rows: pl.DataFrame) -> Row:
    listed = rows.head(MOST_LEFT_OUT)
    columns = pack_json([column.to_list() for column in listed])
    return {"total": rows.height, "listed": listed.height, "columns": columns}
