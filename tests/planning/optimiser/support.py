"""Small planning problems, made without files."""

from dataclasses import dataclass

import numpy as np

from benchmarks.herds import alike
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.sires import Sires
from herdsim.loci import Locus
from herdsim.model.arrays import alleles_and_head
from herdsim.model.farms import make_farms
from herdsim.model.kernel.running import draw_shared, simulate
from herdsim.model.kernel.setting import prepare
from herdsim.model.projection.outline import pooled
from herdsim.planning.breeding import breeding_for
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.optimiser.plan import OptimisedPlan
from tests.model.support import make_rules

TODAY = 2025


@dataclass
class Case:
    bulls: list  # of merit and dosages
    freq: list  # by locus; no animal has two unwanted alleles
    years: int = 20
    effect: str = "embryo_lethal"
    cost: float | None = None
    farms: int = 1
    cows: int = 200
    bred: bool = False
    management: dict | None = None
    # With breeds, farms are A, B and crossbred in turn, `freq` is [breed, locus], and this is by bull.
    breeds: list | None = None

    def __post_init__(self):
        freq = np.atleast_2d(self.freq)
        self.loci = [Locus(f"L{i}", "A", effect=self.effect, cost=self.cost) for i in range(freq.shape[1])]
        mating = np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0]] if self.breeds else [[1.0]])
        self.rules = make_rules(self.years, self.loci, **(self.management or {}))._replace(
            mating=mating, population_freq=np.zeros((self.years + 1, *freq.shape))
        )
        heifers, breed = self.cows * 9 // 20, np.arange(self.farms) % len(freq)
        of_animals = breed.repeat(self.cows + heifers)
        carriers = np.random.default_rng(1).random(freq[of_animals].shape) < 2 * freq[of_animals]
        one = alike(self.cows, heifers, carriers.astype(np.int8))
        animals, no_bulls = (
            one.animals._replace(breeds=of_animals.astype(np.uint8)),
            np.zeros((len(freq), 2, one.loci)),
        )
        self.herds = make_farms(one.keys, one.sizes, one.sizes, breed, animals, no_bulls)
        merit, dosages = (np.array(each) for each in zip(*self.bulls, strict=True))
        ids, equal = [f"B{i}" for i in range(len(merit))], np.full(len(merit), 1 / len(merit))
        breeds = {"breeds": np.array(self.breeds), "breed_names": list("ABX"), "use": mating.mean(axis=0)}
        arrays = merit.astype(float), equal, dosages.astype(np.int8)
        self.catalogue = make_catalogue(
            ids, ids, *arrays, self.herds, self.rules.death[0], **(breeds if self.breeds else {})
        )
        future = FutureBulls(per_year=10, merit_sd=30, nucleus_cows=300)
        self.breeding = None
        if self.bred:
            self.breeding = breeding_for(future, self.catalogue, self.herds, self.loci, self.years)

    def plan(self, scheduled=False, census_year=TODAY, **sires):
        sires, start = Sires(policy="optimised", **sires), pooled(self.herds, self.rules, 4)
        return OptimisedPlan(
            sires,
            self.catalogue,
            self.loci,
            self.herds,
            start,
            self.rules,
            self.breeding,
            census_year,
            scheduled,
        )

    def replicates(self, plan, replicates, breed=0):
        """[replicate, year, locus]: the frequency when every farm of a breed is simulated."""
        bulls = self.catalogue.plan(
            plan.choice.shares, plan.sires.team_size or 0, plan.problem.breeding_with(plan.choice.penalty)
        )
        draws = draw_shared(self.herds, self.rules, bulls, replicates, 1)
        setting, none = prepare(self.herds, self.rules, bulls, draws), np.zeros((0, len(self.loci)))
        alleles, head = alleles_and_head(
            simulate(self.herds, np.flatnonzero(self.herds.breed == breed), setting, none, 1)
        )
        return alleles / (2 * head[:, :, None])


def course(plan):
    """[year, locus]"""
    return plan.projected.forecast.freq[: plan.problem.years + 1, 0]


def in_bulls(plan):
    """[year − 1, locus]: among today's bulls, as they are used."""
    return plan.problem.catalogue.team_freq(plan.choice.shares)[0][:, 0]


def said(plan):
    return {finding.topic: finding for finding in plan.choice.findings}
