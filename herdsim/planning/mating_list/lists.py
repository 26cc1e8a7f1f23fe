"""The mating lists of a population: what is settled once, and then the farms, a block at a time.

A farm's list depends only on its own cows and on the `ListPlan`, so the farms can be divided in any way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.findings import Finding, HerdsimError, raise_errors
from herdsim.inputs.mating_columns import faults_as_errors
from herdsim.model.arrays import Floats, Ints
from herdsim.planning.carriers import CarrierProbabilities
from herdsim.planning.mating_list.cautions import plan_findings
from herdsim.planning.mating_list.cows import FarmCows, count_females, expected_matings, females_to_mate
from herdsim.planning.mating_list.farm_list import list_farm
from herdsim.planning.mating_list.quotas import farm_quotas
from herdsim.planning.mating_list.relationships import Relationships
from herdsim.planning.mating_list.shortlist import shortlist_bulls
from herdsim.planning.mating_list.tables import ListTables
from herdsim.planning.mating_list.tabulating import tabulate
from herdsim.planning.mating_list.terms import ListBulls, list_bulls, locus_costs
from herdsim.population.population import Population

COWS_IN_A_BLOCK = 50_000
MOST_PAIRS = 20_000_000  # of a cow and a bull on one farm, at about 150 bytes each


@dataclass(frozen=True)
class ListPlan:
    """What is settled for all farms together."""

    bulls: ListBulls
    quotas: NDArray[np.int32]  # [farm, bull]
    females: Ints  # [farm]: on its list
    matings_by_age: Floats  # see `expected_matings`


def plan_lists(
    config: Config,
    population: Population,
    bull_carriers: NDArray[np.float32],
    scenario_tables: dict[str, pl.DataFrame],
    farms: Sequence[int] | None = None,
) -> tuple[ListPlan, list[Finding]]:
    """Settle the bulls' terms and each farm's quotas.

    Args:
        config: The run's settings, with `mating_list`.
        population: The farms, animals and bulls.
        bull_carriers: `CarrierProbabilities.bulls`.
        scenario_tables: From the `base_scenario`'s plan: "leaving", and "sire_plan" if it is named.
        farms: The farms whose limits must cover their cows; by default all. It changes no quota.

    Returns:
        The plan, and what the user should know about it.

    Raises:
        HerdsimError: If the tables or the limits allow no list.
    """
    settings = config.mating_list
    assert settings is not None
    raise_errors(faults_as_errors(population.findings))
    if population.bulls.is_empty():
        raise HerdsimError(
            f"{config.source}: a mating list needs bulls. Add a bulls table, as `bulls: FILE`."
        )
    min_age = config.management.min_age
    loci = locus_costs(population.loci, settings)
    females = count_females(population, min_age)
    sire_plan = None if settings.scenario is None else scenario_tables["sire_plan"]
    bulls, findings = list_bulls(config, population, loci, bull_carriers, females.sum(axis=0), sire_plan)
    herd_ids = population.herds["herd_id"]
    checked = np.isin(np.arange(len(herd_ids)), range(len(herd_ids)) if farms is None else farms)
    on_list = females.sum(axis=(1, 2))
    quotas, quota_findings = farm_quotas(config, bulls, females, herd_ids, checked)
    plan = ListPlan(bulls, quotas, on_list, expected_matings(scenario_tables["leaving"], min_age))
    return plan, findings + quota_findings + plan_findings(config, population, loci, bulls)


def make_lists(
    config: Config,
    population: Population,
    carriers: CarrierProbabilities,
    plan: ListPlan,
    farms: Sequence[int],
) -> Iterator[ListTables]:
    """Make the lists of some farms.

    Args:
        config: The run's settings, with `mating_list`.
        population: The farms, animals and bulls.
        carriers: Their genotype probabilities.
        plan: From `plan_lists`.
        farms: Rows of `population.herds`, in rising order.

    Yields:
        The tables of one block of farms after another. A farm with nobody to mate has no rows.
    """
    block: list[int] = []
    cows = 0
    for farm in farms:
        if block and cows + plan.females[farm] > COWS_IN_A_BLOCK:
            yield _list_block(config, population, carriers, plan, block)
            block = []
            cows = 0
        if plan.females[farm]:
            block.append(farm)
            cows += plan.females[farm]
    if block:
        yield _list_block(config, population, carriers, plan, block)


def _list_block(
    config: Config, population: Population, carriers: CarrierProbabilities, plan: ListPlan, farms: list[int]
) -> ListTables:
    settings = config.mating_list
    assert settings is not None
    loci = locus_costs(population.loci, settings)
    test_cost = config.economics.test_cost if config.economics else None
    females = _females_of(population, farms, config.management.min_age)
    rows, age, breed, semen = (
        females[name].to_numpy().astype(np.int64) for name in ("row", "age", "breed", "semen")
    )
    related = Relationships(population, rows, plan.bulls.rows)
    matings_left = plan.matings_by_age[age]

    lists = []
    for farm, end in zip(farms, plan.females[farms].cumsum().tolist(), strict=True):
        own = slice(end - plan.females[farm], end)
        carrier, homozygous = np.ascontiguousarray(carriers.of(rows[own]).transpose(1, 2, 0), float)
        no_bulls_yet = np.empty((len(carrier), 0))
        cows = FarmCows(breed[own], semen[own], carrier, homozygous, no_bulls_yet, matings_left[own])
        quota = plan.quotas[farm].astype(np.int64)
        place = f"{config.source}: mating_list: farm {population.herds['herd_id'][farm]}"
        kinship_with = partial(_kinship_if_it_fits, related, own, place)
        chosen, kinship = shortlist_bulls(settings, loci, plan.bulls, cows, quota, kinship_with)
        cows = replace(cows, kinship=kinship)
        lists.append(list_farm(settings, loci, plan.bulls.only(chosen), cows, quota[chosen], test_cost))

    females = females.with_columns(
        matings_left=matings_left,
        cow_inbreeding=related.cow_inbreeding,
        cow_depth=related.cow_depth,
    )
    bulls_used = population.bulls[plan.bulls.rows].with_columns(
        bull=plan.bulls.rows, bull_depth=related.bull_depth, price_counted=plan.bulls.price
    )
    tests_priced = test_cost is not None and bool(loci.cost.any())
    return tabulate(population, settings, females, bulls_used, lists, tests_priced)


def _females_of(population: Population, farms: list[int], min_age: int) -> pl.DataFrame:
    """By farm and then ID, with `row`, her row of `population.animals`."""
    listed = (
        (population.herds["cows_listed"] + population.herds["heifers_listed"]).to_numpy().astype(np.int64)
    )
    ends = listed.cumsum()
    rows = np.concatenate([np.arange(ends[farm] - listed[farm], ends[farm]) for farm in farms])
    animals = population.animals[rows].with_columns(row=rows)
    return females_to_mate(animals, min_age).sort("herd", "animal_id")


def _kinship_if_it_fits(related: Relationships, cows: slice, place: str, bulls: Ints) -> Floats:
    females = cows.stop - cows.start
    if females * len(bulls) > MOST_PAIRS:
        raise HerdsimError(
            f"{place} has {females:,} females, which with {len(bulls):,} bulls would need too much memory. "
            f"List at most {MOST_PAIRS // females:,} bulls, or divide the farm."
        )
    return related.kinship_of(cows, bulls)
