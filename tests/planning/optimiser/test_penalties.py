"""Penalties on bred bulls, against a grid search."""

from itertools import product

import numpy as np
import pytest

from herdsim.planning.policies import Choice, by_index, in_force
from tests.planning.optimiser.support import Case

GRID = [0, *np.geomspace(1, 200, 24), np.inf]


def judged(plan, penalty):
    """The course, and the cost in merit, by the way that `policy: penalty` goes."""
    problem, penalty = plan.problem, np.array(penalty, float).reshape(len(plan.problem.catalogue.use), -1)
    team = by_index(problem.catalogue, penalty, plan.sires.max_share)
    shares = in_force(problem.catalogue, team, 1, problem.years)
    course, merit = problem.evaluate(Choice(shares, plan.choice.regardless, penalty))
    return course.freq, plan.top_merit - merit + (course.affected_share @ problem.cost).sum() / problem.years


def random_bulls(seed, loci):
    rng = np.random.default_rng(seed)
    dosages = rng.binomial(1, 0.25, (30, loci))
    return [*zip(rng.normal(0, 30, 30) + 10 * dosages.sum(axis=1), dosages, strict=True)]


@pytest.mark.parametrize(
    ("seed", "cost", "allow_rise"),
    [(1, None, False), (2, None, True), (3, None, True), (4, 300, True), (5, 60, False)],
)
def test_no_penalties_on_a_grid_are_cheaper(seed, cost, allow_rise):
    case = Case(random_bulls(seed, 2), [0.08, 0.12], 15, cost=cost, bred=True)
    deadline = {"year": 12, "threshold": 0.06, "margin": 0}
    plan = case.plan(max_share=0.1, deadline=deadline, allow_rise=allow_rise, merit_value=1)

    def allowed(freq):
        return freq[12:].max() <= 0.06 * 1.0002 and (allow_rise or (freq <= freq[0] * 1.0002).all())

    freq, own = judged(plan, plan.choice.penalty)
    grid = min(cost for freq, cost in (judged(plan, each) for each in product(GRID, GRID)) if allowed(freq))
    assert allowed(freq)
    assert own == pytest.approx(plan.top_merit - plan.projected.objective)
    assert 0 < own <= 1.02 * grid


def test_a_cost_alone_gets_the_penalty_that_pays_best():
    plan = Case(random_bulls(1, 1), [0.15], 15, cost=400, bred=True).plan(merit_value=2, allow_rise=True)
    grid = min(judged(plan, [penalty])[1] for penalty in np.linspace(0, 100, 201))
    assert judged(plan, plan.choice.penalty)[1] <= 1.002 * grid < judged(plan, [0])[1]


def test_a_variant_that_needs_no_penalty_gets_none():
    bulls = [(merit, [dosage[0], 0]) for merit, dosage in random_bulls(1, 1)]
    plan = Case(bulls, [0.1, 0.01], bred=True).plan(max_share=0.1, deadline={"year": 15, "threshold": 0.04})
    assert plan.choice.penalty[0, 1] == 0 < plan.choice.penalty[0, 0] < np.inf
