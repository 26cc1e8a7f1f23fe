"""Back-tests on a real pedigree with simulated alleles: python -m benchmarks.real_pedigree FILE [YEAR …]

FILE is a CSV with animal_id, sire_id, dam_id, sex (female or male) and birth_year. Each neutral locus that is
dropped through it is one trial of the forecast.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

import herdsim
from herdsim.commands.example.genotype_files import write_bed
from herdsim.commands.example.variants import Variant

KEPT_FROM, FILLED_FROM = 1960, 1975
FOUNDERS = 0.2
STAY = 10  # years that a female counts as present
AHEAD = (2, 5, 10, 15)
NOBODY = -1


def read_pedigree(path: Path, rng: np.random.Generator) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The animals by year of birth, and their parents' rows as [sire or dam, animal]."""
    animals = pl.read_csv(path, infer_schema=False).cast({"birth_year": pl.Int64})
    animals = animals.filter(pl.col("birth_year") >= KEPT_FROM).sort("birth_year", "animal_id")
    rows = {name: row for row, name in enumerate(animals["animal_id"])}
    born, sex = animals["birth_year"].to_numpy(), animals["sex"].to_numpy()
    parents = np.array([[rows.get(name, NOBODY) for name in animals[role]] for role in ("sire_id", "dam_id")])
    for parent, right_sex in zip(parents, ("male", "female"), strict=True):
        parent[(sex[parent] != right_sex) | (born[parent] > born - 2)] = NOBODY
        for year in np.unique(born[born >= FILLED_FROM]):
            known, missing = parent[(born == year) & (parent != NOBODY)], (born == year) & (parent == NOBODY)
            if len(known):
                parent[missing] = rng.choice(known, missing.sum())
    return animals, parents


def drop_alleles(
    born: NDArray[np.int64], parents: NDArray[np.int64], loci: int, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """[animal, locus]"""
    copies = np.zeros((len(born), loci), np.uint8)
    for year in np.unique(born):
        own = parents[:, born == year]
        chance = np.where(own[:, :, None] == NOBODY, FOUNDERS, copies[own] / 2)
        copies[born == year] = (rng.random(chance.shape) < chance).sum(axis=0)
    return copies


def write_inputs(path: Path, folder: Path, loci: int, seed: int) -> dict[str, object]:
    rng = np.random.default_rng(seed)
    animals, parents = read_pedigree(path, rng)
    copies = drop_alleles(animals["birth_year"].to_numpy(), parents, loci, rng)
    sites = [
        Variant(f"L{i}", i % 29 + 1, (i // 29 + 1) * 10**7, "A", "C", (FOUNDERS,) * 3) for i in range(loci)
    ]
    write_bed(folder, animals.select(family=0, id="animal_id", sex=0), zip(sites, copies.T, strict=True))
    sire = pl.Series(parents[0])
    animals.select(
        "animal_id",
        "sex",
        "birth_year",
        herd_id=pl.lit("all"),
        left_year=pl.col("birth_year") + STAY,
        sire_id=animals["animal_id"].gather(sire.set(sire == NOBODY, None)),
    ).write_csv(folder / "animals.csv")
    names = [site.name for site in sites]
    pl.DataFrame({"locus": names, "variant_id": names, "allele": "C"}).write_csv(folder / "loci.csv")
    return {
        "genotypes": folder / "genotypes.bed",
        "animals": folder / "animals.csv",
        "loci": folder / "loci.csv",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("years", type=int, nargs="*", default=[1975, 1980, 1985, 1990])
    parser.add_argument("--loci", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", choices=("bred", "frozen"), default="bred")
    options = parser.parse_args()
    print("| From | Years ahead | Held: blind | known_sires | Error: blind | known_sires | no_change |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory(prefix="herdsim-benchmark-") as scratch:
        config = write_inputs(options.file, Path(scratch), options.loci, options.seed)
        config["future_bulls"] = {"model": options.model}
        for year in options.years:
            table = pl.from_pandas(
                herdsim.backtest(
                    config, year, census_year=year + AHEAD[-1], animals=_until(config, year + AHEAD[-1])
                )
            )
            for ahead in AHEAD:
                scores = (
                    table.filter(year=year + ahead)
                    .group_by("forecast")
                    .agg(
                        held=pl.col("observed").is_between("p05", "p95").mean(),
                        error=((pl.col("mean") - pl.col("observed")) ** 2).mean().sqrt(),
                    )
                    .sort("forecast")
                )
                cells = [f"{held:.0%}" for held in scores["held"][:2]] + [
                    f"{100 * error:.1f}" for error in scores["error"]
                ]
                print(f"| {year} | {ahead} | {' | '.join(cells)} |", flush=True)


def _until(config: dict[str, object], year: int) -> pl.DataFrame:
    animals = pl.read_csv(str(config["animals"]), infer_schema=False)
    return animals.filter(pl.col("birth_year").cast(pl.Int64) <= year)


if __name__ == "__main__":
    main()
