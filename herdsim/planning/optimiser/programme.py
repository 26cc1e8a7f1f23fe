"""The linear programme for the bulls' shares, solved by column generation with HiGHS.

The variables are the shares x[year, bull] and the teams' frequencies s[year, breed, locus]. Here the year
axis has only the planned years, and the breed axis only the breeds whose bulls are used.

    Minimise    Σ merit lost against the best bull × x  +  Σ cost of affected calves × s
    Subject to  each team's shares sum to 1, and each is between 0 and max_share;
                s = Σ x × the bull's chance of passing on the unwanted allele;
                the limits on the population's frequencies, which are linear in s.

A catalogue may have thousands of bulls, of whom few are worth using. So HiGHS is given only some of the
(year, bull) columns. The dual values of its solution give every other column's reduced cost, and those that
would improve the solution are added. When none would, the solution is optimal for the whole catalogue.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from herdsim.findings import HerdsimError
from herdsim.model.arrays import Flags, Floats, Ints

# Costs are divided by the range of the bulls' merit, so these two are shares of that range.
TOLERANCE = 1e-7  # a smaller reduced cost, or excess over a limit, counts as 0
QUICK_GAP = 2e-5  # a quick solution stops when new columns could gain no more than this a year
MIN_NEW_COLUMNS = 10  # considered for each team in a round, or as many as fill a team if that is more
RESERVE_COLUMNS = 25  # of each team's unused bulls, the best so many are kept for the next programme
MAX_TIED_BULLS = 100  # unused bulls that are as good as used ones, considered when ties are broken

_OPTIMAL = 0  # statuses of SciPy's result
_INFEASIBLE = 2


@dataclass(frozen=True)
class OfferedBulls:
    """The bulls that the programme may use."""

    merit: Floats  # [bull]
    freq: Floats  # [bull, locus]: his chance of passing on the unwanted allele
    breed_index: Ints  # [bull]: his team's position on the breed axis
    max_share: Floats  # [bull]: of his team's matings
    use: Floats  # [breed]: its bulls' share of all matings


@dataclass(frozen=True)
class LinearLimits:
    """Each row asks that Σ slopes[row] × s[:, :, locus[row]] ≤ upper[row]."""

    locus: Ints  # [row]
    slopes: Floats  # [row, year, breed]
    upper: Floats  # [row]
    weight: Floats  # [row]: what its excess counts for, if the rows cannot all hold
    freq_bounds: Floats  # [year × breed × locus, lowest or highest]: on s itself


@dataclass(frozen=True)
class ShareSolution:
    shares: Floats  # [year, bull]
    is_feasible: bool  # if not, the shares are the best of those that exceed the limits by least


@dataclass(frozen=True)
class _Optimum:
    shares: Floats  # [year, bull]
    reduced_cost: Floats  # [year, bull]
    cost: float  # the minimised objective
    excess: Floats  # [row]: over each limit, if any excess was allowed


class ShareProgramme:
    """A series of similar programmes for one set of bulls. Each starts from the columns of the last."""

    def __init__(self, bulls: OfferedBulls, years_served: Floats, first_shares: Floats) -> None:
        """Set up what the programmes have in common.

        Args:
            bulls: Those on offer.
            years_served: [year]: for how many years its team serves.
            first_shares: [year, bull]: any allowed shares. Their bulls are the first columns.
        """
        self.bulls = bulls
        self.merit_range = float(np.ptp(bulls.merit)) or 1.0
        matings = np.outer(years_served, bulls.use[bulls.breed_index])
        self.merit_lost = matings * (bulls.merit.max() - bulls.merit) / self.merit_range  # [year, bull]
        self.columns = first_shares > 0  # [year, bull]: those that HiGHS is given
        self.year_count = len(first_shares)
        self.breed_count = len(bulls.use)
        self.locus_count = bulls.freq.shape[1]
        self.team_count = self.year_count * self.breed_count
        self.freq_variables = self.team_count * self.locus_count

    def solve(self, linear_limits: LinearLimits, freq_cost: Floats, thorough: bool) -> ShareSolution:
        """Find the best shares within the limits or, failing that, within the least excess over them.

        Args:
            linear_limits: The constraints on the teams' frequencies.
            freq_cost: [year, breed, locus]: the cost of a unit of each team's frequency, in units of merit.
            thorough: Whether to reach the optimum and break ties. If not, stop within QUICK_GAP of it.

        Returns:
            The shares, and whether they meet the limits.
        """
        freq_cost = freq_cost.ravel() / self.merit_range
        gap = TOLERANCE if thorough else QUICK_GAP
        is_feasible = True
        optimum = self._generate_columns(linear_limits, self.merit_lost, freq_cost, gap)
        if optimum is None:
            # Either the limits are infeasible, or the columns that would meet them are not yet included.
            nearest = self._least_excess(linear_limits)
            is_feasible = bool(nearest.excess.max() <= TOLERANCE)
            relaxed = linear_limits.upper + nearest.excess
            if not is_feasible:
                relaxed += 2 * TOLERANCE
            linear_limits = replace(linear_limits, upper=relaxed)
            optimum = self._generate_columns(linear_limits, self.merit_lost, freq_cost, gap)
            if optimum is None:
                return ShareSolution(nearest.shares, is_feasible)

        is_used = optimum.shares > 0
        reserves = self._lowest_of_each_team(np.where(is_used, np.inf, optimum.reduced_cost), RESERVE_COLUMNS)
        self.columns = is_used | reserves
        if thorough:
            return ShareSolution(self._least_changing(linear_limits, freq_cost, optimum), is_feasible)
        return ShareSolution(optimum.shares, is_feasible)

    def _least_excess(self, linear_limits: LinearLimits) -> _Optimum:
        """Minimise the weighted excess over the limits, with no regard for merit or cost."""
        no_merit = np.zeros_like(self.merit_lost)
        no_cost = np.zeros(self.freq_variables)
        nearest = self._generate_columns(linear_limits, no_merit, no_cost, TOLERANCE, allow_excess=True)
        assert nearest is not None
        return nearest

    def _generate_columns(
        self,
        linear_limits: LinearLimits,
        share_cost: Floats,
        freq_cost: Floats,
        gap: float,
        allow_excess: bool = False,
    ) -> _Optimum | None:
        """Solve on the present columns, add those with a negative reduced cost, and repeat.

        Args:
            linear_limits: The constraints on s.
            share_cost: [year, bull]: the objective's coefficients for x.
            freq_cost: Those for s, flattened.
            gap: Stop when the best new column of each year would gain no more than this, on average.
            allow_excess: Give each limit a variable for its excess, which costs the limit's weight.

        Returns:
            The optimum, or None if the programme is infeasible on the present columns.
        """
        excess_variables = len(linear_limits.upper) if allow_excess else 0
        new_columns = max(MIN_NEW_COLUMNS, int(1 / self.bulls.max_share.min()))
        while True:
            equations, inequalities = self._matrices(self.columns, linear_limits, excess_variables)
            if allow_excess:
                first_excess = inequalities.shape[1] - excess_variables
                inequalities = inequalities - sparse.eye_array(*inequalities.shape, k=first_excess)
            _, bull = np.nonzero(self.columns)
            bounds = [(0, share) for share in self.bulls.max_share[bull]]
            bounds += linear_limits.freq_bounds.tolist() + [(0, None)] * excess_variables
            objective = np.concatenate(
                [share_cost[self.columns], freq_cost, linear_limits.weight[:excess_variables]]
            )
            result = self._run_highs(objective, equations, inequalities, linear_limits.upper, bounds)
            if result is None:
                return None

            reduced_cost = self._reduced_cost(share_cost, result.eqlin.marginals)
            gain = np.where(self.columns, 0, -reduced_cost)
            if gain.max(axis=1).mean() <= gap or (allow_excess and result.fun <= 0):
                excess = result.x[len(result.x) - excess_variables :]
                return _Optimum(self._shares(self.columns, result), reduced_cost, result.fun, excess)
            self.columns |= (gain > TOLERANCE) & self._lowest_of_each_team(-gain, new_columns)

    def _reduced_cost(self, share_cost: Floats, duals: Floats) -> Floats:
        """[year, bull]: his cost, less his team's dual value and those of the alleles that he passes on."""
        team_duals = duals[: self.team_count].reshape(self.year_count, self.breed_count)
        freq_duals = duals[self.team_count :].reshape(self.year_count, self.breed_count, self.locus_count)
        reduced_cost = share_cost - team_duals[:, self.bulls.breed_index]
        for breed_index in range(self.breed_count):
            members = self.bulls.breed_index == breed_index
            reduced_cost[:, members] -= freq_duals[:, breed_index] @ self.bulls.freq[members].T
        return reduced_cost

    def _lowest_of_each_team(self, scores: Floats, count: int) -> Flags:
        """[year, bull]: whether he has one of the `count` lowest `scores` of his year and breed."""
        is_lowest = np.zeros(scores.shape, bool)
        for breed_index in range(self.breed_count):
            members = np.flatnonzero(self.bulls.breed_index == breed_index)
            lowest = members[np.argsort(scores[:, members], axis=1, kind="stable")[:, :count]]
            np.put_along_axis(is_lowest, lowest, True, axis=1)
        return is_lowest

    def _least_changing(self, linear_limits: LinearLimits, freq_cost: Floats, optimum: _Optimum) -> Floats:
        """[year, bull]: of all optimal shares, those that change least from year to year.

        This is a second programme, with the first one's objective as a constraint. It has a variable for each
        rise in a bull's share. Shares sum to 1, so the rises are half of all change, and their sum is
        minimised. By complementary slackness, only a share whose reduced cost is 0 can move.
        """
        can_move = np.abs(optimum.reduced_cost) <= TOLERANCE
        is_included = optimum.shares.sum(axis=0) > 0  # [bull]
        years_tied = np.where(is_included, 0, can_move.sum(axis=0))
        tied = np.argsort(-years_tied, kind="stable")[:MAX_TIED_BULLS]
        is_included[tied] |= can_move[:, tied].any(axis=0)
        bull_count = int(is_included.sum())
        rise_count = (self.year_count - 1) * bull_count
        if rise_count == 0:
            return optimum.shares

        columns = np.tile(is_included, (self.year_count, 1))
        equations, inequalities = self._matrices(columns, linear_limits, rise_count)
        width = inequalities.shape[1]
        # Next year's share − this year's share − the rise ≤ 0.
        rise_rows = (
            sparse.eye_array(rise_count, width, k=bull_count)
            - sparse.eye_array(rise_count, width)
            - sparse.eye_array(rise_count, width, k=width - rise_count)
        )
        cost_row = np.concatenate([self.merit_lost[columns], freq_cost, np.zeros(rise_count)])
        lowest = np.where(can_move, 0, optimum.shares)[columns]
        highest = np.where(can_move, self.bulls.max_share, optimum.shares)[columns]
        result = self._run_highs(
            objective=np.append(np.zeros(width - rise_count), np.ones(rise_count)),
            equations=equations,
            inequalities=sparse.vstack([inequalities, rise_rows, sparse.csr_array(cost_row[None])]),
            upper=np.concatenate([linear_limits.upper, np.zeros(rise_count), [optimum.cost + 1e-9]]),
            bounds=[*zip(lowest, highest, strict=True)]
            + linear_limits.freq_bounds.tolist()
            + [(0, None)] * rise_count,
        )
        if result is None:
            return optimum.shares
        return self._shares(columns, result)

    def _matrices(self, columns: Flags, linear_limits: LinearLimits, extra_variables: int) -> tuple[Any, Any]:
        """The sparse matrices of the equations and of the limits.

        Their variables are the shares in `columns`, then s, then `extra_variables` whose coefficients are 0.
        The equations are one for each team (Σ x = 1), then one for each s (Σ x × freq − s = 0).
        """
        year, bull = np.nonzero(columns)
        share_count = len(bull)
        width = share_count + self.freq_variables + extra_variables
        team = year * self.breed_count + self.bulls.breed_index[bull]
        carrier, locus = np.nonzero(self.bulls.freq[bull])
        s = np.arange(self.freq_variables)
        # Three blocks: x in its team's sum, x in the definition of s, and s in its own definition.
        values = [np.ones(share_count), self.bulls.freq[bull[carrier], locus], -np.ones(len(s))]
        rows = [team, self.team_count + team[carrier] * self.locus_count + locus, self.team_count + s]
        variables = [np.arange(share_count), carrier, share_count + s]
        equations = sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(variables))),
            shape=(self.team_count + self.freq_variables, width),
        )

        slopes = linear_limits.slopes.reshape(-1, self.team_count)
        row, team = np.nonzero(slopes)
        variable = share_count + team * self.locus_count + linear_limits.locus[row]
        inequalities = sparse.csr_array(
            (slopes[row, team], (row, variable)), shape=(len(linear_limits.upper), width)
        )
        return equations, inequalities

    def _run_highs(
        self, objective: Floats, equations: Any, inequalities: Any, upper: Floats, bounds: list[Any]
    ) -> Any:
        """SciPy's result, or None if the programme is infeasible."""
        totals = np.append(np.ones(self.team_count), np.zeros(self.freq_variables))
        for method in ("highs-ds", "highs-ipm"):  # interior point, if the dual simplex has numerical trouble
            result = linprog(objective, inequalities, upper, equations, totals, bounds, method=method)
            if result.status == _OPTIMAL:
                return result
            if result.status == _INFEASIBLE:
                return None
        raise HerdsimError(
            f"sires: the optimiser failed ({result.message}). Try a later deadline or fewer loci."
        )

    def _shares(self, columns: Flags, result: Any) -> Floats:
        """[year, bull], from SciPy's result for those `columns`."""
        shares = np.zeros(columns.shape)
        shares[columns] = result.x[: columns.sum()]
        return np.clip(shares, 0, self.bulls.max_share)
