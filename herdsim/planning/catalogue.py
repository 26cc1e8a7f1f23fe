"""The bulls that a plan can use."""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import (
    MAIN,
    NONE_STATED,
    UNKNOWN,
    Breeding,
    Dosages,
    Farms,
    Flags,
    Floats,
    Ints,
    Plan,
    StatedProbabilities,
)
from herdsim.model.unknowns import bulls_beta, living_genotypes_at

CODES = (-1, 0, 1)


@dataclass(frozen=True)
class Catalogue:
    """The listed bulls, then one stand-in for each of `CODES`, who has that code at every locus.

    Each breed that farms use has a team, chosen from its own bulls and from those with no breed. Shares are
    [year − 1, breed, bull], or [year − 1, bull] for one team that serves every breed.
    """

    ids: list[str]
    names: list[str | None]
    merit: Floats  # NaN where not given
    share: Floats  # today's, over all breeds
    dosages: Dosages  # [bull, locus]
    stated: StatedProbabilities
    freq: Floats  # [bull, locus]: the chance that he passes on an unwanted allele; expected, if untested
    breeds: Ints  # [bull]; UNKNOWN if he has none
    breed_names: list[str]  # empty without breeds
    use: Floats  # [breed]: its team's share of all matings

    @property
    def listed(self) -> int:
        return len(self.ids) - len(CODES)

    @property
    def teams(self) -> list[int]:
        """The breeds whose bulls are used."""
        return np.flatnonzero(self.use).tolist()

    def members(self, breed: int) -> Flags:
        listed = np.arange(len(self.ids)) < self.listed
        return listed & ((self.breeds == breed) | (self.breeds == UNKNOWN))

    def of_breed(self, breed: int) -> str:
        """For messages: 'Jersey ', or nothing in a run without breeds."""
        return f"{self.breed_names[breed]} " if self.breed_names else ""

    @property
    def today(self) -> Floats:
        """[breed, bull]: today's shares within each team. Bulls with no breed keep theirs in every team."""
        teams, blank = np.zeros((len(self.use), len(self.ids))), self.share * (self.breeds == UNKNOWN)
        for breed in self.teams:
            own = self.members(breed) & (self.breeds == breed)
            weights = self.share * own if self.share[own].any() else own.astype(float)
            teams[breed] = blank + max(1 - blank.sum(), 0) * weights / (weights.sum() or 1)
        return teams / np.maximum(teams.sum(axis=1, keepdims=True), 1e-300)

    def by_breed(self, shares: Floats) -> Floats:
        return shares if shares.ndim == 3 else shares[:, None] * (self.use > 0)[:, None]

    def team_freq(self, shares: Floats) -> tuple[Floats, Floats]:
        """For each team: its frequency, and its cleanest bull's."""
        teams = shares.reshape(-1, len(self.ids))
        freq, safest = np.zeros((2, len(teams), self.freq.shape[1]))
        for row, team in enumerate(teams):
            used = self.freq[team > 0]
            freq[row], safest[row] = (team[team > 0, None] * used).sum(axis=0), used.min(axis=0, initial=1)
        return freq.reshape(*shares.shape[:-1], -1), safest.reshape(*shares.shape[:-1], -1)

    def mean_merit(self, shares: Floats) -> float | None:
        """Over all years and matings, among the bulls that have a merit."""
        use = (self.by_breed(shares).sum(axis=0) * self.use[:, None]).sum(axis=0) * ~np.isnan(self.merit)
        return float((use * np.nan_to_num(self.merit)).sum() / use.sum()) if use.any() else None

    def plan(self, shares: Floats, team_size: int = 0, breeding: Breeding | None = None) -> Plan:
        return Plan(self.dosages, self.breeds, self.by_breed(shares), team_size, self.stated, breeding)


def make_catalogue(
    ids: list[str],
    names: list[str | None],
    merit: Floats,
    share: Floats,
    dosages: Dosages,
    farms: Farms,
    death: Floats,
    stated: StatedProbabilities = NONE_STATED,
    breeds: Ints | None = None,
    breed_names: list[str] | None = None,
    use: Floats | None = None,
) -> Catalogue:
    breeds = np.zeros(len(ids), np.int64) if breeds is None else breeds
    beta = bulls_beta(dosages, breeds, farms.posterior.freq, farms.head[:, MAIN].sum(axis=0))
    untested = np.add(*living_genotypes_at(beta[0] / beta.sum(axis=0), death))[breeds] / 2
    untested.flat[stated.cells] = stated.chances.sum(axis=1) / 2
    stand_ins = np.tile(1 - np.array(CODES, np.int8)[:, None], dosages.shape[1])
    return Catalogue(
        ids=[*ids, *(f"code {code}" for code in CODES)],
        names=[*names, *(None for _ in CODES)],
        merit=np.append(merit, np.full(len(CODES), np.nan)),
        share=np.append(share, np.zeros(len(CODES))),
        dosages=np.concatenate([dosages, stand_ins]),
        stated=stated,
        freq=np.concatenate([np.where(dosages == UNKNOWN, untested, dosages / 2), stand_ins / 2]),
        breeds=np.append(breeds, np.full(len(CODES), UNKNOWN)),
        breed_names=breed_names or [],
        use=np.ones(1) if use is None else use,
    )
