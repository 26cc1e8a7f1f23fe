"""Mate allocation on one farm, as a transportation problem.

A mating's value is `merit_value` × merit − price − Σ cost × P(affected) − `inbreeding_cost` × inbreeding
in %. The list has the least risk from lethals that have no cost, and then the greatest total value.

When the limits cannot all hold, the lowest in this order is relaxed first, by as little as possible: every
cow gets a bull; no two known carriers are mated; `max_inbreeding`; the bulls' shares. A bull's breed, semen
and `max_matings` are never relaxed.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.config.mating_list import MatingListSettings
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.mating_list.cows import FarmCows
from herdsim.planning.mating_list.terms import KNOWN_CARRIER, ListBulls, LocusCosts
from herdsim.planning.mating_list.transportation import AssignmentLimits, cheapest_assignment, keep_optimal

NO_BULL = -1
# The solver takes whole numbers, and is slower with larger ones. So money is counted in this unit, unless
# that would divide the widest range of values on the farm into fewer or more steps than these.
_MONEY_UNIT = 1e-4
_FEWEST_MONEY_STEPS = 2.0**20
_MOST_MONEY_STEPS = 2.0**36
_RISK_STEPS = 1e9
_INBREEDING_STEPS = 1e6


@dataclass(frozen=True)
class Pairs:
    """Every mating that a farm could make. Each array is [cow, bull]."""

    eligible: Flags  # by breed, semen and the scenario's bulls
    value: Floats
    unpriced_risk: Floats  # P(affected) at the lethals that have no cost, in whole _RISK_STEPS
    shared_lethals: Floats  # the loci at which both are known carriers, where that is not allowed
    excess_inbreeding: Floats  # above `max_inbreeding`, or 0

    @property
    def within_limits(self) -> Flags:
        return self.eligible & (self.shared_lethals == 0) & (self.excess_inbreeding == 0)


@dataclass(frozen=True)
class Allocation:
    """A farm's list, and the problem that was solved last to get it.

    That problem's columns are bulls. If a limit had to be relaxed, there is a second column for each bull,
    for his matings beyond his share, and a last one for NO_BULL.
    """

    column: Ints  # [cow]
    bull_of_column: Ints
    beyond_share: Flags  # [cow]
    cost: Floats  # [cow, column]: the value forgone, in whole units
    unit: float  # in money
    limits: AssignmentLimits

    @property
    def bull(self) -> Ints:
        """Each cow's bull, or NO_BULL."""
        return self.bull_of_column[self.column]


def evaluate_pairs(settings: MatingListSettings, loci: LocusCosts, bulls: ListBulls, cows: FarmCows) -> Pairs:
    """Compute the value of every mating, and the limits that it would break.

    Args:
        settings: The config's `mating_list`.
        loci: How each locus counts.
        bulls: Those on offer.
        cows: The farm's.

    Returns:
        Arrays as [cow, bull]. A beef calf's merit and inbreeding do not count.
    """
    passing = cows.passing
    for_dairy = ~cows.for_beef[:, None]
    inbreeding = cows.kinship * for_dairy
    value = bulls.merit_money * for_dairy - bulls.price
    value -= (passing * loci.cost) @ bulls.passing
    value -= 100 * settings.inbreeding_cost * inbreeding
    risk = passing[:, loci.unpriced] @ bulls.passing[loci.unpriced]
    known_carrier = (cows.carrier >= KNOWN_CARRIER).astype(float)
    excess = np.rint(_RISK_STEPS * (inbreeding - settings.max_inbreeding)) / _RISK_STEPS
    return Pairs(
        eligible=bulls.eligible[cows.breed, cows.semen],
        value=value,
        unpriced_risk=np.rint(_RISK_STEPS * risk),
        shared_lethals=known_carrier @ bulls.barred.astype(float),
        excess_inbreeding=np.maximum(excess, 0),
    )


