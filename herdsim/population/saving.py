"""Keeping the animals table and a population on disk between the steps of the pipeline."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from herdsim.files import atomic, read_json, write_json
from herdsim.findings import Finding
from herdsim.inputs.animals import AnimalsTable, Listed
from herdsim.inputs.statuses import Stated
from herdsim.loci import Locus
from herdsim.population.pedigree import Pedigree
from herdsim.population.population import Population
from herdsim.stores import load_arrays, load_frame, save_arrays, save_frames

_LISTED = ("animals", "regions", "refused")
_FRAMES = ("herds", "animals", "bulls", "chances", "bull_chances", "departures")
_ARRAYS = ("codes", "bull_codes", "id_ranks")


def save_animals(table: AnimalsTable, folder: Path) -> None:
    described: dict[str, Any] = {"source": None, "findings": list(map(asdict, table.findings))}
    if table.listed:
        described |= {"source": table.listed.source, "unit": table.listed.unit}
    with atomic(folder) as partial:
        write_json(partial / "table.json", described)
        if table.listed:
            save_frames({name: getattr(table.listed, name) for name in _LISTED}, partial)
            save_frames(vars(table.listed.stated), partial)


def load_animals(folder: Path) -> AnimalsTable:
    described = read_json(folder / "table.json")
    source = described["source"]
    findings = [Finding(**finding) for finding in described["findings"]]
    if source is None:
        return AnimalsTable(None, findings)
    stated = Stated(*(load_frame(folder, name) for name in ("codes", "chances", "unread")))
    return AnimalsTable(
        Listed(
            source,
            **{name: load_frame(folder, name) for name in _LISTED},
            stated=stated,
            unit=described["unit"],
        ),
        findings,
    )


def save_population(population: Population, folder: Path) -> None:
    """population.json is written last, so it marks a complete folder."""
    (folder / "population.json").unlink(missing_ok=True)
    frames = {name: frame for name in _FRAMES if (frame := getattr(population, name)) is not None}
    save_frames(frames, folder)
    save_arrays({name: array for name in _ARRAYS if (array := getattr(population, name)) is not None}, folder)
    if population.pedigree is not None:
        _save_pedigree(population.pedigree, folder / "pedigree")
    loci = map(asdict, population.loci)
    findings = map(asdict, population.findings)
    described = {"loci": list(loci), "findings": list(findings), "breeds": population.breeds}
    write_json(folder / "population.json", described | {"frames": list(frames)})


def load_population(folder: Path, with_animals: bool = True) -> Population:
    """The codes are mapped, not read.

    Unless `with_animals`, neither `animals` nor the pedigree has IDs, which are most of their size.
    """
    described = read_json(folder / "population.json")
    frames: dict[str, Any] = {
        name: load_frame(folder, name) for name in described["frames"] if name != "animals"
    }
    frames["animals"] = load_frame(folder, "animals", without=() if with_animals else ("animal_id",))
    return Population(
        loci=[Locus(**locus) for locus in described["loci"]],
        breeds=described["breeds"],
        findings=[Finding(**finding) for finding in described["findings"]],
        pedigree=_load_pedigree(folder / "pedigree", with_animals),
        **(frames | load_arrays(folder)),
    )


def _save_pedigree(pedigree: Pedigree, folder: Path) -> None:
    arrays = dict(vars(pedigree))
    save_frames({"ids": arrays.pop("ids").to_frame("id"), "chances": arrays.pop("relative_chances")}, folder)
    save_arrays(arrays, folder)


def _load_pedigree(folder: Path, with_ids: bool) -> Pedigree | None:
    if not folder.is_dir():
        return None
    ids = load_frame(folder, "ids")["id"] if with_ids else pl.Series("id", dtype=pl.String)
    return Pedigree(ids=ids, relative_chances=load_frame(folder, "chances"), **load_arrays(folder))
