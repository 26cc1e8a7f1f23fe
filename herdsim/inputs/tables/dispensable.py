"""Reading a table again without a column that nobody asked for and that cannot be read.

An export has many columns, and one that merely has a known heading must not stop a run that can do without
it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from herdsim.config import Config
from herdsim.findings import Finding

IGNORED = "column_ignored"
_UNTIL = " Until then, "
T = TypeVar("T")


@dataclass(frozen=True)
class ColumnFault(Finding):
    column: str = ""  # herdsim's name for it
    heading: str = ""  # empty if several headings fit
    throughout: bool = False  # none of its values can be read, so it probably means something else
    example: str = ""  # the first of those that cannot


def ignored(message: str, what: str) -> Finding:
    return Finding("major", IGNORED, f"{message}{_UNTIL}{what} ignored.")


def read_sparing(
    config: Config,
    kind: str,
    read: Callable[[Config, list[Finding]], T],
    dispensable: Callable[[ColumnFault], bool],
    findings: list[Finding],
) -> T:
    """The result of `read`, with a major finding for each fault whose column had to be left out."""
    while True:
        found: list[Finding] = []
        result = read(config, found)
        chosen = getattr(config.columns, kind)
        faults = [
            fault
            for fault in found
            if isinstance(fault, ColumnFault) and fault.column not in chosen and dispensable(fault)
        ]
        if not faults:
            findings += [Finding(f.severity, f.topic, f.message, f.locus, f.scenario) for f in found]
            return result
        findings += [ignored(fault.message, "the whole column is") for fault in dict.fromkeys(faults)]
        columns = config.columns.model_copy(update={kind: chosen | {f.column: None for f in faults}})
        config = config.model_copy(update={"columns": columns})


def needed_after_all(findings: list[Finding]) -> list[Finding]:
    """For a run that fails all the same: the column that was left out may be the cause."""
    return [
        replace(each, severity="error", message=each.message.rpartition(_UNTIL)[0])
        if each.topic == IGNORED
        else each
        for each in findings
    ]
