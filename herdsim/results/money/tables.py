"""Quantities × prices: money.csv, quantities.csv, savings.csv and each scenario's net cost.

For each year:

    affected_cost = Σ over loci of the locus's cost × affected conceptions
    merit_cost    = merit_value × conceptions × the merit given up in that year's bulls
    test_cost     = the cost of a test × animals tested
    cull_cost     = the cost of a cull × carriers culled
    discounted    = the total of those four / (1 + discount_rate) ^ year

The net cost is the sum of `discounted` over the years. A cost whose price is not known is empty in the table,
and is left out of the total.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.loci import Locus
from herdsim.model.arrays import Floats
from herdsim.results.comparison import mean_of
from herdsim.results.money.quantities import Quantities

COSTS = ("affected_cost", "merit_cost", "test_cost", "cull_cost")
_PLACE = {"scenario": pl.String, "level": pl.String, "unit": pl.String, "year": pl.Int64}
_MONEY = _PLACE | dict.fromkeys((*COSTS, "total", "discounted"), pl.Float64)
_QUANTITIES = _PLACE | dict.fromkeys(
    ("conceptions", "merit_given_up", "animals_tested", "animals_culled"), pl.Float64
)
_SAVINGS = dict.fromkeys(("scenario", "compared_with"), pl.String) | dict.fromkeys(
    ("saving", "se", "p05", "p95", "chance"), pl.Float64
)


@dataclass(frozen=True)
class Prices:
    """The same for every scenario, so that their costs can be compared. None where a price was not given."""

    discount_rate: float
    any_locus_has_cost: bool
    merit_value: float | None
    test_cost: float | None
    cull_cost: float | None


@dataclass(frozen=True)
class ScenarioMoney:
    """One scenario's rows of the two tables, and its net cost."""

    money: pl.DataFrame
    quantities: pl.DataFrame
    net_cost: Floats | None  # [replicate], for the population; None if no cost has a price


def prices_of(config: Config, loci: Sequence[Locus]) -> Prices | None:
    """The prices in `config` and `loci`, or None if the config has no `economics`.

    Without a top-level `merit_value`, that of the optimised scenarios serves if they all state the same.
    """
    economics = config.economics
    if economics is None:
        return None
    merit_value = config.merit_value
    stated = {scenario.sires.merit_value for scenario in config.scenarios.values()} - {None}
    if merit_value is None and len(stated) == 1:
        merit_value = stated.pop()
    any_cost = any(locus.cost is not None for locus in loci)
    return Prices(economics.discount_rate, any_cost, merit_value, economics.test_cost, economics.cull_cost)


def discount_factors(rate: float, years: int) -> Floats:
    """[year]: what a unit of money in each year from 0 to `years` is worth in year 0, at a yearly `rate`."""
    return 1 / (1 + rate) ** np.arange(years + 1.0)


def price_scenario(
    scenario: str, by_area: Mapping[tuple[str, str], Quantities], prices: Prices
) -> ScenarioMoney:
    """Price one scenario.

    Args:
        scenario: Its name.
        by_area: Its quantities, by level and unit.
        prices: The run's.

    Returns:
        Its rows, as means over the replicates, and its net cost in each replicate.
    """
    money_parts = []
    quantity_parts = []
    net_cost = None
    for (level, unit), quantities in sorted(by_area.items()):
        years = quantities.conceptions.shape[1] - 1
        place = {"scenario": scenario, "level": level, "unit": unit, "year": np.arange(years + 1)}
        costs = _known_costs(quantities, prices)
        if costs:
            costs["total"] = np.sum(list(costs.values()), axis=0)
            costs["discounted"] = costs["total"] * discount_factors(prices.discount_rate, years)
            if level == "population":
                net_cost = costs["discounted"].sum(axis=1)
        means = {name: cost.mean(axis=0) for name, cost in costs.items()}
        money_parts.append(pl.DataFrame(dict.fromkeys(_MONEY) | place | means, _MONEY))
        quantity_parts.append(pl.DataFrame(place | _mean_quantities(quantities), _QUANTITIES).fill_nan(None))
    return ScenarioMoney(pl.concat(money_parts), pl.concat(quantity_parts), net_cost)


def money_tables(scenarios: Mapping[str, ScenarioMoney]) -> dict[str, pl.DataFrame]:
    """The three tables by name, for `scenarios` in the config's order. With none, they have only headings."""
    in_order = [scenarios[name] for name in sorted(scenarios)]
    net_costs = {name: each.net_cost for name, each in scenarios.items()}
    return {
        "money": pl.concat([pl.DataFrame(schema=_MONEY), *(each.money for each in in_order)]),
        "quantities": pl.concat([pl.DataFrame(schema=_QUANTITIES), *(each.quantities for each in in_order)]),
        "savings": _savings_table(net_costs),
    }


def _known_costs(quantities: Quantities, prices: Prices) -> dict[str, Floats]:
    """The costs that can be priced, by column, each as [replicate, year]."""
    costs = {}
    if prices.any_locus_has_cost:
        costs["affected_cost"] = quantities.affected_cost
    if prices.merit_value is not None and not np.isnan(quantities.merit_lost).any():
        costs["merit_cost"] = prices.merit_value * quantities.merit_lost
    if prices.test_cost is not None:
        costs["test_cost"] = prices.test_cost * quantities.tested
    if prices.cull_cost is not None:
        costs["cull_cost"] = prices.cull_cost * quantities.culled
    return costs


def _mean_quantities(quantities: Quantities) -> dict[str, Floats]:
    conceptions = quantities.conceptions.mean(axis=0)
    return {
        "conceptions": conceptions,
        "merit_given_up": quantities.merit_lost.mean(axis=0) / np.where(conceptions > 0, conceptions, 1),
        "animals_tested": quantities.tested.mean(axis=0),
        "animals_culled": quantities.culled.mean(axis=0),
    }


def _savings_table(net_costs: Mapping[str, Floats | None]) -> pl.DataFrame:
    """Each scenario against the first, and the one of lowest net cost against each.

    Every scenario runs on the same random numbers, so the differences are taken within each replicate.
    """
    priced = {name: cost for name, cost in net_costs.items() if cost is not None}
    if not priced:
        return pl.DataFrame(schema=_SAVINGS)
    first = next(iter(net_costs))
    lowest = min(priced, key=lambda name: priced[name].mean())
    pairs = {(name, first) for name in priced} | {(lowest, name) for name in priced}
    rows = []
    for scenario, other in sorted(pairs):
        if scenario != other and other in priced:
            saved = priced[other] - priced[scenario]
            saving = mean_of(saved)
            chance = float((saved > 0).mean())
            rows.append(
                (scenario, other, saving.value, saving.standard_error(), saving.p05, saving.p95, chance)
            )
    return pl.DataFrame(rows, _SAVINGS, orient="row")
