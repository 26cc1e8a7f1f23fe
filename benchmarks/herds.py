"""Populations of identical farms, for timing."""

import numpy as np

from herdsim.model.arrays import Animals, Dosages, Farms
from herdsim.model.farms import make_farms


def ages_of(cows: int, heifers: int) -> np.ndarray:
    """Cows of 2 to 8, then calves and yearlings; each herd by age, as the pipeline lists it."""
    return np.append(np.sort(2 + np.arange(cows) % 7), np.sort(np.arange(heifers) % 2)).astype(np.int8)


def alike(cows: int, heifers: int, dosages: Dosages) -> Farms:
    """As many farms as there are dosages for."""
    farms = len(dosages) // (cows + heifers)
    sizes = np.tile([cows, heifers], (farms, 1))
    codes = 1 - dosages
    ages = np.tile(ages_of(cows, heifers), farms)
    animals = Animals(ages, np.zeros(len(dosages), np.uint8), codes)
    keys = np.arange(farms, dtype=np.uint64)
    no_bulls = np.zeros((1, 2, dosages.shape[1]))
    return make_farms(keys, sizes, sizes, np.zeros(farms, np.int64), animals, no_bulls)
