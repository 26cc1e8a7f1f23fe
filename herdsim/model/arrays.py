"""What the models are given, and the totals they add to.

A dosage is an animal's number of unwanted alleles: 1 − code. A run with no breed column has one breed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dosages = NDArray[np.int8]
Words = NDArray[np.uint64]

UNKNOWN = -1  # as a dosage, an age or a sire
MAIN, REPLACEMENT = 0, 1
HERD, SLOTS, CONTINUOUS = 0, 1, 2
FILL_FIRST, DRAW_FIRST, CULL_FIRST = 0, 1, 2
NO_MARKET, MALE_BIRTH, TOP_UP = 0, 1, 2
BOTH = 1  # after MAIN, in a farm's moments
HOMOZYGOTES, AFFECTED = 2, 3  # after the unwanted alleles of MAIN and REPLACEMENT, in counts
# Affected conceptions are summed as whole multiples of this, so that the order of farms cannot matter.
AFFECTED_UNIT = 2.0**-24
ROUNDING = 1e-7  # lets 29 alleles in 100 count as at the threshold 0.29


class Rules(NamedTuple):
    """A scenario's management. Arrays by year run from 0; year 0 repeats year 1."""

    model: int
    years: int
    promotion: int
    min_age: int
    calving_rate: float
    replacement_ratio: float
    leaving: Floats  # [herd, age at the last census]: chance of leaving in a year
    jump_rate: Floats  # [herd], for the continuous model
    start_ages: Floats  # [herd, age]: distribution of the ages that are not known
    market: int
    market_ages: Floats  # [age]: distribution
    market_freq: Floats  # [year, locus]; NaN follows the population
    population_freq: Floats  # [year, breed, locus]: projected, at the census before that year
    female_share: Floats  # [year]
    avoid_carrier_matings: Flags  # [year]
    keep_non_carriers_first: Flags  # [year]
    cull_carriers: Floats  # [year]
    natural_service: Floats  # [year]
    natural_service_bulls: int
    death: Floats  # [year, locus]: chance that two unwanted alleles kill
    eliminate: Flags  # [locus]
    priority: Ints  # [locus]: what an unwanted allele weighs in keeping calves and avoiding matings
    culled: Flags  # [locus]: whether its carriers are
    mating: Floats  # [cows' breed, bulls' breed]: shares

    def market_path(self, population: Floats) -> Floats:
        """The frequency that animals are bought at, given the population's as […, year, locus]."""
        return np.where(np.isnan(self.market_freq), population, self.market_freq)


class StatedProbabilities(NamedTuple):
    """The genotypes that are given as probabilities."""

    cells: Ints  # row × loci + locus, rising
    chances: Floats  # [cell, at least one or two unwanted alleles]


NONE_STATED = StatedProbabilities(np.zeros(0, np.int64), np.zeros((0, 2)))


class Breeding(NamedTuple):
    """How new bulls are bred and chosen."""

    working_years: int
    first_calves_at: int
    candidates: int
    sires_of_sons: int
    nucleus_cows: int
    per_year: Ints  # [breed]; 0 where no farm uses the breed's bulls
    merit_sd: Floats  # [breed]
    penalty: Floats  # [breed, locus]: merit docked for an unwanted allele; infinite for a ban
    from_year: int = 1  # bulls that enter before it are chosen without the penalty

    def service(self, years: int) -> Floats:
        """[year − 1, year of entry − 1]: shares of the matings. Today's bulls enter in year 1."""
        year, entry = np.indices((years, years))
        serving = (entry > 0) & (entry <= year) & (year < entry + self.working_years)
        today = np.maximum(0, 1 - year[:, :1] / self.working_years)
        new = (1 - today) * serving / np.maximum(serving.sum(axis=1, keepdims=True), 1)
        return np.where(entry == 0, today, new)


NO_BREEDING = Breeding(1, 1, 1, 1, 0, np.zeros(1, np.int64), np.ones(1), np.zeros((1, 1)))


@dataclass(frozen=True)
class Plan:
    """Today's bulls, their use, and what replaces them."""

    dosages: Dosages  # [bull, locus]
    breeds: Ints  # [bull]; UNKNOWN if he has none
    shares: Floats  # [year − 1, breed, bull]: among today's bulls in that breed's team
    team_size: int = 0  # bulls that each farm draws a year; 0 to draw from all at each mating
    stated: StatedProbabilities = NONE_STATED
    breeding: Breeding | None = None  # None: today's bulls serve for ever

    @classmethod
    def in_turn(cls, dosages: Sequence[int], years: int, loci: int = 1) -> "Plan":
        """One bull a year, with the given dosage at every locus. The last stays on."""
        bulls = np.repeat(np.arange(3, dtype=np.int8)[:, None], loci, axis=1)
        used = [dosages[min(year, len(dosages) - 1)] for year in range(years)]
        return cls(bulls, np.zeros(3, np.int64), np.eye(3)[used, None])


