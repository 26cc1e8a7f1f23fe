"""One farm's mating list as arrays, and what it gains against giving out the same straws at random."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from herdsim.config.mating_list import MatingListSettings
from herdsim.model.arrays import Floats, Ints
from herdsim.planning.mating_list import genotyping
from herdsim.planning.mating_list.allocation import NO_BULL, allocate, evaluate_pairs, repeat_choices
from herdsim.planning.mating_list.cows import SEMEN_WANTED, FarmCows
from herdsim.planning.mating_list.remarks import find_hazards
from herdsim.planning.mating_list.terms import ListBulls, LocusCosts

Columns = dict[str, NDArray[np.generic]]


@dataclass(frozen=True)
class FarmList:
    """Columns of three tables. A bull is a row of `Population.bulls`, or NO_BULL; NaN is no value."""

    cows: Columns
    hazards: Columns  # cow, bull, locus, given: see `Hazards`
    tests: Columns  # cow, locus, p_carrier: the cows worth testing, best first
    test_gain: float


def list_farm(
    settings: MatingListSettings,
    loci: LocusCosts,
    bulls: ListBulls,
    cows: FarmCows,
    quota: Ints,
    test_cost: float | None,
) -> FarmList:
    """Make one farm's list.

    Args:
        settings: The config's `mating_list`.
        loci: How each locus counts.
        bulls: Those that its cows may get.
        cows: The farm's.
        quota: Each bull's share of the matings, as a number.
        test_cost: The price of testing one cow, if it is given.

    Returns:
        The list.
    """
    pairs = evaluate_pairs(settings, loci, bulls, cows)
    allocation = allocate(pairs, quota, bulls.max_matings)
    first = allocation.bull
    choices = [first, *repeat_choices(pairs, first, bulls.max_matings)]
    mated = np.flatnonzero(first != NO_BULL)
    catalogue_row = np.append(bulls.rows, NO_BULL)
    group, straws = _straws_by_group(cows, first, len(bulls.rows))

    def of_her_bull(matrix: Floats) -> Floats:
        values = np.full(len(first), np.nan)
        values[mated] = matrix[mated, first[mated]]
        return values

    def at_random(matrix: Floats) -> Floats:
        return np.where(first == NO_BULL, np.nan, np.einsum("cb,cb->c", matrix, straws[group]))

    passing = cows.passing
    harmed = passing[:, loci.harmful] @ bulls.passing[loci.harmful]
    test_value = genotyping.value_of_tests(loci, bulls, cows, allocation)
    columns: Columns = {
        "bull": catalogue_row[choices[0]],
        "second_bull": catalogue_row[choices[1]],
        "third_bull": catalogue_row[choices[2]],
        "inbreeding": of_her_bull(cows.kinship),
        "inbreeding_random": at_random(cows.kinship),
        "p_affected": of_her_bull(passing[:, loci.eliminate] @ bulls.passing[loci.eliminate]),
        "affected": of_her_bull(harmed),
        "affected_random": at_random(harmed),
        "value": of_her_bull(pairs.value),
        "value_random": at_random(pairs.value),
        "test_value": np.where((first != NO_BULL) & loci.cost.any(), test_value, np.nan),
        "eligible": pairs.eligible.sum(axis=1) > 0,
        "has_kin": cows.kinship.sum(axis=1) > 0,
        "carrier_mating": of_her_bull(pairs.shared_lethals) > 0,
        "too_inbred": of_her_bull(pairs.excess_inbreeding) > 0,
        "beyond_share": allocation.beyond_share,
    }

    hazards = find_hazards(loci, bulls, cows, pairs, choices)
    price = np.inf if test_cost is None else test_cost
    to_test, test_gain = genotyping.cows_worth_testing(loci, bulls, cows, allocation, test_value, price)
    locus = genotyping.most_telling_locus(loci, bulls, cows, to_test)
    return FarmList(
        cows=columns,
        hazards=vars(hazards) | {"bull": bulls.rows[hazards.bull]},
        tests={"cow": to_test, "locus": locus, "p_carrier": cows.carrier[to_test, locus]},
        test_gain=test_gain,
    )


def _straws_by_group(cows: FarmCows, first: Ints, bulls: int) -> tuple[Ints, Floats]:
    """Each cow's group, and each group's shares of the bulls as [group, bull].

    Straws are swapped at random only among cows of the same breed and semen.
    """
    groups, group = np.unique(cows.breed * len(SEMEN_WANTED) + cows.semen, return_inverse=True)
    mated = first != NO_BULL
    straws = np.zeros((len(groups), bulls))
    np.add.at(straws, (group[mated], first[mated]), 1)
    return group, straws / np.maximum(straws.sum(axis=1, keepdims=True), 1)
