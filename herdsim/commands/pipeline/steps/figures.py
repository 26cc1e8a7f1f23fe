"""The tables → the figures."""

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.report.figures import write_figures


def run(job: Job) -> None:
    tables = checked(job.layout.staged("run"))
    with sealed(job.layout.staged("figures")) as folder:
        folder.mkdir()
        write_figures(tables, folder)
