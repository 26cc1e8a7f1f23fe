"""Which option is cheapest, how sure that is, and what would change it.

Everything here is read from a finished run's tables, for the whole population. All money is discounted.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from herdsim.findings import some
from herdsim.model.arrays import Floats
from herdsim.results.money.break_even import PriceRange, cheapest_by_price
from herdsim.results.money.tables import COSTS, discount_factors
from herdsim.results.stored_run import Row, StoredRun

COUNTED = (
    "The net cost counts affected conceptions, tests, early culls, and the merit given up in each year's "
    "bulls, once for each calf that they sire."
)
NOT_COUNTED = (
    "It leaves out the merit that those calves' own descendants lose, so giving up merit costs more than is "
    "shown. It also leaves out semen prices, inbreeding, the merit of the cows kept or culled, the years "
    "after the last simulated, and any gain from using better bulls than another scenario does."
)
# A saving must be this many standard errors from 0 as well, since a few replicates give too narrow a band.
STANDARD_ERRORS = 2

ByScenario = dict[str, float]


@dataclass(frozen=True)
class Saving:
    """How much less one option costs than another, paired by replicate."""

    compared_with: str
    value: float  # negative if it costs more
    p05: float
    p95: float
    chance: float  # the share of replicates in which it costs less
    distinguishable: bool  # the band from p05 to p95 lies to one side of 0


@dataclass(frozen=True)
class OptionCost:
    """One scenario's money. A figure is None where nothing gives it a price."""

    scenario: str
    net_cost: float | None
    p05: float | None
    p95: float | None
    parts: dict[str, float | None]  # by column of money.csv
    saving: Saving | None  # against the first scenario; None for that scenario itself
    cumulative_saving: list[float]  # the same, summed up to each year from 0
    payback_year: int | None  # from which that sum stays at or above 0; None if the option never saves


@dataclass(frozen=True)
class MissingCost:
    """Something that an option has to pay for, and that has no price."""

    cost: str  # the column of money.csv
    remedy: str  # what to give, such as "economics.test_cost"
    loci: list[str]  # those without a cost, for affected_cost
    decisive: bool  # the options differ in how much of it they need


@dataclass(frozen=True)
class BreakEven:
    """The cheapest option at every value of one price, with the scenarios' bulls and management unchanged."""

    price: Literal["affected", "test"]
    given: float | None  # the user's own
    ranges: list[PriceRange]
    is_average: bool = (
        False  # the loci's costs differ, so the price is their mean and all are scaled together
    )


@dataclass(frozen=True)
class MoneyCase:
    """The comparison of a run's scenarios by their net cost."""

    currency: str | None
    discount_rate: float
    years: int
    baseline: str  # the first scenario
    options: list[OptionCost]  # in the config's order
    cheapest: str | None  # None if a decisive cost is missing, or there is only one scenario
    tied_with: list[str]  # the options that cannot be told apart from the cheapest
    runner_up: Saving | None  # the cheapest against the next cheapest
    missing: list[MissingCost]
    break_even: list[BreakEven]


def money_case(run: StoredRun) -> MoneyCase | None:
    """Compare a run's scenarios by their net cost.

    Args:
        run: A finished run.

    Returns:
        The comparison, or None if the run's config has no `economics`.
    """
    economics = run.settings.get("economics")
    if economics is None:
        return None
    tables = _MoneyTables(run, economics["discount_rate"])
    options = _option_costs(tables)
    missing = _missing_costs(tables, economics)

    cheapest = None
    against_others: list[Saving] = []
    if tables.savings and not any(cost.decisive for cost in missing):
        net_costs = {option.scenario: option.net_cost for option in options if option.net_cost is not None}
        cheapest = min(net_costs, key=net_costs.__getitem__)  # the first, of any that are equal
        against_others = [saving for (name, _), saving in tables.savings.items() if name == cheapest]
        against_others.sort(key=lambda saving: saving.value)
    return MoneyCase(
        currency=economics["currency"],
        discount_rate=economics["discount_rate"],
        years=run.settings["years"],
        baseline=run.scenarios[0],
        options=options,
        cheapest=cheapest,
        tied_with=[saving.compared_with for saving in against_others if not saving.distinguishable],
        runner_up=against_others[0] if against_others else None,
        missing=missing,
        break_even=_break_even_prices(tables, economics, missing),
    )


