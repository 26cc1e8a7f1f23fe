"""The example's farms, animals and bulls, before they have genotypes."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.commands.example import breeds as breeding

Numbers = NDArray[np.integer]

CENSUS_YEAR = 2025
NATIONAL_HERDS = 11_000
# Real dairy regions; the weights are rough.
REGIONS = {
    "Waikato": 28,
    "Taranaki": 14,
    "Canterbury": 11,
    "Southland": 9,
    "Northland": 9,
    "Bay of Plenty": 9,
    "Manawatu": 9,
    "West Coast": 6,
    "Otago": 5,
}
# Log-normal sizes with a mean of 441 cows and 54% under 400, as in DairyNZ and LIC's Dairy Statistics.
MEDIAN_COWS = 375
SPREAD = 0.57
# Head for each cow, by age: calves, yearlings, then cows who leave faster as they grow older.
_COWS = np.exp(-0.045 * np.cumsum(np.r_[0, 2:13]))
AGE_SHARES = np.r_[0.23, 0.22, _COWS / _COWS.sum()]
TEAM = 5  # bulls that a farm uses in one season
FEWEST_BULLS = 24  # of a breed
RETIRED = 150  # at most; sires of the animals aged 2 or more


@dataclass(frozen=True)
class Herds:
    """What the files are written from."""

    animals: pl.DataFrame  # the animals table
    bulls: pl.DataFrame  # the bulls table
    sire_ids: pl.Series  # the catalogue, then the retired sires
    genotyped: NDArray[np.bool_]
    breeds: int  # pure ones


@dataclass(frozen=True)
class TodaysHerds(Herds):
    """Today's animals alone. A breed's bulls come most used first."""

    herd: NDArray[np.int32]  # for each animal
    breed: NDArray[np.int8]
    sire: NDArray[np.int32]
    sire_breed: NDArray[np.int64]  # for each of `sire_ids`

    @cached_property
    def head(self) -> NDArray[np.int64]:
        """[farm, breed]"""
        kinds = self.breeds + 1
        return np.bincount(self.herd * kinds + self.breed, minlength=(self.herd[-1] + 1) * kinds).reshape(
            -1, kinds
        )


def simulate_todays_herds(herds: int, breeds: int, rng: np.random.Generator) -> TodaysHerds:
    """Simulate today's animals and their sires, with no dams and nine in ten tested.

    Args:
        herds: The number of farms.
        breeds: The number of pure breeds.
        rng: The source of chance.
    """
    bulls = simulate_catalogue(round(np.interp(herds, [10, NATIONAL_HERDS], [60, 3700])), breeds, rng)
    retired = min(bulls.height, RETIRED)  # of each breed
    sire_ids = pl.concat([bulls["bull_id"], numbered("S", retired * breeds)])
    sire_breed = np.append(bulls["breed"], np.repeat(np.arange(breeds), retired))

    herd, age = cohorts(herds, rng)
    breed = breeding.breeds_of_cows(herd, breeds, rng)
    sired_by = breeding.breeds_of_sires(breed, breeds, rng)
    sire = np.empty(len(herd), np.int32)
    # Each retired sire served for a few seasons.
    season = np.linspace(0, retired - retired // 4, len(AGE_SHARES) - 2).astype(int)[None, :, None]
    for number in range(breeds):
        on_offer = np.flatnonzero(bulls["breed"] == number)
        own = sired_by == number
        use = bulls["share"].to_numpy()[on_offer]
        teams = np.empty((herds, len(AGE_SHARES), TEAM), np.int32)
        teams[:, :2] = rng.choice(on_offer, (herds, 2, TEAM), p=use / use.sum())
        first = bulls.height + number * retired
        teams[:, 2:] = first + season + rng.integers(retired // 4, size=teams[:, 2:].shape)
        sire[own] = teams[herd[own], age[own], rng.integers(TEAM, size=own.sum(), dtype=np.int8)]

    recorded = pl.Series(rng.random(len(herd), np.float32) < 0.9)
    animals = animals_table(herd, CENSUS_YEAR - age, sire_ids.gather(pl.Series(sire).set(~recorded, None)))
    return TodaysHerds(
        animals=with_breed(animals, breed, breeds),
        bulls=with_breed(bulls.drop("breed"), bulls["breed"].to_numpy(), breeds),
        sire_ids=sire_ids,
        genotyped=tested(herd, rng),
        breeds=breeds,
        herd=herd,
        breed=breed,
        sire=sire,
        sire_breed=sire_breed,
    )


def cohorts(herds: int, rng: np.random.Generator) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Draw the farms' sizes and their animals' ages.

    Args:
        herds: The number of farms.
        rng: The source of chance.

    Returns:
        Each animal's farm and age, in that order.
    """
    # Evenly spaced quantiles, so that even a few farms have the national spread.
    quantiles = [NormalDist().inv_cdf((index + 0.5) / herds) for index in rng.permutation(herds)]
    cows = MEDIAN_COWS * np.exp(SPREAD * np.array(quantiles))
    head = np.round(cows[:, None] * AGE_SHARES * rng.uniform(0.93, 1.07, (herds, len(AGE_SHARES))))
    cohort = np.repeat(np.arange(head.size, dtype=np.int32), head.astype(int).ravel())
    return np.divmod(cohort, len(AGE_SHARES))


