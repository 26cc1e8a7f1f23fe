"""Everything about a scenario that is settled before it is simulated."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim import limits
from herdsim.config import Config
from herdsim.findings import Finding, HerdsimError, some
from herdsim.model.arrays import HERD, REPLACEMENT, TOP_UP, Breeding, Farms, Floats, Plan, Rules
from herdsim.model.kernel.genes import words_for
from herdsim.model.projection.course import GROUPS, flows_by_farm, project
from herdsim.model.projection.outline import pooled
from herdsim.planning import plan_tables as plans
from herdsim.planning import policies
from herdsim.planning.breeding import breeding_for, check_merit, nucleus_findings
from herdsim.planning.catalogue import Catalogue, make_catalogue
from herdsim.planning.cautions import cautions, idle_heifers
from herdsim.planning.farms import bull_breeds, dosages_of, stated_of
from herdsim.planning.mating import mating_of
from herdsim.planning.rules import rules_for
from herdsim.planning.shrinkage import shrinkage
from herdsim.planning.turnover import turnover
from herdsim.population.breeds import TOO_MANY
from herdsim.population.population import Population


@dataclass(frozen=True)
class Planned:
    """Holds no scenario name, so that a renamed scenario need not be run again."""

    rules: Rules
    plan: Plan
    use: Floats  # [breed]: its bulls' share of all matings
    merit: float | None  # these two before what a penalty costs among young bulls, which the nucleus shows
    merit_given_up: float | None
    findings: list[Finding]
    tables: dict[str, pl.DataFrame]  # those that need no simulation


def plan_scenario(
    config: Config, scenario: str, population: Population, farms: Farms, frontier: bool = True
) -> Planned:
    if config.mating or config.breeds_bulls(scenario):  # both work within breeds
        for finding in population.findings:
            if finding.topic == TOO_MANY:
                raise HerdsimError(finding.message)
    if population.bulls.height > limits.MAX_BULLS:
        raise HerdsimError(
            f"{config.bulls}: {population.bulls.height:,} bulls are more than the limit of "
            f"{limits.MAX_BULLS:,}. List those on offer."
        )
    try:
        _check_size(config, farms, population.bulls.height)
        rules, catalogue, findings, leaving = _settle(config, scenario, population, farms)
        breeding = None
        if config.breeds_bulls(scenario):
            breeding = breeding_for(config.future_bulls_of(scenario), catalogue, farms, config.years)
            _check_size(config, farms, catalogue.listed + breeding.per_year.sum() * config.years)
            findings += nucleus_findings(catalogue, farms)
        planned = _plan(config, scenario, population, farms, rules, catalogue, breeding, frontier)
    except HerdsimError as error:
        raise HerdsimError(f"{config.source}: scenario '{scenario}', {error}") from None
    planned.findings[:0], planned.tables["leaving"] = findings, leaving
    return planned


def _check_size(config: Config, farms: Farms, bulls: int) -> None:
    cells = config.replicates * max(
        (config.years + 1) * farms.loci * farms.breeds, bulls * words_for(farms.loci) // 4
    )
    if cells > limits.MAX_REPLICATE_YEAR_LOCI:
        most = config.replicates * limits.MAX_REPLICATE_YEAR_LOCI // cells
        breeds = f", {farms.breeds} breeds" * (farms.breeds > 1)
        raise HerdsimError(
            f"replicates: {config.replicates:,} would need too much memory with "
            f"{config.years} years, {farms.loci:,} loci{breeds} "
            f"and {bulls:,} bulls. Use {most:,} at most, or fewer years or loci."
        )


def _settle(
    config: Config, scenario: str, population: Population, farms: Farms
) -> tuple[Rules, Catalogue, list[Finding], pl.DataFrame]:
    """How the farms are run and which bulls there are, whatever the policy."""
    loci, sires, bulls = population.loci, config.sires_of(scenario), population.bulls
    merit, share = (bulls[column].cast(float).to_numpy() for column in ("merit", "share"))
    breeds = bull_breeds(population)
    mating = mating_of(config.mating, population.breeds, farms.cows_by_breed, breeds, share)
    leaving = turnover(config.management_of(scenario), farms, population.departures)
    rules = rules_for(leaving.management, loci, config.years, mating.shares)
    if rules.model != HERD and not (caps := farms.caps(rules.replacement_ratio)).all():
        raise HerdsimError(
            "management: the slot models need cows and heifers on every farm, and one of the two is "
            f"missing on {some(population.herds['herd_id'].filter(caps.min(axis=1) == 0))}. List them, or "
            "use model herd."
        )
    if not bulls.height and (sires.genotypes is None or sires.from_year > 1):
        needs = f"policy {sires.policy} needs" if sires.genotypes is None else "from_year needs today's"
        raise HerdsimError(f"sires: {needs} bulls. Add a bulls table, or use policy sequence with genotypes.")
    catalogue = make_catalogue(
        bulls["bull_id"].to_list(),
        bulls["name"].to_list(),
        merit,
        share,
        dosages_of(population.bull_codes),
        farms,
        rules.death[0],
        stated_of(population.bull_chances, len(loci)),
        breeds,
        population.breeds,
        mating.use,
    )
    odd = cautions(sires, config.future_bulls_of(scenario), rules, loci, len(farms))
    return rules, catalogue, mating.findings + leaving.findings + odd, leaving.table


def _plan(
    config: Config,
    scenario: str,
    population: Population,
    farms: Farms,
    rules: Rules,
    catalogue: Catalogue,
    breeding: Breeding | None,
    frontier: bool,
) -> Planned:
    loci, sires, future = population.loci, config.sires_of(scenario), config.future_bulls_of(scenario)
    start, frontier_table = pooled(farms, rules, GROUPS), plans.frontier_table([], 0)
    if sires.policy == "penalty" or (sires.policy == "optimised" and breeding):
        check_merit(sires.policy, future, catalogue, breeding is not None)
    if sires.policy == "optimised":
        from herdsim.planning.optimiser.plan import OptimisedPlan  # SciPy is slow to import

        scheduled = config.plans_each_season
        optimised = OptimisedPlan(
            sires, catalogue, loci, farms, start, rules, breeding, config.census_year, scheduled
        )
        choice = optimised.choice
        if frontier:
            points, rated = optimised.frontier(config.thresholds[0]), not np.isnan(catalogue.merit).all()
            frontier_table = plans.frontier_table(points, optimised.top_merit, rated)
    else:
        choice = policies.choose(sires, catalogue, loci, rules.years, breeding is not None)
    if breeding and choice.penalty is not None:
        breeding = breeding._replace(penalty=choice.penalty, from_year=sires.from_year)

    teams, findings = catalogue.team_freq(choice.shares), list(choice.findings)
    projection, caps = project(start, rules, *teams, breeding), farms.caps(rules.replacement_ratio)
    if rules.model == HERD and rules.market != TOP_UP:
        findings += shrinkage(population.herds["herd_id"].to_list(), caps, flows_by_farm(farms, projection))
    if rules.model == HERD and rules.female_share.max() > 0.5:
        unsexed = rules._replace(female_share=np.minimum(rules.female_share, 0.5))
        head = project(start, unsexed, *teams, breeding).head
        findings += idle_heifers(rules, head[1:, REPLACEMENT].mean() / max(head[0, REPLACEMENT], 1))

    plan = catalogue.plan(choice.shares, sires.team_size or 0, breeding)
    merit, given_up = choice.merit(catalogue, breeding)
    if given_up is None and future.merit_sd is not None and breeding:
        given_up = 0.0  # only young bulls have merits that differ
    counted = sorted(set(farms.breed.tolist())) if population.breeds else []
    tables = {
        "sire_plan": plans.sire_plan_table(catalogue, choice, breeding, projection, loci, config.census_year),
        "penalties": plans.penalties_table(catalogue, choice.penalty, loci),
        "projection": plans.projection_table(projection, loci, {b: population.breeds[b] for b in counted}),
        "frontier": frontier_table,
    }
    return Planned(projection.rules, plan, catalogue.use, merit, given_up, findings, tables)
