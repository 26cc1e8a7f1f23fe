"""Each animal's and each catalogue bull's chance of carrying each variant, tested or not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, Farms
from herdsim.model.unknowns import bulls_beta, living_genotypes_at
from herdsim.planning.farms import bull_breeds, dosages_of, farms_of
from herdsim.population.population import Population


class CarrierProbabilities(NamedTuple):
    """The chances of at least one, and of two, unwanted alleles. They are 0 or 1 where there is a call."""

    animals: NDArray[np.float32]  # [locus, at least one or two, animal]
    bulls: NDArray[np.float32]  # [locus, at least one or two, bull]


def carrier_probabilities(config: Config, population: Population) -> CarrierProbabilities:
    """The genotype probabilities of the present animals and of the catalogue's bulls.

    Args:
        config: The run's settings.
        population: The animals and bulls, with their calls.

    Returns:
        The probabilities, in the order of `population.animals` and `population.bulls`.
    """
    farms = farms_of(population)
    death = np.array([locus.penetrance * locus.lethal for locus in population.loci])
    return CarrierProbabilities(_of_animals(population, farms, death), _of_bulls(population, farms, death))


def _of_animals(population: Population, farms: Farms, death: NDArray[np.float64]) -> NDArray[np.float32]:
    farm = np.repeat(np.arange(len(farms)), np.diff(farms.first))
    stratum = farms.posterior.strata[farm, farms.animals.breeds]
    untested = np.stack(living_genotypes_at(farms.posterior.expected, death))
    chances = np.empty((farms.loci, 2, len(farm)), np.float32)
    for locus in range(farms.loci):
        codes = population.codes[:, locus]
        chances[locus] = np.where(codes == MISSING, untested[:, stratum, locus], [codes < 1, codes < 0])
    rows, loci, carrier, homozygous = (column.to_numpy() for column in population.chances)
    chances[loci, 0, rows] = carrier + homozygous
    chances[loci, 1, rows] = homozygous
    return chances


def _of_bulls(population: Population, farms: Farms, death: NDArray[np.float64]) -> NDArray[np.float32]:
    codes = population.bull_codes
    breeds = bull_breeds(population)
    beta = bulls_beta(dosages_of(codes), breeds, farms.posterior.freq, farms.head[:, MAIN].sum(axis=0))
    untested = np.stack(living_genotypes_at(beta[0] / beta.sum(axis=0), death))[:, breeds]
    chances = np.where(codes == MISSING, untested, [codes < 1, codes < 0]).transpose(2, 0, 1)
    rows, loci, carrier, homozygous = (column.to_numpy() for column in population.bull_chances)
    chances[loci, 0, rows] = carrier + homozygous
    chances[loci, 1, rows] = homozygous
    return np.ascontiguousarray(chances, np.float32)