def animals_table(herd: Numbers, born: Numbers, sire_id: pl.Series) -> pl.DataFrame:
    """The first columns of the animals table.

    Args:
        herd: Each animal's farm.
        born: Her year of birth.
        sire_id: Her recorded sire.
    """
    herds = int(herd.max()) + 1
    return pl.DataFrame(
        {
            "animal_id": numbered("C", len(herd)),
            "herd_id": numbered("farm-", herds).gather(herd),
            "region": _regions(herds).gather(herd),
            "birth_year": born,
            "sire_id": sire_id,
        }
    )


def with_breed(table: pl.DataFrame, breed: Numbers, breeds: int) -> pl.DataFrame:
    """Add the column breed to a table, unless there is only one.

    Args:
        table: Of animals or bulls.
        breed: Each row's breed, as a number.
        breeds: The number of pure breeds.
    """
    return table.with_columns(breed=pl.Series(breeding.names(breeds)).gather(breed)) if breeds > 1 else table


def tested(herd: Numbers, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Choose about nine in ten of the animals, more on some farms than on others.

    Args:
        herd: Each animal's farm.
        rng: The source of chance.
    """
    coverage = rng.beta(18, 2, herd.max() + 1).astype(np.float32)
    return rng.random(len(herd), np.float32) < coverage[herd]


def numbered(prefix: str, count: int) -> pl.Series:
    return prefix + pl.int_range(1, count + 1, eager=True).cast(pl.String).str.zfill(len(str(count)))


def _regions(herds: int) -> pl.Series:
    names = list(REGIONS)[: max(1, min(herds // 2, 4 + herds // 20))]
    weights = np.cumsum([REGIONS[name] for name in names])
    return pl.Series(names).gather(np.searchsorted(weights / weights[-1], (np.arange(herds) + 0.5) / herds))


def simulate_catalogue(count: int, breeds: int, rng: np.random.Generator) -> pl.DataFrame:
    """Use follows merit, and is so uneven that under 100 of 3,700 bulls serve 80% of the cows.

    Args:
        count: About how many bulls.
        breeds: The number of pure breeds.
        rng: The source of chance.

    Returns:
        The columns bull_id, merit, share, and breed as a number.
    """
    parts = []
    for breed, weight in enumerate(breeding.popularity(breeds)):
        own = max(round(count * weight), FEWEST_BULLS)
        merit = rng.normal(300, 60, own)
        merit = merit[np.argsort(-(merit + rng.normal(0, 50, own)))]
        use = np.exp(-np.arange(own) / max(weight * np.interp(count, [60, 3700], [12, 45]), 8))
        share = weight * (0.9 * use / use.sum() + 0.1 / own)
        parts.append(
            pl.DataFrame({"merit": merit.round().astype(int), "share": share.round(6), "breed": breed})
        )
    bulls = pl.concat(parts)
    return bulls.insert_column(
        0, numbered("B", bulls.height).gather(rng.permutation(bulls.height)).alias("bull_id")
    )
