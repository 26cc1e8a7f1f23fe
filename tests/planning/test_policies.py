"""Sire policies and management, from files to tables."""

import numpy as np
import pytest

import herdsim
from tests.model.support import Z, assert_within
from tests.support import herd, write_inputs

LOCI = {"bad": {"effect": "embryo_lethal", "cost": 100}, "good": {"goal": "introduce"}}
BULLS = {"top": (10, [1, 0]), "007": (8, [0, 1]), "untested": (9, [None, 0]), "plain": (2, [0, 2])}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    farms = {"A1": herd([1, 1], [0, 2], 200), "A2": herd([0, 2], [0, 2]), "B1": herd([1, 0], [0, 1], 80)}
    return write_inputs(tmp_path_factory.mktemp("in"), farms, BULLS, LOCI, years=15, replicates=200)


def run(config, management=None, **sires):
    return herdsim.run(config, scenarios={"s": {"sires": sires, "management": management or {}}})


def teams(results):
    return {year: dict(zip(t.bull_id, t.share, strict=True)) for year, t in results.sire_plan.groupby("year")}


def test_excluding_carriers_starts_in_its_year_and_counts_the_untested(config):
    plan = teams(run(config, policy="exclude_carriers", from_year=3))
    assert plan[2] == dict.fromkeys(BULLS, 0.25)
    assert plan[3] == plan[15] == {"007": 0.5, "plain": 0.5}
    assert teams(run(config, policy="exclude_carriers", loci=["good"]))[1] == {"top": 0.5, "untested": 0.5}


def test_a_penalty_that_can_drop_no_bull_says_so(config):
    idle, free = (run(config, policy="penalty", penalty=50, max_share=share) for share in (None, 0.5))
    assert teams(idle)[1] == dict.fromkeys(BULLS, 0.25) and "top" not in teams(free)[1]
    assert "needs all 4, with 1 carrier." in idle.findings.set_index("topic").message["idle_penalty"]
    assert "idle_penalty" not in set(free.findings.topic)


def test_a_sequence_repeats_its_last_team(config):
    results = run(config, policy="sequence", bulls=["top", ["007", "untested"]])
    assert teams(results)[1] == {"top": 1}
    assert teams(results)[15] == {"007": 0.5, "untested": 0.5}
    status = results.sire_plan.drop_duplicates("bull_id").set_index("bull_id")
    assert (status.carrier_of["top"], status.untested_for["untested"]) == ("bad", "bad")


@pytest.mark.parametrize(
    ("sires", "management", "message"),
    [
        ({"policy": "exclude_carriers", "loci": ["bad", "good"]}, {}, "leaves none of the 4 bulls"),
        ({"policy": "exclude_carriers", "loci": ["bda"]}, {}, "Did you mean 'bad'"),
        ({"policy": "sequence", "bulls": ["7"]}, {}, "'7' is not in the bulls table"),
        ({"policy": "optimised", "max_share": 0.2, "deadline": {"year": 9}}, {}, "at least 5 bulls"),
        (
            {"policy": "optimised", "deadline": {"year": 3, "loci": {"bad": None}}},
            {},
            "gets the other good allele to 1% .* deadline.loci: {good: null}",
        ),
        ({}, {"model": "slots"}, "cannot honour the lethal effect of bad"),
        ({}, {"penetrance": {"good": 0.5}}, "good is neutral"),
        ({}, {"market": {"mode": "top_up", "frequency": {"god": 0.1}}}, "Did you mean 'good'"),
    ],
)
def test_refusals_name_the_file_and_scenario(config, sires, management, message):
    with pytest.raises(herdsim.HerdsimError, match=f"config.yaml: scenario 's', .*{message}"):
        run(config, management, **sires)


def test_deadlines_by_locus_hold_in_the_simulation(config):
    deadline = {"year": 12, "threshold": 0.06, "loci": {"good": {"year": 14, "threshold": 0.36}}}
    results = run(config, policy="optimised", deadline=deadline)
    course = results.trajectories.query("level == 'population'").set_index(["locus", "year"])
    projected = results.projection.set_index(["locus", "year"]).freq
    for locus, year, threshold in (("bad", 12, 0.06), ("good", 14, 0.36)):
        assert 0.949 * threshold < projected[locus].loc[year:].max() <= threshold
    assert_within(course.freq_mean, projected, course.freq_sd / np.sqrt(200))
    chance = results.scenarios.dropna(subset="locus").set_index(["measure", "locus"]).value
    assert 0 < chance["deadline_held", "bad"] <= chance["deadline_met", "bad"] < 1


def test_a_cost_needs_no_deadline(config):
    cheap, dear = (
        teams(run(config, policy="optimised", merit_value=value, allow_rise=True))[1] for value in (100, 0.01)
    )
    assert (cheap, dear) == ({"top": 1}, {"007": 1})


def test_buying_at_the_populations_frequency_reinfects_a_clean_farm(config):
    market = {"preset": "paper", "market": {"mode": "male_birth", "frequency": "population"}}
    closed, buying = (
        run(config, management, policy="sequence", genotypes=[1]) for management in ({}, market)
    )
    clean = "locus == 'bad' and unit == 'A2'"
    assert closed.trajectories.query(clean).freq_mean.max() == 0
    assert buying.trajectories.query(clean).freq_mean.iloc[3] > 0.01
    whole = buying.trajectories.query("level == 'population'")
    assert_within(whole.freq_mean.to_numpy(), buying.projection.freq, whole.freq_sd.to_numpy() / np.sqrt(200))


