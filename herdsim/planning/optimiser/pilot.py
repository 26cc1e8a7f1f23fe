"""A small simulation of a plan, which stands for one of the whole population.

The projection has no spread, and takes loci as independent and every bull as at hand. Selection on the farm
can make that wrong, and an optimiser seeks out exactly the plans for which it is.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, MAIN, Floats, Totals, alleles_and_head
from herdsim.model.kernel.running import draw_shared, simulate
from herdsim.model.kernel.setting import prepare
from herdsim.model.projection.course import expect, project
from herdsim.model.projection.outline import StartingHerds, outline
from herdsim.planning.optimiser.planner import Outcome
from herdsim.planning.optimiser.problem import Problem

# Beyond the seeds that a run may have, so that a plan is never judged on the numbers that it was made with.
SEED = 2**63
FEWEST = 8  # farms of a unit, however many units there are


@dataclass(frozen=True)
class PilotResult:
    freq: Floats  # [replicate, year, unit, locus]; 1 with no animals left
    affected_share: Floats  # [year, locus]


class Pilot:
    def __init__(self, problem: Problem, years: int, farms: int) -> None:
        """Simulates about so many `farms`: from each unit, evenly spread by size."""
        self.problem, self.rules, everyone = problem, problem.over(years), problem.farms
        head = everyone.caps(self.rules.replacement_ratio).sum(axis=1)
        most = farms if len(everyone) <= farms else max(farms // len(problem.units), FEWEST)
        self.samples, self.fractions = [], []
        for unit in problem.units:
            own = np.flatnonzero(everyone.breed == unit)
            by_size, n = own[np.argsort(head[own], kind="stable")], min(most, len(own))
            self.samples.append(by_size[(2 * np.arange(n) + 1) * len(own) // (2 * n)])
            self.fractions.append(head[self.samples[-1]].sum() / head[own].sum())
        one = np.zeros(1, np.int64)
        outlines = (outline(everyone, self.rules, farm, one) for farm in np.concatenate(self.samples))
        self.start = StartingHerds(*map(np.concatenate, zip(*outlines, strict=True)))

    def run(self, plan: Outcome, replicates: int, stream: int = 0) -> PilotResult:
        """Each mean is the projection plus what the simulation adds to the projection on the sample."""
        problem, shares, seed = self.problem, plan.shares[: self.rules.years], SEED + stream
        catalogue, farms, breeding = problem.catalogue, problem.farms, problem.bred_with(plan.penalties)
        whole = project(problem.start, self.rules, *catalogue.team_freq(shares), breeding)
        part = expect(self.start, whole.rules, whole.bulls, whole.safest)
        bulls = catalogue.plan(shares, problem.sires.team_size or 0, breeding)
        setting = prepare(farms, whole.rules, bulls, draw_shared(farms, whole.rules, bulls, replicates, seed))

        freq, affected, cows = [], np.zeros_like(whole.affected), np.zeros_like(whole.conceptions)
        for unit, sample, fraction in zip(problem.units, self.samples, self.fractions, strict=True):
            halves = [sample[::2], sample[1::2]] if fraction < 1 else [sample]
            totals, *other = (
                simulate(farms, each, setting, np.zeros((0, farms.loci)), seed) for each in halves
            )
            own = _freq(totals)
            if other:
                totals.add(other[0])
                own = as_whole(_freq(totals), own, _freq(other[0]), fraction)
                own += np.nan_to_num(whole.by_breed.freq[unit] - part.by_breed.freq[unit])
            freq.append(own)
            affected += totals.counts[:, AFFECTED].sum(axis=0) * AFFECTED_UNIT
            cows += totals.head[:, :, MAIN].sum(axis=0)
        affected /= np.maximum(cows * self.rules.calving_rate, 1)[:, None]
        return PilotResult(np.stack(freq, axis=2), affected + whole.affected_share - part.affected_share)


def as_whole(freq: Floats, first: Floats, second: Floats, fraction: float) -> Floats:
    """A sample's replicates, with the spread of the population of which it is this `fraction`.

    What all farms share, such as the bulls, stays. Each farm's own luck, which shows in the difference
    between the `first` and `second` halves of the sample, averages out.
    """
    mean, variance, own = freq.mean(axis=0), freq.var(axis=0), (first - second).var(axis=0) / 4
    kept = np.maximum(variance - own, 0) + fraction * np.minimum(own, variance)
    return np.asarray(mean + (freq - mean) * np.sqrt(kept / np.maximum(variance, 1e-30)))


def _freq(totals: Totals) -> Floats:
    alleles, head = alleles_and_head(totals)
    return np.where(head[:, :, None] > 0, alleles / np.maximum(2 * head, 1)[:, :, None], 1)
