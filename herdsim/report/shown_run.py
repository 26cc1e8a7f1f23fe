"""A stored run seen through only some of its scenarios: those that summary.json lists as `shown`."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from herdsim.config import Config
from herdsim.report.shown import only_shown
from herdsim.report.summary import summarise
from herdsim.results.stored_run import Row, StoredRun


@dataclass
class ShownRun(StoredRun):
    shown: list[str]

    @property
    def settings(self) -> Row:
        settings = super().settings
        return settings | {"scenarios": {name: settings["scenarios"][name] for name in self.shown}}

    def scan(self, name: str, part: str = "tables") -> pl.LazyFrame:
        table = super().scan(name, part)
        hides_some = len(self.shown) < len(self.record["config"]["scenarios"])
        if (
            hides_some
            and part == "tables"
            and name != "sweep"
            and table.collect_schema().names()[0] == "scenario"
        ):
            return table.filter(pl.col("scenario").is_in(self.shown))
        return table


def open_shown(folder: Path) -> tuple[ShownRun, Row]:
    """A finished run and its summary, both with only the scenarios that the reports show side by side."""
    whole = StoredRun(folder)
    summary = only_shown(summarise(whole, Config.model_validate(whole.settings)))
    return ShownRun(folder, summary["scenarios"]), summary
