"""The findings as a table, gravest first."""

from collections.abc import Iterable
from dataclasses import astuple, fields
from typing import get_args

import polars as pl

from herdsim.findings import Finding, Severity


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: get_args(Severity).index(finding.severity))


def findings_table(findings: Iterable[Finding]) -> pl.DataFrame:
    schema = {field.name: pl.String for field in fields(Finding)}
    return pl.DataFrame([astuple(finding) for finding in gravest_first(findings)], schema, orient="row")


def unlikely_deadlines(comparison: pl.DataFrame) -> list[Finding]:
    """From the table of scenarios."""
    doubtful = comparison.filter(pl.col("locus").is_null(), pl.col("value") < 0.5, measure="deadline_met")
    return [
        Finding(
            "major",
            "deadline_unlikely",
            f"The plan meets its deadline at every locus in only {chance:.0%} of the simulations. "
            "Raise deadline.margin to make it safer.",
            scenario=scenario,
        )
        for scenario, chance in doubtful["scenario", "value"].rows()
    ]
