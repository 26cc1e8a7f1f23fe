"""Fill the cache of compiled code once, while the inputs are read, instead of in every batch at once."""

from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.kernels import WITH_OPTIONS
from herdsim.simulation.warming import warm_projection, warm_simulation


def run(job: Job, kernel: str) -> None:
    work, model = kernel.removesuffix(WITH_OPTIONS).split("-")
    warm = warm_simulation if work == "simulation" else warm_projection
    warm(model, with_options=kernel.endswith(WITH_OPTIONS))
    job.layout.compiled(kernel).touch()
