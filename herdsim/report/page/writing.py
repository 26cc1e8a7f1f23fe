"""Gathers what the page's templates show, and renders them."""

from pathlib import Path

import polars as pl
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from herdsim.config import Config
from herdsim.files import read_json
from herdsim.report import assumptions, costs, evidence, measures, sweeps, teams
from herdsim.report.file_names import shortener
from herdsim.report.future_bulls import early_bands
from herdsim.report.mating.gains import calves, money_source
from herdsim.report.optional_tables import table_if_filled
from herdsim.report.page.changes import describe_changes
from herdsim.report.page.chart_data import chart_data
from herdsim.report.page.compared import compared
from herdsim.report.page.money_data import money_section
from herdsim.report.shown import only_shown
from herdsim.report.shown_run import ShownRun
from herdsim.report.templating import environment, render
from herdsim.report.wording import DEFAULT_TITLE, Calendar, notices
from herdsim.results.stored_run import Row, StoredRun

MOST_ROWS = 200
# Findings that stand beside a scenario's answer, in few words.
CAVEATS = {
    "assumes_everyone_tested": "This scenario assumes that every animal is tested, and they are not.",
    "sequence_last_team": "This scenario keeps its last team of bulls for ever.",
}


def write_page(run: Path, summary: Path, target: Path) -> None:
    """Write report.html.

    Args:
        run: The folder of a finished run.
        summary: Its summary.json.
        target: The file to write.
    """
    whole_summary = read_json(summary)
    answers = only_shown(whole_summary)
    stored = ShownRun(run, answers["scenarios"])
    config = Config.model_validate(stored.settings)
    calendar = Calendar.of(stored)
    names = answers["scenarios"]
    loci = [variant["locus"] for variant in answers["variants"]]
    harmful = [variant["locus"] for variant in answers["variants"] if variant["goal"] == "eliminate"]
    shared_assumptions, scenarios = assumptions.describe_scenarios(config, calendar)
    changes = answers["since_last_run"]
    data = chart_data(stored, config, answers)
    data["sweeps"] = [sweeps.grid(sweep, whole_summary) for sweep in answers["sweeps"]]
    templates = environment()
    templates.globals |= {"short_paths": shortener(stored.inputs), "notices": notices, "calves": calves}
    render(
        templates,
        "page/report.html",
        target,
        title=config.title or DEFAULT_TITLE,
        run=stored,
        config=config,
        calendar=calendar,
        summary=answers,
        names=names,
        loci=loci,
        cautions=_cautions(answers, stored),
        costs=[costs.costs(answers, index) for index in range(len(names))],
        deadline_sentences=[costs.deadline(answers, index) for index in range(len(names))],
        mating_money_source=_mating_money_source(answers, config),
        money=money_section(answers),
        caveats={name: _caveats(stored, name) for name in names},
        notable_bulls=evidence.notable_bulls(stored, harmful),
        comparison=compared(answers),
        measures=measures.comparison(stored, answers),
        teams=teams.teams(stored),
        penalties={name: teams.penalties(stored, name, loci) for name in names},
        deadlines={name: measures.deadlines(stored, name) for name in names},
        plans=measures.PLANS,
        changes=changes and describe_changes(changes, calendar),
        checks=_checks(stored),
        scenarios=scenarios,
        shared_assumptions=shared_assumptions,
        management_basis=assumptions.management_basis(config),
        observed_leaving=assumptions.observed_leaving(stored),
        breeding=assumptions.breeding(stored, config),
        avoiding=assumptions.avoids_carrier_matings(config),
        avoidance=assumptions.AVOIDANCE,
        precision=assumptions.precision(config.replicates),
        early_bands=early_bands(config),
        most_rows=MOST_ROWS,
        data=data,
        plotly=Markup(get_plotlyjs()),
    )


def _mating_money_source(summary: Row, config: Config) -> str | None:
    """How much of the mating lists' gain rests on the price of inbreeding."""
    lists = summary["mating_lists"]
    if not lists or config.mating_list is None:
        return None
    return money_source(lists, config.mating_list.inbreeding_cost, lists["currency"])


def _cautions(summary: Row, run: StoredRun) -> list[Row]:
    """What goes under the conclusion because it changes what the conclusion means."""
    shorten = shortener(run.inputs)
    # Those about the plan that the page opens on, or about the data, come before those about other scenarios.
    findings = sorted(
        summary["warnings"], key=lambda finding: finding["scenario"] not in (None, summary["plan"])
    )
    warnings = notices(findings)
    if summary["replicates"] == 1:
        warnings.insert(0, assumptions.precision(1))
    important = [{"label": "Important", "text": shorten(text)} for text in warnings]
    alerts = [{"label": "Alert", "text": alert["message"]} for alert in summary["alerts"]]
    # Only two are in view, and the first alert is one of them.
    return [*important[:1], *alerts[:1], *important[1:], *alerts[1:]]


def _caveats(run: StoredRun, scenario: str) -> list[str]:
    topics = {
        finding["topic"]
        for finding in run.record["warnings"]
        if finding["scenario"] == scenario and finding["severity"] != "note"
    }
    return [words for topic, words in CAVEATS.items() if topic in topics]


def _checks(run: StoredRun) -> Row:
    balance = run.table("hardy_weinberg")
    by_area = balance.filter(pl.col("level") != "population").sort(
        "p_value", nulls_last=True, maintain_order=True
    )
    pedigree = []
    if (completeness := table_if_filled(run, "pedigree_completeness", "checks")) is not None:
        known = completeness.cast({"known": pl.Float64})
        pedigree = known.pivot("ancestors", index="group", values="known").to_dicts()
    return {
        "pedigree": pedigree,
        "files": run.table("files", "checks").to_dicts(),
        "accounting": run.table("accounting", "checks").to_dicts(),
        "hardy_weinberg": balance.filter(level="population").to_dicts(),
        "hardy_weinberg_by_area": by_area.to_dicts(),
    }
