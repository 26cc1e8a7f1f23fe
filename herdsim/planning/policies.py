"""The policies that need no optimiser. Each returns shares as [year − 1, bull]."""

from collections.abc import Sequence

import numpy as np

from herdsim.findings import HerdsimError, some, suggest
from herdsim.loci import Locus
from herdsim.model.arrays import Flags, Floats
from herdsim.planning.catalogue import CODES, Catalogue


def as_today(catalogue: Catalogue, years: int) -> Floats:
    return np.tile(catalogue.share, (years, 1))


def non_carriers(catalogue: Catalogue, banned: Flags) -> Flags:
    """The listed bulls known to have no unwanted allele at any banned locus."""
    return (catalogue.doses[:, banned] == 0).all(axis=1) & (np.arange(len(catalogue.ids)) < catalogue.listed)


def without_carriers(
    catalogue: Catalogue, loci: Sequence[Locus], banned: Flags, from_year: int, years: int
) -> Floats:
    clean = non_carriers(catalogue, banned)
    if not clean.any():
        free = (catalogue.doses[: catalogue.listed] == 0).sum(axis=0)
        scarce = sorted(np.flatnonzero(banned).tolist(), key=lambda locus: free[locus])
        raise HerdsimError(
            f"sires: exclude_carriers leaves none of the {catalogue.listed:,} bulls, "
            "since untested bulls count as "
            f"carriers. Bulls known to be free: {some(f'{free[i]} at {loci[i].name}' for i in scarce)}. "
            "Name fewer loci under sires.loci, or use policy optimised."
        )
    team = catalogue.share * clean if catalogue.share[clean].any() else clean.astype(float)
    shares = as_today(catalogue, years)
    shares[from_year - 1 :] = team / team.sum()
    return shares


def bull_sequence(catalogue: Catalogue, teams: Sequence[Sequence[str]], years: int) -> Floats:
    rows = {bull: row for row, bull in enumerate(catalogue.ids[: catalogue.listed])}
    for bull in (bull for team in teams for bull in team if bull not in rows):
        raise HerdsimError(
            f"sires.bulls: '{bull}' is not in the bulls table.{suggest(bull, rows) or ' Add him there.'}"
        )
    return _in_turn(catalogue, [[rows[bull] for bull in team] for team in teams], years)


def code_sequence(catalogue: Catalogue, codes: Sequence[int], years: int) -> Floats:
    return _in_turn(catalogue, [[catalogue.listed + CODES.index(code)] for code in codes], years)


def _in_turn(catalogue: Catalogue, teams: list[list[int]], years: int) -> Floats:
    shares = np.zeros((years, len(catalogue.ids)))
    for year in range(years):
        team = teams[min(year, len(teams) - 1)]
        shares[year] = np.bincount(team, minlength=len(catalogue.ids)) / len(team)
    return shares


def best_team(merit: Floats, allowed: Flags, max_share: float) -> Floats | None:
    """[bull]: the allowed bulls with most merit, each at `max_share`; None if they are too few."""
    order = [bull for bull in np.argsort(-merit, kind="stable") if allowed[bull]]
    if len(order) * max_share < 1 - 1e-9:
        return None
    team = np.zeros(len(merit))
    team[order] = np.clip(np.round(1 - max_share * np.arange(len(order)), 12), 0, max_share)
    return team
