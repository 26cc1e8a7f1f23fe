"""Shares of today's bulls, against trying every plan and against the programme solved whole."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from herdsim.model.projection.course import project
from herdsim.planning.optimiser.shares import EXTRA_YEARS
from tests.planning.optimiser.support import Case, course, in_bulls


def plan_for(case, year, threshold, **sires):
    return case.plan(allow_rise=True, deadline={"year": year, "threshold": threshold, "margin": 0}, **sires)


def projected(plan, bulls):
    """With the last year's team kept on, as the optimiser judges it."""
    bulls = np.concatenate([bulls, bulls[-1:].repeat(EXTRA_YEARS, axis=0)])
    return project(plan.problem.start, plan.problem.rules.over(len(bulls)), bulls, 0 * bulls)


def brute_force(case, plan, year, threshold, steps, max_share=1):
    """The best value among all plans whose shares are multiples of 1 / steps."""
    shares = product(range(int(steps * max_share) + 1), repeat=len(case.bulls))
    teams, best = np.array([[*team, 0, 0, 0] for team in shares if sum(team) == steps]) / steps, -np.inf
    for years in map(np.array, product(teams, repeat=case.years)):
        result, merit = (
            projected(plan, years @ case.catalogue.freq),
            years @ np.nan_to_num(case.catalogue.merit),
        )
        if (result.freq[year:] <= threshold).all():
            cost = (result.affected_share @ plan.problem.cost).sum()
            best = max(best, (merit.sum() + EXTRA_YEARS * merit[-1] - cost) / (case.years + EXTRA_YEARS))
    return best


@pytest.mark.parametrize("effect", ["neutral", "embryo_lethal"])
@pytest.mark.parametrize("max_share", [1, 0.75])
def test_no_plan_on_a_grid_is_better(effect, max_share):
    case = Case([(10, [1]), (0, [0])], [0.15], 3, effect)
    plan = plan_for(case, 2, 0.18, max_share=max_share)
    grid = brute_force(case, plan, 2, 0.18, 8, max_share)
    assert plan.choice.shares.max() <= max_share + 1e-9
    assert course(plan)[2:].max() <= 0.18 + 1e-5
    assert (
        grid - 1e-6 <= plan.projected.objective <= grid + 10 / 8
    )  # rounding to the grid costs at most a step


def test_two_loci_that_no_good_bull_is_free_of():
    case = Case([(10, [1, 0]), (8, [0, 1]), (0, [0, 0])], [0.15, 0.15], 2)
    plan = plan_for(case, 2, 0.16)
    grid = brute_force(case, plan, 2, 0.16, 5)
    assert 0 < grid - 1e-6 <= plan.projected.objective <= grid + 18 / 5


@pytest.mark.parametrize("cost", [20, 130, 400])
def test_the_cost_of_affected_calves_counts_against_merit(cost):
    case = Case([(10, [1]), (0, [0])], [0.15], 4, cost=cost)
    plan = case.plan(allow_rise=True, merit_value=1)
    assert 0 <= plan.projected.objective - brute_force(case, plan, 0, 1, 2) + 1e-6 <= 10 / 2


def test_adding_bulls_by_their_prices_finds_the_optimum_of_the_whole_programme():
    rng, years, bulls = np.random.default_rng(1), 8, 150
    dosages = rng.binomial(2, 0.25, (bulls, 4))
    merit = rng.normal(size=bulls) + dosages.sum(axis=1) / 2
    plan = plan_for(
        Case([*zip(merit, dosages, strict=True)], [0.15] * 4, years, "neutral"), 6, 0.12, max_share=0.1
    )

    # Neutral loci are linear, so one bull in one year at a time gives every coefficient.
    base = projected(plan, np.zeros((years, 4))).freq[6:]
    unit = [projected(plan, np.outer(year, np.ones(4))).freq[6:] - base for year in np.eye(years)]
    limits = np.einsum("tyl,bl->yltb", unit, dosages / 2).reshape(base.size, -1)
    lasts, teams = np.append(np.ones(years - 1), 1 + EXTRA_YEARS), np.kron(np.eye(years), np.ones(bulls))
    whole = linprog(
        -np.outer(lasts, merit).ravel(), limits, (0.12 - base).ravel(), teams, np.ones(years), (0, 0.1)
    )
    assert plan.projected.objective == pytest.approx(-whole.fun / lasts.sum(), abs=1e-5)


def test_of_equal_plans_the_steadiest_is_chosen():
    plan = plan_for(Case([(5, [1])] * 3 + [(5, [0])] * 9, [0.15], 12, "neutral"), 8, 0.08, max_share=0.25)
    assert np.abs(np.diff(plan.choice.shares, axis=0)).max() < 1e-7


@pytest.mark.parametrize("allow_rise", [False, True])
@pytest.mark.parametrize("aim", [{"deadline": {"year": 8, "threshold": 0.03}}, {"merit_value": 1}])
def test_nothing_is_gained_from_the_end_of_the_horizon(aim, allow_rise):
    bulls = [(30, [1]), (22, [1]), (14, [1]), (8, [0]), (4, [0]), (0, [0]), (0, [0])]
    short, long = (
        in_bulls(Case(bulls, [0.05], years, cost=150).plan(max_share=0.25, allow_rise=allow_rise, **aim))
        for years in (18, 30)
    )
    assert long[-1] > 0
    assert short == pytest.approx(long[:18], abs=0.002)


def test_of_plans_that_all_miss_the_limits_the_nearest_is_taken_and_not_the_best(monkeypatch):
    planner = Case([(10, [1]), (0, [0])], [0.15], 4, cost=1).plan(allow_rise=True, merit_value=1).planner
    best, cleanest = planner.starting_plans
    assert best.objective > cleanest.objective
    monkeypatch.setattr(planner, "_iterate", lambda start, rows, precision: start)  # each search is stuck
    assert planner.solve(np.full_like(best.forecast.freq, 0.01)) is cleanest