def test_a_clean_farm_that_uses_carrier_bulls_is_not_done_in_year_0(config):
    row = run(config).elimination.query("locus == 'bad' and unit == 'A2' and threshold == 0.01").iloc[0]
    assert row.start_freq == 0
    assert np.isnan(row.years_p05)
    row = run(config, policy="exclude_carriers").elimination.query("locus == 'bad' and unit == 'A2'").iloc[0]
    assert (row.p_reached, row.years_p95) == (1, 0)


def test_a_farm_with_no_animals_left_is_never_done(config):
    doomed = {"calving_rate": 0, "leaving_main": {"by_age": {0: 1}}}
    results = run(config, doomed, policy="sequence", genotypes=[1])
    assert results.elimination.p_reached.max() == 0
    assert results.trajectories.query("year == 15")[["freq_mean", "freq_sd"]].isna().all().all()


@pytest.mark.parametrize(
    ("management", "cause"),
    [
        ({}, None),
        ({"preset": "paper"}, "replacement herd is too small"),
        ({"preset": "paper", "market": {"mode": "top_up"}}, None),
        ({"calving_rate": 0.36}, "too few heifer calves"),
        ({"preset": "paper", "promotion": "cull_first"}, "too many heifers leave"),
    ],
)
def test_farms_that_will_shrink_are_named_with_the_cause(config, management, cause):
    results = run(config, management)
    warnings = results.findings.query("topic == 'farms_shrink'").message.tolist()
    end = results.trajectories.query("unit == 'A1' and year == 15").main_size_mean.iloc[0]
    assert (end < 180) == bool(cause)
    assert [cause in warning and "A1 (200 to" in warning for warning in warnings] == ([True] if cause else [])


def test_on_real_cattle_the_plan_meets_its_deadline_with_more_merit_than_clean_bulls(public_data):
    deadline = {"year": 20, "threshold": 0.02, "loci": {"common": None, "wanted": None}}
    results = run(
        public_data / "optisel" / "config.yaml", policy="optimised", max_share=0.1, deadline=deadline
    )
    course = results.trajectories.query(
        "level == 'population' and year >= 20 and locus.str.startswith('rare')"
    )
    assert course.freq_mean.max() <= 0.02
    merit = results.frontier.query("chosen or plan == 'best_clean'").set_index("plan").merit
    assert merit["deadline"] > merit["best_clean"]


def test_a_plan_that_leans_on_keeping_clean_calves_still_meets_its_deadline(tmp_path):
    bulls = {"a": (10, [1]), "b": (9, [1]), "c": (5, [0]), "d": (4, [0])}
    farms = {f"A{i}": herd([1], [0], 200) for i in range(3)}
    config = write_inputs(tmp_path, farms, bulls, {"L": {"effect": "embryo_lethal"}}, years=15)
    for team in ({}, {"team_size": 1}):
        sires = {"policy": "optimised", "max_share": 0.5, "deadline": {"year": 12, "threshold": 0.02}}
        results = run(config, {"keep_non_carriers_first": True}, **sires, **team)
        course = results.trajectories.query("level == 'population' and year >= 12")
        assert (course.freq_mean <= 0.02 + Z * course.freq_sd / np.sqrt(500)).all()
        assert results.scenarios.query("measure == 'merit'").value.item() > 4.5


def test_avoided_matings_are_not_taken_for_free_when_no_bull_is_safe(tmp_path):
    bulls = {"a": (10, [1, 0]), "b": (9, [0, 1]), "c": (1, [0, 0]), "d": (1, [0, 0])}
    loci = {name: {"effect": "embryo_lethal", "cost": 1000} for name in "xy"}
    config = write_inputs(tmp_path, {"A": herd([1, 1], [0, 0], 200)}, bulls, loci, years=10, replicates=50)
    results = run(config, {"avoid_carrier_matings": True}, policy="optimised", max_share=0.5, merit_value=1)
    value = results.scenarios.query("locus.isna()").set_index("measure").value
    assert value["merit"] - value["cost"] / (10 * 180) >= 1  # what the clean team gives


def test_a_plan_that_is_unlikely_to_meet_its_deadline_says_so(tmp_path):
    bulls = {"x": (10, [1, 0, 0]), "y": (10, [0, 1, 0]), "z": (10, [0, 0, 1]), "clean": (0, [0, 0, 0])}
    config = write_inputs(
        tmp_path, {"A": herd([1] * 3, [0] * 3, 400)}, bulls, {n: {} for n in "xyz"}, years=20
    )
    for margin, warned in ((0, True), (0.4, False)):  # three loci at an even chance each, then at a good one
        results = run(config, policy="optimised", deadline={"year": 18, "threshold": 0.06, "margin": margin})
        assert ("deadline_unlikely" in results.findings.topic.tolist()) == warned


def test_dying_herds_are_not_blamed_on_the_bulls(config):
    with pytest.raises(herdsim.HerdsimError, match="management: the herds die away"):
        run(config, {"calving_rate": 0}, policy="optimised", deadline={"year": 9})
