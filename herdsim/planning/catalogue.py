"""The bulls that a plan can use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herdsim.model.arrays import UNKNOWN, Doses, Floats, beta_prior, count_alleles

CODES = (-1, 0, 1)


@dataclass(frozen=True)
class Catalogue:
    """The listed bulls, then one stand-in for each of `CODES`, who has that code at every locus."""

    ids: list[str]
    names: list[str | None]
    merit: Floats  # NaN where not given
    share: Floats
    doses: Doses  # [bull, locus]
    prior: Floats  # [2, locus]: Beta parameters for the unknown genotypes
    death: Floats  # [locus]

    @property
    def listed(self) -> int:
        return len(self.ids) - len(CODES)

    @cached_property
    def freq(self) -> Floats:
        """[bull, locus]: the chance that he passes on an unwanted allele; the expected one if untested."""
        q = self.prior[0] / self.prior.sum(axis=0)
        dead = q * q * self.death
        living = np.divide(q - dead, 1 - dead, out=np.full_like(q, 0.5), where=dead < 1)
        return np.where(self.doses == UNKNOWN, living, self.doses / 2)

    def team_freq(self, shares: Floats) -> tuple[Floats, Floats]:
        """For each year's team: its frequency, and its cleanest bull's."""
        return shares @ self.freq, np.array([self.freq[team > 0].min(axis=0) for team in shares])

    def mean_merit(self, shares: Floats) -> float | None:
        """Over all years, among the bulls that have a merit."""
        use = shares.sum(axis=0) * ~np.isnan(self.merit)
        return float(use @ np.nan_to_num(self.merit) / use.sum()) if use.any() else None


def make_catalogue(
    ids: list[str],
    names: list[str | None],
    merit: Floats,
    share: Floats,
    doses: Doses,
    population_freq: Floats,
    death: Floats,
) -> Catalogue:
    unwanted, observed = count_alleles(doses)
    # Cows that all lack an allele are no proof that an untested bull does, if tested bulls have it.
    fixed = ((population_freq == 0) | (population_freq == 1)) & (observed > 0)
    freq = np.where(fixed, unwanted / np.maximum(observed, 1), population_freq)
    stand_ins = np.tile(1 - np.array(CODES, np.int8)[:, None], doses.shape[1])
    return Catalogue(
        ids=[*ids, *(f"code {code}" for code in CODES)],
        names=[*names, *(None for _ in CODES)],
        merit=np.append(merit, np.full(len(CODES), np.nan)),
        share=np.append(share, np.zeros(len(CODES))),
        doses=np.concatenate([doses, stand_ins]),
        prior=beta_prior(unwanted, observed, freq),
        death=death,
    )
