"""Deadlines that have moved in the calendar since an earlier run."""

from collections import defaultdict
from pathlib import Path

from herdsim.findings import Finding, counted, some
from herdsim.results.history.archive import runs_before
from herdsim.results.history.identity import years_between
from herdsim.results.stored_run import Row, StoredRun, deadline_year


def moved_deadlines(folder: Path, record: Row) -> list[Finding]:
    """The moved deadlines of a run whose tables are in `folder`, and whose run.json will be `record`."""
    now = StoredRun(folder)
    now.record = record
    history = now.settings.get("history")
    if not history or not _deadlines(now):
        return []
    earlier = runs_before(now, Path(history))
    # Against last season where there is one: running again then leaves the warning, and the remedy ends it.
    candidates = [*earlier, *(run for run in earlier if years_between(run, now) >= 1)]
    findings = []
    for scenario in _deadlines(now):
        before = next((run for run in reversed(candidates) if scenario in _deadlines(run)), None)
        if before is not None:
            findings += _moved(before, now, scenario)
    return findings


def _deadlines(run: StoredRun) -> dict[str, dict[str, int]]:
    """By scenario and locus, in years from that run's data."""
    given = {name: scenario["sires"].get("deadline") for name, scenario in run.settings["scenarios"].items()}
    return {
        name: {
            row["locus"]: deadline_year(deadline, row["locus"], run.census_year)
            for row in run.loci
            if deadline["loci"].get(row["locus"], {}) is not None
        }
        for name, deadline in given.items()
        if deadline
    }


def _moved(before: StoredRun, now: StoredRun, scenario: str) -> list[Finding]:
    old = _deadlines(before)[scenario]
    new = _deadlines(now)[scenario]
    elapsed = years_between(before, now)
    moves = defaultdict(list)  # the loci, by their old and new deadline in years from today's data
    for locus in new:
        if locus in old and old[locus] - elapsed != new[locus]:
            moves[old[locus] - elapsed, new[locus]].append(locus)
    findings = []
    for (was, year), loci in moves.items():
        shift = f"{counted(abs(year - was), 'year')} {'later' if year > was else 'earlier'}"
        message = f"The deadline for {some(loci)} has moved {shift} since the run of {before.date}"
        if now.census_year:
            message += f", from {now.census_year + was} to {now.census_year + year}"
        if year > was:
            remedy = (
                f"deadline.by: {now.census_year + was}" if now.census_year else "census_year and deadline.by"
            )
            message += f". A deadline that moves on each season is never met. To hold the date, set {remedy}"
        findings.append(
            Finding("major" if year > was else "warning", "deadline_moved", f"{message}.", scenario=scenario)
        )
    return findings
