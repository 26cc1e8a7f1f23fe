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


@dataclass(frozen=True)
class PlanResults:
    """What the tables need, beside the batches."""

    sires: SireSummary
    findings: list[Finding]
    tables: dict[str, "pl.DataFrame"]


def cells_of(population: "Population") -> Ints:
    regions = population.herds["region"].rle_id().to_numpy().astype(np.int64)
    return regions * max(len(population.breeds), 1) + population.breed_numbers(population.herds)


def prepare_batches(
    config: "Config", population: "Population", farms: Farms, planned: "Planned"
) -> tuple[BatchInputs, PlanResults]:
    from herdsim.model.kernel.running import draw_shared
    from herdsim.planning.breeding import bought_findings

    rules, plan = planned.rules, planned.plan
    draws = draw_shared(farms, rules, plan, config.replicates, config.seed)
    thresholds = thresholds_by_locus(config.thresholds, population.loci)
    ready = BatchInputs(rules, plan, draws, thresholds, cells_of(population), config.seed)

    matings = np.zeros((1 + farms.breeds, farms.breeds))
    np.add.at(
        matings, 1 + farms.breed, farms.mix(rules.mating) * np.maximum(farms.sizes[:, MAIN, None], 1e-9)
    )
    matings[0] = matings.sum(axis=0)
    freq = np.full((len(matings), rules.years + 1, farms.loci), np.nan)
    shares = matings / np.maximum(matings.sum(axis=1, keepdims=True), 1e-300)
    freq[:, 1:] = np.minimum(np.einsum("ub,ybl->uyl", shares, draws.bull_freq), 1)
    lost = (draws.merit_lost * planned.use).sum(axis=2).mean(axis=1)
    merit, given_up = np.array([planned.merit, planned.merit_given_up], float)
    findings = planned.findings + (
        bought_findings(plan.breeding, draws, population.breeds) if plan.breeding else []
    )
    return ready, PlanResults(SireSummary(merit - lost, given_up + lost, freq), findings, planned.tables)
