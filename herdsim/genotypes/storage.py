"""Calls in a folder: a JSON description, and each genotype file's samples and codes."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.genotypes.calls import Calls, FileCalls, Site


def save_calls(calls: Calls, folder: Path) -> None:
    description = {
        "files": [
            {"path": file.path, "format": file.format, "sites": [asdict(site) for site in file.sites]}
            for file in calls.files
        ],
        "findings": [asdict(finding) for finding in calls.findings],
    }
    with atomic(folder) as partial:
        write_json(partial / "calls.json", description)
        for index, file in enumerate(calls.files):
            with atomic(partial / f"samples-{index}.arrow") as scratch, scratch.open("wb") as out:
                file.samples.write_ipc(out)
            with atomic(partial / f"codes-{index}.npy") as scratch:
                np.save(scratch, file.codes)


def load_calls(folder: Path) -> Calls:
    description = read_json(folder / "calls.json")
    files = []
    for index, file in enumerate(description["files"]):
        with (folder / f"samples-{index}.arrow").open("rb") as stored:
            samples = pl.read_ipc(stored)
        sites = [Site(**site | {"alleles": tuple(site["alleles"])}) for site in file["sites"]]
        codes = np.asarray(np.load(folder / f"codes-{index}.npy", mmap_mode="c"))
        files.append(FileCalls(file["path"], file["format"], samples, sites, codes))
    return Calls(files, [Finding(**finding) for finding in description["findings"]])
