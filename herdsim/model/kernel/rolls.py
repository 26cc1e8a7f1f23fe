"""Which animals a kernel is to run: some of the farms, or a breed's nucleus for each replicate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Farms, Floats, Ints, Rules, Words
from herdsim.model.kernel.keys import key_of

UNLISTED, BUILT = -1, -2  # in place of a row: an animal that a farm's size implies, or its lack of heifers
PLACES_AT_ONCE = 1_000_000


class Roll(NamedTuple):
    keys: Words  # [farm]
    first: Ints  # [farm + 1]: its first place in `rows`
    rows: Ints  # its cows, then its heifers
    cows: Ints  # [farm]
    breed: Ints  # [farm]: of its unlisted animals
    seen: Floats  # [farm, breed, unwanted or all alleles called, locus]
    blend: Floats  # [farm, breed]: shares of its cows
    mix: Floats  # [farm, breed]: shares of its bulls


def farm_rolls(farms: Farms, chosen: Ints, rules: Rules, seed: int, at_once: int) -> Iterator[Roll]:
    caps, blend, mix = farms.caps(rules.replacement_ratio), farms.blend, farms.mix(rules.mating)
    for start in range(0, len(chosen), at_once):
        part = chosen[start : start + at_once]
        first = np.append(0, caps[part].sum(axis=1).cumsum())
        rows = np.full(first[-1], UNLISTED)
        for place, farm in zip(first.tolist(), part.tolist(), strict=False):
            listed, (cows, heifers) = np.arange(farms.first[farm], farms.first[farm + 1]), caps[farm]
            for own, at in zip(
                np.split(listed, [farms.listed_cows[farm]]), (place, place + cows), strict=True
            ):
                rows[at : at + len(own)] = own
            if farms.sizes[farm, REPLACEMENT] == UNKNOWN:
                rows[place + cows : place + cows + heifers] = BUILT
        keys = np.array([key_of(seed, "farm", key) for key in farms.keys[part].tolist()], np.uint64)
        seen = farms.posterior.seen[farms.posterior.strata[part]]
        yield Roll(keys, first, rows, caps[part, MAIN], farms.breed[part], seen, blend[part], mix[part])


def nucleus_rolls(
    farms: Farms, breed: int, most_cows: int, rules: Rules, replicates: int, seed: int
) -> Iterator[Roll]:
    """A fresh sample of the breed for each replicate. A breed with no cows gets untested ones."""
    bounds = np.stack([farms.first[:-1], farms.first[:-1] + farms.listed_cows], axis=1).ravel()
    rows = np.flatnonzero(farms.animals.breeds == breed)
    in_main = np.searchsorted(bounds, rows, side="right") % 2 == 1
    cows, heifers = farms.head[:, :, breed].sum(axis=0)
    unbuilt = farms.sizes[:, REPLACEMENT] == UNKNOWN
    built = round(farms.caps(rules.replacement_ratio)[unbuilt, REPLACEMENT] @ farms.blend[unbuilt, breed])
    if not cows:
        cows, built = most_cows, round(rules.replacement_ratio * most_cows)
    herds = [
        np.append(rows[in_main], np.full(cows - in_main.sum(), UNLISTED)),
        np.append(rows[~in_main], np.repeat([UNLISTED, BUILT], [heifers - (~in_main).sum(), built])),
    ]
    sizes = [round(len(herd) * min(1, most_cows / cows)) for herd in herds]

    key, own = key_of(seed, "nucleus", breed), np.eye(farms.breeds)[breed]
    rng, at_once = (
        np.random.default_rng(key),
        max(1, PLACES_AT_ONCE // (sum(sizes) + 2 * farms.loci * len(own))),
    )
    for start in range(0, replicates, at_once):
        n = min(at_once, replicates - start)
        samples = [
            herd if size == len(herd) else herd[np.sort(rng.choice(len(herd), size, False, shuffle=False))]
            for _ in range(n)
            for herd, size in zip(herds, sizes, strict=True)
        ]
        yield Roll(
            keys=np.full(n, key, np.uint64),
            first=np.arange(n + 1) * sum(sizes),
            rows=np.concatenate(samples),
            cows=np.full(n, sizes[MAIN]),
            breed=np.full(n, breed),
            seen=np.zeros((n, len(own), 2, farms.loci)),
            blend=np.tile(own, (n, 1)),
            mix=np.tile(own, (n, 1)),
        )
