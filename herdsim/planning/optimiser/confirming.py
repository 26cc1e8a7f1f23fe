"""Correcting an optimised plan by a pilot simulation, where the projection may be too hopeful."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.search import Optimiser, Targets

Trial = Callable[
    [Floats], tuple[Floats, Floats]
]  # from shares: frequency, and affected calves per conception
ROUNDS = 5
MOST_HALVINGS = 6.0


@dataclass(frozen=True)
class _Tried:
    shares: Floats
    caution: Floats  # [locus]: the factor on its threshold
    over: Floats  # [locus]: by how much the pilot misses; 0 if it does not
    value: float


def confirm(
    optimisers: Sequence[Optimiser], trial: Trial, targets: Targets, margin: float
) -> tuple[Floats, Floats]:
    """The best shares that the pilot bears out, and the factor by which each locus had to be aimed lower."""
    aim, judge = targets.with_margin(margin), optimisers[0]
    allowed = targets.with_margin(margin / 2).threshold  # the pilot has noise of its own
    due = np.arange(judge.years + 1)[:, None] >= targets.year
    tried: list[_Tried] = []

    def attempt(shares: Floats, caution: Floats) -> _Tried:
        freq, affected = trial(shares)
        over = np.where(due, freq - allowed, 0).max(axis=0, initial=0)
        tried.append(_Tried(shares, caution, over, judge.value(shares, affected)))
        return tried[-1]

    def best() -> _Tried:
        return max(tried, key=lambda each: (-each.over.sum(), each.value))

    for optimiser in optimisers:  # a bisection for each locus, on how often its threshold is halved
        halvings = too_few = np.zeros(len(allowed))
        enough = np.full(len(allowed), MOST_HALVINGS)
        for _ in range(ROUNDS):
            lower = replace(aim, threshold=aim.threshold * 0.5**halvings)
            missed = attempt(optimiser.best(lower).shares, 0.5**halvings).over > 0
            too_few, enough = np.where(missed, halvings, too_few), np.where(missed, enough, halvings)
            enough = np.where(missed & (enough <= too_few), too_few + 1, enough)  # another locus moved it
            if not enough.any():
                break
            halvings = (too_few + enough) / 2

    # A lower aim can overshoot to a needlessly clean plan, so go back towards the boldest as far as is safe.
    bold, safe = max(tried, key=lambda each: each.value), best()
    for _ in range(0 if safe.over.any() or safe is bold else ROUNDS):
        between = attempt((bold.shares + safe.shares) / 2, safe.caution)
        bold, safe = (between, safe) if between.over.any() else (bold, between)
    return best().shares, best().caution
