"""Small planning problems, made without files."""

from dataclasses import dataclass

import numpy as np

from benchmarks.herds import alike
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.sires import Sires
from herdsim.loci import Locus
from herdsim.model.arrays import alleles_and_head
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
    bulls: list  # of merit and doses
    freq: list  # by locus; no animal has two unwanted alleles
    years: int = 20
    effect: str = "embryo_lethal"
    cost: float | None = None
    farms: int = 1
    cows: int = 200
    bred: bool = False
    management: dict | None = None

    def __post_init__(self):
        self.loci = [Locus(f"L{i}", "A", effect=self.effect, cost=self.cost) for i in range(len(self.freq))]
        self.rules = make_rules(self.years, self.loci, **(self.management or {}))
        heifers = self.cows * 9 // 20
        draws = np.random.default_rng(1).random((self.farms * (self.cows + heifers), len(self.freq)))
        self.herds = alike(self.cows, heifers, (draws < 2 * np.array(self.freq)).astype(np.int8))
        merit, doses = (np.array(each) for each in zip(*self.bulls, strict=True))
        ids, equal = [f"B{i}" for i in range(len(merit))], np.full(len(merit), 1 / len(merit))
        self.catalogue = make_catalogue(
            ids, ids, merit.astype(float), equal, doses.astype(np.int8), self.herds, self.rules.death[0]
        )
        future = FutureBulls(per_year=10, merit_sd=30, nucleus_cows=300)
        self.breeding = breeding_for(future, self.catalogue, self.herds, self.years) if self.bred else None

    def plan(self, scheduled=False, **sires):
        sires, start = Sires(policy="optimised", **sires), pooled(self.herds, self.rules, 4)
        return OptimisedPlan(
            sires, self.catalogue, self.loci, self.herds, start, self.rules, self.breeding, TODAY, scheduled
        )

    def replicates(self, plan, replicates):
        """[replicate, year, locus]: the frequency when every farm is simulated."""
        bulls = self.catalogue.plan(plan.choice.shares, 0, plan.problem.bred_with(plan.choice.penalty))
        draws = draw_shared(self.herds, self.rules, bulls, replicates, 1)
        setting, none = prepare(self.herds, self.rules, bulls, draws), np.zeros((0, len(self.loci)))
        alleles, head = alleles_and_head(simulate(self.herds, np.arange(self.farms), setting, none, 1))
        return alleles / (2 * head[:, :, None])


def course(plan):
    """[year, locus]"""
    return plan.outcome.course.freq[: plan.problem.years + 1, 0]


def in_bulls(plan):
    """[year − 1, locus]: among today's bulls, as they are used."""
    return plan.problem.catalogue.team_freq(plan.choice.shares)[0][:, 0]


def said(plan):
    return {finding.topic: finding for finding in plan.choice.findings}
