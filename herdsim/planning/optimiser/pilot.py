"""A stochastic simulation of a plan on a sample of the farms, scaled to stand for the whole population.

The projection gives no variance, treats loci as independent, and assumes that every bull is available for
every mating. Selection on the farm can make that wrong, and an optimiser seeks out exactly the plans for
which it is wrong. So plans are also simulated, on few enough farms to do it many times.

The farms are a systematic sample by size, within each unit. Two corrections make them stand for all:

- The mean is a difference estimator: the sample's simulated mean, plus the projection of all farms, minus the
  projection of the sample.
- The variance between replicates is shrunk to that of the whole population: see `scale_to_population`.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, MAIN, Floats, Ints, Totals, alleles_and_head
from herdsim.model.kernel.running import draw_shared, simulate
from herdsim.model.kernel.setting import prepare
from herdsim.model.projection.course import expect, project
from herdsim.model.projection.outline import StartingHerds, outline
from herdsim.planning.optimiser.planner import ProjectedPlan
from herdsim.planning.optimiser.problem import Problem

# Beyond the seeds that a run may have, so that a plan is never judged on the numbers that it was made with.
FIRST_SEED = 2**63
MIN_FARMS_PER_UNIT = 8  # sampled from each unit that has so many, however many units there are


@dataclass(frozen=True)
class PilotResult:
    """What the whole population would do under a plan, as estimated from the sample."""

    freq: Floats  # [replicate, year, unit, locus]; 1 with no animals left
    affected_share: Floats  # [year, locus]: the mean share of conceptions that have two unwanted alleles


@dataclass(frozen=True)
class _FarmSample:
    breed: int  # of the unit that it is taken from
    farms: Ints  # from the smallest to the largest
    fraction: float  # of the unit's animals that are on these farms


class Pilot:
    """One sample of farms, on which any number of plans can be simulated."""

    def __init__(self, problem: Problem, years: int, farms: int) -> None:
        """Choose the sample.

        Args:
            problem: The scenario.
            years: How many years to simulate.
            farms: About how many farms to sample, over all units. A smaller population is taken whole.
        """
        self.problem = problem
        self.rules = problem.rules.over(years)
        self.samples = _sample_farms(problem, farms)
        sampled = np.concatenate([sample.farms for sample in self.samples])
        # An outline is a farm's year 0 as the projection takes it. Here the farms are not pooled.
        outlines = [outline(problem.farms, self.rules, farm, np.zeros(1, np.int64)) for farm in sampled]
        self.start = StartingHerds(*(np.concatenate(field) for field in zip(*outlines, strict=True)))

    def run(self, plan: ProjectedPlan, replicates: int, stream: int = 0) -> PilotResult:
        """Simulate a plan.

        Args:
            plan: The plan.
            replicates: How many times to simulate it.
            stream: Which random numbers to use. Plans that are run on one stream differ by the plan alone.

        Returns:
            The estimates for the whole population.
        """
        problem = self.problem
        farms = problem.farms
        seed = FIRST_SEED + stream
        shares = plan.shares[: self.rules.years]
        breeding = problem.breeding_with(plan.penalties)
        of_all = project(problem.start, self.rules, *problem.catalogue.team_freq(shares), breeding)
        of_sample = expect(self.start, of_all.rules, of_all.bulls, of_all.safest)

        bulls = problem.catalogue.plan(shares, problem.sires.team_size or 0, breeding)
        setting = prepare(
            farms, of_all.rules, bulls, draw_shared(farms, of_all.rules, bulls, replicates, seed)
        )
        no_thresholds = np.zeros((0, farms.loci))

        freq_by_unit = []
        affected = np.zeros_like(of_all.affected)
        cows = np.zeros_like(of_all.conceptions)
        for sample in self.samples:
            if sample.fraction < 1:
                totals = simulate(farms, sample.farms[::2], setting, no_thresholds, seed)
                other_totals = simulate(farms, sample.farms[1::2], setting, no_thresholds, seed)
                one_half = _frequency(totals)
                other_half = _frequency(other_totals)
                totals.add(other_totals)
                freq = scale_to_population(_frequency(totals), one_half, other_half, sample.fraction)
                sampling_error = of_sample.by_breed.freq[sample.breed] - of_all.by_breed.freq[sample.breed]
                freq -= np.nan_to_num(sampling_error)
            else:
                totals = simulate(farms, sample.farms, setting, no_thresholds, seed)
                freq = _frequency(totals)
            freq_by_unit.append(freq)
            # The kernel counts expected affected conceptions in whole multiples of AFFECTED_UNIT.
            affected += totals.counts[:, AFFECTED].sum(axis=0) * AFFECTED_UNIT
            cows += totals.head[:, :, MAIN].sum(axis=0)

        conceptions = np.maximum(cows * self.rules.calving_rate, 1)
        affected_share = affected / conceptions[:, None] + of_all.affected_share - of_sample.affected_share
        return PilotResult(np.stack(freq_by_unit, axis=2), affected_share)


def scale_to_population(freq: Floats, one_half: Floats, other_half: Floats, fraction: float) -> Floats:
    """Shrink a sample's replicates towards their mean, until they vary as the whole population's would.

    The variance has two components. One is common to all farms, such as drift among the bulls, and is the
    same in the population as in the sample. The other is drift within farms, which averages out over more
    farms. It is estimated from two halves of the sample, whose difference lacks the common component:

        within = Var(one half − other half) / 4
        population's variance = (sample's variance − within) + fraction × within

    Args:
        freq: [replicate, year, locus]: the frequency over the whole sample.
        one_half: The same over every second farm.
        other_half: The same over the remaining farms.
        fraction: The share of the population's animals that is in the sample.

    Returns:
        [replicate, year, locus], with the mean of `freq` and the population's variance.
    """
    mean = freq.mean(axis=0)
    variance = freq.var(axis=0)
    within = np.minimum((one_half - other_half).var(axis=0) / 4, variance)
    population_variance = (variance - within) + fraction * within
    return np.asarray(mean + (freq - mean) * np.sqrt(population_variance / np.maximum(variance, 1e-30)))


def _sample_farms(problem: Problem, wanted: int) -> list[_FarmSample]:
    """From each unit, the farms at evenly spaced quantiles of size."""
    farms = problem.farms
    head = farms.caps(problem.rules.replacement_ratio).sum(axis=1)
    per_unit = wanted
    if len(farms) > wanted:
        per_unit = max(wanted // len(problem.units), MIN_FARMS_PER_UNIT)
    samples = []
    for breed in problem.units:
        members = np.flatnonzero(farms.breed == breed)
        by_size = members[np.argsort(head[members], kind="stable")]
        count = min(per_unit, len(members))
        chosen = by_size[(2 * np.arange(count) + 1) * len(members) // (2 * count)]
        samples.append(_FarmSample(breed, chosen, head[chosen].sum() / head[members].sum()))
    return samples


def _frequency(totals: Totals) -> Floats:
    """[replicate, year, locus]; 1 with no animals left."""
    alleles, head = alleles_and_head(totals)
    return np.where(head[:, :, None] > 0, alleles / np.maximum(2 * head, 1)[:, :, None], 1)
