"""The population and what peeling inferred → the model's arrays, and the tables of carriers."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from herdsim.commands.pipeline.batching import locus_batches
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import Layout, numbered_range
from herdsim.files import write_json
from herdsim.planning.farms import farms_of, sampled_genotypes
from herdsim.planning.inference import InferredLocus
from herdsim.population.saving import load_population
from herdsim.results.as_read import write_tables
from herdsim.results.carriers import carrier_tables
from herdsim.simulation.warming import warm_projection
from herdsim.stores import load_tree, save_array_in_parts, save_tree


class _SavedLoci(Sequence[InferredLocus]):
    """The peeled loci, each mapped only while it is in use: together they are as large as the farms."""

    def __init__(self, layout: Layout) -> None:
        self._folders: list[Path] = []
        for loci in locus_batches(layout):
            batch = checked(layout.inferred(layout.inference_key(), loci))
            self._folders += [batch / str(locus) for locus in numbered_range(loci)]

    def __len__(self) -> int:
        return len(self._folders)

    def __getitem__(self, locus: Any) -> Any:
        return load_tree(InferredLocus, self._folders[locus])


def run(job: Job) -> None:
    layout = job.layout
    population = load_population(checked(layout.population))
    inferred = _SavedLoci(layout)
    with sealed(layout.farms) as folder:
        farms = farms_of(population, inferred, with_samples=False)
        save_tree(farms, folder / "arrays", without="codes")
        if inferred:
            rows = farms.animals.samples.rows
            path = folder / "arrays" / "animals" / "samples" / "genotypes.npy"
            save_array_in_parts(sampled_genotypes(rows, inferred), int(rows.max()) + 1, path)
        tables, findings = carrier_tables(population, farms, inferred, job.config.parentage_error)
        write_tables(tables, folder / "tables")
        write_json(folder / "findings.json", list(map(asdict, findings)))
    warm_projection()  # on a first run, this core would otherwise wait for the other to compile the model
