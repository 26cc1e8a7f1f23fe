"""The example's genotypes, one variant at a time so that memory does not grow with the panel."""

import numpy as np
from numpy.typing import NDArray

from herdsim.commands.example.pedigree import Pedigree
from herdsim.commands.example.variants import Variant

NO_CALL = 3
MISSING_RATE = 0.01


def simulate_copies(
    variant: Variant, pedigree: Pedigree, carrying: NDArray[np.bool_], rng: np.random.Generator
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Copies of the named allele in each animal (or NO_CALL), and in each sire.

    `carrying` marks the sires who already have a harmful variant, and is updated.
    """
    if variant.harmful:
        sires = _carrier_sires(variant.freq, pedigree, carrying, rng)
    else:
        sires = rng.binomial(2, variant.freq, len(pedigree.sire_ids)).astype(np.uint8)
    count = len(pedigree.herd)
    paternal = sires[pedigree.sire] > rng.integers(2, size=count, dtype=np.uint8)
    # The dams make up for the luck of so few sires, and differ from farm to farm.
    dams = np.clip(2 * variant.freq - paternal.mean(), variant.freq / 4, (1 + variant.freq) / 2)
    by_farm = rng.gamma(8, size=pedigree.herd[-1] + 1)
    by_farm *= dams / np.average(by_farm, weights=np.bincount(pedigree.herd))
    maternal = rng.random(count, np.float32) < np.minimum(by_farm, 0.95).astype(np.float32)[pedigree.herd]
    copies = (paternal | maternal).view(np.uint8) if variant.harmful else paternal.view(np.uint8) + maternal
    copies[rng.integers(count, size=round(count * MISSING_RATE))] = NO_CALL
    return copies, sires


def _carrier_sires(
    freq: float, pedigree: Pedigree, carrying: NDArray[np.bool_], rng: np.random.Generator
) -> NDArray[np.uint8]:
    """Carriers get their expected share of the use, and it goes to popular bulls, so a ban has a price."""
    # Evenly spaced from a random start, since independent draws of so few sires would miss the frequency.
    carrier = np.diff(np.floor(rng.random() + 2 * freq * np.arange(len(pedigree.sire_ids) + 1))) > 0
    share = pedigree.bulls["share"].to_numpy()
    popular = np.flatnonzero(share > share[0] / 8)
    carrier[popular] = False
    wanted = 2 * freq - share[carrier[: len(share)]].sum()
    chance = 1.0  # the best bull that fits is always one
    for bull in popular[np.argsort(-pedigree.bulls["merit"].to_numpy()[popular], kind="stable")]:
        if not carrying[bull] and share[bull] < 1.4 * wanted and rng.random() < chance:
            carrier[bull], chance = True, 0.4
            wanted -= share[bull]
    if not carrier[: len(share)].any():
        carrier[popular[-1] + rng.integers(1, 10)] = True
    carrying |= carrier
    return carrier.astype(np.uint8)
