"""The SHA-256 of each input file, by which run.json and the history identify it."""

import hashlib
from pathlib import Path

from herdsim.commands.pipeline.integrity import sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import write_json


def run(job: Job) -> None:
    inputs = []
    for path, (size, *_) in sorted(job.layout.inputs.items()):
        with Path(path).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        inputs.append({"path": path, "bytes": size, "sha256": digest})
    job.check_inputs_unchanged()
    with sealed(job.layout.checksums) as scratch:
        write_json(scratch, inputs)
