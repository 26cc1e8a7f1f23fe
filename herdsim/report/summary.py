"""summary.json: the headline estimates, the changes since the last run, and alerts."""

from pathlib import Path

from herdsim.config import Config
from herdsim.files import write_json
from herdsim.report import headline
from herdsim.report.alerts import alerts
from herdsim.report.wording import Calendar
from herdsim.results.history.archive import runs_before
from herdsim.results.history.changes import compare
from herdsim.results.stored_run import StoredRun
from herdsim.version import FORMAT_VERSION


def write_summary(run: Path, target: Path) -> None:
    stored = StoredRun(run)
    config = Config.model_validate(stored.settings)
    earlier = runs_before(stored, config.history) if config.history else []
    changes = compare(earlier, stored) if earlier else None
    summary = {
        "format_version": FORMAT_VERSION,
        "herdsim_version": stored.record["herdsim_version"],
        "created": stored.record["created"],
        "title": config.title,
        "census_year": config.census_year,
        "years": config.years,
        "replicates": config.replicates,
        "thresholds": config.thresholds,
        "scenarios": stored.scenarios,
        "alerts": alerts(config.alerts, changes, Calendar.of(stored)) if changes else [],
        "warnings": [finding for finding in stored.record["warnings"] if finding["severity"] == "major"],
        "together": headline.together(stored),
        "variants": headline.variants(stored),
        "since_last_run": changes,
    }
    write_json(target, summary)
