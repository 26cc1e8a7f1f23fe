"""The findings as a table, gravest first."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, fields, replace
from typing import get_args

import polars as pl

from herdsim.findings import Finding, Severity

_OUT_OF_REACH = {"deadline_passed", "deadline_slipped", "deadline_chance"}


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: get_args(Severity).index(finding.severity))


def findings_table(findings: Iterable[Finding]) -> pl.DataFrame:
    schema = {field.name: pl.String for field in fields(Finding)}
    return pl.DataFrame([astuple(finding) for finding in gravest_first(findings)], schema, orient="row")


def run_findings(
    population: Iterable[Finding], scenarios: Mapping[str, Iterable[Finding]], comparison: pl.DataFrame
) -> list[Finding]:
    own = [replace(finding, scenario=name) for name, findings in scenarios.items() for finding in findings]
    # Where planning has said that no plan could do better, advice to ask for more would mislead.
    told = {each.scenario for each in own if each.topic in _OUT_OF_REACH and each.severity == "major"}
    return [
        *population,
        *own,
        *(each for each in unlikely_deadlines(comparison) if each.scenario not in told),
    ]


def unlikely_deadlines(comparison: pl.DataFrame) -> list[Finding]:
    """From the table of scenarios."""
    doubtful = comparison.filter(pl.col("locus").is_null(), pl.col("value") < 0.5, measure="deadline_met")
    return [
        Finding(
            "major",
            "deadline_unlikely",
            f"The plan meets its deadline at every locus in only {chance:.0%} of the simulations. "
            "Set deadline.chance to how sure you want to be.",
            scenario=scenario,
        )
        for scenario, chance in doubtful["scenario", "value"].rows()
    ]
