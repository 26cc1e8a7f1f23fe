"""The tables → report.xlsx."""

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.report.workbook import write_workbook


def run(job: Job) -> None:
    tables = checked(job.layout.staged("run"))
    with sealed(job.layout.staged("workbook")) as folder:
        write_workbook(tables, folder / "report.xlsx")
