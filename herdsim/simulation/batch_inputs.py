"""A planned scenario → what its batches and its tables need, with the bulls bred once for all of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from herdsim.findings import Finding
from herdsim.model.arrays import MAIN, Draws, Farms, Floats, Ints, Plan, Rules
from herdsim.simulation.timing import thresholds_by_locus

if TYPE_CHECKING:  # the jobs that simulate need only arrays
    import polars as pl

    from herdsim.config import Config
    from herdsim.planning.scenario import Planned
    from herdsim.population.population import Population


class BatchInputs(NamedTuple):
    """What a batch needs, beside the farms."""

    rules: Rules
    plan: Plan
    draws: Draws
    thresholds: Floats  # [threshold, locus]
    cells: Ints  # [farm]: region × breeds + breed
    seed: int


class SireSummary(NamedTuple):
    """What the tables say of the bulls. Merits are by replicate, or NaN where not known."""

    merit: Floats
    given_up: Floats
    freq: Floats  # [the population then each breed, year, locus]: in the bulls that its farms use
    given_up_by_team: Floats  # [replicate, year − 1, breed]
    matings: Floats  # [farm, breed]: its cows of year 0, by the breed of bulls that they get


@dataclass(frozen=True)
class PlanResults:
    """What the tables need, beside the batches."""

    sires: SireSummary
    findings: list[Finding]
    tables: dict[str, "pl.DataFrame"]


def cells_of(population: "Population") -> Ints:
    """[farm]: its cell in the `population`, which is one breed's farms in one region."""
    regions = population.herds["region"].rle_id().to_numpy().astype(np.int64)
    return regions * max(len(population.breeds), 1) + population.breed_numbers(population.herds)


def prepare_batches(
    config: "Config", population: "Population", farms: Farms, planned: "Planned"
) -> tuple[BatchInputs, PlanResults]:
    """Make the draws that all of a scenario's farms share, which includes breeding its bulls.

    Args:
        config: Gives the replicates, the seed and the thresholds.
        population: The farms as tables.
        farms: The same as arrays.
        planned: The scenario, from `plan_scenario`.

    Returns:
        What each batch needs, and what the tables need beside the batches.
    """
    from herdsim.model.kernel.running import draw_shared
    from herdsim.planning.breeding import bought_findings

    rules = planned.rules
    plan = planned.plan
    draws = draw_shared(farms, rules, plan, config.replicates, config.seed)
    if planned.baseline_plan:  # with the same random numbers, so that the difference is precise
        baseline = draw_shared(farms, rules, planned.baseline_plan, config.replicates, config.seed)
        draws = draws._replace(merit_lost=draws.merit_lost - baseline.merit_lost)
    thresholds = thresholds_by_locus(config.thresholds, population.loci)
    inputs = BatchInputs(rules, plan, draws, thresholds, cells_of(population), config.seed)

    lost_to_penalty = (draws.merit_lost * planned.use).sum(axis=2).mean(axis=1)  # [replicate]
    merit, given_up = np.array([planned.merit, planned.merit_given_up], float)  # None becomes NaN
    matings = farms.mix(rules.mating) * np.maximum(farms.sizes[:, MAIN, None], 1e-9)
    sires = SireSummary(
        merit=merit - lost_to_penalty,
        given_up=given_up + lost_to_penalty,
        freq=_freq_in_bulls_used(farms, rules, draws, matings),
        given_up_by_team=planned.given_up_by_year + draws.merit_lost,
        matings=matings,
    )
    findings = list(planned.findings)
    if plan.breeding:
        findings += bought_findings(plan.breeding, draws, population.breeds)
    return inputs, PlanResults(sires, findings, planned.tables)


def _freq_in_bulls_used(farms: Farms, rules: Rules, draws: Draws, by_farm: Floats) -> Floats:
    """`SireSummary.freq`: the teams' mean frequencies, weighted by each area's matings. Year 0 is NaN."""
    matings = np.zeros((1 + farms.breeds, farms.breeds))  # [area, bulls' breed]
    np.add.at(matings, 1 + farms.breed, by_farm)
    matings[0] = matings.sum(axis=0)
    shares = matings / np.maximum(matings.sum(axis=1, keepdims=True), 1e-300)
    freq = np.full((len(matings), rules.years + 1, farms.loci), np.nan)
    freq[:, 1:] = np.minimum(np.einsum("ub,ybl->uyl", shares, draws.bull_freq), 1)
    return freq
