"""summary.json: the headline estimates, the changes since the last run, and alerts."""

from dataclasses import asdict
from pathlib import Path

from herdsim.config import Config
from herdsim.config.reporting import Alerts
from herdsim.files import write_json
from herdsim.report import actions, answers, scenarios
from herdsim.report.conclusion import conclude
from herdsim.report.evidence import evidence
from herdsim.report.mating.gains import total_gains
from herdsim.report.merit_worth import merit_worth
from herdsim.report.optional_tables import table_if_filled
from herdsim.report.sweeps import describe_sweep
from herdsim.report.wording import Calendar, compared_years, percent, quoted, target
from herdsim.results.history.archive import runs_before
from herdsim.results.history.changes import compare
from herdsim.results.money.decision import money_case
from herdsim.results.stored_run import Row, StoredRun
from herdsim.results.sweeps import sweeps_of
from herdsim.version import FORMAT_VERSION


def write_summary(run: Path, target: Path) -> None:
    """Write the summary of the finished run in the folder `run` to the file `target`."""
    stored = StoredRun(run)
    config = Config.model_validate(stored.settings)
    summary = summarise(stored, config)
    earlier = runs_before(stored, config.history) if config.history else []
    if earlier:
        summary["since_last_run"] = compare(earlier, stored)
        summary["alerts"] = _alerts(config.alerts, summary["since_last_run"], Calendar.of(stored))
    write_json(target, summary)


def summarise(stored: StoredRun, config: Config) -> Row:
    """The contents of summary.json for a run and its settings, before any comparison with earlier runs."""
    variants = answers.variants(stored)
    together = answers.together(stored, variants)
    worth = merit_worth(stored, config)
    for row in together:
        row["merit_worth"] = worth.get(row["scenario"])
        row["description"] = scenarios.phrase(config, row["scenario"])
        row["deadline_targets"] = scenarios.deadline_targets(config, row["scenario"])
        row["advice"] = actions.advice(stored, config, row["scenario"])
        row["actions"] = actions.actions(stored, config, row["scenario"])
    summary: Row = {
        "format_version": FORMAT_VERSION,
        "herdsim_version": stored.record["herdsim_version"],
        "created": stored.record["created"],
        "title": config.title,
        "census_year": config.census_year,
        "years": config.years,
        "replicates": config.replicates,
        "thresholds": config.thresholds,
        "scenarios": stored.scenarios,
        "alerts": [],
        "warnings": [finding for finding in stored.record["warnings"] if finding["severity"] == "major"],
        "observed": answers.observed(stored),
        "evidence": evidence(stored),
        "money": asdict(case) if (case := money_case(stored)) else None,
        "mating_lists": _mating_lists(stored),
        "together": together,
        "variants": variants,
        "since_last_run": None,
    }
    listed = config.mating_list.scenario if config.mating_list else None
    chosen = config.chosen_scenario or listed
    summary["conclusion"] = conclude(summary, chosen)
    summary["plan"] = chosen or summary["conclusion"]["scenario"]
    summary["sweeps"] = [describe_sweep(sweep, summary) for sweep in sweeps_of(stored.settings)]
    cells = {name for sweep in summary["sweeps"] for name in sweep["cells"]}
    singled_out = {stored.scenarios[0], summary["conclusion"]["scenario"], chosen, listed}
    singled_out |= {sweep["best"] for sweep in summary["sweeps"]}
    summary["shown"] = [name for name in stored.scenarios if name not in cells or name in singled_out]
    return summary


def _mating_lists(run: StoredRun) -> Row | None:
    """The sum of all farms' mating lists, with the scenario that they keep to."""
    farms = table_if_filled(run, "mating_farms")
    if farms is None:
        return None
    economics = run.settings.get("economics") or {}
    return total_gains(farms) | {
        "scenario": run.settings["mating_list"]["scenario"],
        "currency": economics.get("currency"),
    }


def _alerts(wanted: Alerts, changes: Row, calendar: Calendar) -> list[Row]:
    """The changes since the last run that the config asks to be told about."""
    found = []

    def add(kind: str, row: Row, message: str) -> None:
        found.append({"kind": kind, "message": message} | row)

    for row in changes["estimates"] if wanted.year_slipped else []:
        # A target that is no longer reached has slipped by an unknown amount, so it always counts.
        if row["measure"] == "years" and (row["now"] is None or row["change"] >= wanted.year_slipped):
            before, now = compared_years(row, changes["previous"], calendar)
            goal = f"{quoted(target(row['threshold']))} with {quoted(row['scenario'])}"
            add("year_slipped", row, f"{row['locus']}: {goal} slipped from {before} to {now}.")
    for row in changes["frequencies"] if wanted.frequency_rose is not None else []:
        before = row["estimated_before"]
        now = row["estimated_now"]
        # Other tests alone can move an estimate by as much as its doubt.
        if round(now - before, 9) > max(wanted.frequency_rose or 0, row["doubt"]):
            rise = f"from {percent(before, 3)} to {percent(now, 3)}"
            add("frequency_rose", row, f"{row['locus']}: the frequency in all animals rose {rise}.")
    for row in changes["new_carrier_bulls"] if wanted.new_carrier_bull else []:
        add("new_carrier_bull", row, f"{row['locus']}: bull {row['bull_id']} is a new carrier.")
    return found
