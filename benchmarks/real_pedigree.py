"""Back-tests on real pedigrees with simulated alleles: python -m benchmarks.real_pedigree PATH [YEAR …]

PATH is a CSV with animal_id, sire_id, dam_id, sex (female or male) and birth_year, or the folder that
`french_herds.py` describes. Each neutral locus that is dropped through the pedigree is one trial of the
forecast.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

import herdsim
from benchmarks import french_herds
from herdsim.commands.example.genotype_files import write_bed
from herdsim.commands.example.variants import ExampleVariant

KEPT_FROM = 1960
FILLED_FROM = 1975
FOUNDERS = 0.2
STAY = 10  # years that a female counts as present, where the pedigree does not say
AHEAD = (1, 2, 3, 4, 5, 10, 15)
STARTS = range(1975, 1994)
NOBODY = -1


def read_pedigree(path: Path, rng: np.random.Generator) -> pl.DataFrame:
    """A pedigree as one farm. From FILLED_FROM on, a missing parent is a random known one of that year."""
    animals = pl.read_csv(path, infer_schema=False).cast({"birth_year": pl.Int64})
    animals = animals.filter(pl.col("birth_year") >= KEPT_FROM).sort("birth_year", "animal_id")
    born = animals["birth_year"].to_numpy()
    for role, parent in zip(("sire_id", "dam_id"), parent_rows(animals), strict=True):
        for year in np.unique(born[born >= FILLED_FROM]):
            known = parent[(born == year) & (parent != NOBODY)]
            missing = (born == year) & (parent == NOBODY)
            if len(known):
                parent[missing] = rng.choice(known, missing.sum())
        rows = pl.Series(parent)
        animals = animals.with_columns(
            animals["animal_id"].gather(rows.set(rows == NOBODY, None)).alias(role)
        )
    return animals.with_columns(herd_id=pl.lit("all"), left_year=pl.col("birth_year") + STAY)


def parent_rows(animals: pl.DataFrame) -> NDArray[np.int64]:
    """[sire or dam, animal], without parents of the wrong sex or under two years older."""
    rows = {name: row for row, name in enumerate(animals["animal_id"])}
    born = animals["birth_year"].to_numpy()
    sex = animals["sex"].to_numpy()
    parents = np.array([[rows.get(name, NOBODY) for name in animals[role]] for role in ("sire_id", "dam_id")])
    for parent, right_sex in zip(parents, ("male", "female"), strict=True):
        parent[(sex[parent] != right_sex) | (born[parent] > born - 2)] = NOBODY
    return parents


def drop_alleles(animals: pl.DataFrame, loci: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """[animal, locus]: the copies that each gets by gene dropping."""
    born = animals["birth_year"].to_numpy()
    parents = parent_rows(animals)
    copies = np.zeros((len(born), loci), np.uint8)
    for year in np.unique(born):
        own = parents[:, born == year]
        chance = np.where(own[:, :, None] == NOBODY, FOUNDERS, copies[own] / 2)
        copies[born == year] = (rng.random(chance.shape) < chance).sum(axis=0)
    return copies


def write_genotypes(
    animals: pl.DataFrame, folder: Path, loci: int, rng: np.random.Generator
) -> dict[str, Any]:
    """Write the simulated genotypes and their loci table, and return the config's keys for them."""
    copies = drop_alleles(animals, loci, rng)
    sites = [
        ExampleVariant(f"L{i}", i % 29 + 1, (i // 29 + 1) * 10**7, "A", "C", (FOUNDERS,) * 3)
        for i in range(loci)
    ]
    write_bed(folder, animals.select(family=0, id="animal_id", sex=0), zip(sites, copies.T, strict=True))
    names = [site.name for site in sites]
    pl.DataFrame({"locus": names, "variant_id": names, "allele": "C"}).write_csv(folder / "loci.csv")
    return {"genotypes": folder / "genotypes.bed", "loci": folder / "loci.csv"}


def trials(config: dict[str, Any], animals: pl.DataFrame, year: int) -> pl.DataFrame:
    """From one starting year: for each forecast, locus and horizon, whether the band held, and the error."""
    last = min(year + AHEAD[-1], animals["birth_year"].to_numpy().max())
    listed = animals.filter(pl.col("birth_year") <= last).select(
        "animal_id", "sex", "birth_year", "herd_id", "left_year", "sire_id"
    )
    table = pl.from_pandas(herdsim.backtest(config, year, census_year=int(last), animals=listed))
    return table.select(
        "forecast",
        "locus",
        start=year,
        ahead=pl.col("year") - year,
        held=100 * pl.col("observed").is_between("p05", "p95"),
        square=(100 * (pl.col("mean") - pl.col("observed"))) ** 2,
    )


def summary(table: pl.DataFrame) -> pl.DataFrame:
    """For each forecast and horizon. Loci are the independent trials, so the standard error is over them."""
    by = ["forecast", "ahead"]
    by_locus = table.group_by(*by, "locus").agg(pl.col("held", "square").mean())
    by_start = table.group_by(*by, "start").agg(pl.col("held").mean())
    held = pl.col("held")
    overall = by_locus.group_by(by).agg(
        held=held.mean(), se=held.std() / pl.len().sqrt(), error=pl.col("square").mean().sqrt()
    )
    ranges = by_start.group_by(by).agg(starts=pl.len(), least=held.min(), most=held.max())
    return overall.join(ranges, by).sort(by)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("years", type=int, nargs="*")
    parser.add_argument("--loci", type=int, default=200)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", choices=("bred", "frozen"), default="bred")
    parser.add_argument("--working-years", type=int, help="in place of the default turnover")
    parser.add_argument("--copies", type=int, default=10, help="of the French farms")
    options = parser.parse_args()

    rng = np.random.default_rng(options.seed)
    if options.path.is_dir():
        animals = french_herds.read_herds(options.path, options.copies, rng).sort("birth_year", "animal_id")
        starts = options.years or french_herds.STARTS
    else:
        animals = read_pedigree(options.path, rng)
        starts = options.years or STARTS
    with tempfile.TemporaryDirectory(prefix="herdsim-benchmark-") as scratch:
        config = write_genotypes(animals, Path(scratch), options.loci, rng)
        config["replicates"] = options.replicates
        config["future_bulls"] = {"model": options.model, "working_years": options.working_years}
        table = pl.concat(trials(config, animals, year) for year in starts)

    table = table.filter(pl.col("ahead").is_in(AHEAD)).sort("start", "ahead")
    by_start = table.filter(forecast="blind").pivot(
        "ahead", index="start", values="held", aggregate_function="mean"
    )
    with pl.Config(tbl_rows=-1, float_precision=1):
        print("Blind band held, %", by_start)
        print("Over all starting years; errors in percentage points", summary(table))


if __name__ == "__main__":
    main()
