"""The finished run → the output folder."""

from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.outdir import publish


def run(job: Job) -> None:
    for name in ("run", "page", "workbook", "figures"):
        checked(job.layout.staged(name))
    if job.layout.mating_scenario is not None:
        checked(job.layout.matings)
    publish(job.layout)
