"""Every scenario's batches → the run's tables and run.json."""

import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import polars as pl

from herdsim.commands.pipeline.batching import batches
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import MATING_TABLES, Layout
from herdsim.files import read_json, write_json
from herdsim.findings import Finding
from herdsim.population.saving import load_population
from herdsim.results.estimates import Simulated, estimate_tables, write_estimates
from herdsim.results.findings import findings_table
from herdsim.results.history.deadlines import moved_deadlines
from herdsim.results.sweeps import sweep_table, sweeps_of
from herdsim.simulation.batch_inputs import PlanResults, SireSummary
from herdsim.stores import load_frame, load_tree
from herdsim.version import FORMAT_VERSION, __version__


def run(job: Job) -> None:
    layout = job.layout
    population = load_population(checked(layout.population), with_animals=False)
    carriers = checked(layout.farms, only=["tables", "findings.json"])
    population = replace(population, findings=population.findings + _findings_in(carriers))
    scenarios = {name: _simulated(layout, key) for name, key in layout.scenarios.items()}
    findings: list[Finding] = []
    with sealed(layout.staged("run")) as folder:
        shutil.copytree(layout.population / "checks", folder / "checks")
        shutil.copytree(checked(layout.population_tables) / "tables", folder / "tables")
        shutil.copytree(carriers / "tables", folder / "tables", dirs_exist_ok=True)
        write_estimates(folder / "tables", estimate_tables(job.config, population, scenarios, findings))
        _write_sweeps(folder / "tables", layout)
        findings += _copy_mating_tables(folder / "tables", layout)
        record = {
            "format_version": FORMAT_VERSION,
            "herdsim_version": __version__,
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
            "config": layout.config,
            "inputs": read_json(checked(layout.checksums)),
        }
        table = findings_table(findings + moved_deadlines(folder, record))
        (folder / "checks" / "findings.csv").write_text(table.write_csv(), encoding="utf-8")
        write_json(folder / "run.json", record | {"warnings": table.to_dicts()})


def _findings_in(folder: Path) -> list[Finding]:
    return [Finding(**finding) for finding in read_json(folder / "findings.json")]


def _write_sweeps(tables: Path, layout: Layout) -> None:
    if sweeps := sweeps_of(layout.config):
        # As text, so that every figure stays as it was written.
        scenarios = pl.read_csv((tables / "scenarios.csv").read_bytes(), infer_schema=False)
        (tables / "sweep.csv").write_text(sweep_table(scenarios, sweeps).write_csv(), encoding="utf-8")


def _copy_mating_tables(tables: Path, layout: Layout) -> list[Finding]:
    """Returns the mating lists' findings."""
    if layout.mating_scenario is None:
        return []
    joined = checked(layout.matings)
    for name in MATING_TABLES:
        shutil.copyfile(joined / "matings" / name, tables / name)
    return _findings_in(joined)


def _simulated(layout: Layout, key: str) -> Simulated:
    plan = checked(layout.plan(key))
    results = PlanResults(
        load_tree(SireSummary, plan / "sires"),
        _findings_in(plan),
        {path.stem: load_frame(plan, path.stem) for path in sorted(plan.glob("*.arrow"))},
    )
    return Simulated([checked(layout.batch(key, farms)) for farms in batches(layout)], results)
