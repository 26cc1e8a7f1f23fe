"""The linear programme behind `policy: optimised`.

Variables are the shares x[year, bull] and the teams' frequencies s[year, locus]. Few bulls are ever worth
using, so HiGHS gets only some (year, bull) columns, and its prices say which to add. When none would help,
the solution is optimal for the whole catalogue.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from herdsim.findings import HerdsimError
from herdsim.model.arrays import Flags, Floats, Ints

TOLERANCE = 1e-7
ROUGH = 2e-5  # of the range of merit
RESERVES = 25
MOST_TIES = 100  # unused bulls that are as good as used ones, considered when steadying a plan


@dataclass(frozen=True)
class Limits:
    """Each row asks that slopes[row] · s[:, locus[row]] ≤ room[row]."""

    locus: Ints
    slopes: Floats
    room: Floats
    bounds: Floats  # [year × locus, low or high], on s itself


@dataclass(frozen=True)
class Solution:
    shares: Floats  # [year, bull]
    possible: bool  # if not, the shares miss the limits by as little as they can


class Programme:
    def __init__(self, merit: Floats, freq: Floats, max_share: float, start: Floats) -> None:
        """`freq` is [bull, locus], and `start` any shares that sum to 1 within `max_share`."""
        self.scale = float(np.ptp(merit)) or 1.0
        self.loss = (merit.max() - merit) / self.scale
        self.freq, self.max_share = freq, max_share
        self.columns = start > 0
        self.years, self.links = len(start), len(start) * freq.shape[1]

    def solve(self, limits: Limits, price: Floats, thorough: bool) -> Solution:
        """Maximise Σ merit·x − Σ price·s, or failing that come as near to the limits as possible.

        Unless `thorough`, stop within ROUGH of the optimum and leave ties as they fall.
        """
        price, gap = price.ravel() / self.scale, TOLERANCE if thorough else ROUGH
        best = self._generate(limits, self.loss, price, gap)
        if best is None:
            nearest = self._generate(limits, 0 * self.loss, 0 * price, TOLERANCE, elastic=True)
            assert nearest is not None
            best = self._generate(limits, self.loss, price, gap)
            if best is None:
                return Solution(nearest[0], possible=False)
        shares, reduced, result = best
        # The next programme will be a similar one: keep the columns in use and the next best few.
        idle = np.where(shares > 0, np.inf, reduced)
        self.columns = (shares > 0) | (np.argsort(np.argsort(idle, axis=1, kind="stable"), axis=1) < RESERVES)
        if thorough:
            shares = self._steadiest(limits, price, shares, reduced, result.fun)
        return Solution(shares, possible=True)

    def _generate(
        self, limits: Limits, loss: Floats, price: Floats, gap: float, elastic: bool = False
    ) -> tuple[Floats, Floats, Any] | None:
        slacks = len(limits.room) if elastic else 0
        while True:
            equal, upper = self._rows(self.columns, limits, slacks)
            if elastic:
                upper = upper - sparse.eye_array(*upper.shape, k=upper.shape[1] - slacks)
            bulls = np.nonzero(self.columns)[1]
            bounds = [(0, self.max_share)] * len(bulls) + limits.bounds.tolist() + [(0, None)] * slacks
            result = self._highs(
                np.concatenate([loss[bulls], price, np.ones(slacks)]), equal, upper, limits.room, bounds
            )
            if result is None:
                return None
            duals = result.eqlin.marginals
            reduced = (
                loss - duals[: self.years, None] - duals[self.years :].reshape(self.years, -1) @ self.freq.T
            )
            gain = np.where(self.columns, 0, -reduced)
            if gain.max(axis=1).mean() <= gap or (elastic and result.fun <= 0):
                return self._shares(self.columns, result), reduced, result
            cut = np.sort(gain, axis=1)[:, -min(len(loss), max(10, int(1 / self.max_share)))]
            self.columns |= (gain > TOLERANCE) & (gain >= cut[:, None])

    def _steadiest(
        self, limits: Limits, price: Floats, shares: Floats, reduced: Floats, optimum: float
    ) -> Floats:
        """Of the plans as good as `shares`, the one with the least change from year to year."""
        # Any such plan leaves a column with a non-zero reduced cost at the bound where it is now.
        free = np.abs(reduced) <= TOLERANCE
        used = shares.sum(axis=0) > 0
        ties = np.argsort(-(free.sum(axis=0) * ~used), kind="stable")[:MOST_TIES]
        used[ties] |= free[:, ties].any(axis=0)
        columns = np.tile(used, (self.years, 1))
        n, steps = int(columns.sum()), (self.years - 1) * int(used.sum())
        if steps == 0:
            return shares
        equal, upper = self._rows(columns, limits, steps)
        width = upper.shape[1]
        # Shares sum to 1 every year, so the rises alone are half of all change.
        rises = (
            sparse.eye_array(steps, width, k=int(used.sum()))
            - sparse.eye_array(steps, width)
            - sparse.eye_array(steps, width, k=width - steps)
        )
        objective = np.concatenate([self.loss[np.nonzero(columns)[1]], price, np.zeros(steps)])
        low, high = np.where(free, 0, shares)[columns], np.where(free, self.max_share, shares)[columns]
        result = self._highs(
            np.append(np.zeros(n + self.links), np.ones(steps)),
            equal,
            sparse.vstack([upper, rises, sparse.csr_array(objective[None])]),
            np.concatenate([limits.room, np.zeros(steps), [optimum + 1e-9]]),
            [*zip(low, high, strict=True)] + limits.bounds.tolist() + [(0, None)] * steps,
        )
        return shares if result is None else self._shares(columns, result)

    def _rows(self, columns: Flags, limits: Limits, extra: int) -> tuple[Any, Any]:
        """The equations (shares sum to 1; s follows from x) and the limits, over x, s and `extra` more."""
        year, bull = np.nonzero(columns)
        n, loci = len(bull), self.freq.shape[1]
        column, locus = np.nonzero(self.freq[bull])
        link = np.arange(self.links)
        values = np.concatenate([np.ones(n), self.freq[bull[column], locus], -np.ones(self.links)])
        rows = np.concatenate([year, self.years + year[column] * loci + locus, self.years + link])
        width = n + self.links + extra
        places = (rows, np.concatenate([np.arange(n), column, n + link]))
        equal = sparse.csr_array((values, places), shape=(self.years + self.links, width))
        row, when = np.nonzero(limits.slopes)
        places = (row, n + when * loci + limits.locus[row])
        return equal, sparse.csr_array((limits.slopes[row, when], places), shape=(len(limits.room), width))

    def _highs(self, objective: Floats, equal: Any, upper: Any, room: Floats, bounds: list[Any]) -> Any:
        totals = np.append(np.ones(self.years), np.zeros(self.links))
        for method in ("highs-ipm", "highs-ds"):
            result = linprog(objective, upper, room, equal, totals, bounds, method=method)
            if result.status in (0, 2):
                return result if result.status == 0 else None
        raise HerdsimError(
            f"sires: the optimiser failed ({result.message}). Try a later deadline or fewer loci."
        )

    def _shares(self, columns: Flags, result: Any) -> Floats:
        shares = np.zeros(columns.shape)
        shares[columns] = np.clip(result.x[: columns.sum()], 0, self.max_share)
        return shares
