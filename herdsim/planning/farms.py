"""The population, and what peeling inferred of it → the arrays that the models run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.loci import MISSING
from herdsim.model.arrays import (
    NONE_STATED,
    SUSPECT_CHANCE,
    UNKNOWN,
    Animals,
    Dosages,
    Farms,
    Ints,
    StatedProbabilities,
    UntestedAtLocus,
)
from herdsim.model.farms import make_farms
from herdsim.model.kernel.keys import key_of
from herdsim.model.unknowns import bulls_alleles, living_genotypes_at
from herdsim.model.untested import fill_in, untested_rows
from herdsim.planning.inference import (
    InferredLocus,
    infer_loci,
    lacks_a_call,
    sample_count,
)
from herdsim.population.population import UNKNOWN_BREED, Population


def starting_farms(config: Config, population: Population) -> Farms:
    """The farms of a run in one process: peel the pedigree, if there is one, and then call `farms_of`."""
    everyone_listed = population.head.sum() == len(population.codes)
    if everyone_listed and not lacks_a_call(population).any():
        return farms_of(population, ())
    samples = sample_count(population, config.replicates)
    return farms_of(population, infer_loci(population, config.parentage_error, samples, config.seed))


def farms_of(population: Population, inferred: Sequence[InferredLocus]) -> Farms:
    """The farms in year 0.

    Args:
        population: Its animals and bulls.
        inferred: One for each locus, or none if there is no pedigree.
    """
    herds = population.herds
    breeds = np.zeros(population.animals.height, np.uint8)
    if population.breeds:
        breeds = population.animals["breed"].to_numpy(writable=True)
    animals = Animals(
        ages=population.animals["age"].cast(pl.Int8).fill_null(UNKNOWN).to_numpy(writable=True),
        breeds=breeds,
        codes=np.require(population.codes, requirements=["C", "W"]),
        stated=stated_of(population.chances, len(population.loci)),
    )
    listed_freq = None
    if inferred and len(inferred[0].listed_freq):
        listed_freq = np.stack([each.listed_freq for each in inferred], axis=2)
    breed_count = max(len(population.breeds), 1)
    farms = make_farms(
        keys=np.array([key_of(herd) for herd in herds["herd_id"]], np.uint64),
        listed=_by_herd(herds, "cows_listed", "heifers_listed"),
        sizes=_by_herd(herds, "main_size", "replacement_size"),
        breed=population.breed_numbers(herds),
        animals=animals,
        in_bulls=bulls_alleles(dosages_of(population.bull_codes), bull_breeds(population), breed_count),
        listed_freq=listed_freq,
    )
    if not inferred:
        return replace(farms, animals=animals._replace(suspected=_suspected_by_farm(population, farms)))

    untested = [each.untested for each in inferred]
    animals = animals._replace(stated=NONE_STATED, suspected=_suspected_by_pedigree(untested, len(breeds)))
    return replace(farms, animals=animals, untested=untested)


def _by_herd(herds: pl.DataFrame, of_cows: str, of_heifers: str) -> Ints:
    return np.stack(
        [herds[column].cast(pl.Int64).fill_null(UNKNOWN) for column in (of_cows, of_heifers)], axis=1
    )


def _suspected_by_pedigree(untested: Sequence[UntestedAtLocus], animals: int) -> NDArray[np.uint8]:
    """`Animals.suspected`, for this many `animals`, from their peeled probabilities."""
    suspected = np.zeros((-(-len(untested) // 8), animals), np.uint8)
    for locus, each in enumerate(untested):
        flags = untested_rows(each, animals)
        flags[flags] = each.probabilities[: np.count_nonzero(flags), 0] >= SUSPECT_CHANCE
        suspected[locus // 8] |= flags.view(np.uint8) << locus % 8
    return suspected.T.copy()


def _suspected_by_farm(population: Population, farms: Farms) -> NDArray[np.uint8]:
    """`Animals.suspected` with no pedigree: by her stated probability, or else by her farm's frequency."""
    if not population.codes.size or population.codes.min() != MISSING:
        return farms.animals.suspected
    at_least_one, _ = living_genotypes_at(farms.posterior.expected, deaths_of(population))
    suspected = np.packbits(at_least_one >= SUSPECT_CHANCE, axis=1, bitorder="little")[strata_of(farms)]
    rows, loci = np.divmod(farms.animals.stated.cells, farms.loci)
    bits = (1 << loci % 8).astype(np.uint8)
    np.bitwise_and.at(suspected, (rows, loci // 8), ~bits)
    np.bitwise_or.at(
        suspected, (rows, loci // 8), bits * (farms.animals.stated.chances[:, 0] >= SUSPECT_CHANCE)
    )
    return suspected


def strata_of(farms: Farms) -> Ints:
    """Each listed animal's stratum: her breed on her farm."""
    farm = np.repeat(np.arange(len(farms)), np.diff(farms.first))
    return farms.posterior.strata[farm, farms.animals.breeds]


def deaths_of(population: Population) -> NDArray[np.float64]:
    """[locus]: the chance that two unwanted alleles kill, by the loci table."""
    return np.array([locus.death for locus in population.loci])


def bull_breeds(population: Population) -> Ints:
    """Each bull's position in `population.breeds`, or UNKNOWN if he has no breed."""
    numbers = population.breed_numbers(population.bulls)
    if UNKNOWN_BREED in population.breeds:
        numbers[numbers == population.breeds.index(UNKNOWN_BREED)] = UNKNOWN
    return numbers


def bull_chances(population: Population, farms: Farms) -> StatedProbabilities:
    """The bulls' own genotype probabilities: from the pedigree where one is untested, or else as stated."""
    if not farms.untested:
        return stated_of(population.bull_chances, farms.loci)
    rows = len(population.codes) + np.arange(len(population.bull_codes))
    chances = np.zeros((farms.loci, 2, len(rows)), np.float32)
    for untested, own in zip(farms.untested, chances, strict=True):
        fill_in(untested, rows, own)
    bulls, loci = np.nonzero(population.bull_codes == MISSING)
    return StatedProbabilities(bulls * farms.loci + loci, chances[loci, :, bulls].astype(float))


def stated_of(chances: pl.DataFrame, loci: int) -> StatedProbabilities:
    """A population's table of `chances`, as the model takes them."""
    chances = chances.sort("row", "locus")
    cells = np.array(chances["row"] * loci + chances["locus"], np.int64)
    two = chances["homozygous"]
    return StatedProbabilities(cells, np.stack([chances["carrier"] + two, two], axis=1))


def dosages_of(codes: NDArray[np.int8]) -> Dosages:
    """The number of unwanted alleles for each code, or UNKNOWN where it is MISSING."""
    dosages = np.subtract(1, codes, order="C")
    return np.maximum(dosages, UNKNOWN, out=dosages)  # 1 − MISSING wraps round to −127
