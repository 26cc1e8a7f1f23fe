"""A simulated herd book whose genotypes are known, and what a user has of it. It uses none of herdsim."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Genotypes = NDArray[np.int8]

FIRST_YEAR = 2000
NOBODY = -1
BREEDS = ("Friesian", "Jersey", "Crossbred")
CROSSBRED = 2


@dataclass(frozen=True)
class Breeders:
    """Each farm rears a quarter as many heifers a year as it has cows, and favours some bulls over others."""

    farms: int = 20
    cows: int = 70  # on each
    years: int = 20
    new_bulls: int = 6  # of each breed, each year
    missing: float = 0.1  # of the parents
    wrong: float = 0.04  # of the cows' sires
    crosses: bool = False  # two breeds, and a third of the farms use bulls of both


class SimulatedHerdBook:
    """A calf that a lethal kills is never born or recorded. Bulls are sons of random cows of their breed."""

    def __init__(self, rng: np.random.Generator, freq: NDArray[np.float64], lethal: bool, breeders: Breeders):
        """`freq` is the founders', as [breed, locus]."""
        self._rng = rng
        self._lethal = lethal
        heifers = breeders.cows // 4
        bull_breed = np.repeat(np.arange(len(freq)), breeders.new_bulls)
        size = breeders.farms * (breeders.cows + heifers * (breeders.years + 2))
        size += len(bull_breed) * (breeders.years + 6)
        self.parents = np.full((size, 2), NOBODY)  # sire and dam, as recorded
        self.born = np.zeros(size, np.int64)
        self.breed = np.zeros(size, np.int64)
        self.farm = np.zeros(size, np.int64)  # NOBODY for a bull
        self.male = np.zeros(size, np.bool_)
        self.present = np.zeros(size, np.bool_)
        self.dosages = np.zeros((size, freq.shape[1]), np.int8)  # the truth
        self.year = FIRST_YEAR
        self._count = 0
        self._popularity = rng.lognormal(0, 0.8, size)
        self._farm_breed = np.arange(breeders.farms) % 3 % 2 * breeders.crosses
        self._crossing = (np.arange(breeders.farms) % 3 == 2) & breeders.crosses

        farm = np.repeat(np.arange(breeders.farms), breeders.cows + 2 * heifers)
        ages = np.minimum(rng.geometric(0.2, len(farm)) - 1, 9)
        breed = self._farm_breed[farm]
        self.born[self._add(breed, farm, self._founders(freq[breed]))] -= ages
        for age in range(6):
            self.born[self._add(bull_breed, NOBODY, self._founders(freq[bull_breed]))] -= age
        for _ in range(breeders.years):
            self._season(np.repeat(np.arange(breeders.farms), heifers), bull_breed, breeders.wrong)
        self.parents[rng.random((size, 2)) < breeders.missing] = NOBODY

    def _founders(self, freq: NDArray[np.float64]) -> Genotypes:
        if self._lethal:
            return (self._rng.random(freq.shape) < 2 * freq).astype(np.int8)
        return self._rng.binomial(2, freq).astype(np.int8)

    def _add(self, breed: Ints, farm: Ints | int, dosages: Genotypes) -> Ints:
        rows = np.arange(self._count, self._count + len(dosages))
        self._count += len(rows)
        self.born[rows] = self.year
        self.breed[rows] = breed
        self.farm[rows] = farm
        self.dosages[rows] = dosages
        self.male[rows] = self.farm[rows] == NOBODY
        self.present[rows] = ~self.male[rows]
        return rows

    def _season(self, farm: Ints, bull_breed: Ints, wrong: float) -> None:
        """One year, with a heifer calf for each entry of `farm` and a bull calf for each of `bull_breed`."""
        rng = self._rng
        self.year += 1
        age = self.year - self.born
        self.present &= (age <= 2) | (rng.random(len(age)) > 0.25)
        cows = np.flatnonzero(self.present & (age >= 2))
        cows = cows[np.argsort(self.farm[cows], kind="stable")]
        first = np.searchsorted(self.farm[cows], np.arange(len(self._crossing) + 1))
        purebred = cows[~self._crossing[self.farm[cows]]]
        team = np.flatnonzero(self.male & (age >= 2) & (age <= 7))
        use = self._popularity[team] * 0.6 ** age[team] * rng.gamma(1, size=(len(first), len(team)))

        def sires(breed: Ints, on_farm: Ints | int) -> Ints:
            weights = (use[on_farm] * (self.breed[team] == breed[:, None])).cumsum(axis=1)
            return team[(weights < rng.random((len(breed), 1)) * weights[:, -1:]).sum(axis=1)]

        sire_breed = np.where(self._crossing[farm], rng.integers(2, size=len(farm)), self._farm_breed[farm])
        pairs, dosages = self._calves(
            len(farm),
            lambda places: sires(sire_breed[places], farm[places]),
            lambda places: cows[rng.integers(first[farm[places]], first[farm[places] + 1])],
        )
        mistaken = rng.random(len(farm)) < wrong
        pairs[mistaken, 0] = sires(sire_breed[mistaken], farm[mistaken])
        self.parents[self._add(np.where(self._crossing[farm], CROSSBRED, sire_breed), farm, dosages)] = pairs
        pairs, dosages = self._calves(
            len(bull_breed),
            lambda places: sires(bull_breed[places], NOBODY),
            lambda places: np.array(
                [rng.choice(purebred[self.breed[purebred] == x]) for x in bull_breed[places]]
            ),
        )
        self.parents[self._add(bull_breed, NOBODY, dosages)] = pairs

    def _calves(
        self, count: int, sires_for: Callable[[Ints], Ints], dams_for: Callable[[Ints], Ints]
    ) -> tuple[Ints, Genotypes]:
        """Matings are made afresh, cow and bull, until every place has a living calf."""
        pairs = np.zeros((count, 2), np.int64)
        dosages = np.zeros((count, self.dosages.shape[1]), np.int8)
        empty = np.arange(count)
        while len(empty):
            pairs[empty] = np.stack([sires_for(empty), dams_for(empty)], axis=1)
            chances = self.dosages[pairs[empty]] / 2
            dosages[empty] = (self._rng.random(chances.shape) < chances).sum(axis=1)
            empty = empty[(dosages[empty] == 2).any(axis=1) & self._lethal]
        return pairs, dosages

    @property
    def ids(self) -> pl.Series:
        return pl.Series([f"A{row:07}" for row in range(len(self.male))])

    def tables(self, tested: Flags) -> dict[str, pl.DataFrame]:
        """The loci, animals, bulls and pedigree tables, with a status column for each locus."""
        ids = self.ids
        loci = [f"L{number:02}" for number in range(self.dosages.shape[1])]
        words = pl.Series(["free", "carrier", "homozygous", None])
        everyone = pl.DataFrame(
            {
                "animal_id": ids,
                "sire_id": ids.extend_constant(None, 1).gather(self.parents[:, 0]),
                "dam_id": ids.extend_constant(None, 1).gather(self.parents[:, 1]),
                "sex": np.where(self.male, "M", "F"),
                "birth_year": self.born,
                "breed": pl.Series(BREEDS).gather(self.breed),
            }
            | {
                name: words.gather(np.where(tested, own, 3))
                for name, own in zip(loci, self.dosages.T, strict=True)
            }
        )
        farm = pl.Series("herd_id", [f"F{number:04}" for number in self.farm[self.present]])
        on_offer = self.male & (self.born >= self.year - 3)
        effect = "embryo_lethal" if self._lethal else "neutral"
        return {
            "loci": pl.DataFrame({"locus": loci, "allele": "T", "effect": effect}),
            "animals": everyone.filter(self.present).with_columns(farm),
            "bulls": everyone.filter(on_offer).rename({"animal_id": "bull_id"}).drop("sex"),
            "pedigree": everyone.filter(~self.present & ~on_offer),
        }


def bulls_only(book: SimulatedHerdBook, rng: np.random.Generator) -> Flags:
    """Those of the last 15 years."""
    return book.male & (book.born > book.year - 15)


def young_stock_on_some_farms(book: SimulatedHerdBook, rng: np.random.Generator) -> Flags:
    return bulls_only(book, rng) | (book.present & (book.born >= book.year - 1) & (book.farm % 4 == 0))


def a_fair_fifth(book: SimulatedHerdBook, rng: np.random.Generator) -> Flags:
    return bulls_only(book, rng) | (book.present & (rng.random(len(book.male)) < 0.2))
