"""A scenario → its rules and bulls, and the random draws that all its batches share."""

import sys
from dataclasses import asdict

from herdsim.commands.pipeline.farm_files import load_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import write_json
from herdsim.findings import visible
from herdsim.planning.scenario import plan_scenario
from herdsim.population.saving import load_population
from herdsim.simulation.batch_inputs import prepare_batches
from herdsim.stores import save_frames, save_tree


def run(job: Job, key: str) -> None:
    layout = job.layout
    name = layout.scenario_with(key)
    config = job.config_of(name)
    farms = load_farms(layout)
    population = load_population(checked(layout.population), with_animals=False)
    planned = plan_scenario(config, name, population, farms)
    batch_inputs, results = prepare_batches(config, population, farms, planned)
    for finding in results.findings:
        print(visible(f"Scenario {name}: {finding.message}"), file=sys.stderr)
    with sealed(layout.plan(key)) as folder:
        save_tree(batch_inputs, folder / "batch_inputs")
        save_tree(results.sires, folder / "sires")
        save_frames(results.tables, folder)
        write_json(folder / "findings.json", list(map(asdict, results.findings)))
