"""Which sheets the workbook has, in order."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import xlsxwriter

from herdsim.files import atomic
from herdsim.report.shown_run import open_shown
from herdsim.report.wording import DEFAULT_TITLE
from herdsim.report.workbook import animals, data, decisions, forecasts, plans
from herdsim.report.workbook.sheets import Sheet, write_sheet
from herdsim.results.stored_run import Row, StoredRun


def write_workbook(run: Path, target: Path) -> None:
    """Write the workbook of the finished run in the folder `run` to the file `target`."""
    stored, summary = open_shown(run)
    with atomic(target) as scratch, xlsxwriter.Workbook(scratch, {"in_memory": True}) as book:
        created = datetime.fromisoformat(stored.record["created"]).replace(tzinfo=None)
        book.set_properties({"title": stored.settings.get("title") or DEFAULT_TITLE, "created": created})
        for sheet in _sheets(stored, summary):
            write_sheet(book, sheet)


def _sheets(run: StoredRun, summary: Row) -> Iterator[Sheet]:
    yield from forecasts.result_sheets(run, summary)
    yield from forecasts.wanted_sheets(run, summary["variants"])
    yield from plans.plan_sheets(run, summary["variants"])
    yield from decisions.decision_sheets(run, summary)
    yield from animals.animal_sheets(run)
    yield from data.data_sheets(run)
    yield data.assumptions_sheet(run)
