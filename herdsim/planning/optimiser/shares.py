"""`policy: optimised` with today's bulls for ever: each bull's share of the matings in each year.

The method is successive linear programming with move limits. The population's future frequencies are linear
in the teams' frequencies for neutral loci, and nearly so for lethals and under selection on the farm. So:

1. Linearise the projection at the current plan (`linearisation.py`).
2. Solve the linear programme for the best shares within the limits (`programme.py`).
3. Project those shares exactly, and repeat until the limits are met and the objective has stopped changing.

For neutral loci with no cost, the first solution is the optimum. Otherwise the result is a local optimum.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.projection.course import project
from herdsim.planning.optimiser.linearisation import Horizon, Linearisation, linearise
from herdsim.planning.optimiser.planner import RELATIVE_TOLERANCE, SMALLEST_LIMIT, ProjectedPlan, is_limited
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.programme import LinearLimits, OfferedBulls, ShareProgramme
from herdsim.planning.policies import best_team, on_offer

# The last team is judged as if it served this much longer. Otherwise a plan would turn to carriers in its
# last years, whose affected descendants come after the end.
EXTRA_YEARS = 20
MAX_ITERATIONS = 40
MAX_STALLED_ITERATIONS = 2  # that find the limits infeasible and come no nearer to them
STALLED_RATIO = 0.999  # an iteration comes no nearer if it leaves this share of the least excess so far
TIGHTENING_FACTOR = 1.5  # if the iterations do not converge, a limit is lowered by this multiple of its miss
MOVE_LIMIT_GROWTH = 1.3  # in each iteration in which a team's frequency does not turn back
HARD_LIMIT_WEIGHT = 1e3  # what missing a limit that must hold counts for, against one that is only wanted
NEGLIGIBLE_SHARE = 1e-4  # a smaller share of the matings comes from rounding, and goes to another bull


@dataclass(frozen=True)
class _Precision:
    """When the iterations may stop, and when they may save work."""

    thorough: bool  # whether each linear programme is solved to its optimum, with ties broken
    tolerance: float  # by which a frequency may exceed a feasible limit, as a share of the limit
    objective_change: float  # from one iteration to the next, as a share of the range of merit
    relinearise_after: float  # a mean change in the teams' frequencies; after less, the derivatives are kept


_THOROUGH = _Precision(True, RELATIVE_TOLERANCE / 20, objective_change=1e-5, relinearise_after=1e-4)
_QUICK = _Precision(False, RELATIVE_TOLERANCE, objective_change=1e-3, relinearise_after=5e-3)


@dataclass(frozen=True)
class _LimitRows:
    """The finite limits as a list. Each is one row of the linear programme."""

    year: Ints
    unit: Ints
    locus: Ints
    limit: Floats
    scale: Floats  # what the row is divided by, so that its excess is relative
    weight: Floats  # what its excess counts for, if the limits cannot all be met

    @classmethod
    def of(cls, limits: Floats, wanted: Floats | None) -> "_LimitRows":
        """Rows for the `limits` that must hold, and for any lower ones that are `wanted`."""
        by_priority = limits[None]
        weights = np.ones(1)
        if wanted is not None:
            by_priority = np.stack([limits, np.where(wanted < limits, wanted, np.inf)])
            weights = np.array([HARD_LIMIT_WEIGHT, 1.0])
        priority, year, unit, locus = np.nonzero(is_limited(by_priority))
        scale = np.where(is_limited(limits), limits, by_priority[-1])[year, unit, locus]
        limit = by_priority[priority, year, unit, locus]
        return cls(year, unit, locus, limit, np.maximum(scale, SMALLEST_LIMIT), weights[priority])

    def freq(self, plan: ProjectedPlan) -> Floats:
        """[row]: the plan's projected frequency."""
        return plan.forecast.freq[self.year, self.unit, self.locus]

    def relative_excess(self, plan: ProjectedPlan) -> Floats:
        """[row]: how far that is above the limit, relative to `scale`; 0 if within."""
        return np.maximum(self.freq(plan) - self.limit, 0) / self.scale


