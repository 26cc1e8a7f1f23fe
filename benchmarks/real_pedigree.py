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
from herdsim.commands.example.variants import ExampleVariant

KEPT_FROM, FILLED_FROM = 1960, 1975
FOUNDERS = 0.2
STAY = 10  # years that a female counts as present
AHEAD = (2, 5, 10, 15)
STARTS = range(1975, 1994)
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
        ExampleVariant(f"L{i}", i % 29 + 1, (i // 29 + 1) * 10**7, "A", "C", (FOUNDERS,) * 3)
        for i in range(loci)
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


def scores(config: dict[str, object], year: int) -> pl.DataFrame:
    """From one starting year: for each forecast and horizon, the share of loci held and the squared error."""
    last = year + AHEAD[-1]
    animals = pl.read_csv(str(config["animals"]), infer_schema=False)
    animals = animals.filter(pl.col("birth_year").cast(pl.Int64) <= last)
    table = pl.from_pandas(herdsim.backtest(config, year, census_year=last, animals=animals))
    return table.group_by("forecast", ahead=pl.col("year") - year).agg(
        held=pl.col("observed").is_between("p05", "p95").mean(),
        square=((pl.col("mean") - pl.col("observed")) ** 2).mean(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("years", type=int, nargs="*", default=STARTS)
    parser.add_argument("--loci", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", choices=("bred", "frozen"), default="bred")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="herdsim-benchmark-") as scratch:
        config = write_inputs(options.file, Path(scratch), options.loci, options.seed)
        config["future_bulls"] = {"model": options.model}
        table = pl.concat(scores(config, year).with_columns(start=year) for year in options.years)
    table = table.filter(pl.col("ahead").is_in(AHEAD)).sort("forecast", "ahead", "start")
    held = 100 * pl.col("held")
    summary = table.group_by("forecast", "ahead", maintain_order=True).agg(
        held=held.mean(), least=held.min(), most=held.max(), error=100 * pl.col("square").mean().sqrt()
    )
    with pl.Config(tbl_rows=-1, float_precision=1):
        print(
            "Blind band held, %",
            table.filter(forecast="blind")
            .with_columns(held=held)
            .pivot("ahead", index="start", values="held"),
        )
        print("Over all starting years; errors in percentage points", summary)


if __name__ == "__main__":
    main()
