"""The yardstick for speed: the benchmark herd in vectorised NumPy, one array slot per animal.

One locus, 30 years, clean bulls, fill_first. An age of -1 marks an empty slot; a genotype is the number of
unwanted alleles. Every ratio in the docs is against this code, so it must not be tuned.
"""

import time

import numpy as np
from numpy import ndarray
from numpy.random import Generator

COWS = 400
YOUNG = 200
YEARS = 30
HERDS_AT_ONCE = 250


def leaving_table(rate: float) -> ndarray:
    return np.append(1 - np.exp(-rate * np.arange(64)), 0).astype("f4")


def first(mask: ndarray, k: ndarray) -> ndarray:
    """Flat indices of the first k[h] true slots of each herd h."""
    return np.flatnonzero(mask & (mask.cumsum(1, dtype="i2") <= k[:, None]))


def pick(rng: Generator, mask: ndarray, have: ndarray, k: ndarray) -> ndarray:
    """Flat indices of a random k[h] of the have[h] true slots of each herd h."""
    over = np.flatnonzero(have > k)
    if over.size:
        key = np.where(mask[over], rng.random((over.size, mask.shape[1])), 2.0)
        mask = mask.copy()
        mask[over] = key < np.sort(key, 1)[np.arange(over.size), k[over]][:, None]
    return np.flatnonzero(mask)


def match(rng: Generator, candidates: ndarray, places: ndarray) -> tuple[ndarray, ndarray]:
    """Pair random candidates with free places, herd by herd."""
    have = candidates.sum(1, dtype="i2")
    k = np.minimum(have, places.sum(1, dtype="i2"))
    return pick(rng, candidates, have, k), first(places, k)


def run(herds: int, rng: Generator) -> ndarray:
    """Main-herd allele frequency and size, as [year, 2, herd]."""
    cow_age = np.tile((2 + np.arange(COWS) % 7).astype("i1"), (herds, 1))
    young_age = np.tile((np.arange(YOUNG) % 2).astype("i1"), (herds, 1))
    cow = np.full((herds, COWS), 2, "i1")
    young = np.full((herds, YOUNG), 2, "i1")
    cow_leaves = leaving_table(0.114)
    young_leaves = leaving_table(0.25)
    out = np.empty((YEARS, 2, herds))
    for year in range(YEARS):
        cow_age |= -(rng.random(cow.shape, dtype="f4") < cow_leaves.take(cow_age)).view("i1")
        src, dst = match(rng, young_age >= 1, cow_age < 0)
        cow_age.ravel()[dst], cow.ravel()[dst] = young_age.ravel()[src], young.ravel()[src]
        young_age.ravel()[src] = -1
        young_age |= -(rng.random(young.shape, dtype="f4") < young_leaves.take(young_age)).view("i1")
        live = cow_age >= 0
        cow_age += live
        young_age += young_age >= 0
        src, dst = match(rng, live & rng.integers(0, 2, cow.shape, dtype=bool), young_age < 0)
        young.ravel()[dst] = (cow.ravel()[src] + rng.integers(0, 2, src.size, dtype="i1")) >> 1
        young_age.ravel()[dst] = 0
        size = live.sum(1, dtype="i2")
        out[year] = (cow * live).sum(1, dtype="i2") / (2 * size), size
    return out


def herd_years_a_second(herds: int = 2000) -> float:
    rng = np.random.default_rng(1)
    start = time.process_time()
    for _ in range(herds // HERDS_AT_ONCE):
        run(HERDS_AT_ONCE, rng)
    return herds * YEARS / (time.process_time() - start)
