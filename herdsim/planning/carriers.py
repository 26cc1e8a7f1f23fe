"""Each animal's and each catalogue bull's chance of carrying each variant, tested or not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, Farms, Floats, Ints, UntestedAtLocus
from herdsim.model.unknowns import bulls_beta, living_genotypes_at
from herdsim.model.untested import Chances, fill_in, untested_at_locus, untested_rows
from herdsim.planning.farms import bull_breeds, deaths_of, dosages_of, farms_of, strata_of
from herdsim.planning.inference import PedigreeAnalysis
from herdsim.population.counting import genotype_counts
from herdsim.population.population import Population


@dataclass(frozen=True)
class CarrierProbabilities:
    """The chances of at least one, and of two, unwanted alleles. They are 0 or 1 where there is a call."""

    population: Population
    untested: Sequence[UntestedAtLocus]  # [locus]

    def of(self, rows: Ints) -> Chances:
        """[locus, at least one or two, row], for `rows` that number the animals and then the bulls."""
        animals = len(self.population.codes)
        is_bull = rows >= animals
        codes = np.empty((len(rows), len(self.untested)), np.int8)
        if animals:
            self.population.codes.take(rows, axis=0, out=codes, mode="clip")
        codes[is_bull] = self.population.bull_codes[rows[is_bull] - animals]
        chances = np.empty((len(self.untested), 2, len(rows)), np.float32)
        for untested, column, own in zip(self.untested, codes.T.copy(), chances, strict=True):
            np.less(column, 1, out=own[0])
            np.less(column, 0, out=own[1])
            fill_in(untested, rows, own)
        return chances

    @property
    def bulls(self) -> Chances:
        """[locus, at least one or two, bull]"""
        return self.of(len(self.population.codes) + np.arange(len(self.population.bull_codes)))

    def alleles_in_animals(self) -> Floats:
        """[locus]: the unwanted alleles to expect in all the listed animals."""
        codes = self.population.codes
        alleles = genotype_counts(codes) @ np.arange(3.0)
        for locus, untested in enumerate(self.untested):
            animals = np.count_nonzero(untested_rows(untested, len(codes)))
            alleles[locus] += untested.probabilities[:animals].sum(dtype=np.float64)
        return alleles


def carrier_probabilities(config: Config, population: Population) -> CarrierProbabilities:
    """Work out the probabilities from the population alone, without the samples that a forecast needs."""
    if population.pedigree is None:
        return probabilities_of(population, farms_of(population, ()))
    analysis = PedigreeAnalysis(population, config.parentage_error)
    return CarrierProbabilities(
        population, [analysis.probabilities(locus) for locus in range(len(population.loci))]
    )


def probabilities_of(population: Population, farms: Farms) -> CarrierProbabilities:
    """The probabilities that a forecast of these `farms` starts from.

    With no pedigree, an untested animal has her stated probability, or else that of her breed on her farm.
    """
    if farms.untested:
        return CarrierProbabilities(population, farms.untested)
    death = deaths_of(population)
    on_farms = np.stack(living_genotypes_at(farms.posterior.expected, death))
    breeds = bull_breeds(population)
    cows = farms.head[:, MAIN].sum(axis=0)
    a, b = bulls_beta(dosages_of(population.bull_codes), breeds, farms.posterior.freq, cows)
    in_bulls = np.stack(living_genotypes_at(a / (a + b), death))
    of_animals = _by_group(population.codes, population.chances, on_farms, strata_of(farms))
    of_bulls = _by_group(population.bull_codes, population.bull_chances, in_bulls, breeds)
    untested = [
        untested_at_locus(np.concatenate([animals, bulls]), np.concatenate([hers, his]))
        for (animals, hers), (bulls, his) in zip(of_animals, of_bulls, strict=True)
    ]
    return CarrierProbabilities(population, untested)


def _by_group(
    codes: NDArray[np.int8], stated: pl.DataFrame, of_groups: Floats, group: Ints
) -> Iterator[tuple[NDArray[np.bool_], Chances]]:
    """For each locus, who has no call, and their chances as [untested, at least one or two].

    `of_groups` is [at least one or two, group, locus], for those of whom nothing is stated.
    """
    for locus in range(codes.shape[1]):
        untested = codes[:, locus] == MISSING
        rows = np.flatnonzero(untested)
        chances = of_groups[:, :, locus].T.astype(np.float32).take(group[rows], axis=0)
        own = stated.filter(locus=locus)
        places = rows.searchsorted(own["row"].to_numpy())
        chances[places, 0] = own["carrier"] + own["homozygous"]
        chances[places, 1] = own["homozygous"]
        yield untested, chances
