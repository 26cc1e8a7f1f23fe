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
    first_teams: Floats | None = None  # [year − 1, breed, bull]: the teams that are already ordered

    @property
    def listed(self) -> int:
        """The number of real bulls."""
        return len(self.ids) - len(CODES)

    @property
    def teams(self) -> list[int]:
        """The breeds whose bulls are used."""
        return np.flatnonzero(self.use).tolist()

    def members(self, breed: int) -> Flags:
        """[bull]: those who may be in the team of the `breed`."""
        listed = np.arange(len(self.ids)) < self.listed
        return listed & ((self.breeds == breed) | (self.breeds == UNKNOWN))

    def of_breed(self, breed: int) -> str:
        """For messages: 'Jersey ', or nothing in a run without breeds."""
        return f"{self.breed_names[breed]} " if self.breed_names else ""

    @property
    def today(self) -> Floats:
        """[breed, bull]: today's shares within each team.

        Bulls with no breed keep their shares in every team, and the breed's own divide the rest.
        """
        teams = np.zeros((len(self.use), len(self.ids)))
        without_breed = self.share * (self.breeds == UNKNOWN)
        rest = max(1 - without_breed.sum(), 0)
        for breed in self.teams:
            own = self.members(breed) & (self.breeds == breed)
            weights = self.share * own if self.share[own].any() else own.astype(float)
            teams[breed] = without_breed + rest * weights / (weights.sum() or 1)
        return teams / np.maximum(teams.sum(axis=1, keepdims=True), 1e-300)

    def shares_before_policy(self, years: int) -> Floats:
        """[year − 1, breed, bull] for so many `years`: the teams that are ordered, then today's shares."""
        shares = np.tile(self.today, (years, 1, 1))
        if self.first_teams is not None:
            shares[: len(self.first_teams)] = self.first_teams[:years]
        return shares

    def by_breed(self, shares: Floats) -> Floats:
        """`shares` as [year − 1, breed, bull], if they are not so already."""
        if shares.ndim == 3:
            return shares
        return shares[:, None] * (self.use > 0)[:, None]

    def team_freq(self, shares: Floats) -> tuple[Floats, Floats]:
        """The frequency of the unwanted alleles in teams.

        Args:
            shares: […, bull] one or more teams.

        Returns:
            Two arrays of […, locus]: the mean by share, and the least of any bull who is used.
        """
        teams = shares.reshape(-1, len(self.ids))
        freq = np.zeros((len(teams), self.freq.shape[1]))
        safest = np.zeros_like(freq)
        for row, team in enumerate(teams):
            used = team > 0
            freq[row] = (team[used, None] * self.freq[used]).sum(axis=0)
            safest[row] = self.freq[used].min(axis=0, initial=1)
        shape = (*shares.shape[:-1], -1)
        return freq.reshape(shape), safest.reshape(shape)

    def team_merit(self, shares: Floats) -> Floats:
        """The mean merit of each team in `shares` […, bull], among its bulls that have one; else NaN."""
        rated = shares * ~np.isnan(self.merit)
        with np.errstate(invalid="ignore"):
            return np.asarray((rated * np.nan_to_num(self.merit)).sum(axis=-1) / rated.sum(axis=-1))

    def mean_merit(self, shares: Floats) -> float | None:
        """The mean merit over all the years and teams of `shares`, among the bulls that have one."""
        matings = (self.by_breed(shares).sum(axis=0) * self.use[:, None]).sum(axis=0)
        merit = float(self.team_merit(matings))
        return None if np.isnan(merit) else merit

    def plan(self, shares: Floats, team_size: int = 0, breeding: Breeding | None = None) -> Plan:
        """What the models need to use these bulls by `shares`. The other arguments are as in `Plan`."""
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
    """Add the stand-ins to the listed bulls, and give each untested bull his expected genotype.

    Args:
        ids: [bull].
        names: [bull].
        merit: [bull] NaN where not given.
        share: [bull] today's share of all matings.
        dosages: [bull, locus] UNKNOWN where he is untested.
        farms: For the frequencies in the cows, which inform those in untested bulls.
        death: [locus] the chance that two unwanted alleles kill.
        stated: The bulls' genotypes that are given as probabilities.
        breeds: [bull] his breed, or UNKNOWN. None in a run without breeds, like the next two.
        breed_names: [breed].
        use: [breed] its bulls' share of all matings.
    """
    if breeds is None:
        breeds = np.zeros(len(ids), np.int64)
    beta = bulls_beta(dosages, breeds, farms.posterior.freq, farms.head[:, MAIN].sum(axis=0))
    one_or_two, two = living_genotypes_at(beta[0] / beta.sum(axis=0), death)
    untested = (one_or_two + two)[breeds] / 2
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
