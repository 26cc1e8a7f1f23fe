"""Calls in one file: a JSON description, then each genotype file's samples and codes, as NumPy arrays."""

import io
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.files import atomic
from herdsim.findings import Finding
from herdsim.genotypes.calls import Calls, FileCalls, Site


def save_calls(calls: Calls, path: Path) -> None:
    description = {
        "files": [
            {"path": file.path, "format": file.format, "sites": [asdict(site) for site in file.sites]}
            for file in calls.files
        ],
        "findings": [asdict(finding) for finding in calls.findings],
    }
    with atomic(path) as scratch, scratch.open("wb") as out:
        np.save(out, np.frombuffer(json.dumps(description).encode(), np.uint8))
        for file in calls.files:
            samples = io.BytesIO()
            file.samples.write_ipc(samples, compression="lz4")
            np.save(out, np.frombuffer(samples.getbuffer(), np.uint8))
            np.save(out, file.codes, allow_pickle=False)


def load_calls(path: Path) -> Calls:
    with path.open("rb") as stored:
        description = json.loads(np.load(stored).tobytes())
        files = []
        for file in description["files"]:
            samples = pl.read_ipc(np.load(stored).tobytes())
            sites = [Site(**site | {"alleles": tuple(site["alleles"])}) for site in file["sites"]]
            files.append(FileCalls(file["path"], file["format"], samples, sites, np.load(stored)))
    return Calls(files, [Finding(**finding) for finding in description["findings"]])
