"""A simulated past: farms bred year by year, with every animal that they have had.

It shares nothing with herdsim's model, so a back-test on it is not the model agreeing with itself.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from herdsim.commands.example import breeds as breeding
from herdsim.commands.example import herds as farming
from herdsim.commands.example.herds import CENSUS_YEAR, Herds, numbered
from herdsim.commands.example.inheritance import NOBODY, with_missing_calls
from herdsim.commands.example.variants import ExampleVariant

FIRST_YEAR = CENSUS_YEAR - 20
SUGGESTED_YEAR = CENSUS_YEAR - 15
SERVICE = range(2, 6)  # a bull's ages when his calves are born
CALVES_A_COW = 0.23  # heifer calves reared; those for which the farm has no place are sold at two
Rows = NDArray[np.int64]


@dataclass(frozen=True)
class Past(Herds):
    """Cows and bulls are numbered together, parents before their calves."""

    breed: Rows
    parents: Rows  # [sire or dam, animal]
    crops: list[int]  # where each year's calves start, and the last ones end
    cows: Rows  # the rows of `animals`
    sires: Rows  # those of `sire_ids`

    def copies(
        self, variant: ExampleVariant, rng: np.random.Generator
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Of the named allele, in each of `animals` (or NO_CALL) and in each of `sire_ids`."""
        copies = np.empty(len(self.breed), np.uint8)
        freq = variant.by_breed(self.breeds)[self.breed[: self.crops[0]]]
        copies[: self.crops[0]] = rng.binomial(2, freq).clip(max=1 if variant.harmful else 2)
        for start, end in pairwise(self.crops):
            calves = np.arange(start, end)
            while len(calves):  # a mating that gives an affected calf is repeated
                copies[calves] = (
                    copies[self.parents[:, calves]] > rng.integers(2, size=(2, len(calves)))
                ).sum(0)
                calves = calves[variant.harmful & (copies[calves] == 2)]
        return with_missing_calls(copies[self.cows], rng), copies[self.sires]


class _Book:
    """The herd book: a column for each fact, with a row for each animal so far."""

    def __init__(self) -> None:
        self.herd = self.breed = self.born = self.left = self.sire = self.dam = np.empty(0, np.int64)
        self.appeal = np.empty(0)  # a bull's use, in proportion

    def add(self, count: int, **facts: ArrayLike) -> None:
        for name, column in vars(self).items():
            setattr(self, name, np.append(column, np.broadcast_to(facts.get(name, NOBODY), count)))

    def serving(self, breed: int, year: int) -> tuple[Rows, NDArray[np.float64]]:
        bulls = np.flatnonzero(self.herd == NOBODY)
        bulls = bulls[(self.breed[bulls] == breed) & np.isin(year - self.born[bulls], SERVICE)]
        return bulls, self.appeal[bulls] / self.appeal[bulls].sum()


def simulate_past(herds: int, breeds: int, rng: np.random.Generator) -> Past:
    """Breed the farms year by year from FIRST_YEAR to the census.

    Args:
        herds: The number of farms.
        breeds: The number of pure breeds.
        rng: The source of chance.
    """
    book = _Book()
    (herd, age) = farming.cohorts(herds, rng)
    book.add(len(herd), herd=herd, breed=breeding.breeds_of_cows(herd, breeds, rng), born=FIRST_YEAR - age)
    size = np.bincount(herd[age >= 2])
    crops = []
    a_year = round(np.interp(herds, [10, 1000], [6, 25]))  # bulls of each breed
    for born in range(FIRST_YEAR + 1 - SERVICE[-1], FIRST_YEAR + 1):
        count = a_year * breeds
        book.add(count, breed=np.arange(count) % breeds, born=born, appeal=rng.gamma(3, size=count))
    for year in range(FIRST_YEAR + 1, CENSUS_YEAR + 1):
        crops.append(len(book.herd))
        _one_year(book, year, size, breeds, a_year, rng)
    return _written_up(book, [*crops, len(book.herd)], breeds, rng)


def _one_year(book: _Book, year: int, size: Rows, breeds: int, a_year: int, rng: np.random.Generator) -> None:
    present = np.flatnonzero((book.herd != NOBODY) & (book.left == NOBODY))
    age = year - 1 - book.born[present]
    leaves = rng.random(len(present)) < np.where(age == 0, 0.05, 1 - np.exp(-0.045 * age))
    cows = present[~leaves & (age >= 2)]
    yearlings = present[age == 1]
    places = size - np.bincount(book.herd[cows], minlength=len(size))
    cows = np.append(cows, _at_random(yearlings, book.herd, places, rng))
    book.left[np.setdiff1d(present[leaves | (age == 1)], cows)] = year
    dams = _at_random(cows, book.herd, np.round(CALVES_A_COW * size).astype(np.int64), rng)
    sire_breed = breeding.breeds_of_sires(book.breed[dams].astype(np.int8), breeds, rng)
    sires = np.empty(len(dams), np.int64)
    for breed in range(breeds):
        bulls, use = book.serving(breed, year)
        teams = rng.choice(bulls, (len(size), farming.TEAM), p=use)
        own = sire_breed == breed
        sires[own] = teams[book.herd[dams[own]], rng.integers(farming.TEAM, size=own.sum())]
        parents = {
            "sire": rng.choice(bulls, a_year, p=use),
            "dam": rng.choice(cows[book.breed[cows] == breed], a_year),
        }
        book.add(a_year, breed=breed, born=year, appeal=rng.gamma(3, size=a_year), **parents)
    book.add(len(dams), herd=book.herd[dams], breed=book.breed[dams], born=year, sire=sires, dam=dams)


def _at_random(animals: Rows, herd: Rows, most: Rows, rng: np.random.Generator) -> Rows:
    """Up to `most[farm]` from each farm."""
    animals = animals[np.argsort(herd[animals] + rng.random(len(animals)))]
    farm = herd[animals]
    return animals[np.arange(len(animals)) - np.searchsorted(farm, farm) < most[farm]]


def _written_up(book: _Book, crops: list[int], breeds: int, rng: np.random.Generator) -> Past:
    cows = np.flatnonzero(book.herd != NOBODY)
    sires = np.flatnonzero(book.herd == NOBODY)
    teams = [book.serving(breed, CENSUS_YEAR + 1) for breed in range(breeds)]
    today = np.concatenate([bulls for bulls, _ in teams])
    ids = numbered("B", len(sires))
    share = np.concatenate(
        [use * weight for (_, use), weight in zip(teams, breeding.popularity(breeds), strict=True)]
    )
    bulls = pl.DataFrame(
        {
            "bull_id": ids.gather(np.searchsorted(sires, today)),
            "merit": rng.normal(300, 60, len(today)).round().astype(int),
            "share": share.round(6),
        }
    )
    sire = pl.Series(np.searchsorted(sires, book.sire[cows]))
    left = pl.Series(book.left[cows])
    animals = farming.animals_table(
        book.herd[cows], book.born[cows], ids.gather(sire.set(pl.Series(book.sire[cows] == NOBODY), None))
    )
    order = np.append(np.searchsorted(sires, today), np.flatnonzero(~np.isin(sires, today)))
    return Past(
        animals=farming.with_breed(animals, book.breed[cows], breeds).with_columns(
            left_year=left.set(left == NOBODY, None)
        ),
        bulls=farming.with_breed(bulls, book.breed[today], breeds),
        sire_ids=ids.gather(order),
        genotyped=farming.tested(book.herd[cows], rng),
        breeds=breeds,
        breed=book.breed,
        parents=np.stack([book.sire, book.dam]),
        crops=crops,
        cows=cows,
        sires=sires[order],
    )
