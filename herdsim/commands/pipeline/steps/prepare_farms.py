"""The population and what peeling inferred → the model's arrays, and the tables of carriers."""

from dataclasses import asdict

from herdsim.commands.pipeline.farm_files import KEPT_ELSEWHERE, peeled_loci
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import write_json
from herdsim.planning.farms import farms_of
from herdsim.planning.inference import InferredLocus
from herdsim.population.saving import load_population
from herdsim.results.as_read import write_tables
from herdsim.results.carriers import carrier_tables
from herdsim.stores import load_tree, save_tree


def run(job: Job) -> None:
    layout = job.layout
    population = load_population(checked(layout.population))
    inferred = [load_tree(InferredLocus, folder) for folder in peeled_loci(layout)]
    with sealed(layout.farms) as folder:
        farms = farms_of(population, inferred)
        save_tree(farms, folder / "arrays", without=KEPT_ELSEWHERE)
        tables, findings = carrier_tables(population, farms, inferred, job.config.parentage_error)
        write_tables(tables, folder / "tables")
        write_json(folder / "findings.json", list(map(asdict, findings)))