class SharePlanner:
    """A `Planner` for today's bulls.

    The programme's bulls are those on offer for each breed. One with no breed is in it once for every breed.
    """

    def __init__(self, problem: Problem, constrained: Flags) -> None:
        """Set up the linear programme, and project the plan that uses the best bulls.

        Args:
            problem: A scenario in which no bulls are bred.
            constrained: [locus]: whether it may ever be given a limit.
        """
        catalogue = problem.catalogue
        self.problem = problem
        first = problem.sires.start_year - 1
        last = max(problem.years - 1, first)
        self.horizon = Horizon(first, last, EXTRA_YEARS, problem.rules.over(last + 1 + EXTRA_YEARS))
        self.loci = np.flatnonzero(constrained | (problem.cost > 0))
        self.breeds = np.array(catalogue.teams)

        self.is_offered = np.array([on_offer(catalogue, breed) for breed in self.breeds])  # [breed, bull]
        # A team with too few bulls for max_share uses them equally.
        self.max_share = np.maximum(problem.sires.max_share or 1, 1 / self.is_offered.sum(axis=1))
        # For each of the programme's bulls: a position in `self.breeds`, and his row of the catalogue.
        breed_index, self.bull_row = np.nonzero(self.is_offered)
        self.bull_breed = self.breeds[breed_index]
        # A bull with no merit is on offer only in a breed that has no merits at all.
        merit = np.nan_to_num(catalogue.merit, nan=float(np.nanmean(catalogue.merit)))
        self.bulls = OfferedBulls(
            merit=merit[self.bull_row],
            freq=catalogue.freq[self.bull_row][:, self.loci],
            breed_index=breed_index,
            max_share=self.max_share[breed_index],
            use=catalogue.use[self.breeds],
        )

        self.unconstrained = self._constant_plan(merit)
        # The cost of affected calves is not convex in the shares, so it is approached from both sides.
        self.starting_plans = [self.unconstrained]
        if problem.cost.any():
            self.starting_plans.append(self._constant_plan(-catalogue.freq @ problem.cost))
        first_shares = self._programme_shares(self.unconstrained.shares)
        self.programme = ShareProgramme(self.bulls, self.horizon.years_served, first_shares)
        self._latest_linearisation: Linearisation | None = None

    def solve(self, limits: Floats, feasible_plan: ProjectedPlan | None = None) -> ProjectedPlan:
        """See `Planner.solve`.

        With no cost there is one start: the `feasible_plan` if it is given, or else the best bulls. With a
        cost there are two: the best bulls, and the `feasible_plan` or else the bulls with the fewest costly
        alleles.
        """
        starts = self.starting_plans
        if feasible_plan is not None:
            starts = [feasible_plan, *starts[:-1]]
        return self._best_from(starts, limits, _THOROUGH)

    def solve_quickly(self, limits: Floats, similar: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.solve_quickly`."""
        return self._best_from([similar], limits, _QUICK)

    def approach(self, wanted: Floats, limits: Floats, feasible_plan: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.approach`."""
        rows = _LimitRows.of(limits, wanted)
        for start in (self._cleanest_plan(wanted), feasible_plan):
            plan = self._iterate(start, rows, _QUICK)
            if plan.meets(limits):
                return plan
        return feasible_plan

    def midpoint(self, one: ProjectedPlan, other: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.midpoint`."""
        return self._project((one.shares + other.shares) / 2)

    def _best_from(self, starts: list[ProjectedPlan], limits: Floats, precision: _Precision) -> ProjectedPlan:
        """Iterate from each start, and take the best plan that meets the limits, or else the nearest."""
        rows = _LimitRows.of(limits, None)
        plans = [self._iterate(start, rows, precision) for start in starts]
        if not precision.thorough or not any(plan.meets(limits) for plan in plans):
            plans += [start for start in starts if start.meets(limits)]
        if not any(plan.meets(limits) for plan in plans):
            # Derivatives taken far from the answer can make limits look infeasible when they are not.
            cleanest = self._cleanest_plan(limits)
            if cleanest.meets(limits):
                plans += [self._iterate(cleanest, rows, precision), cleanest]
        feasible_plans = [plan for plan in plans if plan.meets(limits)]
        if feasible_plans:
            return max(feasible_plans, key=lambda plan: plan.objective)
        return min(plans, key=lambda plan: (rows.relative_excess(plan).sum(), -plan.objective))

    def _iterate(self, plan: ProjectedPlan, rows: _LimitRows, precision: _Precision) -> ProjectedPlan:
        """Successive linear programming from `plan`: the best plan within the limits, or else the nearest."""
        best = None
        nearest = plan
        least_excess = np.inf
        stalled_iterations = 0
        last_objective = np.inf
        team_freq = self._planned_team_freq(plan)
        move_limit = np.ones_like(team_freq)
        last_move = np.zeros_like(team_freq)
        tightening = np.zeros(len(rows.limit))

        for iteration in range(MAX_ITERATIONS):
            linear = self._linearised_at(plan, precision)
            linear_limits = self._linear_limits(plan, linear, rows, move_limit, tightening)
            freq_cost = linear.cost_slopes[..., self.loci]
            solution = self.programme.solve(linear_limits, freq_cost, precision.thorough)
            plan = self._project_programme_shares(self._without_negligible_shares(solution.shares))

            excess = rows.relative_excess(plan)
            tolerance = precision.tolerance if solution.is_feasible else RELATIVE_TOLERANCE
            is_within = excess.max(initial=0) <= tolerance
            if is_within and (best is None or plan.objective > best.objective):
                best = plan
            total_excess = float(rows.weight @ excess)
            if not solution.is_feasible and total_excess >= STALLED_RATIO * least_excess:
                stalled_iterations += 1
            if total_excess <= least_excess:
                nearest = plan
                least_excess = total_excess

            objective = plan.objective / self.programme.merit_range
            has_converged = is_within and abs(objective - last_objective) < precision.objective_change
            if has_converged or stalled_iterations == MAX_STALLED_ITERATIONS:
                break
            last_objective = objective

            last_team_freq = team_freq
            team_freq = self._planned_team_freq(plan)
            if solution.is_feasible:
                move = team_freq - last_team_freq
                move_limit = _next_move_limit(move_limit, last_move, move)
                last_move = move
                if iteration >= MAX_ITERATIONS // 2:
                    tightening += TIGHTENING_FACTOR * excess
            else:
                # Lift the move limits, in case it is they that make the programme infeasible.
                move_limit = np.ones_like(team_freq)
                last_move = np.zeros_like(team_freq)
        return nearest if best is None else best

    def _linearised_at(self, plan: ProjectedPlan, precision: _Precision) -> Linearisation:
        """The derivatives at `plan`. They are costly, so the latest are kept if they were taken near it."""
        team_freq, cleanest_bull_freq = self.problem.catalogue.team_freq(plan.shares)
        latest = self._latest_linearisation
        if latest is not None:
            distance = np.abs(team_freq - latest.team_freq)[..., self.loci].mean()
            if distance < precision.relinearise_after:
                return latest
        latest = linearise(self.problem, self.horizon, self.loci, team_freq, cleanest_bull_freq)
        self._latest_linearisation = latest
        return latest

    def _linear_limits(
        self,
        plan: ProjectedPlan,
        linear: Linearisation,
        rows: _LimitRows,
        move_limit: Floats,
        tightening: Floats,
    ) -> LinearLimits:
        """The limits to first order around a plan: intercept + Σ slope × team's frequency ≤ limit.

        Args:
            plan: The plan at which the approximation is exact.
            linear: The slopes.
            rows: The limits.
            move_limit: [planned year, breed, locus]: how far a team's frequency may move from the plan's.
            tightening: [row]: by how much to lower each limit, relative to its scale.
        """
        team_freq = self._planned_team_freq(plan)
        locus = np.searchsorted(self.loci, rows.locus)
        slopes = linear.freq_slopes[rows.year, rows.unit, rows.locus]
        intercept = rows.freq(plan) - np.einsum("rtb,tbr->r", slopes, team_freq[:, :, locus])
        bounds = np.stack([np.maximum(team_freq - move_limit, 0), team_freq + move_limit], axis=-1)
        return LinearLimits(
            locus=locus,
            slopes=slopes / rows.scale[:, None, None],
            upper=(rows.limit - intercept) / rows.scale - tightening,
            weight=rows.weight,
            freq_bounds=bounds.reshape(-1, 2),
        )

    def _without_negligible_shares(self, shares: Floats) -> Floats:
        """Give each negligible share to a bull of the same team who has room for it and is no less clean."""
        bulls = self.bulls
        shares = np.where(shares > 1e-9, shares, 0)
        for year, bull in np.argwhere((shares > 0) & (shares < NEGLIGIBLE_SHARE)):
            is_same_breed = bulls.breed_index == bulls.breed_index[bull]
            teammates = np.flatnonzero((shares[year] >= NEGLIGIBLE_SHARE) & is_same_breed)
            has_room = bulls.max_share[teammates] - shares[year, teammates] > shares[year, bull] - 1e-9
            is_as_clean = (bulls.freq[teammates] <= bulls.freq[bull]).all(axis=1)
            takers = teammates[has_room & is_as_clean]
            if len(takers):
                taker = takers[0]
                shares[year, taker] = min(shares[year, taker] + shares[year, bull], bulls.max_share[taker])
                shares[year, bull] = 0
        return shares

    def _cleanest_plan(self, limits: Floats) -> ProjectedPlan:
        """The bulls with fewest unwanted alleles, each locus weighted by the inverse of its lowest limit."""
        weight = 1 / np.maximum(limits.min(axis=(0, 1)), SMALLEST_LIMIT)
        return self._constant_plan(-self.problem.catalogue.freq @ weight)

    def _constant_plan(self, score: Floats) -> ProjectedPlan:
        """In every planned year, the bulls with the highest `score`, each at the largest share allowed."""
        teams = [
            best_team(score, offered, max_share)
            for offered, max_share in zip(self.is_offered, self.max_share, strict=True)
        ]
        one_year = np.array(teams)[self.is_offered]
        return self._project_programme_shares(np.tile(one_year, (len(self.horizon.years_served), 1)))

    def _planned_team_freq(self, plan: ProjectedPlan) -> Floats:
        """[planned year, breed, locus]: the teams' frequencies that are variables of the programme."""
        team_freq, _ = self.problem.catalogue.team_freq(plan.shares)
        years = np.arange(self.horizon.first, self.horizon.last + 1)
        return team_freq[np.ix_(years, self.breeds, self.loci)]

    def _programme_shares(self, shares: Floats) -> Floats:
        """From a plan's shares [year − 1, breed, bull] to the programme's [planned year, bull]."""
        return shares[self.horizon.first : self.horizon.last + 1, self.bull_breed, self.bull_row]

    def _project_programme_shares(self, planned: Floats) -> ProjectedPlan:
        """The plan that follows the programme's shares, [planned year, bull], from the policy's start."""
        horizon = self.horizon
        shares = self.problem.catalogue.shares_before_policy(horizon.rules.years)
        shares[horizon.first :, self.breeds] = 0
        by_year = planned.repeat(horizon.years_served.astype(int), axis=0)
        shares[horizon.first :, self.bull_breed, self.bull_row] = by_year
        return self._project(shares)

    def _project(self, shares: Floats) -> ProjectedPlan:
        """Project shares [year − 1, breed, bull]. The objective is over the planned and the extra years."""
        problem = self.problem
        team_freq, cleanest_bull_freq = problem.catalogue.team_freq(shares)
        forecast = problem.forecast(project(problem.start, self.horizon.rules, team_freq, cleanest_bull_freq))

        years_served = self.horizon.years_served
        weighted_merit = self.bulls.merit * self.bulls.use[self.bulls.breed_index]
        planned_merit = years_served @ self._programme_shares(shares) @ weighted_merit / years_served.sum()
        objective = problem.objective(planned_merit, forecast.affected_share, years_served.sum())
        merit = problem.catalogue.mean_merit(shares[: problem.years]) or 0
        return ProjectedPlan(shares, forecast, merit, objective)


def _next_move_limit(move_limit: Floats, last_move: Floats, move: Floats) -> Floats:
    """How far each team's frequency may move in the next iteration.

    A linear programme jumps between vertices, and the optimum of a curved problem may lie between them. So
    a frequency that has turned back gets half of its move limit, or half of the largest move in any year at
    its breed and locus if that is less. Every other move limit grows.

    Args:
        move_limit: [planned year, breed, locus]: the present one.
        last_move: The change in the teams' frequencies in the iteration before this.
        move: The change in this iteration.
    """
    has_turned_back = move * last_move < -1e-8
    halved = np.minimum(move_limit, np.abs(move).max(axis=0)) / 2
    return np.where(has_turned_back, halved, np.minimum(MOVE_LIMIT_GROWTH * move_limit, 1))