def payback_year(cumulative_saving: Floats) -> int | None:
    """The first year from which `cumulative_saving` [year] stays at or above 0; None unless it ends above."""
    if cumulative_saving[-1] <= 0:
        return None
    years_behind = np.flatnonzero(cumulative_saving < 0)
    return int(years_behind.max(initial=0)) + 1


class _MoneyTables:
    """The population's rows of the tables that a comparison rests on."""

    def __init__(self, run: StoredRun, discount_rate: float) -> None:
        self.run = run
        self.factors = discount_factors(discount_rate, run.settings["years"])
        self.money = run.at_level("money", "population")
        self.quantities = run.at_level("quantities", "population").with_columns(
            merit_lost=pl.col("conceptions") * pl.col("merit_given_up")
        )
        self.savings = {
            (row["scenario"], row["compared_with"]): _saving(row) for row in run.table("savings").to_dicts()
        }
        # A wanted allele's absence harms no calf, so it needs no cost, though it may be given one.
        harmful = [row for row in run.loci if row["goal"] == "eliminate" or row["effect"] != "neutral"]
        self.unpriced_loci = [row["locus"] for row in harmful if row["cost"] is None]
        self.locus_costs = {row["locus"]: row["cost"] for row in run.loci if row["cost"] is not None}

    def yearly(self, table: pl.DataFrame, column: str) -> dict[str, Floats]:
        """By scenario, a column's discounted value in each year; NaN where it is empty."""
        in_order = table.sort("year").group_by("scenario").agg(column)
        by_scenario = dict(in_order.iter_rows())
        return {name: np.array(by_scenario[name], float) * self.factors for name in self.run.scenarios}

    def sums(self, table: pl.DataFrame, column: str) -> ByScenario:
        """The sum of those over the years."""
        return {name: float(values.sum()) for name, values in self.yearly(table, column).items()}

    def affected(self, loci: list[str]) -> ByScenario:
        """The discounted number of affected conceptions at those loci."""
        rows = self.run.area_curves.filter(pl.col("locus").is_in(loci), level="population")
        return self.sums(
            rows.group_by("scenario", "year").agg(pl.col("affected_mean").sum()), "affected_mean"
        )


def _saving(row: Row) -> Saving:
    is_one_sided = row["p05"] > 0 or row["p95"] < 0
    is_precise = row["se"] is not None and abs(row["saving"]) > STANDARD_ERRORS * row["se"]
    return Saving(
        row["compared_with"],
        row["saving"],
        row["p05"],
        row["p95"],
        row["chance"],
        is_one_sided and is_precise,
    )


def _option_costs(tables: _MoneyTables) -> list[OptionCost]:
    baseline = tables.run.scenarios[0]
    parts = {cost: tables.sums(tables.money, cost) for cost in COSTS}
    totals = tables.yearly(tables.money, "total")
    options = []
    for name in tables.run.scenarios:
        net_cost = tables.run.measures[name, "net_cost", None, None]
        cumulative_saving = np.nan_to_num(totals[baseline] - totals[name]).cumsum()
        option = OptionCost(
            scenario=name,
            net_cost=net_cost["value"],
            p05=net_cost["p05"],
            p95=net_cost["p95"],
            parts={cost: None if np.isnan(sums[name]) else sums[name] for cost, sums in parts.items()},
            saving=tables.savings.get((name, baseline)),
            cumulative_saving=cumulative_saving.tolist(),
            payback_year=payback_year(cumulative_saving),
        )
        options.append(option)
    return options


