"""`policy: optimised`: the most merit that meets the deadlines.

The projection is linear in the teams' frequencies for neutral loci, and nearly so otherwise. So linearise it,
solve, project the solution, and repeat until the projection agrees with what the programme assumed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from herdsim.findings import HerdsimError
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.projection.course import Projection
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.optimiser.programme import Limits, Programme
from herdsim.planning.policies import best_team

Projector = Callable[[Floats, Floats], Projection]  # from the teams' frequency and their cleanest bull's

ROUNDS = 40
NEARBY = 1e-4  # a mean change in the teams' frequencies that leaves the slopes as they are
STEP = 1e-3  # for the finite differences
SLACK = 1e-5  # of a threshold: how far the projection may miss what the programme assumed


@dataclass(frozen=True)
class Targets:
    """From its year on, each locus must stay at or below its threshold."""

    year: Ints  # [locus]; past the last year for a locus with no deadline
    threshold: Floats  # [locus]

    def with_margin(self, margin: float) -> "Targets":
        return replace(self, threshold=self.threshold * (1 - margin))


@dataclass(frozen=True)
class Outcome:
    shares: Floats  # [year − 1, bull]: the best plan, or the nearest miss
    binding: int | None  # the locus that misses its target by most; None if all are met
    value: float  # mean merit, less the cost of affected calves in units of merit


class Optimiser:
    def __init__(
        self,
        catalogue: Catalogue,
        max_share: float,
        cost: Floats,
        watched: Flags,
        years: int,
        project: Projector,
        sketch: Projector,
    ) -> None:
        """`cost` is per affected conception, in units of merit, and only `watched` loci may get deadlines.

        `sketch` is a quicker, rougher `project`.
        """
        self.catalogue, self.cost, self.years = catalogue, cost, years
        self.project, self.sketch = project, sketch
        self.rated = ~np.isnan(catalogue.merit)
        top = best_team(catalogue.merit, self.rated, max_share)
        cleanest = best_team(-catalogue.freq @ cost, self.rated, max_share)
        if top is None or cleanest is None:
            raise HerdsimError(
                f"sires: policy optimised with max_share {max_share:g} needs at least "
                f"{int(np.ceil(1 / max_share - 1e-9))} bulls with a merit, and the bulls table has "
                f"{self.rated.sum()}. Fill in the merit column, or raise max_share."
            )
        self.top = np.tile(top, (years, 1))
        # The cost of affected calves is not convex in the plan, so it is approached from both sides.
        self.starts = [self.top, np.tile(cleanest, (years, 1))] if cost.any() else [self.top]
        self.loci = np.flatnonzero(watched | (cost > 0))
        merit, freq = catalogue.merit[self.rated], catalogue.freq[self.rated][:, self.loci]
        self.programme = Programme(merit, freq, max_share, self.top[:, self.rated])
        self._linearised_at = np.full((years, len(cost)), np.inf)

    def best(self, targets: Targets) -> Outcome:
        outcomes = [self._iterate(targets, start, thorough=True) for start in self.starts]
        return max(outcomes, key=lambda outcome: (outcome.binding is None, outcome.value))

    def near(self, targets: Targets, start: Floats) -> Outcome:
        """Like `best`, but quicker, given the plan for similar targets."""
        return self._iterate(targets, start, thorough=False)

    def _iterate(self, targets: Targets, shares: Floats, thorough: bool) -> Outcome:
        year, locus = np.nonzero(np.arange(self.years + 1)[:, None] >= targets.year)
        threshold = targets.threshold[locus]
        unit = np.maximum(threshold, 1e-4)
        bulls, safest = self.catalogue.team_freq(shares)
        projection, caution = self.project(bulls, safest), np.zeros(len(year))
        reach, move = np.ones_like(bulls), np.zeros_like(bulls)
        best, previous = None, np.inf
        for round_ in range(ROUNDS):
            self._linearise(bulls, safest, NEARBY if thorough else 50 * NEARBY)
            slopes = self.slopes[year, :, locus]
            fixed = np.nan_to_num(projection.freq[year, locus], nan=1) - np.einsum(
                "rt,tr->r", slopes, bulls[:, locus]
            )
            limits = Limits(
                np.searchsorted(self.loci, locus),
                slopes / unit[:, None],
                (threshold - fixed) / unit - caution,
                np.stack([np.maximum(bulls - reach, 0), bulls + reach], axis=2)[:, self.loci].reshape(-1, 2),
            )
            solution = self.programme.solve(limits, self.price[:, self.loci], thorough)
            shares = np.zeros_like(shares)
            shares[:, self.rated] = np.where(solution.shares > 1e-9, solution.shares, 0)
            before, (bulls, safest) = bulls, self.catalogue.team_freq(shares)
            projection = self.project(bulls, safest)

            over = (np.nan_to_num(projection.freq[year, locus], nan=1) - threshold) / unit
            value = self.value(shares, projection.affected_share)
            met = over.max(initial=0) <= (SLACK if thorough else 20 * SLACK)
            if met and (best is None or value > best.value):
                best = Outcome(shares, None, value)
            progress = value / self.programme.scale if solution.possible else np.maximum(over, 0).sum()
            settled = 1e-5 if thorough and met else 1e-3
            if abs(progress - previous) < settled and (met or not solution.possible):
                break
            previous = progress
            if not solution.possible:
                reach, move = np.ones_like(reach), 0 * move  # so that only the deadline can be to blame
                continue
            reach, move = _next_reach(reach, move, bulls - before), bulls - before
            if round_ >= ROUNDS // 2:  # not settling: aim lower by what was missed
                caution += 1.5 * np.maximum(over, 0)
        return best or Outcome(shares, int(locus[over.argmax()]), value)

    def value(self, shares: Floats, affected_share: Floats) -> float:
        """Mean merit, less the cost of the affected calves."""
        return float(
            (self.catalogue.mean_merit(shares) or 0) - (affected_share @ self.cost).sum() / self.years
        )

    def _linearise(self, bulls: Floats, safest: Floats, nearby: float) -> None:
        if np.abs(bulls - self._linearised_at)[:, self.loci].sum() < nearby * self.years * len(self.loci):
            return
        base, self._linearised_at = self.sketch(bulls, safest), bulls
        self.slopes = np.zeros((self.years + 1, *bulls.shape))  # [year, year used − 1, locus]
        self.price = np.zeros(bulls.shape)
        # Loci affect one another only through which animals live; failing that, one nudge serves them all.
        rules = base.rules
        apart = not (rules.death.any() or rules.cull_rate.any() or rules.keep_cleanest.any())
        for year, loci in product(range(self.years), [self.loci] if apart else self.loci[:, None]):
            step = np.where(bulls[year, loci] < 0.5, STEP, -STEP)
            nudged = bulls.copy()
            nudged[year, loci] += step
            other = self.sketch(nudged, safest)
            self.slopes[year + 1 :, year, loci] = (
                np.nan_to_num(other.freq - base.freq)[year + 1 :, loci] / step
            )
            dearer = (other.affected_share - base.affected_share).sum(axis=0) * self.cost
            self.price[year, loci] = (dearer[loci] if apart else dearer.sum()) / step


def _next_reach(reach: Floats, last_move: Floats, move: Floats) -> Floats:
    """How far each team's frequency may move next.

    A linear programme jumps between corners, and a curved problem's best plan may lie between them.
    So rein in a frequency that turns back, and let one that keeps going go further.
    """
    reined = np.minimum(reach, np.abs(move).max(axis=0)) / 2
    return np.where(move * last_move < -1e-8, reined, np.minimum(1.3 * reach, 1))
