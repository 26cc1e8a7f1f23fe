"""`mating` → which breeds of bulls each breed of cows is mated to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from herdsim.findings import Finding, HerdsimError, some, suggest
from herdsim.limits import MIN_NUCLEUS
from herdsim.model.arrays import UNKNOWN, Floats, Ints
from herdsim.population.breeds import breed_key
from herdsim.population.population import UNKNOWN_BREED


@dataclass(frozen=True)
class Mating:
    shares: Floats  # [cows' breed, bulls' breed]
    use: Floats  # [bulls' breed]: share of all matings
    findings: list[Finding]


def mating_of(
    given: Mapping[str, Mapping[str, float]], names: list[str], cows: Floats, bulls: Ints, bull_shares: Floats
) -> Mating:
    """`cows` is the head of each breed, and `bulls` each bull's breed."""
    if not names:
        if given:
            raise HerdsimError(
                "mating: no cow has a breed. Add a `breed` column to the animals or the herds table, "
                "or remove mating."
            )
        return Mating(np.ones((1, 1)), np.ones(1), [])
    known, findings = bulls != UNKNOWN, []
    has_team = np.bincount(bulls[known], minlength=len(names)) > 0
    today = np.bincount(bulls[known], bull_shares[known], len(names))
    if not has_team.any():  # today's bulls then serve every breed, and each breeds their successors
        has_team = (cows >= MIN_NUCLEUS) | (cows == cows.max())
        today = cows * has_team
    today = today / today.sum() if today.any() else has_team / has_team.sum()
    if not known.all() and np.count_nonzero(cows) > 1:
        message = (
            f"{(~known).sum():,} of {len(bulls):,} bulls have no breed, so they serve cows of every breed "
            "and carry variants from one to another. Fill in the `breed` column of the bulls table."
        )
        findings.append(Finding("warning" if known.any() else "major", "bulls_without_breed", message))

    shares, settled = np.where(has_team[:, None], np.eye(len(names)), today), set[int]()
    for name, weights in given.items():
        breed = _number(name, names, "mating")
        if breed in settled:
            raise HerdsimError(f"mating: {names[breed]} is there twice, in different letter case. Keep one.")
        settled.add(breed)
        shares[breed] = 0
        for mate, weight in weights.items():
            other = _number(mate, names, f"mating.{name}")
            if weight and not has_team[other]:
                raise HerdsimError(
                    f"mating.{name}: no bull is of the breed {names[other]}. Add some to the bulls table, or "
                    f"choose from {some(np.compress(has_team, names))}."
                )
            shares[breed, other] += weight / sum(weights.values())
    unserved = [names[b] for b in np.flatnonzero((cows > 0) & ~has_team).tolist() if b not in settled]
    if unserved and len(bulls):
        mix = ", ".join(f"{names[b]}: {today[b]:.2g}" for b in np.flatnonzero(today))
        whose = some("no stated breed" if name == UNKNOWN_BREED else name for name in unserved)
        message = (
            f"Cows of {whose} have no bulls of their own and no `mating` entry, so they get all breeds by "
            f"today's shares. To choose, write mating: {{{unserved[0]}: {{{mix}}}}} with your own weights."
        )
        findings.append(Finding("warning", "breed_without_bulls", message))
    return Mating(shares, (cows[:, None] * shares).sum(axis=0) / cows.sum(), findings)


def _number(name: str, names: list[str], place: str) -> int:
    keys = [breed_key(each) for each in names]
    if breed_key(name) not in keys:
        hint = suggest(name, names) or f" The breeds are {some(names, 10)}."
        raise HerdsimError(f"{place}: no cow or bull is of the breed '{name}'.{hint}")
    return keys.index(breed_key(name))
