"""The tables → summary.json and report.html."""

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.report.page import write_page
from herdsim.report.summary import write_summary


def run(job: Job) -> None:
    tables = checked(job.layout.staged("run"))
    with sealed(job.layout.staged("page")) as folder:
        write_summary(tables, folder / "summary.json")
        write_page(tables, folder / "summary.json", folder / "report.html")
