"""The terms that all farms' lists share: what each bull is worth, what he carries, and whom he may serve."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.config.mating_list import MatingListSettings
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.inputs.mating_columns import MOST_MATINGS, SEMEN
from herdsim.loci import Locus
from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.planning.farms import bull_breeds
from herdsim.planning.mating import mating_of
from herdsim.planning.mating_list.cows import BEEF, CONVENTIONAL, NO_SEMEN, SEMEN_WANTED, SEXED
from herdsim.population.population import Population

KNOWN_CARRIER = 0.99  # from this chance on, an untested animal counts as a known carrier


@dataclass(frozen=True)
class LocusCosts:
    """Every array is [locus]."""

    names: list[str]
    cost: Floats  # of an affected conception; 0 where none is given
    unpriced: Flags  # lethals with no cost, which are avoided before any money counts
    eliminate: Flags
    harmful: Flags  # lethal, or to be eliminated and with a cost
    barring: Flags  # where two known carriers may not be mated


@dataclass(frozen=True)
class ListBulls:
    """The bulls that some cow may get, in order of ID."""

    rows: Ints  # in `Population.bulls`
    merit_money: Floats  # `merit_value` × merit
    price: Floats
    max_matings: Ints
    passing: Floats  # [locus, bull]: the chance that he passes the unwanted allele on
    barred: Flags  # [locus, bull]: whether a known carrier may not have him
    eligible: Flags  # [cow's breed, semen, bull]
    # [cow's breed, semen, bull]: the scenario's shares, or None without one. They are all 0 for cows who get
    # beef bulls from outside the scenario.
    planned_share: Floats | None = None

    def only(self, kept: Ints) -> "ListBulls":
        """The same terms for the bulls at the positions `kept`."""
        return ListBulls(**{name: each[..., kept] for name, each in vars(self).items() if each is not None})


def locus_costs(loci: list[Locus], settings: MatingListSettings) -> LocusCosts:
    """Say how each locus counts in a list.

    Args:
        loci: The population's.
        settings: The config's `mating_list`.

    Returns:
        The loci's names, costs and roles.
    """
    lethal = np.array([locus.lethal for locus in loci])
    eliminate = np.array([locus.goal == "eliminate" for locus in loci])
    cost = np.array([locus.cost or 0.0 for locus in loci])
    return LocusCosts(
        names=[locus.name for locus in loci],
        cost=cost,
        unpriced=lethal & np.array([locus.cost is None for locus in loci]),
        eliminate=eliminate,
        harmful=lethal | (eliminate & (cost > 0)),
        barring=lethal & (not settings.allow_carrier_matings),
    )


def list_bulls(
    config: Config,
    population: Population,
    loci: LocusCosts,
    carriers: NDArray[np.float32],
    females: Ints,
    sire_plan: pl.DataFrame | None,
) -> tuple[ListBulls, list[Finding]]:
    """Settle which bulls the lists choose from, and on what terms.

    Args:
        config: The run's settings.
        population: The farms and the catalogue.
        loci: How each locus counts.
        carriers: `CarrierProbabilities.bulls`.
        females: The females to mate, as [breed, semen].
        sire_plan: The table of the scenario that the lists keep to, or None.

    Returns:
        The bulls, and what had to be assumed about them.
    """
    bulls = population.bulls
    breeds = bull_breeds(population)
    today = bulls["share"].to_numpy()
    cows = np.maximum(females.sum(axis=1), 1e-9)
    mating = mating_of(config.mating, population.breeds, cows, breeds, today).shares
    offered = _semen_on_offer(bulls)
    for_dairy = offered[CONVENTIONAL] | offered[SEXED]
    eligible = _eligible(mating, breeds, offered)
    planned_share = None
    findings: list[Finding] = []
    if sire_plan is not None:
        teams = _first_teams(config, population, sire_plan, findings)
        planned_share, eligible = _keep_to_plan(mating @ teams, eligible, offered)
        if len(idle := bulls["bull_id"].filter(teams.any(axis=0) & ~for_dairy)):
            message = (
                f"The scenario gives a share to {some(idle)}, with only beef semen. The mating lists use "
                "beef semen only on the cows whose `semen` is beef, and share the rest among the others."
            )
            findings.append(Finding("warning", "mating_beef_share", message))

    wanted = eligible if planned_share is None else eligible | (planned_share > 0)
    rows = np.flatnonzero(wanted[females > 0].any(axis=0))
    chosen = bulls[rows]
    at_least_one, two = carriers[:, :, rows].astype(np.float64).transpose(1, 0, 2)
    terms = ListBulls(
        rows=rows,
        merit_money=_merit_money(config, chosen, for_dairy[rows], findings),
        price=_prices(config, chosen, findings),
        max_matings=_column(chosen, "max_matings", pl.Int64).fill_null(MOST_MATINGS).to_numpy(),
        passing=(at_least_one + two) / 2,
        barred=(at_least_one >= KNOWN_CARRIER) & loci.barring[:, None],
        eligible=eligible[:, :, rows],
        planned_share=None if planned_share is None else planned_share[:, :, rows],
    )
    return terms, findings


def _column(bulls: pl.DataFrame, name: str, kind: type[pl.DataType]) -> pl.Series:
    """A column that the bulls table need not have."""
    return bulls.get_column(name, default=pl.repeat(None, bulls.height, dtype=kind, eager=True))


def _semen_on_offer(bulls: pl.DataFrame) -> Flags:
    """[semen, bull]"""
    kinds = _column(bulls, "semen", pl.String).fill_null(SEMEN[CONVENTIONAL])
    offered = np.stack([kinds.str.contains(kind).to_numpy() for kind in SEMEN_WANTED])
    offered[NO_SEMEN] = False
    return offered


def _eligible(mating: Floats, breeds: Ints, offered: Flags) -> Flags:
    """[cow's breed, semen, bull]: he has her semen, and is of a breed that `mating` gives her or of none.

    Beef bulls are usually of breeds that `mating` does not mention. Then she may have any of them.
    """
    named = (mating[:, breeds] > 0) & (breeds != UNKNOWN)
    eligible = (named | (breeds == UNKNOWN))[:, None] & offered
    eligible[~(named & offered[BEEF]).any(axis=1), BEEF] = offered[BEEF]
    return eligible


def _first_teams(
    config: Config, population: Population, sire_plan: pl.DataFrame, findings: list[Finding]
) -> Floats:
    """[bulls' breed, bull]: the shares of the catalogue's bulls in the scenario's first year."""
    assert config.mating_list is not None
    name = config.mating_list.scenario
    first_year = sire_plan.filter(pl.col("year") == 1)
    catalogue = population.bulls.select("bull_id").with_row_index("row")
    listed = first_year.filter(~pl.col("new")).join(catalogue, "bull_id")
    if listed.is_empty():
        raise HerdsimError(
            f"{config.source}: mating_list.scenario: '{name}' uses no bull of the bulls table in its first "
            "year, so there is nobody to put on a list. Name a scenario that does, or remove `scenario`."
        )
    if unborn := first_year.filter("new")["share"].sum():
        message = (
            f"Scenario '{name}' gives {unborn:.0%} of the first year's matings to new bulls, who are not in "
            "the bulls table. The mating lists share those among its other bulls."
        )
        findings.append(Finding("warning", "mating_new_bulls", message))
    teams = np.zeros((max(len(population.breeds), 1), population.bulls.height))
    teams[population.breed_numbers(listed), listed["row"].to_numpy()] = listed["share_in_breed"].to_numpy()
    return as_shares(teams)


def _keep_to_plan(by_breed: Floats, eligible: Flags, offered: Flags) -> tuple[Floats, Flags]:
    """The planned shares, and the bulls that stay eligible, both as [cow's breed, semen, bull].

    Sexed and conventional matings count towards the same shares. Beef calves are never kept, so cows for
    beef get the beef bulls from outside the scenario, if there are any, with no shares to keep to.
    """
    dairy = as_shares(by_breed * (offered[CONVENTIONAL] | offered[SEXED]))
    outside = eligible[:, BEEF] & ~dairy.any(axis=0)
    no_outsider = ~outside.any(axis=1, keepdims=True)
    shares = np.zeros(eligible.shape)
    shares[:, CONVENTIONAL] = dairy
    shares[:, SEXED] = dairy
    shares[:, BEEF] = as_shares(eligible[:, BEEF] * dairy.sum(axis=0) * no_outsider)
    still_eligible = (shares > 0) & offered
    still_eligible[:, BEEF] |= outside
    return shares, still_eligible


def as_shares(weights: Floats) -> Floats:
    """Scale weights to sum to 1 along the last axis.

    Args:
        weights: 0 or more.

    Returns:
        The shares. A row of zeros stays so.
    """
    totals = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)


def _merit_money(config: Config, bulls: pl.DataFrame, for_dairy: Flags, findings: list[Finding]) -> Floats:
    assert config.mating_list is not None
    scenario = config.mating_list.scenario
    merit_value = config.merit_value
    if scenario is not None:
        merit_value = config.sires_of(scenario).merit_value or merit_value
    dairy = bulls.filter(for_dairy)
    if not dairy["merit"].count():
        return np.zeros(bulls.height)
    if merit_value is None:
        if scenario is None:
            message = (
                "The mating lists choose bulls without regard to their merit, since it has no price. Set "
                "merit_value, the money for one unit of merit in one mating, or set mating_list.scenario."
            )
            findings.append(Finding("major", "mating_no_merit_value", message))
        return np.zeros(bulls.height)
    lowest = dairy["merit"].min()
    if len(unrated := dairy.filter(pl.col("merit").is_null())["bull_id"]):
        message = (
            f"{config.bulls or 'The bulls table'}: there is no merit for {counted(len(unrated), 'bull')} "
            f"({some(unrated)}). The mating lists give them the lowest of the others, {lowest!s}."
        )
        findings.append(Finding("warning", "mating_no_merit", message))
    return merit_value * bulls["merit"].fill_null(lowest).to_numpy()


def _prices(config: Config, bulls: pl.DataFrame, findings: list[Finding]) -> Floats:
    prices = _column(bulls, "price", pl.Float64)
    if not prices.count():
        return np.zeros(bulls.height)
    highest = prices.max()
    if len(unpriced := bulls["bull_id"].filter(prices.is_null())):
        message = (
            f"{config.bulls or 'The bulls table'}: there is no price for {counted(len(unpriced), 'bull')} "
            f"({some(unpriced)}). The mating lists give them the highest of the others, {highest!s}."
        )
        findings.append(Finding("warning", "mating_no_price", message))
    return prices.fill_null(highest).to_numpy()
