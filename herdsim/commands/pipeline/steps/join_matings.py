"""The batches of mating lists → the folder that is published as matings/, and the lists' findings."""

from dataclasses import asdict

from herdsim.commands.pipeline.batching import mating_batches
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import read_json, write_json
from herdsim.findings import Finding
from herdsim.population.saving import load_population
from herdsim.report.mating.folder import record_of, write_folder, write_sheets


def run(job: Job) -> None:
    layout = job.layout
    config = job.config
    population = load_population(checked(layout.population), with_animals=False)
    plan = checked(layout.mating_plan, only=["findings.json"])
    findings = [Finding(**finding) for finding in read_json(plan / "findings.json")]
    every_farm = range(population.herds.height)
    record = record_of(layout.keys["matings"], population, findings, layout.inputs, every_farm)
    parts = [checked(layout.mating_batch(farms)) for farms in mating_batches(layout)]
    with sealed(layout.matings) as folder:
        findings += write_folder(config, parts, record, folder / "matings")
        write_sheets(config, record, folder / "matings", herd_ids=[])
        write_json(folder / "findings.json", list(map(asdict, findings)))
