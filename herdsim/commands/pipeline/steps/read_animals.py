"""The animals table. It is a job of its own, so that a second core can read it beside the genotypes."""

from herdsim.commands.pipeline.integrity import sealed
from herdsim.commands.pipeline.job import Job
from herdsim.inputs.animals import read_animals
from herdsim.inputs.loci import read_loci
from herdsim.population.saving import save_animals


def run(job: Job) -> None:
    loci, _ = read_loci(job.config)
    table = read_animals(job.config, loci)
    job.check_inputs_unchanged()
    with sealed(job.layout.animals) as folder:
        save_animals(table, folder)