class Animals(NamedTuple):
    """The listed animals in one array: farm by farm, cows first."""

    ages: NDArray[np.int8]
    breeds: NDArray[np.uint8]
    codes: NDArray[np.int8]  # [animal, locus]
    sires: NDArray[np.int32]  # row of sire_codes
    sire_codes: NDArray[np.int8]  # [sire, locus]
    stated: StatedProbabilities = NONE_STATED


class Posterior(NamedTuple):
    """What the calls say of the genotypes that are not known. A stratum is one breed on one farm."""

    strata: Ints  # [farm, breed]; UNKNOWN where the farm has none of the breed
    seen: Floats  # [stratum, unwanted or all alleles called, locus]
    expected: Floats  # [stratum, locus]: the mean frequency in its unknown genotypes
    maternal: Floats  # [breed, locus]: the dams' frequency as a multiple of their daughters'
    # For each of `unknowns.FST_GRID`:
    chance: Floats  # [likeness, breed, locus]
    beta: Floats  # [a or b, likeness, breed, locus]: the posterior of the breed's frequency
    pooled: Floats  # [slope or intercept, likeness, breed, locus]: from that to its unknown animals' mean

    @property
    def freq(self) -> Floats:
        """[breed, locus]: the posterior mean."""
        return (self.chance * self.beta[0] / self.beta.sum(axis=0)).sum(axis=0)


@dataclass(frozen=True)
class Farms:
    keys: Words  # [farm]: names the farm's random streams
    first: Ints  # [farm + 1]: row of the farm's first animal
    listed_cows: Ints  # [farm]
    sizes: Ints  # [farm, herd]: the caps; UNKNOWN for a replacement herd that is to be built
    breed: Ints  # [farm]: its commonest, which its unlisted animals are taken to be
    head: Ints  # [farm, herd, breed]: listed or not, but without the heifers that are to be built
    animals: Animals
    posterior: Posterior

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def loci(self) -> int:
        return self.animals.codes.shape[1]

    @property
    def breeds(self) -> int:
        return self.head.shape[2]

    @property
    def blend(self) -> Floats:
        """[farm, breed]: shares of its cows."""
        cows = self.head[:, MAIN].astype(float)
        cows[np.arange(len(self)), self.breed] += ~cows.any(axis=1)
        return cows / cows.sum(axis=1, keepdims=True)

    @property
    def cows_by_breed(self) -> Floats:
        """A farm of heifers alone counts as one cow, since it will need bulls too."""
        return (self.blend * np.maximum(self.sizes[:, MAIN, None], 1)).sum(axis=0).round()

    def mix(self, mating: Floats) -> Floats:
        """[farm, breed]: shares of the bulls that it uses."""
        return (self.blend[:, :, None] * mating).sum(axis=1)

    def caps(self, replacement_ratio: float) -> Ints:
        """[farm, herd]: the sizes, with those of the replacement herds that are to be built."""
        cows, heifers = self.sizes.T
        built = np.maximum(np.floor(replacement_ratio * cows + 0.5).astype(np.int64), cows > 0)
        return np.stack([cows, np.where(heifers == UNKNOWN, built, heifers)], axis=1)


class Draws(NamedTuple):
    """What every farm of a replicate has in common. Where nothing is drawn, one replicate stands for all."""

    breed_freq: Floats  # [replicate, breed, locus]: what unknown genotypes are drawn around
    weight: Floats  # [replicate, breed, locus]: what that counts for on a farm, in alleles
    bulls: Words  # [replicate, word, bull]: today's, then the new ones
    team_freq: Floats  # [replicate, team, breed, locus]
    population_freq: Floats  # [replicate, year, breed, locus]: at the census before that year
    bull_freq: Floats  # [year − 1, breed, locus]: the mean of team_freq
    merit_lost: Floats  # [replicate, year − 1, breed]: by the year's team, to the penalty on young bulls
    carriers_bought: Floats  # [year of entry, breed]: share of the new bulls who carry a penalised allele
    fewest_cows: Ints  # [replicate, breed]: in the nucleus, at its smallest


class Totals(NamedTuple):
    """Sums over farms, within each replicate."""

    head: Ints  # [replicate, year, herd]
    counts: Ints  # [replicate, MAIN, REPLACEMENT, HOMOZYGOTES or AFFECTED, year, locus]

    def add(self, other: "Totals") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine += theirs


def alleles_and_head(totals: Totals) -> tuple[Ints, Ints]:
    """Over both herds."""
    return totals.counts[:, MAIN] + totals.counts[:, REPLACEMENT], totals.head.sum(axis=2)


def last_excusable(first: Ints, years: int) -> Ints:
    """A replicate that first reached a threshold in `first`, and is above it after this year, came back.

    A wobble just after the first passage is no return, nor is one that dies down well before the end.
    """
    return np.maximum(first + 2, (2 * years - 1) // 3)
