"""The linear programme behind `policy: optimised`.

Variables are the shares x[year, bull] and the teams' frequencies s[year, breed, locus]. Few bulls are ever
worth using, so HiGHS gets only some (year, bull) columns, and its prices say which to add. When none would
help, the solution is optimal for the whole catalogue.
"""

from dataclasses import dataclass, replace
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
class Bulls:
    """Those that the programme may use, and the limit on each."""

    merit: Floats
    freq: Floats  # [bull, locus]
    breed: Ints  # every number up to the highest has bulls
    max_share: Floats  # within his breed
    use: Floats  # [breed]: its share of all matings


@dataclass(frozen=True)
class Limits:
    """Each row asks that Σ slopes[row] × s[:, :, locus[row]] ≤ room[row]."""

    locus: Ints
    slopes: Floats  # [row, year, breed]
    room: Floats
    weight: Floats  # [row]: what a miss counts for, if they cannot all be met
    bounds: Floats  # [year × breed × locus, low or high], on s itself


@dataclass(frozen=True)
class Solution:
    shares: Floats  # [year, bull]
    possible: bool  # if not, they are the best of those that miss the limits by least


class Programme:
    def __init__(self, bulls: Bulls, lasts: Floats, start: Floats) -> None:
        """Each year's team `lasts` so many years. `start` is any shares that are allowed."""
        self.bulls, self.scale = bulls, float(np.ptp(bulls.merit)) or 1.0
        self.weight = np.outer(lasts, bulls.use[bulls.breed])
        self.loss = self.weight * (bulls.merit.max() - bulls.merit) / self.scale
        self.columns = start > 0
        self.years, self.breeds, self.loci = len(start), len(bulls.use), bulls.freq.shape[1]
        self.teams = self.years * self.breeds
        self.links = self.teams * self.loci

    def solve(self, limits: Limits, price: Floats, thorough: bool) -> Solution:
        """Maximise Σ merit·x − Σ price·s, or failing that come as near to the limits as possible.

        Unless `thorough`, stop within ROUGH of the optimum and leave ties as they fall.
        """
        price, gap = price.ravel() / self.scale, TOLERANCE if thorough else ROUGH
        best, possible = self._generate(limits, self.loss, price, gap), True
        if best is None:
            nearest = self._generate(limits, 0 * self.loss, 0 * price, TOLERANCE, elastic=True)
            assert nearest is not None
            missed = nearest[2].x[-len(limits.room) :]
            possible = bool(missed.max() <= TOLERANCE)
            limits = replace(limits, room=limits.room + missed + 2 * TOLERANCE * (not possible))
            best = self._generate(limits, self.loss, price, gap)
            if best is None:
                return Solution(nearest[0], possible)
        shares, reduced, result = best
        # The next programme will be a similar one: keep the columns in use and the next best few.
        self.columns = (shares > 0) | self._first(np.where(shares > 0, np.inf, reduced), RESERVES)
        if thorough:
            shares = self._steadiest(limits, price, shares, reduced, result.fun)
        return Solution(shares, possible)

    def _first(self, scores: Floats, count: int) -> Flags:
        """[year, bull]: the lowest few of each year and breed."""
        first = np.zeros(scores.shape, bool)
        for breed in range(self.breeds):
            own = np.flatnonzero(self.bulls.breed == breed)
            np.put_along_axis(
                first, own[np.argsort(scores[:, own], axis=1, kind="stable")[:, :count]], True, 1
            )
        return first

    def _generate(
        self, limits: Limits, loss: Floats, price: Floats, gap: float, elastic: bool = False
    ) -> tuple[Floats, Floats, Any] | None:
        slacks, breed = len(limits.room) if elastic else 0, self.bulls.breed
        while True:
            equal, upper = self._rows(self.columns, limits, slacks)
            if elastic:
                upper = upper - sparse.eye_array(*upper.shape, k=upper.shape[1] - slacks)
            most = self.bulls.max_share[np.nonzero(self.columns)[1]]
            bounds = [(0, share) for share in most] + limits.bounds.tolist() + [(0, None)] * slacks
            objective = np.concatenate([loss[self.columns], price, limits.weight[:slacks]])
            result = self._highs(objective, equal, upper, limits.room, bounds)
            if result is None:
                return None
            of_teams, of_links = np.split(result.eqlin.marginals, [self.teams])
            reduced = loss - of_teams.reshape(self.years, -1)[:, breed]
            for each, duals in enumerate(of_links.reshape(self.years, self.breeds, -1).transpose(1, 0, 2)):
                reduced[:, breed == each] -= duals @ self.bulls.freq[breed == each].T
            gain = np.where(self.columns, 0, -reduced)
            if gain.max(axis=1).mean() <= gap or (elastic and result.fun <= 0):
                return self._shares(self.columns, result), reduced, result
            team = int(1 / self.bulls.max_share.min())
            self.columns |= (gain > TOLERANCE) & self._first(-gain, max(10, team))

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
        objective = np.concatenate([self.loss[columns], price, np.zeros(steps)])
        low, high = np.where(free, 0, shares)[columns], np.where(free, self.bulls.max_share, shares)[columns]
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
        n, team, freq = len(bull), year * self.breeds + self.bulls.breed[bull], self.bulls.freq
        column, locus = np.nonzero(freq[bull])
        link = np.arange(self.links)
        values = np.concatenate([np.ones(n), freq[bull[column], locus], -np.ones(self.links)])
        rows = np.concatenate([team, self.teams + team[column] * self.loci + locus, self.teams + link])
        width = n + self.links + extra
        places = (rows, np.concatenate([np.arange(n), column, n + link]))
        equal = sparse.csr_array((values, places), shape=(self.teams + self.links, width))
        slopes = limits.slopes.reshape(-1, self.teams)
        row, team = np.nonzero(slopes)
        places = (row, n + team * self.loci + limits.locus[row])
        return equal, sparse.csr_array((slopes[row, team], places), shape=(len(limits.room), width))

    def _highs(self, objective: Floats, equal: Any, upper: Any, room: Floats, bounds: list[Any]) -> Any:
        totals = np.append(np.ones(self.teams), np.zeros(self.links))
        for method in ("highs-ds", "highs-ipm"):
            result = linprog(objective, upper, room, equal, totals, bounds, method=method)
            if result.status in (0, 2):
                return result if result.status == 0 else None
        raise HerdsimError(
            f"sires: the optimiser failed ({result.message}). Try a later deadline or fewer loci."
        )

    def _shares(self, columns: Flags, result: Any) -> Floats:
        shares = np.zeros(columns.shape)
        shares[columns] = result.x[: columns.sum()]
        return np.clip(shares, 0, self.bulls.max_share)
