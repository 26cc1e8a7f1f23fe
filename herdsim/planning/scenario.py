"""Everything about a scenario that is settled before it is simulated."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from herdsim import limits
from herdsim.config import Config
from herdsim.config.sires import Sires
from herdsim.findings import Finding, HerdsimError, some
from herdsim.model.arrays import HERD, REPLACEMENT, TOP_UP, Breeding, Farms, Floats, Plan, Rules
from herdsim.model.kernel.genes import words_for
from herdsim.model.projection.course import GROUPS, Projection, flows_by_farm, project
from herdsim.model.projection.outline import StartingHerds, pooled
from herdsim.planning import imports, merit, plan_tables, policies
from herdsim.planning.allele_trend import rising_variants
from herdsim.planning.breeding import breeding_for, nucleus_findings
from herdsim.planning.catalogue import Catalogue, make_catalogue
from herdsim.planning.cautions import cautions, idle_heifers
from herdsim.planning.farms import bull_breeds, bull_chances, dosages_of
from herdsim.planning.knowledge import knowledge_findings
from herdsim.planning.leaving import leaving_rule
from herdsim.planning.listed_teams import first_teams
from herdsim.planning.mating import mating_of
from herdsim.planning.policies import Choice
from herdsim.planning.rules import rules_for
from herdsim.planning.shrinkage import shrinkage
from herdsim.planning.sire_turnover import recorded_turnover, turnover_findings
from herdsim.population.breeds import TOO_MANY
from herdsim.population.population import Population


@dataclass(frozen=True)
class Planned:
    """A scenario, ready to simulate. It holds no name, so that a renamed scenario need not be run again.

    Its merits leave out what a penalty costs among new bulls, which only running the nucleus shows.
    """

    rules: Rules
    plan: Plan
    # The same policy with no regard for carriers, where an allele changes merit. What it gains by spreading
    # that allele is the baseline for the merit given up.
    baseline_plan: Plan | None
    use: Floats  # [breed]: its bulls' share of all matings
    merit: float | None  # the mean over all years and matings
    merit_given_up: float | None
    given_up_by_year: Floats  # [year − 1, breed]; NaN where it is not known
    findings: list[Finding]
    tables: dict[str, pl.DataFrame]  # those that need no simulation


def plan_scenario(
    config: Config, scenario: str, population: Population, farms: Farms, frontier: bool = True
) -> Planned:
    """Settle how the farms are run and which bulls they use, and project the result.

    Args:
        config: The run's settings.
        scenario: The name of one of its scenarios.
        population: The animals and the bull catalogue.
        farms: The same animals, as the models take them.
        frontier: Whether an optimised plan also works out what other deadlines, and its rules, would cost.

    Raises:
        HerdsimError: If the scenario does not fit the population. The message names the scenario.
    """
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
        return _plan(config, scenario, population, farms, frontier)
    except HerdsimError as error:
        raise HerdsimError(f"{config.source}: scenario '{scenario}', {error}") from None


def _plan(config: Config, scenario: str, population: Population, farms: Farms, frontier: bool) -> Planned:
    loci = population.loci
    sires = config.sires_of(scenario)
    future = config.future_bulls_of(scenario)
    _check_size(config, farms, population.bulls.height)

    # How the farms are run and which bulls there are, whatever the policy.
    todays_shares = population.bulls["share"].cast(float).to_numpy()
    mating = mating_of(
        config.mating, population.breeds, farms.cows_by_breed, bull_breeds(population), todays_shares
    )
    leaving = leaving_rule(config.management_of(scenario), farms, population.departures)
    rules = rules_for(leaving.management, loci, config.years, mating.shares)
    _check_slots(rules, population, farms)
    catalogue = _catalogue(sires, population, farms, rules, mating.use)
    findings = mating.findings + leaving.findings + cautions(sires, future, rules, loci, len(farms))
    findings += knowledge_findings(rules, farms, loci)
    if sires.first_teams:
        ordered, notes = first_teams(sires, catalogue)
        catalogue = replace(catalogue, first_teams=ordered)
        findings += notes
    merit.check_merit(sires.policy, future, catalogue, loci)
    if sires.policy != "sequence":
        findings += merit.outranking_carriers(catalogue, loci) + rising_variants(population)

    breeding = None
    recorded = None
    if config.breeds_bulls(scenario):
        breeding = breeding_for(future, catalogue, farms, loci, config.years)
        _check_size(config, farms, catalogue.listed + breeding.per_year.sum() * config.years)
        recorded = recorded_turnover(population.pedigree)
        findings += nucleus_findings(catalogue, farms) + turnover_findings(recorded, future)
        findings += merit.outlier_findings(catalogue, future)
        findings += imports.import_findings(breeding, catalogue, loci)
    else:
        findings += merit.unused_effects(loci) + imports.unused_imports(future.imports, catalogue, loci)

    # What the policy does with those bulls.
    start = pooled(farms, rules, GROUPS)
    optimised = None
    if sires.policy == "optimised":
        from herdsim.planning.optimiser.plan import OptimisedPlan  # SciPy is slow to import

        optimised = OptimisedPlan(
            sires,
            catalogue,
            loci,
            farms,
            start,
            rules,
            breeding,
            config.census_year,
            config.plans_each_season,
        )
        choice = optimised.choice
    else:
        choice = policies.choose(sires, catalogue, loci, rules.years, breeding is not None)
    findings += choice.findings
    unpenalised = breeding
    if breeding and choice.penalty is not None:
        breeding = breeding._replace(penalty=choice.penalty, from_year=sires.start_year)

    # What is expected to come of it.
    project_with = partial(project, start, rules, *catalogue.team_freq(choice.shares))
    projection = project_with(breeding)
    farm_breeds = {}
    if population.breeds:
        farm_breeds = {breed: population.breeds[breed] for breed in np.unique(farms.breed).tolist()}
    findings += _shrinking_farms(population, farms, projection)
    findings += _unused_heifers(start, rules, catalogue, choice, breeding)
    if breeding:
        findings += imports.variants_kept_by_imports(
            project_with, breeding, loci, config.thresholds, farm_breeds
        )

    # What it costs in merit.
    mean_merit, given_up = choice.merit(catalogue, breeding)
    given_up_by_year = choice.given_up_by_year(catalogue, breeding)
    if given_up is None and future.merit_sd is not None and breeding:  # only the new bulls differ in merit
        given_up = 0.0
        given_up_by_year = np.zeros_like(given_up_by_year)
    baseline_plan = None
    baseline_loss = np.zeros_like(projection.merit_lost)
    if unpenalised and unpenalised.merit_effect.any():
        baseline_plan = catalogue.plan(choice.regardless, sires.team_size or 0, unpenalised)
        baseline_loss = project(start, rules, *catalogue.team_freq(choice.regardless), unpenalised).merit_lost

    frontier_table = plan_tables.frontier_table([], 0)
    rule_costs = []
    if optimised and frontier:
        rated = not np.isnan(catalogue.merit).all()
        points = optimised.frontier(config.thresholds[0])
        frontier_table = plan_tables.frontier_table(points, optimised.top_merit, rated)
        if baseline_plan:
            in_todays_terms = pl.col("merit") + float(baseline_loss.mean(axis=0) @ catalogue.use)
            frontier_table = frontier_table.with_columns(in_todays_terms.round(9))
        rule_costs = optimised.rule_costs()
    tables = {
        "sire_plan": plan_tables.sire_plan_table(
            catalogue, choice, breeding, projection.merit_lost - baseline_loss, loci, config.census_year
        ),
        "penalties": plan_tables.penalties_table(catalogue, choice.penalty, loci),
        "future_bulls": plan_tables.future_bulls_table(catalogue, future, breeding, recorded),
        "projection": plan_tables.projection_table(projection, loci, farm_breeds),
        "frontier": frontier_table,
        "rule_costs": plan_tables.rule_costs_table(rule_costs),
        "leaving": leaving.table,
    }
    return Planned(
        rules=projection.rules,
        plan=catalogue.plan(choice.shares, sires.team_size or 0, breeding),
        baseline_plan=baseline_plan,
        use=catalogue.use,
        merit=mean_merit,
        merit_given_up=given_up,
        given_up_by_year=given_up_by_year,
        findings=findings,
        tables=tables,
    )


def _check_size(config: Config, farms: Farms, bulls: int) -> None:
    """Refuse a run whose totals, or whose bulls' genotypes, would not fit in memory for all replicates."""
    for_totals = (config.years + 1) * farms.loci * farms.breeds
    for_bulls = bulls * words_for(farms.loci) // 4  # a word takes a quarter of what a total does
    cells = config.replicates * max(for_totals, for_bulls)
    if cells <= limits.MAX_REPLICATE_YEAR_LOCI:
        return
    most = config.replicates * limits.MAX_REPLICATE_YEAR_LOCI // cells
    breeds = f", {farms.breeds} breeds" if farms.breeds > 1 else ""
    raise HerdsimError(
        f"replicates: {config.replicates:,} would need too much memory with "
        f"{config.years} years, {farms.loci:,} loci{breeds} "
        f"and {bulls:,} bulls. Use {most:,} at most, or fewer years or loci."
    )


