"""`deadline.chance`, against simulating every farm.

How often a plan that is made anew each season is on time takes hundreds of herds to measure, so that is left
to `benchmarks/closed_loop.py`. What makes it so is tested exactly here.
"""

import numpy as np
import pytest

from herdsim.planning.optimiser import chance
from tests.planning.optimiser.support import TODAY, Case, in_bulls, said

# Their merits are close, so that no plan hangs on the jump from one of them to the next.
BULLS = [(3, [1, 0]), (2.5, [0, 1]), (2, [1, 1]), (1, [0, 0]), (0.5, [0, 0]), (0, [0, 0])]


def assert_as_sure(case, asked, threshold, replicates):
    """Within 3 standard errors of the two simulations, above the 2 that the search aims for."""
    plan = case.plan(max_share=0.5, deadline={"year": case.years, "threshold": threshold, "chance": asked})
    met = (case.replicates(plan, replicates)[:, -1] <= threshold).all(axis=1).mean()
    fit, check = (np.sqrt(asked * (1 - asked) / n) for n in (chance.MIN_REPLICATES, replicates))
    assert -3 * np.hypot(fit, check) <= met - asked <= 2 * fit + 3 * np.hypot(fit, check)
    assert said(plan)["deadline_chance"].severity == "note"
    return plan


@pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
def test_a_plan_is_as_sure_as_was_asked_and_surer_costs_more(bred):
    case = Case(BULLS, [0.08, 0.1], 10, bred=bred)
    bold, careful = (assert_as_sure(case, asked, 0.06, 3000) for asked in (0.6, 0.9))
    assert careful.projected.merit < bold.projected.merit


@pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
def test_a_population_has_less_spread_than_the_farms_that_are_sampled_from_it(bred):
    assert_as_sure(
        Case(BULLS, [0.08, 0.1], 8, farms=8 * chance.PILOT_FARMS, cows=20, bred=bred), 0.8, 0.06, 1000
    )


def test_a_plan_is_not_needlessly_sure_where_the_projection_misleads():
    """A farm with one bull cannot keep clean calves in his year if he is a carrier."""
    bulls = [(10, [1]), (9, [1]), (5, [0]), (4, [0])]
    case = Case(bulls, [0.12], 10, management={"keep_non_carriers_first": True})
    plan = case.plan(max_share=0.5, team_size=1, deadline={"year": 10, "threshold": 0.03, "chance": 0.8})
    assert 0.8 - 0.045 <= (case.replicates(plan, 1500)[:, 10] <= 0.03).mean() <= 0.84 + 0.045  # 3 errors


def test_a_slot_model_can_be_given_a_chance_before_its_last_year():
    case = Case(BULLS, [0.2, 0.2], 6, "neutral", management={"model": "slots", "preset": "paper"})
    plan = case.plan(deadline={"year": 5, "threshold": 0.2, "chance": 0.8})
    met = (case.replicates(plan, 1500)[:, 5] <= 0.2).all(axis=1).mean()
    assert met >= 0.8 - 3 * np.sqrt(2 * 0.16 / 1500)


def test_a_chance_out_of_reach_is_told_with_the_one_that_there_is():
    case = Case(BULLS, [0.02, 0.1], 8)
    plan = case.plan(max_share=0.5, deadline={"year": 8, "threshold": 0.045, "chance": 0.95})
    met = (case.replicates(plan, 3000)[:, -1] <= 0.045).all(axis=1).mean()
    finding = said(plan)["deadline_chance"]
    told = float(finding.message.split("met the deadline in ")[1].split("%")[0]) / 100
    assert finding.severity == "major"
    assert "Even the plan that stays furthest below the threshold falls short" in finding.message
    assert told == pytest.approx(met, abs=3 * np.sqrt(0.25 / 1000))
    assert in_bulls(plan)[:, 1].max() < 0.002


@pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
def test_a_plan_made_a_season_later_has_one_year_less(bred):
    case = Case(BULLS, [0.08, 0.1], 10, cows=100, bred=bred)
    deadline = {"threshold": 0.07, "chance": 0.8}
    now = case.plan(max_share=0.5, deadline=deadline | {"by": TODAY + 10})
    later = case.plan(census_year=TODAY + 1, max_share=0.5, deadline=deadline | {"by": TODAY + 10})
    counted = case.plan(max_share=0.5, deadline=deadline | {"year": 9})
    assert np.array_equal(later.choice.shares, counted.choice.shares)
    assert later.projected.merit == counted.projected.merit < now.projected.merit
    assert "made anew each season" in said(later)["deadline_chance"].message


@pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
def test_a_herd_that_has_fallen_behind_gets_a_stricter_plan_that_is_as_sure(bred):
    on_course = assert_as_sure(Case(BULLS, [0.08, 0.1], 10, bred=bred), 0.8, 0.06, 3000)
    behind = assert_as_sure(Case(BULLS, [0.11, 0.12], 10, bred=bred), 0.8, 0.06, 3000)
    assert behind.projected.merit < on_course.projected.merit


def test_a_search_that_runs_out_of_trials_does_not_say_that_no_plan_is_sure_enough(monkeypatch):
    """The test above finds a plan for this case when the search has all of its trials."""
    monkeypatch.setattr(chance, "MAX_TRIALS", 0)
    case = Case(BULLS, [0.08, 0.1], 10)
    plan = case.plan(max_share=0.5, deadline={"year": 10, "threshold": 0.06, "chance": 0.8})
    finding = said(plan)["deadline_chance"]
    assert finding.severity == "major"
    assert finding.message.startswith("No plan was found that is 80% sure")
    assert "a surer plan may exist" in finding.message
