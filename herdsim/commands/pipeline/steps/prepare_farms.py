"""The population and what peeling inferred → the model's arrays, and the tables of carriers."""

from dataclasses import asdict

from herdsim.commands.pipeline.batching import locus_batches
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import Layout, numbered_range
from herdsim.files import write_json
from herdsim.model.arrays import Farms
from herdsim.planning.farms import farms_of
from herdsim.planning.inference import InferredLocus
from herdsim.population.saving import load_population
from herdsim.results.as_read import write_tables
from herdsim.results.carriers import carrier_tables
from herdsim.simulation.warming import warm_projection
from herdsim.stores import load_tree, save_tree


def run(job: Job) -> None:
    layout = job.layout
    population = load_population(checked(layout.population))
    with sealed(layout.farms) as folder:
        save_tree(farms_of(population, _inferred(layout)), folder / "arrays", without="codes")
        # Mapped afresh, the joint samples take no memory while the tables are made.
        farms = load_tree(Farms, folder / "arrays", codes=population.codes)
        inferred = _inferred(layout, check=False)
        tables, findings = carrier_tables(population, farms, inferred, job.config.parentage_error)
        write_tables(tables, folder / "tables")
        write_json(folder / "findings.json", list(map(asdict, findings)))
    warm_projection()  # on a first run, this core would otherwise wait for the other to compile the model


def _inferred(layout: Layout, check: bool = True) -> list[InferredLocus]:
    inferred = []
    for loci in locus_batches(layout):
        folder = layout.inferred(layout.inference_key(), loci)
        if check:
            checked(folder)
        inferred += [load_tree(InferredLocus, folder / str(locus)) for locus in numbered_range(loci)]
    return inferred
