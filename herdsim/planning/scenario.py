"""Everything about a scenario that is settled before it is simulated."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim import limits
from herdsim.config import Config
from herdsim.config.sires import Sires
from herdsim.findings import Finding, HerdsimError, some
from herdsim.model.arrays import HERD, TOP_UP, Farms, Floats, Plan, Rules
from herdsim.model.kernel.genes import words_for
from herdsim.model.projection.course import GROUPS, flows_by_farm, project
from herdsim.model.projection.outline import pooled
from herdsim.planning import plan_tables as plans
from herdsim.planning import policies
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.farms import catalogue_of
from herdsim.planning.rules import check_loci, rules_for
from herdsim.planning.shrinkage import shrinkage
from herdsim.planning.turnover import turnover
from herdsim.population.population import Population


@dataclass(frozen=True)
class Planned:
    """Holds no scenario name, so that a renamed scenario need not be run again."""

    rules: Rules
    plan: Plan
    merit: float | None
    findings: list[Finding]
    tables: dict[str, pl.DataFrame]  # sire_plan, projection and frontier


def _check_size(config: Config, population: Population) -> None:
    loci, bulls = len(population.loci), population.bulls.height
    if bulls > limits.MAX_BULLS:
        raise HerdsimError(
            f"{config.bulls}: {bulls:,} bulls are more than the limit of {limits.MAX_BULLS:,}. "
            "List those on offer."
        )
    cells = config.replicates * max((config.years + 1) * loci, bulls * words_for(loci) // 4)
    if cells > limits.MAX_REPLICATE_YEAR_LOCI:
        most = config.replicates * limits.MAX_REPLICATE_YEAR_LOCI // cells
        raise HerdsimError(
            f"{config.source}: replicates: {config.replicates:,} would need too much memory with "
            f"{config.years} years, {loci:,} loci "
            f"and {bulls:,} bulls. Use {most:,} at most, or fewer years or loci."
        )


def plan_scenario(
    config: Config, scenario: str, population: Population, farms: Farms, frontier: bool = True
) -> Planned:
    _check_size(config, population)
    try:
        return _plan(config, scenario, population, farms, frontier)
    except HerdsimError as error:
        raise HerdsimError(f"{config.source}: scenario '{scenario}', {error}") from None


def _plan(config: Config, scenario: str, population: Population, farms: Farms, frontier: bool) -> Planned:
    loci, sires, herd_ids = population.loci, config.sires_of(scenario), population.herds["herd_id"].to_list()
    leaving = turnover(config.management_of(scenario), farms, population.departures)
    rules = rules_for(leaving.management, loci, config.years)
    caps = farms.caps(rules.replacement_ratio)
    if rules.model != HERD and not caps.all():
        raise HerdsimError(
            "management: the slot models need cows and heifers on every farm, "
            "and one of the two is missing on "
            f"{some(herd_ids[farm] for farm in np.flatnonzero(~caps.all(axis=1)))}. List them, "
            "or use model herd."
        )
    catalogue = catalogue_of(population, farms.freq, rules.death[0])
    if not catalogue.listed and sires.genotypes is None:
        raise HerdsimError(
            f"sires: policy {sires.policy} needs bulls. Add a bulls table, "
            "or use policy sequence with genotypes."
        )
    start = pooled(farms, rules, GROUPS)

    findings, frontier_table = leaving.findings + _cautions(sires, rules), plans.frontier_table([], 0)
    if sires.policy == "optimised":
        from herdsim.planning.optimiser.plan import OptimisedPlan  # SciPy is slow to import

        optimised = OptimisedPlan(sires, catalogue, loci, farms, start, rules, config.census_year)
        shares, findings = optimised.shares, findings + optimised.findings
        if frontier:
            top = catalogue.mean_merit(optimised.optimiser.top) or 0
            frontier_table = plans.frontier_table(optimised.frontier(config.thresholds[0]), top)
    else:
        shares = _fixed_shares(sires, catalogue, population, rules)

    teams = catalogue.team_freq(shares)
    projection = project(start, rules, *teams)
    if rules.model == HERD and rules.market != TOP_UP:
        findings += shrinkage(herd_ids, caps, flows_by_farm(farms, projection.rules, *teams))
    tables = {
        "sire_plan": plans.sire_plan_table(catalogue, shares, loci),
        "projection": plans.projection_table(projection, loci),
        "frontier": frontier_table,
        "leaving": leaving.table,
    }
    plan = Plan(catalogue.doses, catalogue.prior, shares, sires.team_size or 0)
    return Planned(projection.rules, plan, catalogue.mean_merit(shares), findings, tables)


def _fixed_shares(sires: Sires, catalogue: Catalogue, population: Population, rules: Rules) -> Floats:
    if sires.genotypes:
        return policies.code_sequence(catalogue, sires.genotypes, rules.years)
    if sires.bulls:
        return policies.bull_sequence(catalogue, sires.bulls, rules.years)
    if sires.policy == "catalogue":
        return policies.as_today(catalogue, rules.years)
    loci = population.loci
    check_loci(sires.loci or (), loci, "sires.loci")
    banned = np.array([locus.name in sires.loci for locus in loci]) if sires.loci else rules.eliminate
    return policies.without_carriers(catalogue, loci, banned, sires.from_year, rules.years)


def _cautions(sires: Sires, rules: Rules) -> list[Finding]:
    """Settings that are allowed, but unlikely to do what was meant."""
    messages = []
    if sires.from_year > rules.years:
        messages.append(f"Carriers are excluded from year {sires.from_year}, after the last simulated year.")
    by_goal = (
        (sires.policy == "exclude_carriers" and not sires.loci)
        or rules.avoid_matings.any()
        or rules.cull_rate.any()
    )
    if by_goal and not rules.eliminate.any():
        messages.append(
            "No locus has the goal eliminate, so no animal counts as a carrier to exclude, avoid or cull."
        )
    if rules.market == TOP_UP and rules.market_ages[: rules.min_age].any():
        messages.append(
            f"Market top_up buys animals younger than {rules.min_age} as cows, and they calve at once."
        )
    if sires.max_share < 1 and rules.avoid_matings.any():
        messages.append(
            "Avoided matings go to the clean bulls, who may then be used for more than max_share."
        )
    return [Finding("warning", "odd_setting", message) for message in messages]
