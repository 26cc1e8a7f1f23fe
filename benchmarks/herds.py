"""Populations of identical farms, for timing."""

import numpy as np

from herdsim.model.arrays import UNKNOWN, Doses, Farms


def ages_of(cows: int, heifers: int) -> np.ndarray:
    """Cows of 2 to 8, then calves and yearlings; each herd by age, as the pipeline lists it."""
    return np.append(np.sort(2 + np.arange(cows) % 7), np.sort(np.arange(heifers) % 2)).astype(np.int8)


def alike(cows: int, heifers: int, doses: Doses) -> Farms:
    """As many farms as there are doses for."""
    farms = len(doses) // (cows + heifers)
    return Farms(
        keys=np.arange(farms, dtype=np.uint64),
        first=np.arange(farms + 1) * (cows + heifers),
        listed_cows=np.full(farms, cows),
        sizes=np.tile([cows, heifers], (farms, 1)),
        ages=np.tile(ages_of(cows, heifers), farms),
        doses=doses,
        sires=np.full(len(doses), UNKNOWN, np.int32),
        sire_doses=doses[:0],
        freq=doses.mean(axis=0) / 2,
    )
