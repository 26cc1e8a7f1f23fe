"""What `herdsim mate` prints."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, counted, some
from herdsim.planning.mating_list.tables import MATINGS, ListTables
from herdsim.report.mating.gains import gain_sentences, money, money_source, total_gains
from herdsim.report.wording import printable

_WIDTH = 110


def describe_lists(
    config: Config, tables: ListTables, findings: Sequence[Finding], folder: Path, pages: Mapping[str, Path]
) -> str:
    """Sum up the lists that were asked for.

    Args:
        config: The run's settings, with `mating_list`.
        tables: Those farms' rows of mating_farms and mating_straws.
        findings: What the reader should know. Notes are left to the sheets.
        folder: Where the tables are.
        pages: The sheets that were written, by farm.

    Returns:
        The text.
    """
    lines = [f"Warning: {finding.message}" for finding in findings if finding.severity != "note"]
    if lines:
        lines.append("")
    if tables["mating_farms"].height:
        lines += [*_summary(config, tables), ""]
    wrapped = [textwrap.fill(printable(line), _WIDTH, subsequent_indent="  ") for line in lines]
    wrapped.append(f"The table is {folder / MATINGS}.parquet")
    if len(pages) == 1:
        wrapped.append(f"The sheet is {next(iter(pages.values()))}, with a workbook and a CSV file beside it")
    elif pages:
        wrapped.append(f"Each farm's sheet, workbook and CSV file are in {folder / 'farms'}")
    elif tables["mating_farms"].height:
        wrapped.append("For a farm's sheet, workbook and CSV file, add its herd_id to this command.")
    return "\n".join(wrapped)


def _summary(config: Config, tables: ListTables) -> list[str]:
    assert config.mating_list is not None
    farms = tables["mating_farms"]
    gains = total_gains(farms)
    currency = config.economics.currency if config.economics else None
    where = f"list for {farms['herd_id'][0]}" if farms.height == 1 else f"lists for {farms.height:,} farms"
    scenario = config.mating_list.scenario
    plan = "" if scenario is None else f", with the bulls of scenario '{scenario}'"
    lines = [f"Mating {where}: {counted(gains['mated'], 'mating')}{plan}."]
    if not gains["mated"]:
        return lines
    straws = tables["mating_straws"].group_by("bull_id").agg(pl.col("straws").sum())
    order = straws.sort("straws", "bull_id", descending=[True, False]).iter_rows()
    lines.append(f"Straws to order: {some(f'{count:,} of {bull}' for bull, count in order)}.")
    lines.append("Against giving out the same straws at random:")
    lines += [f"  {sentence}" for sentence in gain_sentences(gains, currency)]
    if source := money_source(gains, config.mating_list.inbreeding_cost, currency):
        lines[-1] += f" {source}"
    if gains["cows_to_test"] is None:
        lines.append(
            "To see which cows are worth testing, give economics.test_cost, and each variant's cost."
        )
    elif gains["cows_to_test"]:
        gain = money(gains["test_gain"], currency)
        lines.append(
            f"Testing {counted(gains['cows_to_test'], 'cow')} would gain about {gain} more than it costs."
        )
    else:
        lines.append("No cow's test would pay for itself in better matings.")
    return lines
