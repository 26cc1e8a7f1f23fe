"""The few bulls of a large catalogue that one farm's list could use.

A mating is never worth more than the bull's merit less his price. So a bull can be left out if every cow has
enough better ones that they cannot all be full, whatever her genotypes turn out to be. That changes neither
the optimum, nor the second and third choices, nor the value of a test.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from herdsim.config.mating_list import MatingListSettings
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.planning.mating_list.allocation import evaluate_pairs
from herdsim.planning.mating_list.cows import BEEF, SEMEN_WANTED, FarmCows
from herdsim.planning.mating_list.terms import ListBulls, LocusCosts

FIRST_TRIED = 32  # bulls for each breed and semen of cows
_CHOICES = 3


def shortlist_bulls(
    settings: MatingListSettings,
    loci: LocusCosts,
    bulls: ListBulls,
    cows: FarmCows,
    quota: Ints,
    kinship_with: Callable[[Ints], Floats],
) -> tuple[Ints, Floats]:
    """Choose the bulls to weigh for one farm.

    Under a scenario they are those that the farm has straws of, and the most used of the others, who can
    serve repeats and stand in where the limits clash.

    Args:
        settings: The config's `mating_list`.
        loci: How each locus counts.
        bulls: All those on offer.
        cows: The farm's. Their `kinship` is not read.
        quota: Each bull's share of the farm's matings, as a number.
        kinship_with: Gives the cows' kinship with the bulls at some positions.

    Returns:
        The positions of the chosen bulls, and the cows' kinship with them.
    """
    groups, group = np.unique(cows.breed * len(SEMEN_WANTED) + cows.semen, return_inverse=True)
    breed, semen = np.divmod(groups, len(SEMEN_WANTED))
    eligible = bulls.eligible[breed, semen]  # [group, bull]
    on_offer = eligible.any(axis=0)
    if bulls.planned_share is not None:
        most_used, _ = _best(np.where(eligible, bulls.planned_share[breed, semen], -np.inf), FIRST_TRIED)
        chosen = np.flatnonzero(on_offer & (most_used | (quota > 0)))
        return chosen, kinship_with(chosen)

    worth = np.where(eligible, bulls.merit_money * (semen != BEEF)[:, None] - bulls.price, -np.inf)
    capacity = np.minimum(quota, bulls.max_matings)
    size = FIRST_TRIED
    while True:
        best, best_left_out = _best(worth, size)
        chosen = np.flatnonzero(best)
        kinship = kinship_with(chosen)
        if len(chosen) == np.count_nonzero(on_offer):
            return chosen, kinship
        worst = replace(
            cows, carrier=np.ceil(cows.carrier), homozygous=np.ceil(cows.homozygous), kinship=kinship
        )
        pairs = evaluate_pairs(settings, loci, bulls.only(chosen), worst)
        to_beat = best_left_out[group]
        better = pairs.within_limits & (pairs.unpriced_risk == 0) & (pairs.value >= to_beat[:, None])
        better &= capacity[chosen] > 0
        enough = (better @ capacity[chosen] >= len(group)) & (better.sum(axis=1) >= _CHOICES)
        if (enough | (to_beat == -np.inf)).all():
            return chosen, kinship
        size *= 2


def _best(scores: Floats, count: int) -> tuple[Flags, Floats]:
    """The bulls who are among any group's best, and each group's best score among the rest."""
    order = np.argsort(-scores, axis=1, kind="stable")[:, :count]
    best = np.zeros(scores.shape[1], bool)
    best[order[np.take_along_axis(scores, order, axis=1) > -np.inf]] = True
    return best, scores[:, ~best].max(axis=1, initial=-np.inf)
