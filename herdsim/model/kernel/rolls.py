"""Which animals a kernel is to run: some of the farms, or a breed's nucleus for each replicate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Farms, Floats, Ints, Rules, Words
from herdsim.model.kernel.genes import words_for
from herdsim.model.kernel.keys import key_of
from herdsim.model.untested import missing_calls, sampled_genotypes, samples_in

# In place of a row of `Farms.animals`:
UNLISTED = -1  # an animal that her farm's size implies
BUILT = -2  # a heifer of a farm that lists none, who takes a random cow's genotype
PLACES_AT_ONCE = 1_000_000
SAMPLE_WORDS_AT_ONCE = 2**24  # on a roll of more than one farm
# A national herd's joint samples would fill gigabytes if unpacked. So its nucleus is drawn from about this
# many cows and as many heifers, evenly spaced through the breed.
NUCLEUS_CANDIDATES = 200_000


class JointSamples(NamedTuple):
    """A roll's genotypes that have no call, drawn together from the pedigree. It is empty without one."""

    entries: Ints  # [place]; UNKNOWN if she is not listed, or has a call at every locus
    genotypes: Words  # [entry, word, sample]. Replicates take the samples in turn


class Roll(NamedTuple):
    """A list of farms with their animals."""

    keys: Words  # [farm]: names its random streams
    first: Ints  # [farm + 1]: its first place in `rows`
    rows: Ints  # of `Farms.animals`: each farm's cows, then its heifers
    cows: Ints  # [farm]
    breed: Ints  # [farm]: of its unlisted animals
    seen: Floats  # [farm, breed, unwanted or all alleles called, locus]
    blend: Floats  # [farm, breed]: shares of its cows
    mix: Floats  # [farm, breed]: shares of its bulls
    samples: JointSamples


