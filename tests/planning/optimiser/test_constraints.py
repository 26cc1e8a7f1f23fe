"""What a plan does when it cannot have everything, with today's bulls for ever and with bred ones."""

import numpy as np
import pytest

from herdsim.findings import HerdsimError
from herdsim.planning.optimiser.shortfalls import narrow_teams
from tests.planning.optimiser.support import TODAY, Case, course, in_bulls, said

BULLS = [(30, [1, 0]), (25, [0, 1]), (20, [1, 1]), (10, [0, 0]), (5, [0, 0]), (0, [0, 0])]
both = pytest.mark.parametrize("bred", [False, True], ids=["frozen", "bred"])


def earliest(case, locus, threshold):
    """By clean bulls alone, which no plan can beat."""
    plan = case.plan(max_share=0.5, deadline={"by": 2000, "threshold": 1e-9})
    assert not in_bulls(plan).any()
    return int(np.argmax(course(plan)[:, locus] <= threshold))


@both
def test_no_variant_rises_above_todays_frequency_unless_that_is_allowed(bred):
    case, deadline = Case(BULLS, [0, 0.04], bred=bred), {"year": 20, "threshold": 0.2, "loci": {"L1": None}}
    held, free = (case.plan(max_share=0.5, deadline=deadline, allow_rise=allow) for allow in (False, True))
    assert not course(held)[:, 0].any()
    assert course(held)[:, 1].max() <= course(held)[0, 1] * 1.0002
    assert course(free).max(axis=0).min() > 0.05
    assert not said(held) and not said(free)


@both
def test_where_the_bulls_leave_no_choice_the_rise_is_the_least(bred):
    case = Case([(30, [1]), (20, [1]), (0, [0])], [0.01], bred=bred)
    plan = case.plan(max_share=0.5, deadline={"year": 20, "threshold": 0.3})
    assert in_bulls(plan) == pytest.approx(0.25, abs=1e-5)
    assert plan.choice.shares[0, 0, :3] == pytest.approx([0.5, 0, 0.5], abs=1e-5)
    assert said(plan)["unavoidable_rise"].severity == "major"
    assert f"to {course(plan).max():.3%}" in said(plan)["unavoidable_rise"].message


def test_a_rise_that_the_deadline_forces_is_put_down_to_the_deadline():
    """Equal use of the two bulls would lower both variants."""
    case = Case([(10, [1, 0]), (0, [0, 1])], [0.3, 0.3], 15, "neutral")
    plan = case.plan(deadline={"year": 15, "threshold": 0.15, "loci": {"L1": None}})
    assert said(plan)["unavoidable_rise"].message.startswith("The deadline comes first")


@pytest.mark.parametrize("carriers", [4, 10, 11, 19])
def test_a_ban_drops_every_carrier_from_a_team_that_has_no_max_share(carriers):
    """Twenty bulls used equally make a team of twenty, from which no penalty could drop one."""
    case = Case([(20 - bull, [int(bull < carriers)]) for bull in range(20)], [0], bred=True)
    plan = case.plan(deadline={"year": 20, "threshold": 0.3})
    assert not course(plan).any()
    assert set(said(plan)) == ({"narrow_team"} if carriers > 10 else set())
    held = case.plan(max_share=0.05, deadline={"year": 20, "threshold": 0.3})
    assert in_bulls(held)[0] == pytest.approx(carriers / 40)


def test_a_narrow_team_is_put_down_to_a_ban_only_if_there_is_one_and_is_given_by_its_effective_size():
    catalogue = Case([(0, [0])] * 20, [0]).catalogue
    team = np.zeros_like(catalogue.today)
    team[0, :4] = [0.7, 0.1, 0.1, 0.1]
    assert not narrow_teams(catalogue, team, np.array([[5.0]]))
    [finding] = narrow_teams(catalogue, team, np.array([[np.inf]]))
    assert "effective number of bulls from today's 20 to 2." in finding.message


MOSTLY_CARRIERS = [(40, [1]), (30, [1]), (20, [1]), (10, [1]), (5, [0]), (0, [0])]
ONLY_BY_A_BAN = {"year": 8, "threshold": 0.05}


@both
def test_a_deadline_that_a_ban_meets_is_refused_only_for_a_max_share_that_is_then_named(bred):
    case = Case(MOSTLY_CARRIERS, [0.1], 10, bred=bred)
    assert course(case.plan(deadline=ONLY_BY_A_BAN))[8:].max() <= 0.05
    with pytest.raises(HerdsimError, match=r"no plan gets L0 .* The cause is max_share 0.2"):
        case.plan(deadline=ONLY_BY_A_BAN, max_share=0.2)
    with pytest.raises(HerdsimError) as refusal:
        case.plan(deadline=ONLY_BY_A_BAN | {"year": 2}, max_share=0.2)
    assert "The cause" not in str(refusal.value)


@both
def test_a_deadline_that_needs_the_bulls_without_a_merit_names_them(bred):
    case = Case([*MOSTLY_CARRIERS[:4], (np.nan, [0])], [0.1], 10, bred=bred)
    with pytest.raises(HerdsimError, match=r"no plan gets L0 .* bulls that have no merit: B4"):
        case.plan(deadline=ONLY_BY_A_BAN)


