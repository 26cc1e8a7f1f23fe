"""What each rule does. Every step imports its own libraries, since a job pays for all that it imports."""

import hashlib
import shutil
import sys
import time
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from herdsim.commands.pipeline.batching import batches, farm_range
from herdsim.commands.pipeline.work_files import Layout, fingerprints
from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding, HerdsimError, raise_errors
from herdsim.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from herdsim.config import Config
    from herdsim.model.arrays import Farms

SECONDS_BETWEEN_NEWS = 15


def _config(layout: Layout) -> "Config":
    from herdsim.config import Config

    return Config.model_validate(layout.config).from_source(layout.source)


def _check_unchanged(layout: Layout) -> None:
    for path, mark in fingerprints(map(Path, layout.inputs)).items():
        if mark != layout.inputs[path]:
            raise HerdsimError(f"{path} changed during the run. Run again once it is complete.")


def read_genotypes(layout: Layout) -> None:
    from herdsim.inputs.genotypes.calls import save_calls
    from herdsim.inputs.genotypes.reading import read_calls
    from herdsim.inputs.loci import read_loci

    config = _config(layout)
    calls = read_calls(config.genotypes, read_loci(config)[0])
    _check_unchanged(layout)
    save_calls(calls, layout.calls)  # with any errors, which the next step reports beside its own


def read_animals(layout: Layout) -> None:
    """A job of its own, so that a second core can do it while the genotypes are read."""
    from herdsim.inputs import animals as animals_table
    from herdsim.inputs.loci import read_loci
    from herdsim.population.saving import save_animals

    config = _config(layout)
    table = animals_table.read_animals(config, read_loci(config)[0])
    _check_unchanged(layout)
    save_animals(table, layout.animals)


