"""Fill the cache of compiled code once, while the inputs are read, instead of in every batch at once."""

from herdsim.commands.pipeline.job import Job
from herdsim.simulation.warming import warm


def run(job: Job) -> None:
    warm(job.config.herd_models)
    job.layout.compiled.touch()