@both
def test_a_deadline_that_needs_both_a_higher_max_share_and_more_merits_names_both(bred):
    case = Case([*MOSTLY_CARRIERS[:4], (np.nan, [0]), (np.nan, [0])], [0.1], 10, bred=bred)
    with pytest.raises(HerdsimError, match=r"two causes.* max_share 0.25, .* no merit: B4"):
        case.plan(deadline=ONLY_BY_A_BAN, max_share=0.25)
    with pytest.raises(HerdsimError, match="The cause is that a plan cannot use the bulls"):
        case.plan(deadline=ONLY_BY_A_BAN, max_share=0.5)

    with_merits = Case(MOSTLY_CARRIERS, [0.1], 10, bred=bred)
    assert course(with_merits.plan(deadline=ONLY_BY_A_BAN, max_share=0.5))[8:].max() <= 0.05


def test_a_plan_that_leans_on_one_bull_says_so():
    case, deadline = Case([(merit, [0]) for merit in range(10)], [0.01]), {"year": 20}
    assert "gives B9 100% of" in said(case.plan(deadline=deadline))["crowded_team"].message
    assert not said(case.plan(deadline=deadline, max_share=0.6))


@both
def test_an_impossible_deadline_is_refused_with_the_earliest_year(bred):
    case = Case(BULLS, [0.01, 0.05], bred=bred)
    year = earliest(case, 1, 0.01)
    for key, start in (("year", 0), ("by", TODAY)):
        for asked in (2, year - 1):
            with pytest.raises(
                HerdsimError, match=f"earliest possible year is {start + year}, and L1 is the"
            ):
                case.plan(max_share=0.5, deadline={key: start + asked})
    assert course(case.plan(max_share=0.5, deadline={"year": year}))[year:].max() <= 0.01
    with pytest.raises(HerdsimError, match="after year 20"):
        case.plan(max_share=0.5, deadline={"year": 5, "threshold": 1e-4})


@both
@pytest.mark.parametrize(
    ("by", "scheduled", "topic"),
    [(TODAY - 3, False, "passed"), (TODAY, False, "passed"), (TODAY + 2, True, "slipped")],
)
def test_a_date_out_of_reach_means_as_soon_as_possible_and_stay_there(bred, by, scheduled, topic):
    case = Case(BULLS, [0.01, 0.05], bred=bred)
    year, plan = (
        earliest(case, 1, 0.02),
        case.plan(scheduled, max_share=0.5, deadline={"by": by, "threshold": 0.02}),
    )
    assert course(plan)[year:].max() <= 0.02 < course(plan)[year - 1, 1]
    assert f"L1 by {TODAY + year}" in said(plan)[f"deadline_{topic}"].message
    assert [point.year for point in plan.frontier(0.01) if point.chosen] == [year]


@both
def test_a_near_date_that_is_narrowly_missed_is_no_error(bred):
    case = Case(BULLS, [0.01, 0.05], bred=bred)
    threshold = course(case.plan(max_share=0.5, deadline={"by": 2000}))[3, 1] * 1.001
    assert "deadline_slipped" in said(
        case.plan(max_share=0.5, deadline={"by": TODAY + 1, "threshold": threshold})
    )


@both
def test_a_date_that_has_passed_is_only_noted_if_the_population_is_there(bred):
    plan = Case(BULLS, [0.01, 0.02], bred=bred).plan(max_share=0.5, deadline={"by": 2020, "threshold": 0.05})
    assert said(plan)["deadline_passed"].severity == "warning"


@pytest.mark.parametrize(
    ("bulls", "bred"),
    [(BULLS, False), (BULLS, True), ([(30, [1, 0]), (0, [0, 1]), (20, [0, 0])], False)],
    ids=["frozen", "bred", "too few clean bulls"],
)
def test_more_margin_is_never_less_safe(bulls, bred):
    case = Case(bulls, [0.2, 0.3], 12, bred=bred)
    plans = [
        case.plan(max_share=0.5, deadline={"year": 10, "threshold": 0.2, "margin": margin})
        for margin in (0, 0.1, 0.3, 0.6, 0.99)
    ]
    ends = np.array([course(plan)[10:].max(axis=0) for plan in plans])
    assert (np.diff(ends.max(axis=1)) <= 0.2 * 0.0015).all()  # the widest margin is found to this
    assert ends[0].max() > 0.18 > ends[-1].max()
    assert "deadline_margin" not in said(plans[1])
    assert f"{1 - ends[-1].max() / 0.2:.1%} for L" in said(plans[-1])["deadline_margin"].message


@both
def test_todays_shares_hold_until_from_year_and_the_delay_has_a_price(bred):
    case, deadline = Case(BULLS, [0.1, 0.1], bred=bred), {"year": 18, "threshold": 0.04}
    now, later = (case.plan(max_share=0.5, deadline=deadline, from_year=year) for year in (1, 4))
    assert (later.choice.shares[:3] == case.catalogue.today).all()
    assert course(later)[18:].max() <= 0.04
    assert later.projected.merit < now.projected.merit


@both
def test_the_frontier_prices_each_deadline_as_a_plan_for_it_would(bred):
    case = Case([(merit / 10, dosages) for merit, dosages in BULLS], [0.05, 0.1], bred=bred)
    plans = {
        year: case.plan(max_share=0.5, deadline={"year": year, "threshold": 0.03}) for year in (13, 16, 19)
    }
    merit = {point.year: point.merit for point in plans[16].frontier(0.01) if point.plan == "deadline"}
    assert list(merit) == list(range(min(merit), 21))
    assert (np.diff(list(merit.values())) >= 0).all()
    assert merit[13] < merit[16] < merit[19]
    assert min(merit) == earliest(case, 1, 0.03 * 0.95)
    for year, plan in plans.items():
        assert plan.top_merit - merit[year] == pytest.approx(plan.top_merit - plan.projected.merit, rel=0.005)
