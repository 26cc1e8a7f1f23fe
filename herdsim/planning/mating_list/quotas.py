"""How many matings each bull may have on each farm.

A scenario's shares become whole straws by controlled rounding, which is a minimum-cost flow: every farm's
number and every bull's total over the farms is rounded up or down, and never further.
"""

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.config.mating_list import USUAL_MAX_SHARE
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.mating_list.network import Arcs, min_cost_flow
from herdsim.planning.mating_list.terms import ListBulls

_SLACK = 1e-9  # lets 0.29 × 100 count as 29
_COST_STEPS = 1000


def farm_quotas(
    config: Config, bulls: ListBulls, females: Ints, herd_ids: pl.Series, checked: Flags
) -> tuple[Ints, list[Finding]]:
    """Turn the scenario's shares, or else `max_share`, into numbers of matings.

    Args:
        config: The run's settings.
        bulls: Those on offer.
        females: The females to mate, as [farm, breed, semen].
        herd_ids: Each farm's.
        checked: The farms whose limits must cover their cows.

    Returns:
        The most matings as [farm, bull], before `max_matings`; and findings.

    Raises:
        HerdsimError: If the limits cannot cover some farm's cows.
    """
    assert config.mating_list is not None
    has_bulls = bulls.eligible.any(axis=2)
    head = females[:, has_bulls]  # [farm, group of cows]
    eligible = bulls.eligible[has_bulls]  # [group of cows, bull]
    cows = head.sum(axis=1)
    on_farm = (head > 0) @ eligible
    bulls_table = config.bulls or "the bulls table"
    remedy = "Raise it, add bulls, or give the cows that are not to be mated `semen` none."
    _check_cover(on_farm * bulls.max_matings, cows * checked, herd_ids, f"{bulls_table}: max_matings", remedy)

    if bulls.planned_share is not None:
        quotas = round_shares(*_pooled(head, bulls.planned_share[has_bulls]))
        outside_plan = ~bulls.planned_share.any(axis=(0, 1))
        return np.where(outside_plan, cows[:, None], quotas), []

    exact = (config.mating_list.max_share or USUAL_MAX_SHARE) * cows[:, None]
    quotas = np.maximum(_down(exact), _even_split(head, eligible, on_farm))
    if config.mating_list.max_share is None:
        return quotas, _raised_share(herd_ids.filter(((quotas > _up(exact)) & on_farm).any(axis=1) & checked))
    most = np.minimum(_up(exact), bulls.max_matings) * on_farm
    place = f"{config.source}: mating_list.max_share: {config.mating_list.max_share:g}"
    if (bulls.max_matings < _up(exact)).any():
        place += ", with the bulls' max_matings,"
    _check_cover(most, cows * checked, herd_ids, place, "Raise it, or add bulls.")
    too_few = (np.minimum(quotas, most).sum(axis=1) < cows)[:, None]
    return np.where(too_few, _up(exact), np.minimum(quotas, _up(exact))), []


def round_shares(head: Ints, shares: Floats) -> Ints:
    """Round each farm's share of each bull to whole matings, as nearly as the bulls' totals allow.

    Args:
        head: Cows as [farm, group].
        shares: [group, bull]; each group's sum to 1.

    Returns:
        Matings as [farm, bull]. Each group's cows can be served by its own bulls.
    """
    exact = head @ shares
    farm, group = np.nonzero(head)
    cell_farm, cell_bull = np.nonzero(exact)
    herd_group, bull = np.nonzero((shares > 0)[group])
    # The nodes are each farm's groups, each farm's bulls, the bulls, and a sink.
    cell_node = np.zeros(exact.shape, np.int64)
    cell_node[cell_farm, cell_bull] = len(farm) + np.arange(len(cell_farm))
    bull_node = len(farm) + len(cell_farm) + np.arange(shares.shape[1])
    sink = len(farm) + len(cell_farm) + shares.shape[1]
    supply = np.zeros(sink + 1, np.int64)
    supply[: len(farm)] = head[farm, group]
    supply[sink] = -head.sum()

    of_group = head[farm, group][herd_group] * shares[group[herd_group], bull]
    of_farm = exact[cell_farm, cell_bull]
    of_bull = head.sum(axis=0) @ shares
    added_error = np.rint(_COST_STEPS * (1 - 2 * (of_farm - _down(of_farm))))  # by rounding up and not down
    arcs = [
        Arcs(herd_group, cell_node[farm[herd_group], bull], _down(of_group), _up(of_group), 0),
        Arcs(
            cell_node[cell_farm, cell_bull], bull_node[cell_bull], _down(of_farm), _up(of_farm), added_error
        ),
        Arcs(bull_node, sink, _down(of_bull), _up(of_bull), 0),
    ]
    flows = min_cost_flow(supply, arcs)
    assert flows is not None  # the exact numbers are a flow, so there is also one in whole numbers
    quotas = np.zeros(exact.shape, np.int64)
    quotas[cell_farm, cell_bull] = flows[1]
    return quotas


def _pooled(head: Ints, shares: Floats) -> tuple[Ints, Floats]:
    """Join the groups of cows that have the same shares, and leave out those that have none."""
    planned = shares.any(axis=1)
    distinct, which = np.unique(shares[planned], axis=0, return_inverse=True)
    membership = which.reshape(-1, 1) == np.arange(len(distinct))
    return head[:, planned] @ membership, distinct


def _even_split(head: Ints, eligible: Flags, on_farm: Flags) -> Ints:
    """[farm, bull]: his part if the farm's cows, or any group of them, were split evenly among bulls."""
    needed = _up(head.sum(axis=1) / np.maximum(on_farm.sum(axis=1), 1))[:, None] * on_farm
    for group, members in enumerate(eligible):
        if members.any():
            needed = np.maximum(needed, _up(head[:, group, None] / members.sum()) * members)
    return needed


def _down(numbers: Floats) -> Ints:
    return np.floor(numbers + _SLACK).astype(np.int64)


def _up(numbers: Floats) -> Ints:
    return np.ceil(numbers - _SLACK).astype(np.int64)


def _check_cover(most: Ints, cows: Ints, herd_ids: pl.Series, limit: str, remedy: str) -> None:
    short = cows - most.sum(axis=1)
    farms = [
        f"farm {herd_ids[farm]} is {counted(short[farm], 'mating')} short of its {cows[farm]:,}"
        for farm in np.argsort(-short, kind="stable").tolist()
        if short[farm] > 0
    ]
    if farms:
        raise HerdsimError(f"{limit} cannot cover the cows: {some(farms, 3)}. {remedy}")


def _raised_share(herd_ids: pl.Series) -> list[Finding]:
    if herd_ids.is_empty():
        return []
    message = (
        f"On {counted(len(herd_ids), 'farm')} ({some(herd_ids)}) there are too few bulls to hold each to the "
        f"usual {USUAL_MAX_SHARE:.0%} of the matings, so they are shared as evenly as they can be. Set "
        "mating_list.max_share to allow more, or add bulls."
    )
    return [Finding("warning", "mating_few_bulls", message)]
