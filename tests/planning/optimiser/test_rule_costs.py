"""What each rule costs a plan for money, against making the plan without it."""

import pytest

from tests.planning.optimiser.support import Case

both = pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])
BULLS = [(30, [1]), (25, [1]), (10, [0]), (5, [0]), (0, [0])]
YEARS = 10
COST = 200
MERIT_VALUE = 2


def yearly_money(plan):
    """What the bulls' merit is worth, and what the affected conceptions cost."""
    forecast = plan.projected.forecast
    conceptions = forecast.conceptions[1 : YEARS + 1].mean()
    affected = forecast.affected_share[1 : YEARS + 1].mean() * conceptions
    return MERIT_VALUE * plan.projected.merit * conceptions, COST * affected


@both
@pytest.mark.parametrize(
    ("rule", "with_it", "without_it"),
    [
        ("no_rise", {}, {"allow_rise": True}),
        ("deadline", {"allow_rise": True, "deadline": {"year": 9, "threshold": 0.04}}, {"allow_rise": True}),
        ("deadline_and_no_rise", {"deadline": {"year": 9, "threshold": 0.025}}, {"allow_rise": True}),
        ("max_share", {"allow_rise": True, "max_share": 0.25}, {"allow_rise": True, "max_share": 1}),
        ("from_year", {"allow_rise": True, "from_year": 3}, {"allow_rise": True}),
    ],
)
def test_a_rule_costs_what_the_plan_gains_without_it(bred, rule, with_it, without_it):
    case = Case(BULLS, [0.03], YEARS, cost=COST, bred=bred)
    shared = {"merit_value": MERIT_VALUE, "max_share": 0.5}
    plan = case.plan(**shared | with_it)
    own_merit, own_affected = yearly_money(plan)
    merit, affected = yearly_money(case.plan(**shared | without_it))
    cost = {cost.rule: cost for cost in plan.rule_costs()}[rule]
    assert cost.merit_cost == pytest.approx(merit - own_merit, rel=0.01)
    assert cost.affected_saving == pytest.approx(affected - own_affected, rel=0.02)
    assert cost.net_cost == pytest.approx(cost.merit_cost - cost.affected_saving)


@both
def test_a_rule_that_does_not_bind_is_not_listed(bred):
    """At this cost the plan drops carriers for the money alone."""
    case = Case([(30, [0]), (25, [1]), (24, [0])], [0.1], YEARS, cost=50_000, bred=bred)
    plan = case.plan(merit_value=1, max_share=1, deadline={"year": 9, "threshold": 0.09})
    assert plan.rule_costs() == []
