"""`policy: optimised` against trying every plan, and against the programme solved whole."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from herdsim.findings import HerdsimError
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.optimiser.frontier import frontier, meet
from herdsim.planning.optimiser.search import Optimiser, Targets
from tests.model.support import make_loci, make_rules, random_farm


def problem(doses, merit, years, effects, max_share=1, cost=0.0, **management):
    loci = make_loci(*effects)
    rules = make_rules(years, loci, preset="paper", **management)
    start = pooled(random_farm(100, 50, [0.15] * len(loci), lethal=True), rules, 1)
    names = [f"B{i}" for i in range(len(merit))]
    arrays = (np.array(merit, float), np.full(len(merit), 1 / len(merit)), np.array(doses, np.int8))
    catalogue = make_catalogue(names, names, *arrays, np.full(len(loci), 0.15), rules.death[0])

    def course(bulls, safest):
        return project(start, rules, bulls, safest)

    watched = np.ones(len(loci), bool)
    return Optimiser(catalogue, max_share, cost * watched, watched, years, course, course), loci


def targets(year, *thresholds):
    return Targets(np.full(len(thresholds), year), np.array(thresholds, float))


def brute_force(optimiser, goal, steps, max_share=1):
    """The best value among all plans whose shares are multiples of 1 / steps."""
    catalogue, best = optimiser.catalogue, -np.inf
    teams = [
        [*t, 0, 0, 0]
        for t in product(range(int(steps * max_share) + 1), repeat=catalogue.listed)
        if sum(t) == steps
    ]
    for plan in product(np.array(teams) / steps, repeat=optimiser.years):
        course = optimiser.project(*catalogue.team_freq(np.array(plan)))
        if (course.freq[goal.year[0] :] <= goal.threshold).all():
            cost = (course.affected[1:] @ optimiser.cost / course.conceptions[1:]).mean()
            best = max(best, catalogue.mean_merit(np.array(plan)) - cost)
    return best


@pytest.mark.parametrize("effect", ["neutral", "embryo_lethal"])
@pytest.mark.parametrize("max_share", [1, 0.75])
def test_no_plan_on_a_fine_grid_is_better(effect, max_share):
    optimiser, _ = problem([[1], [0]], [10, 0], 3, [effect], max_share)
    goal = targets(2, 0.16)
    outcome, grid = optimiser.best(goal), brute_force(optimiser, goal, 20, max_share)
    assert outcome.binding is None
    assert outcome.shares.max() <= max_share + 1e-9
    assert (optimiser.project(*optimiser.catalogue.team_freq(outcome.shares)).freq[2:] <= 0.16 + 1e-5).all()
    assert grid - 1e-6 <= outcome.value <= grid + 10 / 20  # rounding to the grid costs at most a step


def test_two_loci_that_no_good_bull_is_free_of():
    optimiser, _ = problem([[1, 0], [0, 1], [0, 0]], [10, 8, 0], 3, ["neutral", "calf_lethal"])
    goal = targets(3, 0.13, 0.13)
    grid = brute_force(optimiser, goal, 5)
    assert 0 < grid - 1e-6 <= optimiser.best(goal).value <= grid + 18 / 5


@pytest.mark.parametrize("cost", [20, 90, 130, 400])
def test_the_cost_of_affected_calves_counts_against_merit(cost):
    optimiser, _ = problem([[1], [0]], [10, 0], 5, ["embryo_lethal"], cost=cost)
    goal = targets(6, 1)
    assert optimiser.best(goal).value == pytest.approx(brute_force(optimiser, goal, 3), abs=1e-6)


def test_adding_bulls_by_their_prices_finds_the_optimum_of_the_whole_programme():
    rng, years, bulls = np.random.default_rng(1), 8, 150
    doses = rng.binomial(2, 0.25, (bulls, 4))
    merit = rng.normal(size=bulls) + doses.sum(axis=1) / 2
    optimiser, _ = problem(doses, merit, years, ["neutral"] * 4, max_share=0.1)

    # Neutral loci are linear, so one bull in one year at a time gives every coefficient.
    none = np.zeros((years, 4))
    base = optimiser.project(none, none).freq[6:]
    unit = [
        optimiser.project(none + (np.arange(years) == year)[:, None], none).freq[6:] - base
        for year in range(years)
    ]
    limits = np.einsum("tyl,bl->yltb", unit, doses / 2).reshape(base.size, -1)
    whole = linprog(
        -np.tile(merit, years),
        limits,
        (0.11 - base).ravel(),
        np.kron(np.eye(years), np.ones(bulls)),
        np.ones(years),
        (0, 0.1),
    )
    assert optimiser.best(targets(6, *[0.11] * 4)).value == pytest.approx(-whole.fun / years, abs=1e-5)


def test_of_equal_plans_the_steadiest_is_chosen():
    optimiser, _ = problem([[1]] * 3 + [[0]] * 9, [5] * 12, 12, ["neutral"], max_share=0.25)
    shares = optimiser.best(targets(8, 0.08)).shares
    assert np.abs(np.diff(shares, axis=0)).max() < 1e-7


def test_an_impossible_deadline_names_the_earliest_year_and_the_locus():
    optimiser, loci = problem([[1, 1], [0, 0]], [10, 0], 25, ["neutral", "neutral"])
    clean = np.zeros((25, 2))
    earliest = int(np.argmax(optimiser.project(clean, clean).freq[:, 1] <= 0.01))
    with pytest.raises(
        HerdsimError, match=f"earliest possible year is {earliest}, and L001 is the locus that binds"
    ):
        meet(optimiser, targets(5, 0.1, 0.01), 0.05, loci)
    assert meet(optimiser, targets(earliest, 0.1, 0.01), 0.05, loci)[0].binding is None
    with pytest.raises(HerdsimError, match="after year 25"):
        meet(optimiser, targets(5, 0.1, 1e-4), 0.05, loci)


def test_a_later_deadline_never_costs_more():
    optimiser, _ = problem([[1], [1], [0], [0]], [10, 9, 3, 0], 20, ["embryo_lethal"], max_share=0.5)
    goal = targets(15, 0.02)
    points = sorted(
        frontier(optimiser, goal, np.array([True]), 15, optimiser.best(goal).shares), key=lambda p: p.year
    )
    assert [point.year for point in points] == list(range(points[0].year, 21))
    assert optimiser.best(targets(points[0].year - 1, 0.02)).binding == 0
    assert (np.diff([point.merit for point in points]) > 0).all()
    assert points[-1].merit == pytest.approx(optimiser.best(targets(20, 0.02)).value, abs=1e-3)
