"""Keeping a population on disk between the steps of the pipeline."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.loci import Locus
from herdsim.population.population import Population

_FRAMES = ("herds", "animals", "bulls")
_ARRAYS = ("codes", "sire_codes", "bull_codes")


def save_population(population: Population, folder: Path) -> None:
    """population.json is written last, so it marks a complete folder."""
    (folder / "population.json").unlink(missing_ok=True)
    for name in _FRAMES:
        with atomic(folder / f"{name}.arrow") as scratch, scratch.open("wb") as file:
            getattr(population, name).write_ipc(file)
    for name in _ARRAYS:
        with atomic(folder / f"{name}.npy") as scratch:
            np.save(scratch, getattr(population, name))
    loci, findings = map(asdict, population.loci), map(asdict, population.findings)
    write_json(folder / "population.json", {"loci": list(loci), "findings": list(findings)})


def load_population(folder: Path) -> Population:
    """The codes are mapped, not read: a job that simulates a few farms touches only their rows."""
    described = read_json(folder / "population.json")
    frames = {}
    for name in _FRAMES:
        with (folder / f"{name}.arrow").open("rb") as file:
            frames[name] = pl.read_ipc(file)
    # Copy-on-write keeps them writable, so Numba needs no second, read-only signature.
    arrays = {name: np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c")) for name in _ARRAYS}
    return Population(
        loci=[Locus(**locus) for locus in described["loci"]],
        herds=frames["herds"],
        animals=frames["animals"],
        bulls=frames["bulls"],
        findings=[Finding(**finding) for finding in described["findings"]],
        **arrays,
    )
