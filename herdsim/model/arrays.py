"""What the models are given, and the totals they add to.

A dose is an animal's number of unwanted alleles: 1 − code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Doses = NDArray[np.int8]
Words = NDArray[np.uint64]

UNKNOWN = -1  # as a dose, an age or a sire
MAIN, REPLACEMENT = 0, 1
HERD, SLOTS, CONTINUOUS = 0, 1, 2
FILL_FIRST, DRAW_FIRST, CULL_FIRST = 0, 1, 2
NO_MARKET, MALE_BIRTH, TOP_UP = 0, 1, 2
BOTH = 1  # after MAIN, in a farm's moments
HOMOZYGOTES, AFFECTED = 2, 3  # after the unwanted alleles of MAIN and REPLACEMENT, in counts
# Affected conceptions are summed as whole multiples of this, so that the order of farms cannot matter.
AFFECTED_UNIT = 2.0**-24
ROUNDING = 1e-7  # lets 29 alleles in 100 count as at the threshold 0.29
PRIOR_ALLELES = 20  # weight of the population's frequency when a farm's unknown genotypes are drawn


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
    population_freq: Floats  # [year, locus]: projected, at the census before that year
    female_share: Floats  # [year]
    avoid_matings: Flags  # [year]
    keep_cleanest: Flags  # [year]
    cull_rate: Floats  # [year]
    natural_share: Floats  # [year]
    natural_bulls: int
    death: Floats  # [year, locus]: chance that two unwanted alleles kill
    eliminate: Flags  # [locus]

    def market_path(self) -> Floats:
        """[year, locus]: the frequency that animals are bought at."""
        return np.where(np.isnan(self.market_freq), self.population_freq, self.market_freq)


@dataclass(frozen=True)
class Plan:
    """The bulls and their use."""

    doses: Doses  # [bull, locus]
    prior: Floats  # [2, locus]: Beta parameters for the unknown bulls
    shares: Floats  # [year − 1, bull]
    team_size: int = 0  # bulls that each farm draws a year; 0 to draw from all at each mating

    @classmethod
    def in_turn(cls, doses: Sequence[int], years: int, loci: int = 1) -> "Plan":
        """One bull a year, with the given dose at every locus. The last stays on."""
        bulls = np.repeat(np.arange(3, dtype=np.int8)[:, None], loci, axis=1)
        used = [doses[min(year, len(doses) - 1)] for year in range(years)]
        return cls(bulls, np.ones((2, loci)), np.eye(3)[used])


@dataclass(frozen=True)
class Farms:
    """Farms, with the animals they list in one array: farm by farm, cows first."""

    keys: Words  # [farm]: names the farm's random streams
    first: Ints  # [farm + 1]: row of the farm's first animal
    listed_cows: Ints  # [farm]
    sizes: Ints  # [farm, herd]: the caps; UNKNOWN for a replacement herd that is to be built
    ages: NDArray[np.int8]  # [animal]
    doses: Doses  # [animal, locus]
    sires: NDArray[np.int32]  # [animal]: row of sire_doses
    sire_doses: Doses  # [sire, locus]
    freq: Floats  # [locus]: observed in the whole population

    @classmethod
    def one(cls, ages: ArrayLike, doses: ArrayLike, cows: int) -> "Farms":
        """A population of one farm, whose first animals are its `cows`."""
        doses = np.array(doses, np.int8, order="C")
        unwanted, observed = count_alleles(doses)
        return cls(
            keys=np.zeros(1, np.uint64),
            first=np.array([0, len(doses)]),
            listed_cows=np.array([cows]),
            sizes=np.array([[cows, len(doses) - cows]]),
            ages=np.array(ages, np.int8),
            doses=doses,
            sires=np.full(len(doses), UNKNOWN, np.int32),
            sire_doses=doses[:0],
            freq=unwanted / observed,
        )

    def __len__(self) -> int:
        return len(self.keys)

    def caps(self, replacement_ratio: float) -> Ints:
        """[farm, herd]: the sizes, with those of the replacement herds that are to be built."""
        cows, heifers = self.sizes.T
        built = np.maximum(np.floor(replacement_ratio * cows + 0.5).astype(np.int64), cows > 0)
        return np.stack([cows, np.where(heifers == UNKNOWN, built, heifers)], axis=1)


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


def new_totals(replicates: int, years: int, loci: int) -> Totals:
    head = np.zeros((replicates, years + 1, 2), np.int64)
    return Totals(head, np.zeros((replicates, 4, years + 1, loci), np.int64))


def beta_prior(unwanted: Ints, observed: Ints, freq: Floats) -> Floats:
    """[2, …, locus]: Beta parameters from allele counts. A zero parameter stands for a fixed frequency."""
    varies = (freq > 0) & (freq < 1)
    return np.stack(
        [
            varies * unwanted + PRIOR_ALLELES * freq,
            varies * (observed - unwanted) + PRIOR_ALLELES * (1 - freq),
        ]
    )


def count_alleles(doses: Doses) -> tuple[Ints, Ints]:
    """Unwanted and observed alleles at each locus."""
    unknown = (doses == UNKNOWN).sum(axis=0)
    return doses.sum(axis=0, dtype=np.int64) + unknown, 2 * (len(doses) - unknown)
