"""The example's farms, animals and bulls, before they have genotypes."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import NDArray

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
MEDIAN_COWS, SPREAD = 375, 0.57
# Head for each cow, by age: calves, yearlings, then cows who leave faster as they grow older.
_COWS = np.exp(-0.045 * np.cumsum(np.r_[0, 2:13]))
AGE_SHARES = np.r_[0.23, 0.22, _COWS / _COWS.sum()]
TEAM = 5  # bulls that a farm uses in one season
RETIRED = 150  # at most; sires of the animals aged 2 or more


@dataclass(frozen=True)
class Pedigree:
    animals: pl.DataFrame  # the animals table
    bulls: pl.DataFrame  # the bulls table, most used first
    sire_ids: pl.Series  # the catalogue, then the retired sires
    herd: NDArray[np.int32]  # for each animal
    sire: NDArray[np.int32]
    genotyped: NDArray[np.bool_]


def simulate_pedigree(herds: int, rng: np.random.Generator) -> Pedigree:
    bulls = _catalogue(round(np.interp(herds, [10, NATIONAL_HERDS], [60, 3700])), rng)
    retired = min(bulls.height, RETIRED)
    sire_ids = pl.concat([bulls["bull_id"], _numbered("S", retired)])

    # Evenly spaced quantiles, so that even a few farms have the national spread.
    quantiles = [NormalDist().inv_cdf((index + 0.5) / herds) for index in rng.permutation(herds)]
    cows = MEDIAN_COWS * np.exp(SPREAD * np.array(quantiles))
    cohorts = np.round(cows[:, None] * AGE_SHARES * rng.uniform(0.93, 1.07, (herds, len(AGE_SHARES))))
    cohort = np.repeat(np.arange(cohorts.size, dtype=np.int32), cohorts.astype(int).ravel())
    herd, age = np.divmod(cohort, len(AGE_SHARES))

    teams = np.empty((herds, len(AGE_SHARES), TEAM), np.int32)
    use = bulls["share"].to_numpy()
    teams[:, :2] = rng.choice(bulls.height, (herds, 2, TEAM), p=use / use.sum())
    # Each retired sire served for a few seasons.
    season = np.linspace(0, retired - retired // 4, len(AGE_SHARES) - 2).astype(int)[None, :, None]
    teams[:, 2:] = bulls.height + season + rng.integers(retired // 4, size=teams[:, 2:].shape)
    sire = teams.reshape(-1, TEAM)[cohort, rng.integers(TEAM, size=len(cohort), dtype=np.int8)]

    recorded = pl.Series(rng.random(len(herd), np.float32) < 0.9)
    animals = pl.DataFrame(
        {
            "animal_id": _numbered("C", len(herd)),
            "herd_id": _numbered("farm-", herds).gather(herd),
            "region": _regions(herds).gather(herd),
            "birth_year": CENSUS_YEAR - age,
            "sire_id": sire_ids.gather(pl.Series(sire).set(~recorded, None)),
        }
    )
    coverage = rng.beta(18, 2, herds).astype(np.float32)
    return Pedigree(animals, bulls, sire_ids, herd, sire, rng.random(len(herd), np.float32) < coverage[herd])


def _numbered(prefix: str, count: int) -> pl.Series:
    return prefix + pl.int_range(1, count + 1, eager=True).cast(pl.String).str.zfill(len(str(count)))


def _regions(herds: int) -> pl.Series:
    names = list(REGIONS)[: max(1, min(herds // 2, 4 + herds // 20))]
    weights = np.cumsum([REGIONS[name] for name in names])
    return pl.Series(names).gather(np.searchsorted(weights / weights[-1], (np.arange(herds) + 0.5) / herds))


def _catalogue(count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Use follows merit, and is so uneven that under 100 of 3,700 bulls serve 80% of the cows."""
    merit = rng.normal(300, 60, count)
    merit = merit[np.argsort(-(merit + rng.normal(0, 20, count)))]
    use = np.exp(-np.arange(count) / np.interp(count, [60, 3700], [12, 45]))
    share = 0.9 * use / use.sum() + 0.1 / count
    ids = _numbered("B", count).gather(rng.permutation(count))
    return pl.DataFrame({"bull_id": ids, "merit": merit.round().astype(int), "share": share.round(6)})
