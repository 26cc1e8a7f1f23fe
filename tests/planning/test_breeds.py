"""Breeds, bred bulls and penalties, from tables to tables."""

import numpy as np
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

import herdsim
from tests.model.support import assert_within
from tests.support import herd, write_inputs

LOCI = {"JH1": {"effect": "embryo_lethal"}, "A1": {"goal": "introduce", "target": 0.3}}
FARMS = {f"F{i}": herd([0, 1], [0, 0], 200) for i in range(3)} | {"X1": herd([1, 1], [0, 1], 80)}
FARMS |= {f"J{i}": herd([1, 2], [0, 1], 280) for i in range(2)}
BULLS = {f"F{i}": (10 * i, [0, i % 2]) for i in range(4)} | {f"J{i}": (10 * i, [i // 3, 1]) for i in range(4)}
BREEDS = {"F": "Friesian", "J": "Jersey", "X": "Crossbred"}
BRED = {"model": "bred"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    config = write_inputs(tmp_path_factory.mktemp("in"), FARMS, BULLS, LOCI, years=12, replicates=200)
    tables = {
        name: pl.read_csv(config.with_name(f"{name}.csv")).with_columns(
            breed=pl.col(key).str.head(1).replace(BREEDS)
        )
        for name, key in (("animals", "herd_id"), ("bulls", "bull_id"))
    }

    def run(sires=None, change=None, how=herdsim.run, **keys):
        changed = {name: edit(tables[name]) for name, edit in (change or {}).items()}
        defaults = {"mating": {"crossbred": {"Friesian": 1, "JERSEY": 3}}, "census_year": 2030}
        return how(
            config, **tables | changed | defaults | {"scenarios": {"s": {"sires": sires or {}}}} | keys
        )

    return run


def course(results, unit, locus="JH1"):
    return results.trajectories.query("unit == @unit and locus == @locus").set_index("year")


def measure(results, name):
    return results.scenarios.query("measure == @name").iloc[0]


def topics(results):
    return dict(zip(results.findings.topic, results.findings.message, strict=True))


@pytest.mark.parametrize("future", [{}, BRED])
def test_a_breed_that_lacks_an_allele_and_mates_within_itself_never_gains_it(run, future):
    management = {"preset": "paper", "natural_service": 0.2, "market": {"mode": "top_up"}}
    results = run(future_bulls=future, management=management)
    assert course(results, "Friesian")[["freq_mean", "freq_p95", "bull_freq_mean"]].max().max() == 0
    assert course(results, "Jersey").freq_mean.min() > 0.08


def test_a_breeds_farms_fare_as_they_would_alone(run):
    only = {"animals": lambda t: t.filter(breed="Jersey"), "bulls": lambda t: t.filter(breed="Jersey")}
    together, alone = course(run(), "Jersey"), course(run(change=only, mating={}), "all")
    np.testing.assert_allclose(together.affected_mean, alone.affected_mean)


def test_crossbred_cows_get_the_bulls_that_mating_gives(run):
    results = run()
    assert course(results, "Crossbred").bull_freq_mean[1] == pytest.approx(0.75 / 8)
    assert course(results, "all").bull_freq_mean[1] == pytest.approx((560 + 60) / 1240 / 8)
    assert course(results, "X1").bull_freq_mean.isna().all()
    assert "breed_without_bulls" not in topics(results)
    unstated = run(mating={})
    assert course(unstated, "Crossbred").bull_freq_mean[1] == pytest.approx(0.5 / 8)
    assert "mating: {Crossbred: {Friesian: 0.5, Jersey: 0.5}}" in topics(unstated)["breed_without_bulls"]


@pytest.mark.parametrize("future", [{}, BRED | {"per_year": 60, "sires_of_sons": 200}])
def test_the_projection_follows_each_breed(run, future):
    results = run({"policy": "penalty", "penalty": {"JH1": 5}}, future_bulls=future)
    both = results.projection.merge(results.trajectories, on=["locus", "level", "unit", "year"])
    both = both.query("locus == 'JH1'")  # A1 is linked to it in these cows, which the projection leaves out
    assert set(both.unit) == {"all", *BREEDS.values()}
    assert_within(both.freq_mean, both.freq, both.freq_sd / np.sqrt(200), rounding=0.001)
    assert_frame_equal(
        run({"policy": "penalty", "penalty": {"JH1": 5}}, how=herdsim.project, future_bulls=future),
        results.projection,
    )


def test_results_do_not_depend_on_the_order_of_rows(run):
    shuffled = dict.fromkeys(
        ("animals", "bulls"), lambda table: table.sample(fraction=1, shuffle=True, seed=1)
    )
    first, second = (
        run(change=change, future_bulls=BRED | {"nucleus_cows": 50}) for change in (None, shuffled)
    )
    assert_frame_equal(first.trajectories, second.trajectories, check_exact=True)


def test_a_bred_plan_names_bulls_only_while_they_serve(run):
    plan = run(future_bulls=BRED | {"working_years": 4}).sire_plan
    np.testing.assert_allclose(plan.groupby("year").share.sum(), 1)
    np.testing.assert_allclose(plan.groupby(["year", "breed"]).share_in_breed.sum(), 1)
    assert plan.query("bull_id == 'J0'").share_in_breed.tolist() == [0.25, 0.1875, 0.125, 0.0625]
    assert plan.query("year == 5").bull_id.tolist() == ["new Friesian bulls", "new Jersey bulls"]
    assert (plan.mating_year == 2029 + plan.year).all()


def test_a_penalty_picks_todays_team_by_the_index(run):
    for penalty, team, given_up in ((5, ["J2", "J3"], 0), (25, ["J1", "J2"], 10)):
        results = run({"policy": "penalty", "penalty": penalty, "max_share": 0.5})
        assert results.sire_plan.query("year == 1 and breed == 'Jersey'").bull_id.tolist() == team
        assert measure(results, "merit_given_up").value == pytest.approx(given_up * 620 / 1240)
    assert results.penalties.query("breed == 'Jersey'").penalty.tolist() == [0, 25]
    assert "not on lacking A1" in topics(results)["penalty_loci"]


def test_a_larger_penalty_costs_more_merit_and_leaves_less_of_the_variant(run):
    policies = [{"policy": "penalty", "penalty": points} for points in (0, 5, 30)]
    results = [run(policy, future_bulls=BRED) for policy in policies]
    given_up = [measure(each, "merit_given_up").value for each in results]
    assert 0 == given_up[0] < given_up[1] < given_up[2]
    assert measure(results[0], "merit").value == pytest.approx(15)
    assert measure(results[2], "merit").value == pytest.approx(15 - given_up[2])
    assert np.all(np.diff([course(each, "Jersey").freq_mean[12] for each in results]) < -0.005)


def test_a_delay_keeps_todays_shares_and_buys_without_the_penalty(run):
    late, never = (
        run(sires, future_bulls=BRED | {"working_years": 4})
        for sires in ({"policy": "exclude_carriers", "from_year": 7}, {})
    )
    np.testing.assert_array_equal(course(late, "Jersey").freq_mean[:7], course(never, "Jersey").freq_mean[:7])
    assert course(late, "Jersey").bull_freq_mean[10] < 0.001 < course(late, "Jersey").bull_freq_mean[9]


def test_a_ban_that_too_few_candidates_meet_says_how_often(run):
    assert (
        "Jersey candidates"
        in topics(run({"policy": "exclude_carriers"}, future_bulls=BRED | {"candidates": 1}))[
            "carriers_bought"
        ]
    )
    assert "carriers_bought" not in topics(
        run({"policy": "exclude_carriers"}, future_bulls=BRED | {"candidates": 30})
    )


def test_a_catalogue_followed_beyond_a_working_life_is_flagged(run):
    assert "future_bulls: {model: bred}" in topics(run(replicates=1))["frozen_bulls"]
    assert "frozen_bulls" not in topics(run(replicates=1, years=4))
    by_scenario = {"a": {"future_bulls": {"model": "frozen"}}, "b": {}}
    findings = run(replicates=1, future_bulls=BRED, scenarios=by_scenario).findings
    assert findings.query("topic == 'frozen_bulls'").scenario.tolist() == ["a"]


def test_bulls_with_no_breed_serve_every_breed_with_a_warning(run):
    blank = {"bulls": lambda t: t.with_columns(breed=pl.when(pl.col("bull_id") != "J3").then("breed"))}
    results = run(change=blank, future_bulls=BRED)
    assert course(results, "Friesian").bull_freq_mean[1] == pytest.approx(1 / 16)
    assert "1 of 8 bulls have no breed" in topics(results)["bulls_without_breed"]


def test_a_breed_of_bulls_with_no_cows_is_bred_from_a_guess_and_says_so(run):
    results = run(change={"animals": lambda t: t.filter(pl.col("breed") != "Jersey")}, future_bulls=BRED)
    assert "Jersey mothers" in topics(results)["nucleus_guessed"]
    assert course(results, "Crossbred").bull_freq_mean[12] > 0.02


def test_a_target_is_timed_beside_the_thresholds_and_two_wanted_copies_are_counted(run):
    results = run()
    timed = results.elimination.query("unit == 'F0'").groupby("locus").threshold.agg(list).to_dict()
    assert timed == {"A1": [0, 0.01, 0.3], "JH1": [0, 0.01]}
    assert course(results, "F0", "A1").main_two_wanted_mean[0] == 0.75
    assert course(results, "all", "A1").main_two_wanted_mean[0] == pytest.approx(450 / 1240)
    assert results.scenarios.query("threshold == 0.3").locus.tolist() == ["A1"]


def few_jerseys(animals):
    return animals.filter((pl.col("breed") != "Jersey") | (pl.int_range(pl.len()).over("breed") < 6))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mating": {"Crosbred": {"Jersey": 1}}}, "mating: .* 'Crosbred'. Did you mean 'Crossbred'"),
        ({"mating": {"Crossbred": {"Jersy": 1}}}, "mating.Crossbred: .* Did you mean 'Jersey'"),
        ({"mating": {"Jersey": {"Crossbred": 1}}}, "no bull is of the breed Crossbred"),
        ({"mating": {"Jersey": {"Jersey": 0}}}, "mating.Jersey: .*sum to 0"),
        ({"change": {"animals": lambda t: t.drop("breed")}}, "mating: no cow has a breed"),
        ({"future_bulls": {"working_years": 0}}, "future_bulls.working_years"),
        ({"future_bulls": {"nucleus_cows": 2}}, "nucleus_cows: .*too small to breed from"),
        ({"future_bulls": BRED, "change": {"animals": few_jerseys}}, "6 Jersey cows is too small"),
        ({"future_bulls": BRED | {"per_year": 1000}, "years": 60}, "Lower per_year"),
        ({"future_bulls": BRED, "management": {"model": "slots"}}, "Use model herd"),
        ({"sires": {"policy": "penalty"}}, "needs the merit that an unwanted allele costs"),
        ({"sires": {"policy": "penalty", "penalty": {"JH2": 5}}}, "sires.penalty: .* Did you mean 'JH1'"),
        (
            {"sires": {"policy": "penalty", "penalty": 5}, "change": {"bulls": lambda t: t.drop("merit")}},
            "merit_sd",
        ),
    ],
)
def test_refusals(run, keys, message):
    with pytest.raises(herdsim.HerdsimError, match=f"config.yaml.*{message}"):
        run(**keys)
