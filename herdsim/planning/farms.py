"""The population → the arrays that the models run on."""

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import UNKNOWN, Doses, Farms, Floats, Ints
from herdsim.model.kernel.keys import key_of
from herdsim.planning.catalogue import Catalogue, make_catalogue
from herdsim.population.counting import genotype_counts
from herdsim.population.population import Population


def farms_of(population: Population) -> Farms:
    herds, animals, doses = population.herds, population.animals, _doses(population.codes)
    counts = genotype_counts(population.codes)
    listed = (herds["cows_listed"] + herds["heifers_listed"]).to_numpy()
    sizes = [herds[column].cast(int).fill_null(UNKNOWN) for column in ("main_size", "replacement_size")]
    return Farms(
        keys=np.array([key_of(herd) for herd in herds["herd_id"]], np.uint64),
        first=np.append(0, np.cumsum(listed, dtype=np.int64)),
        listed_cows=herds["cows_listed"].to_numpy().astype(np.int64),
        sizes=np.stack(sizes, axis=1),
        ages=animals["age"].fill_null(UNKNOWN).to_numpy().astype(np.int8),
        doses=doses,
        sires=animals["sire"].fill_null(UNKNOWN).to_numpy().astype(np.int32),
        sire_doses=_doses(population.sire_codes),
        freq=counts @ np.arange(3) / (2 * counts.sum(axis=1)),
    )


def region_numbers(population: Population) -> Ints:
    return population.herds["region"].rle_id().to_numpy().astype(np.int64)


def catalogue_of(population: Population, freq: Floats, death: Floats) -> Catalogue:
    bulls = population.bulls
    merit, share = (bulls[column].cast(float).to_numpy() for column in ("merit", "share"))
    doses = _doses(population.bull_codes)
    return make_catalogue(
        bulls["bull_id"].to_list(), bulls["name"].to_list(), merit, share, doses, freq, death
    )


def _doses(codes: NDArray[np.int8]) -> Doses:
    doses = np.subtract(1, codes, order="C")
    return np.maximum(doses, UNKNOWN, out=doses)  # 1 − MISSING wraps round to −127
