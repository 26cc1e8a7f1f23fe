"""A simulated herd book whose genotypes are known, and what a user has of it. It uses none of herdsim."""

from dataclasses import dataclass

import numpy as np

FIRST_YEAR = 2000
FRIESIAN, JERSEY, CROSSBRED = range(3)


@dataclass
class HerdBook:
    parents: np.ndarray  # [animal, sire or dam], as recorded; −1 if not
    born: np.ndarray
    male: np.ndarray
    breed: np.ndarray
    farm: np.ndarray  # −1 for a bull
    present: np.ndarray
    dosages: np.ndarray  # [animal, locus]: the truth
    last_year: int


def simulate_herd_book(
    rng, freq, lethal=False, farms=20, cows=70, years=20, new_bulls=6, missing=0.1, wrong=0.04, crosses=False
):
    """`freq` is the founders', as [breed, locus]. A calf that a lethal kills is never born or recorded.

    Each farm rears a quarter as many heifers a year as it has cows, and favours some bulls over others. With
    `crosses`, a third of the farms mate their cows to bulls of both breeds.
    """
    freq = np.atleast_2d(freq)
    breeds, loci = freq.shape
    heifers = cows // 4
    size = farms * (cows + heifers * (years + 2)) + breeds * new_bulls * (years + 6)
    parents, recorded = np.full((2, size, 2), -1)
    born, breed, farm = np.zeros((3, size), int)
    male, present = np.zeros((2, size), bool)
    dosages, popularity = np.zeros((size, loci), np.int8), rng.lognormal(0, 0.8, size)
    farm_breed = np.arange(farms) % 3 % 2 if crosses else np.zeros(farms, int)
    crossing = (np.arange(farms) % 3 == 2) & crosses
    count = 0

    def add(year, of_breed, on_farm, genotypes):
        nonlocal count
        rows = np.arange(count, count + len(genotypes))
        count += len(rows)
        born[rows], breed[rows], farm[rows], dosages[rows] = year, of_breed, on_farm, genotypes
        male[rows] = farm[rows] < 0
        present[rows] = ~male[rows]
        return rows

    def founders(of_breed):
        if lethal:
            return rng.random((len(of_breed), loci)) < 2 * freq[of_breed]
        return rng.binomial(2, freq[of_breed])

    def sires_for(year, of_breed, on_farm):
        team = np.flatnonzero(male & (born <= year - 2) & (born >= year - 7))
        weights = popularity[team] * 0.6 ** (year - born[team]) * taste[on_farm][:, team % taste.shape[1]]
        weights = (weights * (breed[team] == of_breed[:, None])).cumsum(axis=1)
        return team[(weights < rng.random((len(on_farm), 1)) * weights[:, -1:]).sum(axis=1)]

    def calves(year, dams_of, bull_breed, on_farm):
        """Matings are made afresh, cow and bull, until every place has a living calf."""
        pairs, genotypes = np.zeros((len(on_farm), 2), int), np.zeros((len(on_farm), loci), np.int8)
        empty = np.arange(len(on_farm))
        while len(empty):
            pairs[empty] = np.stack(
                [sires_for(year, bull_breed[empty], on_farm[empty]), dams_of(empty)], axis=1
            )
            genotypes[empty] = (rng.random((len(empty), 2, loci)) < dosages[pairs[empty]] / 2).sum(axis=1)
            empty = empty[(genotypes[empty] == 2).any(axis=1) & lethal]
        return pairs, genotypes

    on_farm = np.repeat(np.arange(farms), cows + 2 * heifers)
    ages = np.minimum(rng.geometric(0.2, len(on_farm)) - 1, 9)
    add(FIRST_YEAR - ages, farm_breed[on_farm], on_farm, founders(farm_breed[on_farm]))
    of_bulls = np.repeat(np.arange(breeds), new_bulls)
    for age in range(6):
        add(FIRST_YEAR - age, of_bulls, -1, founders(of_bulls))

    for year in range(FIRST_YEAR + 1, FIRST_YEAR + years + 1):
        taste = rng.gamma(1, size=(farms + 1, 97))
        present &= (year - born <= 2) | (rng.random(size) > 0.25)
        mothers = np.flatnonzero(present & (year - born >= 2))
        mothers = mothers[np.argsort(farm[mothers], kind="stable")]
        first = np.searchsorted(farm[mothers], np.arange(farms + 1))
        on_farm = np.repeat(np.arange(farms), heifers)
        bull_breed = np.where(crossing[on_farm], rng.integers(2, size=len(on_farm)), farm_breed[on_farm])

        def on_her_farm(places, mothers=mothers, first=first, on_farm=on_farm):
            return mothers[rng.integers(first[on_farm[places]], first[on_farm[places] + 1])]

        def of_his_breed(places, mothers=mothers):
            pure = mothers[~crossing[farm[mothers]]]
            return np.array([rng.choice(pure[breed[pure] == each]) for each in of_bulls[places]])

        pairs, genotypes = calves(year, on_her_farm, bull_breed, on_farm)
        rows = add(year, np.where(crossing[on_farm], CROSSBRED, bull_breed), on_farm, genotypes)
        parents[rows] = recorded[rows] = pairs
        mistaken = rng.random(len(rows)) < wrong
        recorded[rows[mistaken], 0] = sires_for(year, bull_breed[mistaken], on_farm[mistaken])
        pairs, genotypes = calves(year, of_his_breed, of_bulls, np.full(len(of_bulls), -1))
        rows = add(year, of_bulls, -1, genotypes)
        parents[rows] = recorded[rows] = pairs

    recorded[rng.random((size, 2)) < missing] = -1
    return HerdBook(recorded, born, male, breed, farm, present, dosages, FIRST_YEAR + years)


def bulls_only(book, rng):
    """The bulls of the last 15 years."""
    return book.male & (book.born > book.last_year - 15)


def young_stock_on_some_farms(book, rng):
    return bulls_only(book, rng) | (book.present & (book.born >= book.last_year - 1) & (book.farm % 4 == 0))


def a_fair_fifth(book, rng):
    return bulls_only(book, rng) | (book.present & (rng.random(len(book.male)) < 0.2))
