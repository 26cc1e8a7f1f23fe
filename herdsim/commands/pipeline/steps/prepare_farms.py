"""The population and what peeling inferred → the model's arrays, and the tables of carriers."""

from dataclasses import asdict

from herdsim.commands.pipeline.batching import locus_batches
from herdsim.commands.pipeline.farm_files import allow_open_files, save_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import numbered_range
from herdsim.files import write_json
from herdsim.planning.farms import farms_of
from herdsim.planning.inference import InferredLocus
from herdsim.population.saving import load_population
from herdsim.results.as_read import write_tables
from herdsim.results.carriers import carrier_tables
from herdsim.stores import load_tree


def run(job: Job) -> None:
    layout = job.layout
    population = load_population(checked(layout.population))
    peeled_loci = []
    for loci in locus_batches(layout):
        batch = checked(layout.inferred(layout.inference_key(), loci))
        peeled_loci += [batch / str(locus) for locus in numbered_range(loci)]
    allow_open_files()
    inferred = [load_tree(InferredLocus, folder) for folder in peeled_loci]
    with sealed(layout.farms) as folder:
        farms = farms_of(population, inferred)
        save_farms(farms, peeled_loci, folder)
        tables, findings = carrier_tables(population, farms, inferred, job.config.parentage_error)
        write_tables(tables, folder / "tables")
        write_json(folder / "findings.json", list(map(asdict, findings)))
