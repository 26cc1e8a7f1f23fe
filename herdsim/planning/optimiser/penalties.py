"""`policy: optimised` with bred bulls: the cheapest carrier penalties that keep within the limits.

Today's bulls and each year's young candidates are ranked by a selection index:

    index = merit − Σ over loci of penalty × unwanted alleles

A plan is one penalty for each breed of bulls and each locus, and it holds in every year. An infinite penalty
is a ban. Penalties are searched on a geometric grid of round numbers, and a `level` is a position on it.

A higher penalty costs merit and lowers its own locus's frequency. But it also takes selection away from the
other loci, and it changes today's team in jumps, so the objective is not smooth. The search has three stages:

1. Bisection finds the least penalty that meets each locus's limits, repeated as the loci affect each other.
2. Coordinate descent lowers each penalty by itself, as far as the limits and the objective allow.
3. A local search raises each penalty in turn, to see whether others can then fall by more.

Most trials use the coarse projection, corrected by its difference from the exact one at a nearby plan. The
plan that is returned is always checked with the exact one.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.model.projection.course import project
from herdsim.model.projection.sons import BAN
from herdsim.planning.optimiser.planner import ProjectedPlan, is_limited
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.policies import Choice, by_index, in_force, team_by_index

SMALLEST_PENALTY = 0.004  # on the grid, after 0; in standard deviations of the candidates' merit
GRID_RATIO = 1.007  # of each penalty to the one before, so that 100 levels double it
MAX_LEVELS = 4000

LATER_BISECTION_WIDTHS = (64, 16)  # levels by which the second and third bisections may move a penalty
TRIAL_INCREASES = (12, 40, 100, 200)  # levels by which stage 3 raises a penalty
MAX_PENALTIES_FOR_LOCAL_SEARCH = 12  # with more, stage 3 takes too long and is left out
STEP_GROWTH = 1.7  # of each increase over the last, while a penalty is raised until it meets its limits
SCAN_STEP = 32  # levels between the penalties first tried for their cost alone
REFINING_STEPS = (8, 2)  # and between those then tried around the best
NEGLIGIBLE = 1e-9  # a difference in the objective
CACHE_BYTES = 2**26  # for remembering projections, since the searches try many penalties more than once
TEAMS_REMEMBERED = 256  # a trial mostly changes one breed's penalties, and so leaves the other teams

Position = tuple[int, ...]  # the breed and locus of one penalty


class PenaltyPlanner:
    """A `Planner` for bred bulls. Arrays called `levels` are [breed, locus]."""

    def __init__(self, problem: Problem, constrained: Flags) -> None:
        """Lay out the grid, and project the plan that has no penalty.

        Args:
            problem: A scenario in which bulls are bred.
            constrained: [locus]: whether it may ever be given a limit.
        """
        assert problem.breeding is not None
        catalogue = problem.catalogue
        self.problem = problem
        self.grid = _penalty_grid(
            problem.breeding.merit_sd[catalogue.teams], catalogue.merit, problem.breeding.merit_effect
        )
        self.ban_level = len(self.grid) - 1
        self.may_be_penalised = np.outer(
            catalogue.use > 0, constrained | (problem.cost > 0)
        )  # [breed, locus]
        self.no_penalty = np.zeros(self.may_be_penalised.shape, np.int64)

        # [unit, breed]: a penalty helps a unit as far as the unit uses that breed's bulls, and costs merit as
        # far as the whole population uses them. This is the ratio, with 1 for each unit's best breed.
        leverage = np.where(catalogue.use > 0, problem.mating_shares / np.maximum(catalogue.use, 1e-12), 0)
        self.leverage = leverage / leverage.max(axis=1, keepdims=True)

        # For the years before the policy starts, as `Catalogue.team_freq` gives them.
        self.freq_before, self.cleanest_before = catalogue.team_freq(
            catalogue.shares_before_policy(problem.years)
        )
        self.best_team = by_index(catalogue, self.grid[self.no_penalty], problem.sires.max_share)
        self.in_force = np.arange(problem.years) >= problem.sires.start_year - 1  # [year − 1]
        # Of all years' matings, the share that today's bulls sire while the penalties are in force.
        sired_by_todays_bulls = problem.breeding.service(problem.years)[:, 0]
        self.share_of_todays_bulls = float(sired_by_todays_bulls @ self.in_force) / problem.years

        best_shares = in_force(catalogue, self.best_team, problem.sires.start_year, problem.years)
        best_merit, _ = Choice(best_shares, best_shares).merit(catalogue, problem.breeding)
        self.best_merit = best_merit or 0
        forecast_bytes = 8 * (problem.years + 1) * (len(problem.units) + 1) * len(problem.cost)
        cache_size = CACHE_BYTES // (forecast_bytes + self.best_team.nbytes)
        self._remembered = lru_cache(cache_size)(self._project_anew)
        self._team_of = lru_cache(TEAMS_REMEMBERED)(self._choose_team)
        self.unconstrained = self._plan(self.no_penalty)
        # The exact frequencies minus the coarse ones, as of the last `_project_and_recalibrate`.
        self.coarse_correction = np.zeros_like(self.unconstrained.forecast.freq)

    def solve(self, limits: Floats, feasible_plan: ProjectedPlan | None = None) -> ProjectedPlan:
        """See `Planner.solve`."""
        return self._search(limits, feasible_plan, thorough=True)

    def solve_quickly(self, limits: Floats, similar: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.solve_quickly`. Stage 3 is left out."""
        return self._search(limits, similar, thorough=False)

    def approach(self, wanted: Floats, limits: Floats, feasible_plan: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.approach`."""
        wanted_levels = self._least_sufficient(np.minimum(wanted, limits))
        if self._project_and_recalibrate(wanted_levels).meets(limits):
            return self._plan(wanted_levels)

        # Those penalties take too much selection from a locus that must meet its limits. So put a ceiling
        # on them, and find the highest that is feasible by bisection.
        feasible_levels = self._levels_of(feasible_plan)

        def with_ceiling(ceiling: int) -> Ints:
            return np.maximum(feasible_levels, np.minimum(wanted_levels, ceiling))

        low_enough = 0
        too_high = self.ban_level
        while too_high - low_enough > 1:
            ceiling = (low_enough + too_high) // 2
            if self._project_and_recalibrate(with_ceiling(ceiling)).meets(limits):
                low_enough = ceiling
            else:
                too_high = ceiling
        return self._plan(with_ceiling(low_enough))

    def midpoint(self, one: ProjectedPlan, other: ProjectedPlan) -> ProjectedPlan:
        """See `Planner.midpoint`. A ban in only one of them counts as the highest finite penalty."""
        first = self._levels_of(one)
        second = self._levels_of(other)
        finite = self.grid[np.minimum([first, second], self.ban_level - 1)]
        return self._plan(np.where(first == second, first, self._levels_for(finite.mean(axis=0))))

    def _search(self, limits: Floats, fallback: ProjectedPlan | None, thorough: bool) -> ProjectedPlan:
        """The three stages. If the first misses the limits, the others start from a feasible `fallback`."""
        levels = self._least_sufficient(limits)
        if not self._project_and_recalibrate(levels).meets(limits):
            if fallback is None or not fallback.meets(limits):
                return self._plan(levels)
            levels = self._levels_of(fallback)

        improved = self._lower_each(levels, limits)
        if thorough and self.may_be_penalised.sum() <= MAX_PENALTIES_FOR_LOCAL_SEARCH:
            improved = self._trade_off(improved, limits)
        improved = self._raise_until_met(improved, limits)  # makes up for the coarse projection's error
        if self._project_and_recalibrate(improved).meets(limits):
            return self._plan(improved)
        return self._plan(levels)

    def _least_sufficient(self, limits: Floats) -> Ints:
        """Stage 1: for each unit in turn, a bisection at all loci at once. What cannot be met gets a ban."""
        has_limit = is_limited(limits.min(axis=0))
        needed = np.zeros(has_limit.shape, np.int64)  # [unit, locus]: the level on the unit's best breed
        # Pure breeds go first, since their penalties may already be enough for the crossbred farms.
        units = np.argsort(-self.problem.mating_shares.max(axis=1), kind="stable")
        levels = self._profitable_levels
        for width in (self.ban_level, *LATER_BISECTION_WIDTHS):
            self._project_and_recalibrate(levels)
            for unit in units:
                too_low = np.maximum(needed[unit] - width, 0) - 1
                enough = np.where(has_limit[unit], np.minimum(needed[unit] + width, self.ban_level), 0)
                while (enough - too_low > 1).any():
                    needed[unit] = np.where(enough - too_low > 1, (too_low + enough) // 2, enough)
                    missed = self._project_coarsely(self._levels_by_breed(needed)).misses(limits)[unit]
                    too_low = np.where(missed, needed[unit], too_low)
                    enough = np.where(missed, enough, needed[unit])
                needed[unit] = enough
            levels = self._levels_by_breed(needed)
        return self._raise_until_met(levels, limits)

    def _levels_by_breed(self, needed: Ints) -> Ints:
        """Spread the level `needed` by each [unit, locus] over the breeds, in proportion to their leverage.

        A breed gets the highest penalty that any unit asks of it, and at least the one that is profitable.
        """
        leverage = self.leverage[:, :, None]
        asked = np.where(leverage > 0, self.grid[needed][:, None] * np.maximum(leverage, 1e-12), 0)
        return np.maximum(self._levels_for(asked.max(axis=0)), self._profitable_levels)

    def _raise_until_met(self, levels: Ints, limits: Floats) -> Ints:
        """Raise the penalties at each locus that misses its limits, in growing steps, up to a ban."""
        step = np.ones(levels.shape)
        while True:
            missed = self._project_and_recalibrate(levels).misses(limits)
            can_help = missed[:, None] & (levels < self.ban_level)  # [unit, breed, locus]
            leverage = np.where(can_help, self.leverage[:, :, None], 0)
            # For each unit, the breeds with at least half of the best leverage that is left.
            is_raised = ((leverage > 0) & (leverage >= leverage.max(axis=1, keepdims=True) / 2)).any(axis=0)
            if not is_raised.any():
                return levels
            levels = np.where(is_raised, np.minimum(levels + step.astype(int), self.ban_level), levels)
            step = np.where(is_raised, step * STEP_GROWTH, step)

    def _lower_each(self, levels: Ints, limits: Floats, fixed: Position | None = None) -> Ints:
        """Stage 2: lower each penalty but the `fixed` one by bisection, while the objective does not fall."""
        objective = self._project_coarsely(levels).objective
        for position in _positions(levels > 0):
            if position == fixed:
                continue
            too_low = -1
            # Most penalties are either not needed or already the least, so those two are tried first.
            first_trials = [0, max(levels[position] - 2, 0)]
            while levels[position] - too_low > 1:
                trial = levels.copy()
                if first_trials:
                    trial[position] = first_trials.pop(0)
                else:
                    trial[position] = (too_low + levels[position]) // 2
                plan = self._project_coarsely(trial)
                if plan.meets(limits) and plan.objective >= objective - NEGLIGIBLE:
                    levels = trial
                    objective = plan.objective
                else:
                    too_low = trial[position]
        return levels

    def _trade_off(self, levels: Ints, limits: Floats) -> Ints:
        """Stage 3: see whether a higher penalty in one place pays for itself by lower ones elsewhere."""
        self._project_and_recalibrate(levels)
        objective = self._project_coarsely(levels).objective
        matters = is_limited(limits).any(axis=(0, 1)) | (self.problem.cost > 0)
        for position in _positions(self.may_be_penalised & matters):
            before = levels
            for increase in TRIAL_INCREASES:
                level = before[position] + increase
                if before[position] == 0:
                    # The lowest penalties change nothing, so start from the middle of the grid.
                    level = self.ban_level // 2 + 2 * increase
                raised = before.copy()
                raised[position] = min(level, self.ban_level)
                if not self._project_coarsely(raised).meets(limits):
                    continue
                trial = self._lower_each(raised, limits, fixed=position)
                if (trial == raised).all() and not self.problem.cost.any():
                    continue  # no other penalty fell, and there is no cost to save
                trial = self._lower_each(trial, limits)
                trial_objective = self._project_coarsely(trial).objective
                if trial_objective > objective + NEGLIGIBLE:
                    levels = trial
                    objective = trial_objective
        return levels

    @cached_property
    def _profitable_levels(self) -> Ints:
        """The penalties that pay for themselves in fewer affected calves, whatever the limits.

        The objective has a local maximum for each team of today's bulls, so the whole grid is scanned. That
        is done for one penalty at a time, in two passes.
        """
        levels = self.no_penalty.copy()
        whole_grid = np.arange(0, self.ban_level + SCAN_STEP, SCAN_STEP)
        for _ in range(2):
            for position in _positions(self.may_be_penalised & (self.problem.cost > 0)):
                levels[position] = self._best_level(levels, position, np.append(whole_grid, levels[position]))
                for step in REFINING_STEPS:
                    nearby = levels[position] + step * np.arange(-3, 4)
                    levels[position] = self._best_level(levels, position, nearby)
        return levels

    def _best_level(self, levels: Ints, position: Position, choices: Ints) -> int:
        """The lowest of the `choices` for one penalty that gives the best objective, with the rest fixed."""
        choices = np.unique(np.clip(choices, 0, self.ban_level))
        objectives = np.empty(len(choices))
        for index, level in enumerate(choices):
            trial = levels.copy()
            trial[position] = level
            objectives[index] = self._project_coarsely(trial).objective
        return int(choices[np.argmax(objectives >= objectives.max() - NEGLIGIBLE)])

    def _levels_for(self, penalties: Floats) -> Ints:
        """The lowest levels whose penalties are at least those given."""
        return np.searchsorted(self.grid, penalties * (1 - 1e-12))

    def _levels_of(self, plan: ProjectedPlan) -> Ints:
        assert plan.penalties is not None
        return self._levels_for(plan.penalties)

    def _project_coarsely(self, levels: Ints) -> ProjectedPlan:
        """A trial by the coarse projection, with its frequencies corrected."""
        plan = self._project(levels, coarse=True)
        return replace(
            plan, forecast=replace(plan.forecast, freq=plan.forecast.freq + self.coarse_correction)
        )

    def _project_and_recalibrate(self, levels: Ints) -> ProjectedPlan:
        """A trial by the exact projection. Later coarse trials are corrected by their difference from it."""
        plan = self._project(levels, coarse=False)
        self.coarse_correction = plan.forecast.freq - self._project(levels, coarse=True).forecast.freq
        return plan

    def _plan(self, levels: Ints) -> ProjectedPlan:
        """The finished plan, with shares for every year."""
        problem = self.problem
        plan = self._project(levels, coarse=False)
        shares = in_force(problem.catalogue, plan.shares, problem.sires.start_year, problem.years)
        return replace(plan, shares=shares)

    def _project(self, levels: Ints, coarse: bool) -> ProjectedPlan:
        return self._remembered(tuple(levels.ravel().tolist()), coarse)

    def _choose_team(self, breed: int, levels: tuple[int, ...]) -> Floats:
        problem = self.problem
        return team_by_index(problem.catalogue, breed, self.grid[list(levels)], problem.sires.max_share)

    def _project_anew(self, flat_levels: tuple[int, ...], coarse: bool) -> ProjectedPlan:
        """Project a set of penalties. To save time, `shares` is left as one team, [breed, bull].

        The merit is that with no penalty, less what the penalties lose among today's bulls and among the
        young ones, with each breed weighted by its share of the matings.
        """
        problem = self.problem
        catalogue = problem.catalogue
        levels = np.reshape(flat_levels, self.no_penalty.shape)
        penalties = self.grid[levels]
        team = np.zeros_like(self.best_team)
        for breed in catalogue.teams:
            team[breed] = self._team_of(breed, tuple(levels[breed].tolist()))
        team_freq, cleanest_bull_freq = catalogue.team_freq(team)
        applies = self.in_force[:, None, None]
        projection = project(
            problem.coarse_start if coarse else problem.start,
            problem.rules,
            np.where(applies, team_freq, self.freq_before),
            np.where(applies, cleanest_bull_freq, self.cleanest_before),
            problem.breeding_with(penalties),
        )
        lost_today = self.share_of_todays_bulls * (self.best_team - team) @ np.nan_to_num(catalogue.merit)
        lost_among_young_bulls = projection.merit_lost.mean(axis=0)
        merit = self.best_merit - float((lost_among_young_bulls + lost_today) @ catalogue.use)
        forecast = problem.forecast(projection)
        objective = problem.objective(merit, forecast.affected_share, problem.years)
        return ProjectedPlan(team, forecast, merit, objective, penalties)


def _penalty_grid(merit_sd: Floats, merit: Floats, merit_effect: Floats) -> Floats:
    """The penalties that may be chosen: 0, a geometric series rounded to three digits, and infinity.

    The series ends where a penalty would rank every carrier below every other bull, young or of today.

    Args:
        merit_sd: [breed]: the standard deviation of merit among young candidates.
        merit: [bull]: of today's bulls; NaN where it is not known.
        merit_effect: [locus]: what an unwanted allele adds to a candidate, which a penalty must first undo.
    """
    merit_sd = np.maximum(merit_sd, 1e-9)
    known = merit[~np.isnan(merit)]
    lowest = SMALLEST_PENALTY * merit_sd.min()
    # BAN is the penalty, in standard deviations, that the projection takes to be as good as a ban.
    highest = max(BAN * merit_sd.max() + max(merit_effect.max(), 0), np.ptp(known) if len(known) else 0)
    count = min(int(np.log(highest / lowest) / np.log(GRID_RATIO)), MAX_LEVELS)
    rounded = [float(f"{penalty:.3g}") for penalty in np.geomspace(lowest, highest, count)]
    return np.unique([0, *rounded, np.inf])


def _positions(chosen: Flags) -> list[Position]:
    return [tuple(position) for position in np.argwhere(chosen)]