def _check_slots(rules: Rules, population: Population, farms: Farms) -> None:
    incomplete = farms.caps(rules.replacement_ratio).min(axis=1) == 0
    if rules.model != HERD and incomplete.any():
        raise HerdsimError(
            "management: the slot models need cows and heifers on every farm, and one of the two is "
            f"missing on {some(population.herds['herd_id'].filter(incomplete))}. List them, or use model "
            "herd."
        )


def _catalogue(sires: Sires, population: Population, farms: Farms, rules: Rules, use: Floats) -> Catalogue:
    bulls = population.bulls
    if not bulls.height and (sires.genotypes is None or sires.start_year > 1):
        needs = f"policy {sires.policy} needs"
        if sires.genotypes is not None:
            needs = "first_teams needs" if sires.first_teams else "from_year needs today's"
        raise HerdsimError(f"sires: {needs} bulls. Add a bulls table, or use policy sequence with genotypes.")
    return make_catalogue(
        bulls["bull_id"].to_list(),
        bulls["name"].to_list(),
        bulls["merit"].cast(float).to_numpy(),
        bulls["share"].cast(float).to_numpy(),
        dosages_of(population.bull_codes),
        farms,
        rules.death[0],
        bull_chances(population, farms),
        bull_breeds(population),
        population.breeds,
        use,
    )


def _shrinking_farms(population: Population, farms: Farms, projection: Projection) -> list[Finding]:
    rules = projection.rules
    if rules.model != HERD or rules.market == TOP_UP:
        return []
    caps = farms.caps(rules.replacement_ratio)
    return shrinkage(population.herds["herd_id"].to_list(), caps, flows_by_farm(farms, projection))


def _unused_heifers(
    start: StartingHerds, rules: Rules, catalogue: Catalogue, choice: Choice, breeding: Breeding | None
) -> list[Finding]:
    """Project the scenario without its sexed semen, to see whether that fills any empty place."""
    if rules.model != HERD or rules.female_share.max() <= 0.5:
        return []
    unsexed = rules._replace(female_share=np.minimum(rules.female_share, 0.5))
    heifers = project(start, unsexed, *catalogue.team_freq(choice.shares), breeding).head[:, REPLACEMENT]
    return idle_heifers(rules, heifers[1:].mean() / max(heifers[0], 1))
