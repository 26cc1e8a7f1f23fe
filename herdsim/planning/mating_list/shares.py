"""A scenario's shares → each farm's whole number of matings for each bull.

The numbers come from controlled rounding, which is a minimum-cost flow: every farm's number, and every bull's
total over the farms, is rounded up or down and never further. With thousands of farms and thousands of bulls
that flow is too large. The farms are then rounded in turn, and what a bull is owed is carried to the next.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding, counted, some
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.mating_list.cows import CONVENTIONAL, SEXED
from herdsim.planning.mating_list.network import Arcs, min_cost_flow
from herdsim.planning.mating_list.terms import ListBulls, as_shares

_SLACK = 1e-9  # lets 0.29 × 100 count as 29
_COST_STEPS = 100
CELLS_AT_ONCE = 1_500_000  # of a table of farms, or groups of cows, by bulls


def scenario_quotas(
    bulls: ListBulls, females: Ints, herd_ids: pl.Series, checked: Flags
) -> tuple[NDArray[np.int32], list[Finding]]:
    """Divide each farm's matings by the scenario's shares.

    What a bull cannot take, for his semen or his `max_matings`, goes to the others in proportion.

    Args:
        bulls: Those on offer, with the scenario's shares.
        females: Those who are eligible for some bull, as [farm, breed, semen].
        herd_ids: Each farm's.
        checked: The farms that findings should be about.

    Returns:
        The most matings as [farm, bull]; and findings. A beef bull from outside the scenario has no limit.
    """
    planned = bulls.planned_share
    assert planned is not None
    in_plan = females * planned.any(axis=2)
    most_groups = max(int(np.count_nonzero(in_plan, axis=(1, 2)).max()), 1)
    slices = farm_slices(len(females), most_groups * len(bulls.rows))
    quotas = np.zeros((len(females), len(bulls.rows)), np.int32)
    moved = np.zeros(len(females), np.int64)
    owed = np.zeros(len(bulls.rows))
    for farms in slices:
        farm, exact, moved[farms] = _exact_matings(bulls, planned, in_plan[farms])
        if len(slices) == 1:
            quotas[farms] = controlled_rounding(farm, exact, len(females))
        else:
            quotas[farms], owed = round_in_turn(farm, exact, len(in_plan[farms]), owed)
    outside_plan = planned.sum(axis=(0, 1)) == 0
    quotas[:, outside_plan] = females.sum(axis=(1, 2))[:, None]

    moved *= checked
    findings = []
    if len(where := herd_ids.filter(moved > 0)):
        message = (
            f"The scenario's shares cannot hold on {counted(len(where), 'farm')} ({some(where)}), for the "
            f"bulls' max_matings or the semen that the cows need. So its other bulls get "
            f"{counted(int(moved.sum()), 'more mating')}, which its forecast does not allow for."
        )
        findings.append(Finding("warning", "mating_shares_moved", message))
    return quotas, findings


def farm_slices(farms: int, cells: int) -> list[slice]:
    """Divide the farms into runs whose tables are small enough to work on.

    Args:
        farms: How many there are.
        cells: Of a table, for each farm.

    Returns:
        The runs, in order.
    """
    step = max(CELLS_AT_ONCE // max(cells, 1), 1)
    return [slice(first, first + step) for first in range(0, farms, step)]


def controlled_rounding(farm: Ints, exact: Floats, farms: int) -> Ints:
    """Round matings to whole numbers, each as nearly as the bulls' totals allow.

    Args:
        farm: That of each group of cows.
        exact: Matings as [group, bull]. Each group's sum to a whole number.
        farms: How many there are.

    Returns:
        Matings as [farm, bull]. Each group's cows can be served by its own bulls.
    """
    of_farm = _by_farm(farm, exact, farms)
    of_bull = of_farm.sum(axis=0)
    group, bull = np.nonzero(exact)
    cell_farm, cell_bull = np.nonzero(of_farm)
    # The nodes are the groups, each farm's bulls, the bulls, and a sink.
    cell_node = np.zeros(of_farm.shape, np.int64)
    cell_node[cell_farm, cell_bull] = len(farm) + np.arange(len(cell_farm))
    bull_node = len(farm) + len(cell_farm) + np.arange(len(of_bull))
    sink = len(farm) + len(cell_farm) + len(of_bull)
    supply = np.zeros(sink + 1, np.int64)
    supply[: len(farm)] = np.rint(exact.sum(axis=1))
    supply[sink] = -supply.sum()

    of_group = exact[group, bull]
    of_cell = of_farm[cell_farm, cell_bull]
    added_error = np.rint(_COST_STEPS * (1 - 2 * (of_cell - round_down(of_cell))))  # by rounding up
    cells = cell_node[cell_farm, cell_bull]
    arcs = [
        Arcs(group, cell_node[farm[group], bull], round_down(of_group), round_up(of_group), 0),
        Arcs(cells, bull_node[cell_bull], round_down(of_cell), round_up(of_cell), added_error),
        Arcs(bull_node, sink, round_down(of_bull), round_up(of_bull), 0),
    ]
    flows = min_cost_flow(supply, arcs)
    assert flows is not None  # the exact numbers are a flow, so there is also one in whole numbers
    quotas = np.zeros(of_farm.shape, np.int64)
    quotas[cell_farm, cell_bull] = flows[1]
    return quotas


def round_in_turn(farm: Ints, exact: Floats, farms: int, owed: Floats) -> tuple[Ints, Floats]:
    """Round each group's matings by the largest remainders, counting what earlier groups left each bull owed.

    Args:
        farm: That of each group of cows, in order.
        exact: Matings as [group, bull]. Each group's sum to a whole number.
        farms: How many there are.
        owed: For each bull, his exact matings less his whole ones, on the farms before these.

    Returns:
        Matings as [farm, bull], and what each bull is owed after these farms.
    """
    whole = round_down(exact)
    owed = owed.copy()
    for group, remainder in enumerate(exact - whole):
        owed += remainder
        if spare := round(remainder.sum()):
            claims = np.where(remainder > _SLACK, owed, -np.inf)
            rounded_up = np.argsort(-claims, kind="stable")[:spare]
            whole[group, rounded_up] += 1
            owed[rounded_up] -= 1
    return _by_farm(farm, whole.astype(float), farms).astype(np.int64), owed


def round_down(numbers: Floats) -> Ints:
    """Round down, forgiving the error of floating point.

    Args:
        numbers: Of matings.

    Returns:
        Whole numbers.
    """
    return np.floor(numbers + _SLACK).astype(np.int64)


def round_up(numbers: Floats) -> Ints:
    """Round up, forgiving the error of floating point.

    Args:
        numbers: Of matings.

    Returns:
        Whole numbers.
    """
    return np.ceil(numbers - _SLACK).astype(np.int64)


def _exact_matings(bulls: ListBulls, planned: Floats, females: Ints) -> tuple[Ints, Floats, Ints]:
    """Each group's farm; its matings as [group, bull]; and each farm's that depart from the plan."""
    farm, breed, semen = np.nonzero(females)  # each of these is a group of cows
    head = females[farm, breed, semen]
    sexed = females[farm, breed, SEXED]
    sexed_share = sexed / np.maximum(sexed + females[farm, breed, CONVENTIONAL], 1)
    exact = head[:, None] * _shares_by_semen(planned, bulls.eligible, breed, semen, sexed_share)
    exact = _within_max_matings(farm, exact, bulls.max_matings, len(females))
    departures = _by_farm(farm, exact - head[:, None] * planned[breed, semen], len(females))
    return farm, exact, np.maximum(departures, 0).sum(axis=1).round().astype(np.int64)


def _shares_by_semen(
    planned: Floats, eligible: Flags, breed: Ints, semen: Ints, sexed_share: Floats
) -> Floats:
    """[group, bull]: the shares of each group, chosen so that a breed's groups together keep to the plan.

    Cows for sexed semen get the bulls who have only that, and as much as they then need of those with both.
    """
    shares = planned[breed, semen]
    has_sexed = eligible[breed, SEXED]
    has_both = has_sexed & eligible[breed, CONVENTIONAL]
    only_sexed = (shares * (has_sexed & ~has_both)).sum(axis=1)
    both = np.maximum((shares * has_both).sum(axis=1), _SLACK)
    sexed_part = np.clip((sexed_share - only_sexed) / both, 0, 1)
    part = np.select([semen == SEXED, semen == CONVENTIONAL], [sexed_part, 1 - sexed_part], 1)
    return as_shares(shares * eligible[breed, semen] * np.where(has_both, part[:, None], 1))


def _within_max_matings(farm: Ints, exact: Floats, max_matings: Ints, farms: int) -> Floats:
    """[group, bull]: with what is above a bull's limit passed to the group's other bulls, if it has any."""
    full = np.zeros((farms, len(max_matings)), bool)
    while True:
        totals = _by_farm(farm, exact, farms)
        newly_full = (totals > max_matings + _SLACK) & ~full
        if not newly_full.any():
            return exact
        full |= newly_full
        above = np.where(newly_full, 1 - max_matings / np.maximum(totals, _SLACK), 0)
        others = as_shares(exact * ~full[farm])
        excess = exact * above[farm] * others.any(axis=1, keepdims=True)
        exact = exact - excess + excess.sum(axis=1, keepdims=True) * others


def _by_farm(farm: Ints, values: Floats, farms: int) -> Floats:
    totals = np.zeros((farms, values.shape[1]))
    for own_farm, row in zip(farm.tolist(), values, strict=True):
        totals[own_farm] += row
    return totals
