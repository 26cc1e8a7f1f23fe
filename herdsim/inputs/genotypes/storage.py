"""Calls in a folder: a JSON description, and each genotype file's samples and codes."""

from dataclasses import asdict
from pathlib import Path

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.inputs.genotypes.calls import Calls, FileCalls, Site
from herdsim.stores import load_arrays, load_frame, save_arrays, save_frames


def save_calls(calls: Calls, folder: Path) -> None:
    description = {
        "files": [
            {
                "path": file.path,
                "format": file.format,
                "id_columns": file.id_columns,
                "sites": [asdict(site) for site in file.sites],
            }
            for file in calls.files
        ],
        "findings": [asdict(finding) for finding in calls.findings],
        "absent": calls.absent,
    }
    with atomic(folder) as partial:
        write_json(partial / "calls.json", description)
        save_frames({f"samples-{i}": file.samples for i, file in enumerate(calls.files)}, partial)
        save_frames({f"doubtful-{i}": file.doubtful for i, file in enumerate(calls.files)}, partial)
        save_arrays({f"codes-{i}": file.codes for i, file in enumerate(calls.files)}, partial)


def load_calls(folder: Path) -> Calls:
    description = read_json(folder / "calls.json")
    files, arrays = [], load_arrays(folder)
    for index, file in enumerate(description["files"]):
        samples, codes = load_frame(folder, f"samples-{index}"), arrays[f"codes-{index}"]
        sites = [Site(**site | {"alleles": tuple(site["alleles"])}) for site in file["sites"]]
        more = tuple(file["id_columns"]), load_frame(folder, f"doubtful-{index}")
        files.append(FileCalls(file["path"], file["format"], samples, sites, codes, *more))
    return Calls(files, [Finding(**finding) for finding in description["findings"]], description["absent"])
