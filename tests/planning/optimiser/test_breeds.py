"""Deadlines hold within each breed, and on crossbred farms, whose bulls come from two teams."""

from itertools import product

import numpy as np
import pytest

from herdsim.findings import HerdsimError
from herdsim.planning.optimiser import chance
from tests.planning.optimiser.support import Case, said
from tests.planning.optimiser.test_penalties import GRID, judged, random_bulls

both = pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
BREEDS = [0] * 20 + [1] * 10


def case_of(freq, bred, **more):
    return Case(
        random_bulls(2, 1), np.array(freq)[:, None], 12, breeds=BREEDS, bred=bred, **{"farms": 3} | more
    )


@both
def test_one_breed_is_not_excused_by_another(bred):
    case = case_of([0.1, 0, 0.02], bred)
    plan = case.plan(max_share=0.2, deadline={"year": 10, "threshold": 0.05})
    freq, shares = plan.projected.forecast.freq[:13, :, 0], plan.choice.shares
    assert freq[0].mean() < 0.05 < freq[0, 0]
    assert freq[10:].max() <= 0.05
    assert (freq <= freq[0] * 1.0002).all()
    assert shares.sum(axis=2) == pytest.approx(np.tile([1, 1, 0], (12, 1)))
    assert not shares[:, 0, 20:].any() and not shares[:, 1, :20].any()
    with pytest.raises(HerdsimError, match="gets L0 on A farms to 5% or less by year 2"):
        case.plan(max_share=0.2, deadline={"year": 2, "threshold": 0.05})


@pytest.mark.parametrize("freq", [[0.05, 0.03, 0.15], [0.12, 0.02, 0.12]])
def test_crossbred_farms_get_about_the_cheapest_pair_of_penalties(freq):
    deadline = {"year": 10, "threshold": 0.07, "margin": 0}
    plan = case_of(freq, True).plan(max_share=0.2, deadline=deadline, allow_rise=True)
    grid = (judged(plan, [a, b, 0]) for a, b in product(GRID, GRID))
    course, own = judged(plan, plan.choice.penalty)
    assert course[10:].max() <= 0.07 * 1.0002
    assert own <= 1.03 * min(cost for course, cost in grid if course[10:].max() <= 0.07)


@both
def test_a_breed_with_too_few_bulls_uses_them_equally(bred):
    plan = case_of([0.1, 0.1, 0.1], bred).plan(max_share=0.08, deadline={"year": 10, "threshold": 0.3})
    assert plan.choice.shares[:, 1, 20:30] == pytest.approx(0.1)
    assert plan.choice.shares[:, 0].max() <= 0.08 + 1e-9
    assert "only 10 B bulls" in said(plan)["too_few_bulls"].message


def test_a_chance_is_that_of_all_breeds_together():
    case = case_of([0.1, 0.1, 0.1], False, farms=45, cows=20)
    plan = case.plan(max_share=0.2, deadline={"year": 8, "threshold": 0.07, "chance": 0.8})
    met = np.all([case.replicates(plan, 1000, breed)[:, 8, 0] <= 0.07 for breed in range(3)], axis=0).mean()
    fit, check = np.sqrt(0.16 / chance.MIN_REPLICATES), np.sqrt(0.16 / 1000)
    assert -3 * np.hypot(fit, check) <= met - 0.8 <= 2 * fit + 3 * np.hypot(fit, check)
