"""The finished run → the history."""

import shutil

from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.job import Job
from herdsim.results.history.archive import archive_run


def run(job: Job) -> None:
    layout = job.layout
    assert job.config.history is not None
    tables = checked(layout.staged("run"))
    shutil.copyfile(checked(layout.staged("page")) / "summary.json", tables / "summary.json")
    archive_run(tables, job.config.history)
    layout.staged("archived").touch()