def farm_rolls(
    farms: Farms, chosen: Ints, rules: Rules, replicates: int, seed: int, at_once: int
) -> Iterator[Roll]:
    """The `chosen` farms, up to `at_once` on each roll, at the sizes that the `rules` give them."""
    caps = farms.caps(rules.replacement_ratio)
    blend = farms.blend
    mix = farms.mix(rules.mating)
    largest = caps[chosen].sum(axis=1).max() * samples_in(farms.untested) * words_for(farms.loci)
    at_once = min(at_once, max(1, SAMPLE_WORDS_AT_ONCE // max(largest, 1)))
    for start in range(0, len(chosen), at_once):
        part = chosen[start : start + at_once]
        rows = np.concatenate([_rows_of_farm(farms, farm, caps[farm]) for farm in part.tolist()])
        yield Roll(
            keys=np.array([key_of(seed, "farm", key) for key in farms.keys[part].tolist()], np.uint64),
            first=np.append(0, caps[part].sum(axis=1).cumsum()),
            rows=rows,
            cows=caps[part, MAIN],
            breed=farms.breed[part],
            seen=farms.posterior.seen[farms.posterior.strata[part]],
            blend=blend[part],
            mix=mix[part],
            samples=_joint_samples(farms, rows, replicates),
        )


def _joint_samples(farms: Farms, rows: Ints, replicates: int) -> JointSamples:
    """The samples for a roll whose places have these `rows`."""
    if not farms.untested:
        return JointSamples(np.zeros(0, np.int64), np.zeros((0, 0, 0), np.uint64))
    places = np.flatnonzero(rows >= 0)
    places = places[missing_calls(farms.animals.codes.take(rows[places], axis=0)) > 0]
    entries = np.full(len(rows), UNKNOWN)
    entries[places] = np.arange(len(places))
    return JointSamples(entries, sampled_genotypes(farms.untested, rows[places], replicates))


def _rows_of_farm(farms: Farms, farm: int, caps: Ints) -> Ints:
    cows = caps[MAIN]
    listed = np.arange(farms.first[farm], farms.first[farm + 1])
    listed_cows = farms.listed_cows[farm]
    rows = np.full(caps.sum(), UNLISTED)
    rows[:listed_cows] = listed[:listed_cows]
    if farms.sizes[farm, REPLACEMENT] == UNKNOWN:
        rows[cows:] = BUILT
    else:
        rows[cows : cows + len(listed) - listed_cows] = listed[listed_cows:]
    return rows


def nucleus_rolls(
    farms: Farms, breed: int, most_cows: int, rules: Rules, replicates: int, seed: int
) -> Iterator[Roll]:
    """A random sample of a `breed` for each replicate: up to `most_cows`, with heifers in proportion."""
    herds = _rows_of_breed(farms, breed, most_cows, rules)
    share = min(1, most_cows / len(herds[MAIN]))
    sizes = [round(len(herd) * share) for herd in herds]
    if farms.untested:
        herds = (_thinned(herds[MAIN], sizes[MAIN]), _thinned(herds[REPLACEMENT], sizes[REPLACEMENT]))
    candidates = np.concatenate(herds)
    samples = _joint_samples(farms, candidates, replicates)
    key = key_of(seed, "nucleus", breed)
    rng = np.random.default_rng(key)
    pure = np.eye(farms.breeds)[breed]
    at_once = max(1, PLACES_AT_ONCE // (sum(sizes) + 2 * farms.loci * farms.breeds))
    for start in range(0, replicates, at_once):
        count = min(at_once, replicates - start)
        parts = []
        for _ in range(count):
            parts.append(_some_of(len(herds[MAIN]), sizes[MAIN], rng))
            parts.append(len(herds[MAIN]) + _some_of(len(herds[REPLACEMENT]), sizes[REPLACEMENT], rng))
        chosen = np.concatenate(parts)
        yield Roll(
            keys=np.full(count, key, np.uint64),
            first=np.arange(count + 1) * sum(sizes),
            rows=candidates[chosen],
            cows=np.full(count, sizes[MAIN]),
            breed=np.full(count, breed),
            seen=np.zeros((count, farms.breeds, 2, farms.loci)),
            blend=np.tile(pure, (count, 1)),
            mix=np.tile(pure, (count, 1)),
            samples=samples._replace(entries=samples.entries[chosen]) if farms.untested else samples,
        )


def _some_of(head: int, wanted: int, rng: np.random.Generator) -> Ints:
    """The positions of so many animals, taken at random from a herd of this many `head`."""
    if wanted >= head:
        return np.arange(head)
    return np.sort(rng.choice(head, wanted, replace=False, shuffle=False))


def _thinned(rows: Ints, at_least: int) -> Ints:
    return rows[:: max(len(rows) // max(NUCLEUS_CANDIDATES, at_least), 1)]


def _rows_of_breed(farms: Farms, breed: int, most_cows: int, rules: Rules) -> tuple[Ints, Ints]:
    """All its cows, and all its heifers. A breed with no cows gets `most_cows` untested ones."""
    rows = np.flatnonzero(farms.animals.breeds == breed)
    first_of_herd = np.stack([farms.first[:-1], farms.first[:-1] + farms.listed_cows], axis=1).ravel()
    is_cow = np.searchsorted(first_of_herd, rows, side="right") % 2 == 1
    cows, heifers = farms.head[:, :, breed].sum(axis=0)
    to_build = farms.sizes[:, REPLACEMENT] == UNKNOWN
    built = round(farms.caps(rules.replacement_ratio)[to_build, REPLACEMENT] @ farms.blend[to_build, breed])
    if not cows:
        cows = most_cows
        built = round(rules.replacement_ratio * most_cows)
    return (
        np.append(rows[is_cow], np.full(cows - is_cow.sum(), UNLISTED)),
        np.append(rows[~is_cow], np.repeat([UNLISTED, BUILT], [heifers - (~is_cow).sum(), built])),
    )