def _missing_costs(tables: _MoneyTables, economics: Row) -> list[MissingCost]:
    """The costs that have no price, although some option incurs them."""
    missing = []

    affected = {locus: tables.affected([locus]) for locus in tables.unpriced_loci}
    loci = [locus for locus, amounts in affected.items() if _is_incurred(amounts)]
    if loci:
        decisive = any(_differs(affected[locus]) for locus in loci)
        missing.append(
            MissingCost("affected_cost", f"a cost for {some(loci)} in the loci table", loci, decisive)
        )

    merit_lost = tables.sums(tables.quantities, "merit_lost")
    if tables.money["merit_cost"].has_nulls() and _is_incurred(merit_lost):
        remedies = []
        if tables.money["merit_cost"].is_null().all() and tables.run.settings.get("merit_value") is None:
            remedies.append("merit_value")
        if np.isnan(list(merit_lost.values())).any():
            remedies.append("the bulls' merits in the bulls table")
        missing.append(MissingCost("merit_cost", " and ".join(remedies), [], _differs(merit_lost)))

    for cost, quantity in (("test_cost", "animals_tested"), ("cull_cost", "animals_culled")):
        amounts = tables.sums(tables.quantities, quantity)
        if economics[cost] is None and _is_incurred(amounts):
            missing.append(MissingCost(cost, f"economics.{cost}", [], _differs(amounts)))
    return missing


def _is_incurred(amounts: ByScenario) -> bool:
    """Whether any scenario has some of a quantity. An amount that is not known counts as some."""
    return any(amount != 0 for amount in amounts.values())


def _differs(amounts: ByScenario) -> bool:
    """Whether the scenarios differ in a quantity by more than rounding, or cannot be shown not to."""
    first, *others = amounts.values()
    return not np.allclose(others, first, rtol=1e-9, atol=0)


def _break_even_prices(tables: _MoneyTables, economics: Row, missing: list[MissingCost]) -> list[BreakEven]:
    """For an affected calf and for a test. The price itself may be missing, but no other that is decisive."""
    undecided = {cost.cost for cost in missing if cost.decisive}
    found = []

    # Where some loci have a cost, it is theirs that is varied, so a locus without one is another price.
    if not undecided or (undecided == {"affected_cost"} and not tables.locus_costs):
        given, calves = _affected_calves(tables)
        if _differs(calves):
            ranges = cheapest_by_price(_net_cost_without(tables, "affected_cost"), calves)
            found.append(BreakEven("affected", given, ranges, len(set(tables.locus_costs.values())) > 1))

    tests = tables.sums(tables.quantities, "animals_tested")
    if undecided <= {"test_cost"} and _differs(tests):
        ranges = cheapest_by_price(_net_cost_without(tables, "test_cost"), tests)
        found.append(BreakEven("test", economics["test_cost"], ranges))
    return found


def _affected_calves(tables: _MoneyTables) -> tuple[float | None, ByScenario]:
    """The mean cost of an affected calf over all scenarios, and the number of calves that it multiplies.

    A calf at a locus that costs twice the mean counts as two.
    """
    loci = list(tables.locus_costs) or tables.unpriced_loci
    if not loci:
        return None, dict.fromkeys(tables.run.scenarios, 0.0)
    calves = tables.affected(loci)
    if not tables.locus_costs:
        return None, calves
    costs = tables.sums(tables.money, "affected_cost")
    if sum(costs.values()) == 0:
        return 0.0, calves
    mean_cost = sum(costs.values()) / sum(calves.values())
    return float(f"{mean_cost:.10g}"), {name: cost / mean_cost for name, cost in costs.items()}


def _net_cost_without(tables: _MoneyTables, left_out: str) -> ByScenario:
    parts = [tables.sums(tables.money, cost) for cost in COSTS if cost != left_out]
    return {name: float(np.nansum([part[name] for part in parts])) for name in tables.run.scenarios}
