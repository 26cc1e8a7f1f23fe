"""`mating` → which breeds of bulls each breed of cows is mated to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from herdsim.findings import Finding, HerdsimError, some, suggest
from herdsim.limits import MIN_NUCLEUS
from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.population.breeds import breed_key
from herdsim.population.population import UNKNOWN_BREED


@dataclass(frozen=True)
class Mating:
    """How the matings are divided between the breeds of bulls."""

    shares: Floats  # [cows' breed, bulls' breed]
    use: Floats  # [bulls' breed]: share of all matings
    findings: list[Finding]


def mating_of(
    given: Mapping[str, Mapping[str, float]], names: list[str], cows: Floats, bulls: Ints, bull_shares: Floats
) -> Mating:
    """Give cows the breeds that the config asks for, or else their own, or else all by today's shares.

    Args:
        given: The config's `mating`: for a breed of cows, the weights of the bulls' breeds.
        names: The run's breeds; empty if it has none.
        cows: [breed] their number.
        bulls: [bull] his breed, or UNKNOWN.
        bull_shares: [bull] today's shares of the matings.
    """
    if not names:
        if given:
            raise HerdsimError(
                "mating: no cow has a breed. Add a `breed` column to the animals or the herds table, "
                "or remove mating."
            )
        return Mating(np.ones((1, 1)), np.ones(1), [])

    findings = []
    no_breed = bulls == UNKNOWN
    if no_breed.any() and np.count_nonzero(cows) > 1:
        message = (
            f"{no_breed.sum():,} of {len(bulls):,} bulls have no breed, so they serve cows of every breed "
            "and carry variants from one to another. Fill in the `breed` column of the bulls table."
        )
        findings.append(Finding("major" if no_breed.all() else "warning", "bulls_without_breed", message))

    has_team, today = _todays_breeds(cows, bulls[~no_breed], bull_shares[~no_breed])
    shares = np.where(has_team[:, None], np.eye(len(names)), today)
    stated = set()
    for name, weights in given.items():
        breed = breed_number(name, names, "mating")
        if breed in stated:
            raise HerdsimError(f"mating: {names[breed]} is there twice, in different letter case. Keep one.")
        stated.add(breed)
        shares[breed] = _stated_shares(weights, names, has_team, f"mating.{name}")

    unserved = [
        names[breed] for breed in np.flatnonzero((cows > 0) & ~has_team).tolist() if breed not in stated
    ]
    if unserved and len(bulls):
        mix = ", ".join(f"{names[breed]}: {today[breed]:.2g}" for breed in np.flatnonzero(today))
        whose = some("no stated breed" if name == UNKNOWN_BREED else name for name in unserved)
        message = (
            f"Cows of {whose} have no bulls of their own and no `mating` entry, so they get all breeds by "
            f"today's shares. To choose, write mating: {{{unserved[0]}: {{{mix}}}}} with your own weights."
        )
        findings.append(Finding("warning", "breed_without_bulls", message))
    return Mating(shares, (cows[:, None] * shares).sum(axis=0) / cows.sum(), findings)


def breed_number(name: str, names: list[str], place: str) -> int:
    """The position in `names` of a breed that the config names at `place`, in any letter case."""
    keys = [breed_key(each) for each in names]
    if breed_key(name) not in keys:
        hint = suggest(name, names) or f" The breeds are {some(names, 10)}."
        raise HerdsimError(f"{place}: no cow or bull is of the breed '{name}'.{hint}")
    return keys.index(breed_key(name))


def _todays_breeds(cows: Floats, bulls: Ints, bull_shares: Floats) -> tuple[Flags, Floats]:
    """Each [breed]: whether it has a team, and that team's share today. `bulls` are those with a breed."""
    if len(bulls):
        has_team = np.bincount(bulls, minlength=len(cows)) > 0
        weights = np.bincount(bulls, bull_shares, len(cows))
    else:  # today's bulls then serve every breed, and each breed large enough breeds their successors
        has_team = (cows >= MIN_NUCLEUS) | (cows == cows.max())
        weights = cows * has_team
    if not weights.any():
        weights = has_team.astype(float)
    return has_team, weights / weights.sum()


def _stated_shares(weights: Mapping[str, float], names: list[str], has_team: Flags, place: str) -> Floats:
    """[bulls' breed], from one entry of `mating`."""
    shares = np.zeros(len(names))
    for name, weight in weights.items():
        breed = breed_number(name, names, place)
        if weight and not has_team[breed]:
            raise HerdsimError(
                f"{place}: no bull is of the breed {names[breed]}. Add some to the bulls table, or "
                f"choose from {some(np.compress(has_team, names))}."
            )
        shares[breed] += weight / sum(weights.values())
    return shares