def checksums(layout: Layout) -> None:
    inputs = []
    for path, (size, *_) in sorted(layout.inputs.items()):
        with Path(path).open("rb") as file:
            inputs.append(
                {"path": path, "bytes": size, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
            )
    _check_unchanged(layout)
    write_json(layout.checksums, inputs)


def build_population(layout: Layout) -> None:
    from herdsim.inputs.genotypes.calls import load_calls
    from herdsim.inputs.loci import read_loci
    from herdsim.planning.farms import farms_of
    from herdsim.population import building
    from herdsim.population.saving import load_animals, save_population
    from herdsim.results.as_read import write_tables
    from herdsim.simulation.warming import warm_projection
    from herdsim.stores import save_tree

    config = _config(layout)
    loci, findings = read_loci(config)
    calls, animals = load_calls(layout.calls), load_animals(layout.animals)
    reading = building.build_population(config, loci, calls, animals=animals)
    del calls, animals  # their memory serves the farms' arrays
    _check_unchanged(layout)
    findings += reading.findings
    raise_errors(findings)
    assert reading.population is not None
    population = replace(reading.population, findings=findings)
    farms = farms_of(population)
    # The folder gets its name last, so a killed job leaves nothing that looks finished.
    with atomic(layout.population) as folder:
        save_population(population, folder)
        write_tables(reading.checks, folder / "checks")
        save_tree(farms, folder / "farms", without="codes")
        head = farms.caps(0.5).sum(axis=1).tolist()
        write_json(folder / "sizes.json", {"head": head, "loci": farms.loci, "breeds": farms.breeds})
    warm_projection()  # on a first run, this core would otherwise wait for the other to compile the model


def describe_population(layout: Layout) -> None:
    from herdsim.population.saving import load_population
    from herdsim.results.as_read import population_tables, write_tables

    with atomic(layout.population_tables) as folder:
        write_tables(population_tables(load_population(layout.population)), folder / "tables")


def _farms(layout: Layout) -> "Farms":
    from herdsim.model.arrays import Farms
    from herdsim.stores import load_array, load_tree

    return load_tree(Farms, layout.population / "farms", codes=load_array(layout.population / "codes.npy"))


def plan_sires(layout: Layout, key: str) -> None:
    from herdsim.planning.scenario import plan_scenario
    from herdsim.population.saving import load_population
    from herdsim.simulation.batch_inputs import prepare_batches
    from herdsim.stores import save_frames, save_tree

    config, name, farms = _config(layout), layout.scenario_with(key), _farms(layout)
    population = load_population(layout.population, with_animals=False)
    ready, settled = prepare_batches(
        config, population, farms, plan_scenario(config, name, population, farms)
    )
    for finding in settled.findings:
        print(f"Scenario {name}: {finding.message}", file=sys.stderr)
    with atomic(layout.plan(key)) as folder:
        save_tree(ready, folder / "ready")
        save_tree(settled.sires, folder / "sires")
        save_frames(settled.tables, folder)
        write_json(folder / "findings.json", list(map(asdict, settled.findings)))


def compile_kernels(layout: Layout) -> None:
    """Fill the cache once, while the inputs are read, instead of in every batch at the same time."""
    from herdsim.simulation.warming import warm

    warm({scenario["management"]["model"] for scenario in layout.config["scenarios"].values()})
    layout.compiled.touch()


def simulate(layout: Layout, key: str, farms: str) -> None:
    from herdsim.simulation.batch_inputs import BatchInputs
    from herdsim.simulation.batches import simulate_batch
    from herdsim.stores import load_tree

    chosen, last_news = farm_range(farms), time.monotonic()

    def progress(done: int) -> None:
        nonlocal last_news
        if time.monotonic() - last_news > SECONDS_BETWEEN_NEWS and done < len(chosen):
            print(f"Simulating farms {farms}: {done:,} of {len(chosen):,} done", file=sys.stderr)
            last_news = time.monotonic()

    ready = load_tree(BatchInputs, layout.plan(key) / "ready")
    simulate_batch(layout.batch(key, farms), _farms(layout), chosen, ready, progress)


def aggregate(layout: Layout) -> None:
    from herdsim.population.saving import load_population
    from herdsim.results.estimates import Simulated, estimate_tables, write_estimates
    from herdsim.results.findings import findings_table
    from herdsim.results.history.deadlines import moved_deadlines
    from herdsim.simulation.batch_inputs import PlanResults, SireSummary
    from herdsim.stores import load_frame, load_tree

    population = load_population(layout.population, with_animals=False)
    findings, scenarios = list[Finding](), {}
    for name, key in layout.scenarios.items():
        plan = layout.plan(key)
        settled = PlanResults(
            load_tree(SireSummary, plan / "sires"),
            [Finding(**finding) for finding in read_json(plan / "findings.json")],
            {path.stem: load_frame(plan, path.stem) for path in sorted(plan.glob("*.arrow"))},
        )
        scenarios[name] = Simulated([layout.batch(key, farms) for farms in batches(layout)], settled)

    with atomic(layout.staged("run")) as folder:
        shutil.copytree(layout.population / "checks", folder / "checks")
        shutil.copytree(layout.population_tables / "tables", folder / "tables")
        write_estimates(folder / "tables", estimate_tables(_config(layout), population, scenarios, findings))
        record = {
            "format_version": FORMAT_VERSION,
            "herdsim_version": __version__,
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
            "config": layout.config,
            "inputs": read_json(layout.checksums),
        }
        table = findings_table(findings + moved_deadlines(folder, record))
        (folder / "checks" / "findings.csv").write_text(table.write_csv(), encoding="utf-8")
        write_json(folder / "run.json", record | {"warnings": table.to_dicts()})


def page(layout: Layout) -> None:
    from herdsim.report.page import write_page
    from herdsim.report.summary import write_summary

    with atomic(layout.staged("page")) as folder:
        write_summary(layout.staged("run"), folder / "summary.json")
        write_page(layout.staged("run"), folder / "summary.json", folder / "report.html")


def workbook(layout: Layout) -> None:
    from herdsim.report.workbook import write_workbook

    with atomic(layout.staged("workbook")) as folder:
        write_workbook(layout.staged("run"), folder / "report.xlsx")


def figures(layout: Layout) -> None:
    from herdsim.report.figures import write_figures

    with atomic(layout.staged("figures")) as folder:
        folder.mkdir()
        write_figures(layout.staged("run"), folder)


def archive(layout: Layout) -> None:
    from herdsim.results.history.archive import archive_run

    shutil.copyfile(layout.staged("page") / "summary.json", layout.staged("run") / "summary.json")
    archive_run(layout.staged("run"), Path(layout.config["history"]))
    layout.staged("archived").touch()


def publish(layout: Layout) -> None:
    from herdsim.commands.pipeline.outdir import publish

    publish(layout)
