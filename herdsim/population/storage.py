"""Keeping the animals table and a population on disk between the steps of the pipeline."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.loci import Locus
from herdsim.population.animals_table import AnimalsTable, Listed
from herdsim.population.population import Population

_LISTED = ("animals", "regions", "refused")
_FRAMES = ("herds", "animals", "bulls")
_ARRAYS = ("codes", "sire_codes", "bull_codes")


def save_animals(table: AnimalsTable, folder: Path) -> None:
    source = table.listed.source if table.listed else None
    with atomic(folder) as partial:
        write_json(partial / "table.json", {"source": source, "findings": list(map(asdict, table.findings))})
        if table.listed:
            _save_frames(table.listed, _LISTED, partial)


def load_animals(folder: Path) -> AnimalsTable:
    described = read_json(folder / "table.json")
    source, findings = described["source"], [Finding(**finding) for finding in described["findings"]]
    if source is None:
        return AnimalsTable(None, findings)
    return AnimalsTable(Listed(source, *(_load_frame(folder, name) for name in _LISTED)), findings)


def save_population(population: Population, folder: Path) -> None:
    """population.json is written last, so it marks a complete folder."""
    (folder / "population.json").unlink(missing_ok=True)
    _save_frames(population, _FRAMES, folder)
    for name in _ARRAYS:
        with atomic(folder / f"{name}.npy") as scratch:
            np.save(scratch, getattr(population, name))
    loci, findings = map(asdict, population.loci), map(asdict, population.findings)
    write_json(folder / "population.json", {"loci": list(loci), "findings": list(findings)})


def load_population(folder: Path, with_animals: bool = True) -> Population:
    """The codes are mapped, not read. Unless `with_animals`, `animals` has no columns, so any use fails."""
    described = read_json(folder / "population.json")
    # Copy-on-write keeps them writable, so Numba needs no second, read-only signature.
    arrays = {name: np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c")) for name in _ARRAYS}
    return Population(
        loci=[Locus(**locus) for locus in described["loci"]],
        herds=_load_frame(folder, "herds"),
        animals=_load_frame(folder, "animals") if with_animals else pl.DataFrame(),
        bulls=_load_frame(folder, "bulls"),
        findings=[Finding(**finding) for finding in described["findings"]],
        **arrays,
    )


def _save_frames(owner: Listed | Population, names: tuple[str, ...], folder: Path) -> None:
    for name in names:
        with atomic(folder / f"{name}.arrow") as scratch, scratch.open("wb") as file:
            getattr(owner, name).write_ipc(file)


def _load_frame(folder: Path, name: str) -> pl.DataFrame:
    with (folder / f"{name}.arrow").open("rb") as file:
        return pl.read_ipc(file)