def allocate(pairs: Pairs, quota: Ints, max_matings: Ints) -> Allocation:
    """Find the best list for one farm.

    Args:
        pairs: Its possible matings.
        quota: Each bull's share of the matings, as a number.
        max_matings: The most cows that each bull can serve.

    Returns:
        The exact optimum, with the limits relaxed only if no list keeps them.
    """
    cows, bulls = pairs.value.shape
    money, unit = _money_forgone(pairs)
    most = np.minimum(max_matings, cows)
    within_share = np.minimum(quota, most)
    has_bulls = pairs.eligible.any(axis=1)

    # The column of NO_BULL takes just the cows who are eligible for none.
    bull_of_column = np.append(np.arange(bulls), NO_BULL)
    permitted = np.column_stack([pairs.within_limits, ~has_bulls])
    capacity = np.append(within_share, np.count_nonzero(~has_bulls))
    aims = [_by_column(pairs.unpriced_risk, bull_of_column), money]
    solved = _by_priority(aims, AssignmentLimits(permitted, np.zeros_like(capacity), capacity))
    is_extra = np.zeros(bulls + 1, bool)

    if solved is None:
        bull_of_column = np.append(np.tile(np.arange(bulls), 2), NO_BULL)
        permitted = np.column_stack([pairs.eligible, pairs.eligible, np.ones(cows, bool)])
        capacity = np.concatenate([within_share, most - within_share, [cows]])
        is_extra = np.repeat([False, True, False], [bulls, bulls, 1])
        excess = pairs.excess_inbreeding
        too_inbred = np.where(excess > 0, np.rint(_INBREEDING_STEPS * (1 + excess)), 0)
        aims = [
            np.tile(bull_of_column == NO_BULL, (cows, 1)).astype(float),
            _by_column(pairs.shared_lethals, bull_of_column),
            _by_column(too_inbred, bull_of_column),
            np.tile(is_extra, (cows, 1)).astype(float),
            _by_column(pairs.unpriced_risk, bull_of_column),
            money[:, bull_of_column],
        ]
        solved = _by_priority(aims, AssignmentLimits(permitted, np.zeros_like(capacity), capacity))
        assert solved is not None  # any cow may go without
    column, limits = solved
    return Allocation(column, bull_of_column, is_extra[column], aims[-1], unit, limits)


def repeat_choices(pairs: Pairs, first: Ints, max_matings: Ints) -> list[Ints]:
    """Choose each cow's second and third bull: her best others within the limits on carriers and inbreeding.

    Args:
        pairs: The farm's possible matings.
        first: Each cow's bull, or NO_BULL.
        max_matings: The most cows that each bull can serve. Repeat services are not counted against it.

    Returns:
        The second bulls and the third, with NO_BULL where there is no other.
    """
    cows = np.arange(len(first))
    left = pairs.within_limits & (max_matings > 0) & (first[:, None] != NO_BULL)
    if not left.any():
        return [np.full(len(first), NO_BULL)] * 2
    # Of equally good bulls she gets the one that the farm has most straws of.
    by_straws = np.argsort(-np.bincount(first[first != NO_BULL], minlength=len(max_matings)), kind="stable")
    choices = [first]
    for _ in range(2):
        left[cows, choices[-1]] = False
        safest = left
        if pairs.unpriced_risk.any():
            least_risk = np.where(left, pairs.unpriced_risk, np.inf).min(axis=1, keepdims=True)
            safest = left & (pairs.unpriced_risk == least_risk)
        best = by_straws[np.where(safest, pairs.value, -np.inf)[:, by_straws].argmax(axis=1)]
        choices.append(np.where(left[cows, best], best, NO_BULL))
    return choices[1:]


def _money_forgone(pairs: Pairs) -> tuple[Floats, float]:
    """[cow, bull and then NO_BULL]: the value below her best bull's, in whole units; and the unit."""
    best = np.where(pairs.eligible, pairs.value, -np.inf).max(axis=1, keepdims=True, initial=-np.inf)
    with_bull = np.where(pairs.eligible, best - pairs.value, 0)
    # How many cows go without is settled before money counts, so only the differences between them matter.
    without = np.maximum(best - best[np.isfinite(best)].min(initial=np.inf), 0)
    forgone = np.hstack([with_bull, without])
    widest = forgone.max() or 1.0
    unit = float(np.clip(_MONEY_UNIT, widest / _MOST_MONEY_STEPS, widest / _FEWEST_MONEY_STEPS))
    return np.rint(forgone / unit), unit


def _by_column(cost: Floats, bull_of_column: Ints) -> Floats:
    """NO_BULL costs nothing."""
    return np.column_stack([cost, np.zeros(len(cost))])[:, bull_of_column]


def _by_priority(aims: list[Floats], limits: AssignmentLimits) -> tuple[Ints, AssignmentLimits] | None:
    """Minimise each cost in turn, among the assignments that are best for those before it."""
    for cost in aims[:-1]:
        if cost[limits.permitted].any():
            assignment = cheapest_assignment(cost, limits)
            if assignment is None:
                return None
            limits = keep_optimal(cost, limits, assignment)
    assignment = cheapest_assignment(aims[-1], limits)
    return None if assignment is None else (assignment, limits)
