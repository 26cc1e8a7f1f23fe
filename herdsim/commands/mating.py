"""`herdsim mate` and `herdsim.mate`: mating lists without a run."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.commands.checking import Plans, read_all
from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.outdir import check_outdir, claim
from herdsim.commands.pipeline.work_files import Layout
from herdsim.config import Config
from herdsim.config.mating_list import MatingListSettings
from herdsim.files import atomic
from herdsim.findings import Finding, HerdsimError, raise_errors, some, suggest
from herdsim.planning.carriers import CarrierProbabilities, carrier_probabilities, probabilities_of
from herdsim.planning.farms import farms_of, starting_farms
from herdsim.planning.leaving import leaving_rule
from herdsim.planning.mating_list.cautions import list_findings
from herdsim.planning.mating_list.lists import make_lists, plan_lists
from herdsim.planning.mating_list.scenario import base_scenario
from herdsim.planning.mating_list.tables import ListTables, joined, load_tables, save_blocks
from herdsim.planning.scenario import plan_scenario
from herdsim.population.population import Population
from herdsim.report.mating import folder as lists_folder
from herdsim.report.mating.terminal import describe_lists
from herdsim.stores import load_frame


@dataclass(frozen=True)
class _Lists:
    population: Population
    farms: Sequence[int]  # rows of `population.herds`
    findings: list[Finding]
    blocks: Iterator[ListTables]


def lists_in_memory(
    config: Config, frames: Mapping[str, pl.DataFrame], herd_ids: Sequence[str]
) -> tuple[ListTables, list[Finding]]:
    """Make mating lists, and write nothing.

    Args:
        config: The settings. Without `mating_list`, its defaults are used.
        frames: Tables that stand in for the config's files.
        herd_ids: The farms that are wanted, or none for all.

    Returns:
        The lists' tables, and the findings of reading the inputs and of making the lists.
    """
    config = _with_mating_list(config)
    lists = _make(config, frames, herd_ids, None)
    tables = joined(lists.blocks)
    return tables, lists.population.findings + lists.findings + list_findings(config, tables["mating_farms"])


def write_lists(config: Config, herd_ids: Sequence[str]) -> str:
    """Make mating lists, and write them to matings/ in the output folder.

    Lists that are already there stay if they were made from the same inputs and settings. So after a run, or
    after a list for another farm, this only adds what is missing.

    Args:
        config: The settings. Without `mating_list`, its defaults are used.
        herd_ids: The farms that are wanted, or none for all.

    Returns:
        A summary for the terminal.
    """
    config = _with_mating_list(config)
    layout = lay_out(config)
    check_outdir(layout)
    claim(layout)
    folder = layout.outdir / "matings"
    key = layout.keys["matings"]
    record = lists_folder.read_record(folder)
    if record is None or record.key != key:
        record = _replace_folder(config, layout, key, herd_ids, folder)
    else:
        _check_farms(herd_ids, record.herd_ids)
        if not set(herd_ids or record.herd_ids) <= set(record.listed):
            wanted = [*record.listed, *herd_ids] if herd_ids else []
            record = _replace_folder(config, layout, key, wanted, folder, keep_sheets=True)

    pages = lists_folder.write_sheets(config, record, folder, herd_ids)
    tables = load_tables(folder, ["mating_farms", "mating_straws"], herd_ids or None)
    findings = record.findings + list_findings(config, tables["mating_farms"])
    with_lists = set(tables["mating_farms"]["herd_id"])
    if with_lists and (idle := [herd_id for herd_id in herd_ids if herd_id not in with_lists]):
        message = f"No female is listed who can calve next season on {some(idle)}, so there is no list."
        findings.append(Finding("warning", "mating_nobody", message))
    return describe_lists(config, tables, findings, folder, pages)


def check_lists(config: Config, population: Population, plans: Plans) -> list[Finding]:
    """Find what would stop the mating lists or limit their use, without making them.

    Args:
        config: The settings, with `mating_list`.
        population: The farms, animals and bulls.
        plans: The scenarios' plans.

    Returns:
        The findings, errors included.
    """
    planned = plans.scenarios.get(base_scenario(config))
    if planned is None:  # its own error has been reported
        return []
    # No finding depends on the bulls' carrier probabilities, which can take long to work out.
    bull_carriers = np.zeros((len(population.loci), 2, population.bulls.height), np.float32)
    try:
        return plan_lists(config, population, bull_carriers, planned.tables)[1]
    except HerdsimError as error:
        return [Finding("error", "mating_list", str(error))]


def _with_mating_list(config: Config) -> Config:
    if config.mating_list is not None:
        return config
    return config.model_copy(update={"mating_list": MatingListSettings()})


def _replace_folder(
    config: Config, layout: Layout, key: str, herd_ids: Sequence[str], folder: Path, keep_sheets: bool = False
) -> lists_folder.ListsRecord:
    lists = _make(config, {}, herd_ids, layout)
    record = lists_folder.record_of(key, lists.population, lists.findings, layout.inputs, lists.farms)
    with atomic(folder) as scratch, tempfile.TemporaryDirectory(prefix=".partial-", dir=layout.work) as part:
        save_blocks(lists.blocks, Path(part))
        lists_folder.write_folder(config, [Path(part)], record, scratch)
        if keep_sheets and (folder / "farms").is_dir():
            (folder / "farms").rename(scratch / "farms")
    return record


def _make(
    config: Config, frames: Mapping[str, pl.DataFrame], herd_ids: Sequence[str], layout: Layout | None
) -> _Lists:
    reading = read_all(config, frames)
    raise_errors(reading.findings)
    population = reading.population
    assert population is not None
    known = population.herds["herd_id"].to_list()
    _check_farms(herd_ids, known)
    wanted = set(herd_ids or known)
    farms = [row for row, herd_id in enumerate(known) if herd_id in wanted]
    scenario_tables, carriers = _scenario_and_carriers(config, population, layout)
    plan, findings = plan_lists(config, population, carriers.bulls, scenario_tables, farms)
    return _Lists(population, farms, findings, make_lists(config, population, carriers, plan, farms))


def _check_farms(herd_ids: Sequence[str], known: list[str]) -> None:
    errors = []
    for herd_id in dict.fromkeys(herd_ids):
        if herd_id not in known:
            hint = suggest(herd_id, known) or f" The farms are {some(known)}."
            errors.append(
                Finding("error", "unknown_farm", f"There is no farm '{herd_id}' in the data.{hint}")
            )
    raise_errors(errors)


def _scenario_and_carriers(
    config: Config, population: Population, layout: Layout | None
) -> tuple[dict[str, pl.DataFrame], CarrierProbabilities]:
    """What `plan_lists` needs. A scenario's plan can take long, so one that a run has made is used."""
    assert config.mating_list is not None
    name = base_scenario(config)
    if layout is not None and (plan := layout.plan(layout.scenarios[name])).is_dir():
        tables = {table: load_frame(checked(plan), table) for table in ("sire_plan", "leaving")}
        return tables, carrier_probabilities(config, population)
    if config.mating_list.scenario is None:
        farms = farms_of(population, ())  # only their ages count
        leaving = leaving_rule(config.management_of(name), farms, population.departures)
        return {"leaving": leaving.table}, carrier_probabilities(config, population)
    farms = starting_farms(config, population)
    planned = plan_scenario(config, name, population, farms, frontier=False)
    return planned.tables, probabilities_of(population, farms)
