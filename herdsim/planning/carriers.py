"""Each animal's and each catalogue bull's chance of carrying each variant, tested or not."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, Farms, Floats
from herdsim.model.unknowns import bulls_beta, living_genotypes_at
from herdsim.planning.farms import bull_breeds, deaths_of, dosages_of, farms_of, strata_of
from herdsim.planning.inference import infer_loci, peeled_probabilities
from herdsim.population.population import Population


class CarrierProbabilities(NamedTuple):
    """The chances of at least one, and of two, unwanted alleles. They are 0 or 1 where there is a call."""

    animals: NDArray[np.float32]  # [locus, at least one or two, animal], in the order of the population
    bulls: NDArray[np.float32]  # [locus, at least one or two, bull]


def carrier_probabilities(config: Config, population: Population) -> CarrierProbabilities:
    """Work out the probabilities from the population alone, without the samples that a forecast needs."""
    if inferred := infer_loci(population, config.parentage_error):
        return CarrierProbabilities(*peeled_probabilities(population, inferred))
    return probabilities_of(population, farms_of(population, ()))


def probabilities_of(population: Population, farms: Farms) -> CarrierProbabilities:
    """The probabilities that a forecast of these `farms` starts from.

    With no pedigree, an untested animal has her stated probability, or else that of her breed on her farm.
    """
    if len(farms.animals.probabilities):
        return CarrierProbabilities(farms.animals.probabilities, farms.bull_probabilities)
    death = deaths_of(population)
    on_farms = np.stack(living_genotypes_at(farms.posterior.expected, death))
    breeds = bull_breeds(population)
    cows = farms.head[:, MAIN].sum(axis=0)
    a, b = bulls_beta(dosages_of(population.bull_codes), breeds, farms.posterior.freq, cows)
    in_bulls = np.stack(living_genotypes_at(a / (a + b), death))
    return CarrierProbabilities(
        _by_group(population.codes, population.chances, on_farms, strata_of(farms)),
        _by_group(population.bull_codes, population.bull_chances, in_bulls, breeds),
    )


def _by_group(
    codes: NDArray[np.int8], stated: pl.DataFrame, of_groups: Floats, group: NDArray[np.int64]
) -> NDArray[np.float32]:
    """`of_groups` is [at least one or two, group, locus], for those with no call and nothing stated."""
    chances = np.empty((codes.shape[1], 2, len(codes)), np.float32)
    for locus, column in enumerate(np.ascontiguousarray(codes.T)):
        chances[locus, 0] = column < 1
        chances[locus, 1] = column < 0
        untested = np.flatnonzero(column == MISSING)
        chances[locus][:, untested] = of_groups[:, group[untested], locus]
    rows = stated["row"].to_numpy()
    loci = stated["locus"].to_numpy()
    chances[loci, 0, rows] = stated["carrier"] + stated["homozygous"]
    chances[loci, 1, rows] = stated["homozygous"]
    return chances
