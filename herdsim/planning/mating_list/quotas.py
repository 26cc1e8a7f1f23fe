"""How many matings each bull may have on each farm, and whether that can cover the cows."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.config.mating_list import USUAL_MAX_SHARE
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.model.arrays import Flags, Ints
from herdsim.planning.mating_list.shares import farm_slices, round_down, round_up, scenario_quotas
from herdsim.planning.mating_list.terms import ListBulls


def farm_quotas(
    config: Config, bulls: ListBulls, females: Ints, herd_ids: pl.Series, checked: Flags
) -> tuple[NDArray[np.int32], list[Finding]]:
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
    has_bulls = bulls.eligible.sum(axis=2) > 0
    head = females[:, has_bulls]  # [farm, group of cows]
    eligible = bulls.eligible[has_bulls]  # [group of cows, bull]
    cows = head.sum(axis=1)
    slices = farm_slices(len(head), eligible.shape[1])
    short = np.zeros(len(head), np.int64)
    for farms in slices:
        short[farms] = cows[farms] - ((head[farms] > 0) @ eligible) @ bulls.max_matings
    remedy = "Raise it, add bulls, or give the cows that are not to be mated `semen` none."
    _check_cover(short * checked, cows, herd_ids, f"{config.bulls or 'the bulls table'}: max_matings", remedy)
    if bulls.planned_share is not None:
        return scenario_quotas(bulls, females * has_bulls, herd_ids, checked)

    max_share = config.mating_list.max_share
    quotas = np.zeros((len(head), eligible.shape[1]), np.int32)
    for farms in slices:
        quotas[farms], short[farms] = _by_max_share(head[farms], eligible, bulls.max_matings, max_share)
    if max_share is None:
        raised = quotas.max(axis=1, initial=0) > round_up(USUAL_MAX_SHARE * cows)
        return quotas, _raised_share(herd_ids.filter(raised & checked))
    place = f"{config.source}: mating_list.max_share: {max_share:g}"
    if (bulls.max_matings < round_up(max_share * cows).max()).any():
        place += ", with the bulls' max_matings,"
    _check_cover(short * checked, cows, herd_ids, place, "Raise it, or add bulls.")
    return quotas, []


def _by_max_share(
    head: Ints, eligible: Flags, max_matings: Ints, max_share: float | None
) -> tuple[Ints, Ints]:
    """The quotas as [farm, bull], and the matings that each farm is short of.

    The share is rounded down, or up where whole cows need it. The usual share is raised as far as they need.
    """
    cows = head.sum(axis=1)
    on_farm = (head > 0) @ eligible
    exact = (max_share or USUAL_MAX_SHARE) * cows[:, None]
    quotas = np.maximum(round_down(exact), _even_split(head, eligible, on_farm))
    if max_share is not None:
        quotas = np.minimum(quotas, round_up(exact))

    def short_of(quotas: Ints) -> Ints:
        return cows - (np.minimum(quotas, max_matings) * on_farm).sum(axis=1)

    quotas = np.where(short_of(quotas)[:, None] > 0, np.maximum(quotas, round_up(exact)), quotas)
    return quotas, short_of(quotas)


def _even_split(head: Ints, eligible: Flags, on_farm: Flags) -> Ints:
    """[farm, bull]: his part if the farm's cows, or any group of them, were split evenly among bulls."""
    needed = round_up(head.sum(axis=1) / np.maximum(on_farm.sum(axis=1), 1))[:, None] * on_farm
    for group, members in enumerate(eligible):
        if members.any():
            needed = np.maximum(needed, round_up(head[:, group, None] / members.sum()) * members)
    return needed


def _check_cover(short: Ints, cows: Ints, herd_ids: pl.Series, limit: str, remedy: str) -> None:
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
