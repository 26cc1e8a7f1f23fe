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
