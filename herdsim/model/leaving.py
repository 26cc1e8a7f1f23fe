"""Discrete-time survival: the hazards by which animals leave a herd, and the ways of stating their rate.

The hazard is `constant`, or `age_proportional` as in equation 3 of Obolonkin et al. (arXiv:1712.05177).
"""

import math
from collections.abc import Mapping

import numpy as np

from herdsim.model.arrays import Floats


def chances(hazard: str, rate: float, ages: Floats) -> Floats:
    """The chance of leaving in a year at each of the `ages`: 1 − exp(−rate), or 1 − exp(−rate × age)."""
    return -np.expm1(-rate * _exposure(hazard, ages))


def table_chances(by_age: Mapping[int, float], ages: Floats) -> Floats:
    """The same from a table `by_age`. Each entry holds until the next, and the first for the younger too."""
    listed = sorted(by_age)
    entry = np.maximum(np.searchsorted(listed, ages, side="right") - 1, 0)
    return np.array([by_age[age] for age in listed], dtype=float)[entry]


def rate_for_gone_by(hazard: str, share: float, years: int, entry_age: int) -> float:
    """The rate at which `share` of those who enter at `entry_age` have left after `years` draws."""
    return -math.log1p(-share) / float(_exposure(hazard, entry_age + np.arange(float(years))).sum())


def rate_for_mean_stay(hazard: str, mean_stay: float, entry_age: int) -> float:
    """The rate at which an animal who enters at `entry_age` is in `mean_stay` censuses on average."""
    exposure = np.cumsum(_exposure(hazard, entry_age + np.arange(40 * mean_stay)))
    low = 0.0
    high = 50.0
    for _ in range(70):  # bisection; SciPy would take longer to import than this takes to run
        rate = (low + high) / 2
        stay = 1 + np.exp(-rate * exposure).sum()
        if stay > mean_stay:
            low = rate
        else:
            high = rate
    return rate


def steady_ages(leaving: Floats, youngest: int, oldest: int) -> Floats:
    """The stable age distribution of a herd that takes in the same number of animals every year.

    Args:
        leaving: [age]: the chance of leaving in a year.
        youngest: The age at which they enter.
        oldest: The greatest age to count.

    Returns:
        [age]: shares of the herd.
    """
    alive = np.zeros(len(leaving))
    alive[youngest : oldest + 1] = np.cumprod(np.append(1, 1 - leaving[youngest:oldest]))
    return alive / alive.sum()


def _exposure(hazard: str, ages: Floats) -> Floats:
    return ages if hazard == "age_proportional" else np.ones_like(ages)
