"""The population → the arrays that the models run on."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Animals, Dosages, Farms, Ints, StatedProbabilities
from herdsim.model.farms import make_farms
from herdsim.model.kernel.keys import key_of
from herdsim.model.unknowns import bulls_alleles
from herdsim.population.population import UNKNOWN_BREED, Population


def farms_of(population: Population) -> Farms:
    herds, animals, breeds = population.herds, population.animals, population.breeds
    listed, sizes = (
        np.stack([herds[column].cast(pl.Int64).fill_null(UNKNOWN) for column in columns], axis=1)
        for columns in (("cows_listed", "heifers_listed"), ("main_size", "replacement_size"))
    )
    return make_farms(
        np.array([key_of(herd) for herd in herds["herd_id"]], np.uint64),
        listed,
        sizes,
        population.breed_numbers(herds),
        Animals(
            ages=animals["age"].cast(pl.Int8).fill_null(UNKNOWN).to_numpy(writable=True),
            breeds=animals["breed"].to_numpy(writable=True) if breeds else np.zeros(len(animals), np.uint8),
            codes=np.require(population.codes, requirements=["C", "W"]),
            sires=animals["sire"].cast(pl.Int32).fill_null(UNKNOWN).to_numpy(writable=True),
            sire_codes=np.require(population.sire_codes, requirements=["C", "W"]),
            stated=stated_of(population.chances, len(population.loci)),
        ),
        bulls_alleles(dosages_of(population.bull_codes), bull_breeds(population), max(len(breeds), 1)),
    )


def bull_breeds(population: Population) -> Ints:
    numbers = population.breed_numbers(population.bulls)
    if UNKNOWN_BREED in population.breeds:
        numbers[numbers == population.breeds.index(UNKNOWN_BREED)] = UNKNOWN
    return numbers


def stated_of(chances: pl.DataFrame, loci: int) -> StatedProbabilities:
    chances = chances.sort("row", "locus")
    cells, two = chances["row"] * loci + chances["locus"], chances["homozygous"]
    return StatedProbabilities(np.array(cells, np.int64), np.stack([chances["carrier"] + two, two], axis=1))


def dosages_of(codes: NDArray[np.int8]) -> Dosages:
    dosages = np.subtract(1, codes, order="C")
    return np.maximum(dosages, UNKNOWN, out=dosages)  # 1 − MISSING wraps round to −127
