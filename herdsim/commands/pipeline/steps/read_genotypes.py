"""Genotype files → coded calls."""

from herdsim.commands.pipeline.integrity import sealed
from herdsim.commands.pipeline.job import Job
from herdsim.inputs.genotypes.calls import save_calls
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci


def run(job: Job) -> None:
    loci, _ = read_loci(job.config)
    calls = read_calls(job.config.genotypes, loci)
    job.check_inputs_unchanged()
    with sealed(job.layout.calls) as folder:
        save_calls(calls, folder)  # with any errors, which the next step reports beside its own
