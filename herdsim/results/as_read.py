"""The population as read, in the tables that users get."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.files import atomic
from herdsim.loci import MISSING
from herdsim.population.checks.hardy_weinberg import hardy_weinberg
from herdsim.population.counting import genotype_counts
from herdsim.population.population import Population

_PARQUET = ("genotypes", "animals", "carriers")
_BLOCK = 8192  # rows turned into columns at a time, to stay in the processor's cache


def write_tables(tables: Mapping[str, pl.DataFrame], folder: Path) -> None:
    """The population's tables or a reading's checks, each in a file named after it."""
    for stem, frame in tables.items():
        path = folder / f"{stem}.{'parquet' if stem in _PARQUET else 'csv'}"
        with atomic(path) as scratch, scratch.open("wb") as file:
            if stem in _PARQUET:
                # Enums become text only as they stream out, to save memory.
                text = frame.lazy().with_columns(pl.selectors.enum().cast(pl.String))
                text.sink_parquet(file, compression_level=1, statistics=False)
            else:
                frame.write_csv(file)


def population_tables(population: Population) -> dict[str, pl.DataFrame]:
    """The tables that describe the `population`, by name. Those on breeds are there only if it has any."""
    by_id = population.animals[_order_of_ids(population)]
    tables = {
        "genotypes": _genotypes(population),
        "animals": by_id.select(
            "animal_id",
            herd_id=_named(population.herds["herd_id"], by_id["herd"]),
            group=_named(["main", "replacement"], by_id["replacement"].cast(pl.UInt8)),
            age="age",
        ),
        "herds": herds_table(population),
        "bulls": population.bulls,
        "loci": loci_table(population),
        "hardy_weinberg": hardy_weinberg(population),
    }
    if population.breeds:
        breed = _named(population.breeds, by_id["breed"])
        tables |= {"animals": tables["animals"].with_columns(breed=breed), "breeds": breeds_table(population)}
    return tables


def _named(names: pl.Series | list[str], numbers: pl.Series) -> pl.Series:
    return pl.Series(names).cast(pl.Enum(names)).gather(numbers)


def _order_of_ids(population: Population) -> NDArray[np.uint32]:
    ranks = population.id_ranks
    if ranks is None:
        return population.animals["animal_id"].arg_sort().to_numpy()
    order = np.empty_like(ranks)
    order[ranks] = np.arange(len(ranks), dtype=np.uint32)
    return order


def in_order_of_ids(population: Population) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The animals' and bulls' IDs, sorted together, and each one's row if the bulls follow the animals."""
    order = _order_of_ids(population)
    ids = population.animals["animal_id"].gather(order)
    bull_ids = population.bulls["bull_id"]
    bulls = np.arange(len(order), len(order) + len(bull_ids))
    order = np.insert(order, ids.search_sorted(bull_ids).cast(pl.Int64).to_numpy(), bulls)
    return ids.to_frame().merge_sorted(bull_ids.to_frame("animal_id"), "animal_id").to_series(), order


def _genotypes(population: Population) -> pl.DataFrame:
    ids, order = in_order_of_ids(population)
    columns = np.empty((len(population.loci), len(order)), np.int8)
    for start in range(0, len(order), _BLOCK):
        block = population.codes.take(order[start : start + _BLOCK], axis=0, mode="clip")
        columns[:, start : start + _BLOCK] = block.T
    columns[:, order >= len(population.codes)] = population.bull_codes.T
    series = (pl.Series(locus.name, column) for locus, column in zip(population.loci, columns, strict=True))
    return pl.DataFrame([ids, *(column.set(column == MISSING, None) for column in series)])


def herds_table(population: Population) -> pl.DataFrame:
    """herds.csv: a row for each farm of the `population`."""
    genotyped = pl.Series(population.by_farm(population.tested()))
    table = population.herds.select(
        pl.exclude("breed"),
        genotyped.alias("genotyped"),
        (genotyped / population.head).alias("observed_share"),
    )
    if population.breeds:
        table = table.with_columns(population.herds["breed"])
    return table.sort("herd_id")


def breeds_table(population: Population) -> pl.DataFrame:
    """breeds.csv. Listed animals count under their own breed, and unlisted ones under their farm's."""
    names = pl.Series("breed", population.breeds)
    herds = population.herds
    animal_breed = population.animals["breed"].to_numpy()
    is_heifer = population.animals["replacement"].to_numpy()
    farm_breed = names.search_sorted(herds["breed"]).to_numpy()
    bull_breed = names.search_sorted(population.bulls["breed"]).to_numpy()

    def total(breed: NDArray[np.integer], weights: pl.Series | None = None) -> NDArray[np.int64]:
        return np.bincount(breed, weights, len(names)).astype(np.int64)

    cows = total(animal_breed[~is_heifer])
    heifers = total(animal_breed[is_heifer])
    unlisted = total(farm_breed, population.head - herds["cows_listed"] - herds["heifers_listed"])
    counts = {
        "cows_listed": cows,
        "heifers_listed": heifers,
        "head": cows + heifers + unlisted,
        "genotyped": total(animal_breed[population.tested()]),
    }
    return pl.DataFrame({"breed": names} | counts).with_columns(
        observed_share=(pl.col("genotyped") / pl.col("head")).fill_nan(None),
        farms=total(farm_breed),
        bulls=total(bull_breed),
        bull_share=np.bincount(bull_breed, population.bulls["share"], len(names)).astype(np.float64),
    )


def loci_table(population: Population) -> pl.DataFrame:
    """loci.csv: each locus as it was described, and as it was observed in the `population`."""
    described = pl.DataFrame(
        [(x.name, x.allele, x.goal, x.effect, x.cost, x.penetrance, x.chrom, x.pos) for x in population.loci],
        schema=dict.fromkeys(("locus", "allele", "goal", "effect"), pl.String)
        | {"cost": pl.Float64, "penetrance": pl.Float64, "chrom": pl.String, "pos": pl.Int64},
        orient="row",
    )
    free, heterozygous, homozygous = genotype_counts(population.codes).T
    called = free + heterozygous + homozygous
    bulls = genotype_counts(population.bull_codes)
    known = population.bull_codes != MISSING
    use = population.bulls["share"].to_numpy()[:, None] * known
    unwanted = np.where(known, 1 - population.bull_codes.astype(np.int64), 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        observed = {
            "called": called,
            "call_rate": called / population.animals.height,
            "heterozygous": heterozygous,
            "homozygous": homozygous,
            "freq": (heterozygous + 2 * homozygous) / (2 * called),
            "carrier_rate": (heterozygous + homozygous) / called,
            "bulls_called": bulls.sum(axis=1),
            "bull_carriers": bulls[:, 1:].sum(axis=1),
            "bull_freq": (use * unwanted).sum(axis=0) / (2 * use.sum(axis=0)),
            "observed_share": called / population.head.sum(),
        }
    target = pl.Series("target", [locus.target for locus in population.loci], pl.Float64)
    merit_effect = pl.Series("merit_effect", [locus.merit_effect for locus in population.loci], pl.Float64)
    return described.hstack(pl.DataFrame(observed).fill_nan(None)).with_columns(target, merit_effect)
