"""The example's genotypes, one variant at a time so that memory does not grow with the panel."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.commands.example.herds import TodaysHerds
from herdsim.commands.example.variants import ExampleVariant

NO_CALL = 3
NOBODY = -1  # in place of a parent
MISSING_RATE = 0.01


def simulate_copies(
    variant: ExampleVariant, herds: TodaysHerds, carrying: NDArray[np.bool_], rng: np.random.Generator
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Draw one variant's genotypes for today's animals and their sires.

    Args:
        variant: The variant.
        herds: The animals and their sires.
        carrying: Marks the sires who already have a harmful variant, and is updated.
        rng: The source of chance.

    Returns:
        Copies of the named allele in each animal (or NO_CALL), and in each sire.
    """
    freq = variant.by_breed(herds.breeds)
    if variant.harmful:
        sires = np.zeros(len(herds.sire_ids), np.uint8)
        for breed in np.flatnonzero(freq[:-1]):
            own = herds.sire_breed == breed
            bulls = herds.bulls.filter(own[: herds.bulls.height])
            sires[own] = _carrier_sires(freq[breed], bulls, carrying[own], rng)
        carrying |= sires > 0
    else:
        sires = rng.binomial(2, freq[herds.sire_breed]).astype(np.uint8)
    count = len(herds.herd)
    paternal = sires[herds.sire] > rng.integers(2, size=count, dtype=np.uint8)
    # The dams make up for the luck of so few sires, and differ from farm to farm.
    head = herds.head.sum(axis=0).clip(1)
    from_sires = np.bincount(herds.breed[paternal], minlength=len(freq)) / head
    dams = np.clip(2 * freq - from_sires, freq / 4, (1 + freq) / 2)
    by_farm = rng.gamma(8, size=(len(herds.head), 1))
    by_farm = by_farm * dams * head / (by_farm * herds.head).sum(axis=0).clip(1e-9)
    chance = np.minimum(by_farm, 0.95).astype(np.float32)
    maternal = rng.random(count, np.float32) < chance[herds.herd, herds.breed]
    copies = (paternal | maternal).view(np.uint8) if variant.harmful else paternal.view(np.uint8) + maternal
    return with_missing_calls(copies, rng), sires


def calf_copies(
    from_sire: NDArray[np.floating], from_dam: NDArray[np.floating], lethal: bool, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """Draw living calves' copies of an allele.

    Args:
        from_sire: For each calf, the chance that the sire passes the allele on.
        from_dam: The same for the dam.
        lethal: Whether homozygotes die, so that the others share out their chance.
        rng: The source of chance.
    """
    none = (1 - from_sire) * (1 - from_dam)
    two = from_sire * from_dam
    draw = rng.random(none.shape, np.float32)
    if lethal:
        return (draw * (1 - two) >= none).view(np.uint8)
    return (draw >= none).view(np.uint8) + (draw >= 1 - two)


def with_missing_calls(copies: NDArray[np.uint8], rng: np.random.Generator) -> NDArray[np.uint8]:
    copies[rng.integers(len(copies), size=round(len(copies) * MISSING_RATE))] = NO_CALL
    return copies


def _carrier_sires(
    freq: float, bulls: pl.DataFrame, carrying: NDArray[np.bool_], rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Carriers get their expected share of the use, and it goes to popular bulls, so a ban has a price."""
    # Evenly spaced from a random start, since independent draws of so few sires would miss the frequency.
    carrier = np.diff(np.floor(rng.random() + 2 * freq * np.arange(len(carrying) + 1))) > 0
    share = (bulls["share"] / bulls["share"].sum()).to_numpy()
    popular = np.flatnonzero(share > share[0] / 8)
    carrier[popular] = False
    wanted = 2 * freq - share[carrier[: len(share)]].sum()
    chance = 1.0  # the best bull that fits is always one
    for bull in popular[np.argsort(-bulls["merit"].to_numpy()[popular], kind="stable")]:
        if not carrying[bull] and share[bull] < 1.4 * wanted and rng.random() < chance:
            carrier[bull] = True
            chance = 0.8
            wanted -= share[bull]
    if not carrier[: len(share)].any():
        carrier[min(popular[-1] + rng.integers(1, 10), len(share) - 1)] = True
    return carrier
