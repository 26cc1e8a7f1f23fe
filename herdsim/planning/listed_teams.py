"""Teams that the config lists bull by bull."""

from collections.abc import Iterable

import numpy as np

from herdsim.config.sires import Sires
from herdsim.findings import Finding, HerdsimError, some, suggest
from herdsim.model.arrays import Floats
from herdsim.planning.catalogue import CODES, Catalogue


def sequence_teams(sires: Sires, catalogue: Catalogue) -> tuple[Floats, list[Finding]]:
    """The teams of `policy: sequence`. A bull's share follows how often a year's list names him.

    Args:
        sires: The scenario's keys, with `bulls` or `genotypes`.
        catalogue: The bulls.

    Returns:
        The shares as [list, breed, bull], and a finding if a list has no bull for some breed.
    """
    if sires.bulls:
        lists = [_rows_of(team, catalogue, "sires.bulls") for team in sires.bulls]
    else:
        lists = [[catalogue.listed + CODES.index(code)] for code in sires.genotypes or ()]

    teams = np.zeros((len(lists), len(catalogue.use), len(catalogue.ids)))
    unserved = set()
    for turn, listed in enumerate(lists):
        for breed in catalogue.teams:
            serving = np.compress(catalogue.members(breed)[listed], listed).tolist()
            if not serving:
                serving = listed
                unserved.add(breed)
            teams[turn, breed] = np.bincount(serving, minlength=len(catalogue.ids)) / len(serving)
    if not sires.bulls or not unserved:
        return teams, []
    message = (
        f"The sequence lists no bull of {some(catalogue.breed_names[breed] for breed in sorted(unserved))} "
        "for some years, so the listed bulls of other breeds serve those cows then. List a bull of each "
        "breed."
    )
    return teams, [Finding("warning", "sequence_across_breeds", message)]


def first_teams(sires: Sires, catalogue: Catalogue) -> tuple[Floats, list[Finding]]:
    """The teams of `first_teams`. Each breed's bulls divide that breed's matings by their weights.

    Args:
        sires: The scenario's keys.
        catalogue: The bulls.

    Returns:
        The shares as [year − 1, breed, bull], and findings. A breed that a team has no bull of keeps today's
        shares in that year.
    """
    given = sires.first_teams or []
    teams = np.tile(catalogue.today, (len(given), 1, 1))
    unserved = set()
    idle = np.zeros(len(catalogue.ids), bool)
    for year, team in enumerate(given):
        weights = np.zeros(len(catalogue.ids))
        weights[_rows_of(team, catalogue, "sires.first_teams")] = list(team.values())
        for breed in catalogue.teams:
            own = weights * catalogue.members(breed)
            if own.any():
                teams[year, breed] = own / own.sum()
            else:
                unserved.add(breed)
        idle |= (weights > 0) & ~teams[year].any(axis=0)

    messages = []
    if unserved:
        breeds = some(catalogue.breed_names[breed] for breed in sorted(unserved))
        messages.append(
            f"first_teams lists no bull of {breeds} for some years, so today's shares hold for that breed "
            "then. Add the bulls that are ordered."
        )
    if idle.any():
        messages.append(
            f"first_teams lists {some(catalogue.ids[bull] for bull in np.flatnonzero(idle))}, but no cows "
            "are mated to that breed, so the plan leaves them out. Say which cows get it under `mating`."
        )
    return teams, [Finding("warning", "first_teams_breed", message) for message in messages]


def _rows_of(bulls: Iterable[str], catalogue: Catalogue, place: str) -> list[int]:
    """The catalogue's rows of the bulls that the config names at `place`."""
    known = {bull: row for row, bull in enumerate(catalogue.ids[: catalogue.listed])}
    rows = []
    for bull in bulls:
        if bull not in known:
            hint = suggest(bull, known) or " Add him there."
            raise HerdsimError(f"{place}: '{bull}' is not in the bulls table.{hint}")
        rows.append(known[bull])
    return rows
