"""The hazards by which animals leave a herd, and the ways of stating their rate."""

import math
from collections.abc import Mapping

import numpy as np

from herdsim.model.arrays import Floats


def chances(hazard: str, rate: float, ages: Floats) -> Floats:
    """Chance of leaving in a year, by age at the last census."""
    return -np.expm1(-rate * _exposure(hazard, ages))


def table_chances(by_age: Mapping[int, float], ages: Floats) -> Floats:
    """Each entry holds until the next; the first also holds for younger animals."""
    listed = sorted(by_age)
    entry = np.maximum(np.searchsorted(listed, ages, side="right") - 1, 0)
    return np.array([by_age[age] for age in listed], dtype=float)[entry]


def rate_for_gone_by(hazard: str, share: float, years: int, entry_age: int) -> float:
    """The rate at which `share` of the entrants have left after `years` draws."""
    return -math.log1p(-share) / float(_exposure(hazard, entry_age + np.arange(float(years))).sum())


def rate_for_mean_stay(hazard: str, mean_stay: float, entry_age: int) -> float:
    """The rate at which an entrant is counted in `mean_stay` censuses on average."""
    exposure = np.cumsum(_exposure(hazard, entry_age + np.arange(40 * mean_stay)))
    low, high = 0.0, 50.0
    for _ in range(70):  # bisection; SciPy would take longer to import than this takes to run
        rate = (low + high) / 2
        low, high = (rate, high) if 1 + np.exp(-rate * exposure).sum() > mean_stay else (low, rate)
    return rate


def steady_ages(leaving: Floats, youngest: int, oldest: int) -> Floats:
    """The age distribution of a herd that takes in the same number every year, all aged `youngest`."""
    alive = np.zeros(len(leaving))
    alive[youngest : oldest + 1] = np.cumprod(np.append(1, 1 - leaving[youngest:oldest]))
    return alive / alive.sum()


def _exposure(hazard: str, ages: Floats) -> Floats:
    return ages if hazard == "age_proportional" else np.ones_like(ages)
