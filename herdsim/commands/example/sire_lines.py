"""The bulls of the simulated herd book: today's catalogue, and the generations of sires behind it."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.commands.example.herds import CENSUS_YEAR, NATIONAL_HERDS, numbered, simulate_catalogue
from herdsim.commands.example.inheritance import NOBODY, calf_copies
from herdsim.commands.example.variants import NAMED, ExampleVariant

YOUNGEST = 2  # a bull's age when his first calves are born
OLDEST = 6  # and his last
SHARE_KEPT = 0.65  # of a bull's use, from one year to the next
MGS_EARLIER = 3  # years between the births of a bull's dam and the bull
TESTED_FROM = CENSUS_YEAR - 22  # the year of birth from which bulls are tested
UNTESTED_SINCE = 0.1  # the share of the later retired bulls that were missed
# With so few sires a rare variant is often lost, so its alleles are dropped this often and one outcome kept.
TRIES = 1_000

Rows = NDArray[np.int32]


@dataclass(frozen=True)
class SireLines:
    """The catalogue's bulls, then the retired ones. Their dams are outside the farms, and have no record."""

    catalogue: pl.DataFrame  # bull_id, merit, share, price, and breed as a number
    ids: pl.Series
    breed: NDArray[np.int64]
    born: NDArray[np.int16]
    appeal: NDArray[np.float64]  # his share of the use that went to the bulls of his breed and age
    sire: Rows  # or NOBODY
    mgs: Rows
    tested: Rows

    def serving(self, breed: int, year: int) -> tuple[Rows, NDArray[np.float64]]:
        """The sires of a breed's calves of one year, and their shares."""
        age = year - self.born
        bulls = np.flatnonzero((self.breed == breed) & (age >= YOUNGEST) & (age <= OLDEST)).astype(np.int32)
        use = self.appeal[bulls] * SHARE_KEPT ** age[bulls]
        return bulls, use / use.sum()

    def copies(
        self, variant: ExampleVariant, contributions: NDArray[np.float64], rng: np.random.Generator
    ) -> NDArray[np.uint8]:
        """Drop the named allele through the bulls, by Mendel's rules.

        Args:
            variant: The variant.
            contributions: How much each bull gave to today's cows through his daughters.
            rng: The source of chance.

        Returns:
            Each bull's copies.
        """
        breeds = int(self.breed.max()) + 1
        freq = variant.by_breed(breeds).astype(np.float32)
        copies = np.zeros((len(self.born), TRIES if variant in NAMED else 1), np.uint8)
        for year in np.unique(self.born):
            crop = np.flatnonzero(self.born == year)
            base = freq[self.breed[crop], None]
            from_sire = np.where(self.sire[crop, None] == NOBODY, base, copies[self.sire[crop]] / 2)
            from_mgs = np.where(self.mgs[crop, None] == NOBODY, base, copies[self.mgs[crop]] / 2)
            copies[crop] = calf_copies(from_sire, (from_mgs + base) / 2, variant.harmful, rng)
        kept = np.zeros(len(self.born), np.uint8)
        for breed in np.flatnonzero(freq[:breeds]).tolist():
            best = np.argmin(self._misfit(copies, contributions, breed, freq[breed], variant.harmful))
            kept[self.breed == breed] = copies[self.breed == breed, best]
        return kept

    def _misfit(
        self,
        copies: NDArray[np.uint8],
        contributions: NDArray[np.float64],
        breed: int,
        freq: float,
        harmful: bool,
    ) -> NDArray[np.float64]:
        """For each try, how far the sires are from the frequency aimed at, and from posing a real choice."""
        own = self.breed == breed
        among_earlier = contributions[own] @ copies[own] / max(2 * contributions[own].sum(), 1)
        bulls = np.flatnonzero(self.catalogue["breed"] == breed)
        shares = self.catalogue["share"].to_numpy()[bulls]
        use = shares / shares.sum()
        among_todays = use @ copies[bulls] / 2
        misfit = (among_earlier / freq - 1) ** 2 + (among_todays / freq - 1) ** 2
        if harmful:
            # A ban has a price only if the carriers are better bulls than the others.
            merit = self.catalogue["merit"].to_numpy()[bulls]
            advantage = (use * (merit - use @ merit)) @ copies[bulls]
            misfit += 0.1 * (advantage <= 0) + 10 * (among_todays == 0)
        return misfit


def simulate_sire_lines(herds: int, breeds: int, first_year: int, rng: np.random.Generator) -> SireLines:
    """Simulate the bulls, each the son and maternal grandson of bulls who were in service before him.

    Args:
        herds: The number of farms, with which the number of bulls grows.
        breeds: The number of pure breeds.
        first_year: Of the first calves that need a sire.
        rng: The source of chance.
    """
    catalogue = simulate_catalogue(round(np.interp(herds, [10, NATIONAL_HERDS], [60, 3700])), breeds, rng)
    price = 26 + (catalogue["merit"].to_numpy() - 300) / 20 + rng.normal(0, 2, catalogue.height)
    catalogue = catalogue.with_columns(price=price.clip(15, 40).round().astype(int))
    a_year = round(np.interp(herds, [10, NATIONAL_HERDS], [6, 30]))  # of each breed
    years = np.arange(first_year - OLDEST, CENSUS_YEAR + 1 - OLDEST)
    retired = len(years) * a_year * breeds
    # The catalogue has all the sires of next year's calves, and its most used bulls are of every age.
    age = YOUNGEST + np.arange(catalogue.height) % (OLDEST + 1 - YOUNGEST)
    born = np.append(CENSUS_YEAR + 1 - age, np.repeat(years, a_year * breeds)).astype(np.int16)
    breed = np.append(catalogue["breed"], np.arange(retired) % breeds)
    use = np.append(catalogue["share"], rng.gamma(3, size=retired))
    crop = (born - born.min()) * breeds + breed
    is_tested = (born >= TESTED_FROM) & (rng.random(len(born)) >= UNTESTED_SINCE)
    is_tested[: catalogue.height] = True
    lines = SireLines(
        catalogue,
        pl.concat([catalogue["bull_id"], numbered("S", retired)]),
        breed,
        born,
        use / np.bincount(crop, use)[crop],
        np.full(len(born), NOBODY, np.int32),
        np.full(len(born), NOBODY, np.int32),
        np.flatnonzero(is_tested).astype(np.int32),
    )
    sire = _sires(lines, born, first_year, rng)
    return replace(lines, sire=sire, mgs=_sires(lines, born - MGS_EARLIER, first_year, rng))


def _sires(lines: SireLines, born: NDArray[np.integer], first_year: int, rng: np.random.Generator) -> Rows:
    """For each bull, a sire of his breed for a calf `born` in that year; NOBODY before the first year."""
    sires = np.full(len(born), NOBODY, np.int32)
    for year in range(first_year, int(born.max()) + 1):
        for breed in np.unique(lines.breed):
            calves = (born == year) & (lines.breed == breed)
            bulls, use = lines.serving(breed, year)
            sires[calves] = rng.choice(bulls, calves.sum(), p=use)
    return sires
