"""Coded calls from genotype files, and the folder that carries them between jobs."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.stores import load_arrays, load_frame, save_arrays, save_frames

DOUBTFUL = pl.Schema({"sample": pl.Int64, "site": pl.Int64, "dosage": pl.Float32})
DROPPED = pl.Schema({"sample": pl.Int64, "site": pl.Int64, "reason": pl.String, "apparent": pl.Int8})


@dataclass(frozen=True)
class Site:
    """Where a file has a locus, in the file's own words."""

    locus: str
    variant_id: str | None
    chrom: str | None  # normalised, so that chr1 and BTA1 are both "1"
    pos: int | None
    alleles: tuple[str, ...]


@dataclass(frozen=True)
class FileCalls:
    """One file's calls at those of the chosen loci that it has."""

    path: str
    format: str
    # In file order: sample_id (String), family_id (String or null), male (Boolean or null).
    samples: pl.DataFrame
    sites: list[Site]
    codes: NDArray[np.int8]  # [sample, site]: −1, 0, 1 or MISSING
    # The heading over the samples' IDs. A second, if the config chose none, heads the column other_id.
    id_columns: tuple[str, ...] = ()
    # Calls of "free" that their dosages put in doubt: sample, site, and the expected unwanted alleles.
    doubtful: pl.DataFrame = field(default_factory=DOUBTFUL.to_frame)
    # Calls that the file has and `codes` lacks: why, and the code that each appears to be, or MISSING.
    dropped: pl.DataFrame = field(default_factory=DROPPED.to_frame)


@dataclass(frozen=True)
class Calls:
    files: list[FileCalls]  # those that could be read
    findings: list[Finding]
    # By locus, why no file has it. That is an error unless statuses cover it, which only the tables show.
    absent: dict[str, str] = field(default_factory=dict)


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
        save_frames({f"dropped-{i}": file.dropped for i, file in enumerate(calls.files)}, partial)
        save_arrays({f"codes-{i}": file.codes for i, file in enumerate(calls.files)}, partial)


def load_calls(folder: Path) -> Calls:
    description = read_json(folder / "calls.json")
    files = []
    arrays = load_arrays(folder)
    for index, file in enumerate(description["files"]):
        samples = load_frame(folder, f"samples-{index}")
        codes = arrays[f"codes-{index}"]
        sites = [Site(**site | {"alleles": tuple(site["alleles"])}) for site in file["sites"]]
        id_columns = tuple(file["id_columns"])
        doubtful = load_frame(folder, f"doubtful-{index}")
        dropped = load_frame(folder, f"dropped-{index}")
        files.append(
            FileCalls(file["path"], file["format"], samples, sites, codes, id_columns, doubtful, dropped)
        )
    return Calls(files, [Finding(**finding) for finding in description["findings"]], description["absent"])
