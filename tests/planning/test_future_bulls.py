"""Turnover, first teams, imports and effects on merit, from the config to the planned scenario."""

import json

import numpy as np
import polars as pl
import pytest

import herdsim
from herdsim.commands.checking import plan_all, read_all
from herdsim.config import Config, load_config
from herdsim.findings import HerdsimError, raise_errors
from tests.support import herd, write_inputs

BULLS = {f"B{i}": (100 + 10 * i, [int(i % 4 == 1)]) for i in range(20)}
FARMS = {name: herd([1], [0], 300) for name in ("a", "b")}
CLEAN = {name: herd([0], [0], 300) for name in ("a", "b")}


def inputs(folder, sires=None, future=None, farms=FARMS, bulls=BULLS, locus=None, **settings):
    settings = {"years": 12, "scenarios": {"s": {"sires": sires or {}}}} | settings
    future = {"model": "bred"} | (future or {})
    return write_inputs(folder, farms, bulls, {"L": locus or {}}, future_bulls=future, **settings)


def plan(path, frontier=False):
    config = load_config(path)
    reading = read_all(config)
    raise_errors(reading.findings)
    plans = plan_all(config, reading.population, frontier)
    raise_errors(plans.findings)
    return plans.scenarios["s"]


def shares_in(planned, year):
    return dict(planned.tables["sire_plan"].filter(year=year).select("bull_id", "share").rows())


def said(planned):
    return {finding.topic: finding for finding in planned.findings}


def final_freq(planned):
    return planned.tables["projection"].filter(level="population")["freq"][-1]


@pytest.mark.parametrize(
    ("future", "new_shares"),
    [
        ({}, [0, 0.4, 0.64]),
        ({"shares_from": "last_season"}, [0.4, 0.64, 0.784]),
        ({"turnover": 1}, [0, 1, 1]),
        ({"working_years": 4}, [0, 0.25, 0.5]),
        ({"working_years": 4, "shares_from": "last_season"}, [0.25, 0.5, 0.75]),
    ],
)
def test_new_bulls_take_over_and_keep_the_effective_size(tmp_path, future, new_shares):
    planned = plan(inputs(tmp_path, future=future))
    assert [shares_in(planned, year).get("new bulls", 0) for year in (1, 2, 3)] == pytest.approx(new_shares)
    assert shares_in(planned, 2).get("B0", 0) == pytest.approx((1 - new_shares[1]) / 20)
    (row,) = planned.tables["future_bulls"].to_dicts()
    intakes = planned.plan.breeding.service(60)[-1]
    assert row["per_year"] / (intakes**2).sum() == pytest.approx(20, rel=1e-4)
    assert row["merit_sd"] == pytest.approx(np.std([merit for merit, _ in BULLS.values()], ddof=1))


@pytest.mark.parametrize(
    ("below", "above", "rule"),
    [
        ({}, {}, (0.4, None)),
        ({"working_years": 3}, {}, (None, 3)),
        ({"working_years": 3}, {"turnover": 0.5}, (0.5, None)),
        ({"turnover": 0.5}, {"working_years": 3}, (None, 3)),
        ({"turnover": 0.5}, {"candidates": 3}, (0.5, None)),
        ({"model": "frozen"}, {"model": "bred"}, (0.4, None)),
    ],
)
def test_a_scenario_lays_either_rule_over_the_other_and_its_record_says_the_same(below, above, rule):
    config = Config(future_bulls={"model": "bred"} | below, scenarios={"s": {"future_bulls": above}})
    for each in (config, Config.model_validate(json.loads(json.dumps(config.resolved())))):
        future = each.future_bulls_of("s")
        assert (future.turnover, future.working_years) == rule


def test_a_scenario_changes_one_key_of_the_imports_or_removes_them():
    imports = {"share": 0.3, "frequency": {"L": 0.1}}
    own = {"more": {"imports": {"share": 0.6}}, "none": {"imports": None}, "same": {}}
    scenarios = {name: {"future_bulls": keys} for name, keys in own.items()}
    config = Config(future_bulls={"model": "bred", "imports": imports}, scenarios=scenarios)
    for each in (config, Config.model_validate(config.resolved())):
        found = [each.future_bulls_of(name).model_dump()["imports"] for name in own]
        assert found == [imports | {"share": 0.6}, None, imports]


POLICIES = [
    {"policy": "catalogue"},
    {"policy": "exclude_carriers"},
    {"policy": "penalty", "penalty": 200, "max_share": 0.2},
    {"policy": "sequence", "bulls": [["B2"], ["B3", "B4"]]},
]
ORDERED = [{"B1": 3, "B2": 1}, ["B5"]]


@pytest.mark.parametrize("model", ["frozen", "bred"])
@pytest.mark.parametrize("sires", POLICIES, ids=lambda sires: sires["policy"])
def test_after_the_first_teams_a_policy_runs_as_if_it_began_then(tmp_path, sires, model):
    plain = plan(inputs(tmp_path, sires, {"model": model}))
    ordered = plan(inputs(tmp_path, sires | {"first_teams": ORDERED}, {"model": model}))
    assert [shares_in(ordered, year) for year in (1, 2)] == [{"B1": 0.75, "B2": 0.25}, {"B5": 1}]
    for year in range(1, 11):
        assert shares_in(ordered, year + 2) == shares_in(plain, year)
    assert final_freq(ordered) > final_freq(plain)  # the ordered bulls are mostly carriers
    assert not ordered.given_up_by_year[:2].any()


@pytest.mark.parametrize("model", ["frozen", "bred"])
def test_an_optimised_plan_makes_up_for_what_is_ordered_imported_or_sells(tmp_path, model):
    deadline = {"year": 12, "threshold": 0.1, "margin": 0}
    sires = {"policy": "optimised", "max_share": 0.1, "allow_rise": True, "deadline": deadline}
    plain = plan(inputs(tmp_path, sires, {"model": model}))
    harder = [plan(inputs(tmp_path, sires | {"first_teams": ORDERED[:1]}, {"model": model}), frontier=True)]
    assert shares_in(harder[0], 1) == {"B1": 0.75, "B2": 0.25}
    if model == "bred":
        harder.append(plan(inputs(tmp_path, sires, {"imports": {"share": 0.5, "frequency": 0.3}})))
        harder.append(plan(inputs(tmp_path, sires, locus={"merit_effect": 40})))
        assert all(each.plan.breeding.penalty > plain.plan.breeding.penalty for each in harder)
    for each in harder:
        assert 0.09 < final_freq(each) <= 0.1 * 1.001


def test_the_last_team_of_a_sequence_is_said_to_stay(tmp_path):
    finding = said(plan(inputs(tmp_path, POLICIES[-1])))["sequence_last_team"]
    assert finding.severity == "major"
    assert "from year 2 to year 12" in finding.message and "first_teams" in finding.message
    assert "sequence_last_team" not in said(plan(inputs(tmp_path, POLICIES[-1], years=2)))


def test_imports_are_named_when_they_are_why_a_variant_stays(tmp_path):
    def with_imports(frequency, sires=None):
        future = {"imports": {"share": 0.5, "frequency": frequency}}
        free = {name: (merit, [0]) for name, (merit, _) in BULLS.items()}
        return said(plan(inputs(tmp_path, sires, future, CLEAN, free, years=20)))

    finding = with_imports({"L": 0.05})["imports_keep_variant"]
    assert (finding.severity, finding.locus) == ("major", "L") and "reaching 1%" in finding.message
    common = said(plan(inputs(tmp_path, future={"imports": {"share": 0.5, "frequency": 0.2}}, years=4)))
    assert common["imports_keep_variant"].severity == "warning"  # it would stay without them too
    assert with_imports({"L": 0.005})["imports_keep_variant"].severity == "warning"
    assert "imports_keep_variant" not in with_imports({"L": 0.05}, {"policy": "exclude_carriers"})
    assert not {"imports_keep_variant", "import_frequency_missing"} & with_imports({"L": 0}).keys()
    assert "import_frequency_missing" in with_imports({})


def test_imports_by_breed_reach_that_breed_alone(tmp_path):
    imports = {"share": {"jersey": 0.5}, "frequency": {"L": 0.4, "JERSEY": {"L": 0.1}}}
    free = {name: (merit, [0]) for name, (merit, _) in BULLS.items()}
    path = inputs(tmp_path, {"first_teams": [{"B0": 2, "B2": 1}]}, {"imports": imports}, CLEAN, free)
    for table, is_jersey in (("animals", pl.col("herd_id") == "a"), ("bulls", pl.col("merit") % 20 == 0)):
        breed = pl.when(is_jersey).then(pl.lit("Jersey")).otherwise(pl.lit("Friesian"))
        pl.read_csv(tmp_path / f"{table}.csv").with_columns(breed=breed).write_csv(tmp_path / f"{table}.csv")
    planned = plan(path)
    final = dict(planned.tables["projection"].filter(level="breed", year=12).select("unit", "freq").rows())
    assert final["Friesian"] == 0 < 0.01 < final["Jersey"] < 0.1
    first_year = shares_in(planned, 1)
    assert (first_year["B0"], first_year["B1"]) == pytest.approx((1 / 3, 1 / 20))
    assert "no bull of Friesian" in said(planned)["first_teams_breed"].message


def test_keys_that_need_new_bulls_are_said_to_do_nothing_without_them(tmp_path):
    future = {"model": "frozen", "imports": {"share": 0.5}}
    topics = said(plan(inputs(tmp_path, future=future, locus={"merit_effect": 40})))
    assert {"imports_unused", "merit_effect_unused"} <= topics.keys()


def test_the_effect_is_that_of_the_named_allele(tmp_path):
    neutral = final_freq(plan(inputs(tmp_path)))
    harmful = final_freq(plan(inputs(tmp_path, locus={"merit_effect": 30})))
    wanted = final_freq(plan(inputs(tmp_path, locus={"merit_effect": -30, "goal": "introduce"})))
    assert harmful == wanted > 1.3 * neutral


def test_a_ban_gives_up_what_the_allele_would_have_added(tmp_path):
    """With one candidate for each bull there is no choice, so the loss is the effect × the alleles lacked."""
    scenarios = {"all": {}, "ban": {"sires": {"policy": "exclude_carriers"}}}
    equal = {name: (100, dosages) for name, (_, dosages) in BULLS.items()}
    future = {"candidates": 1, "merit_sd": 30, "turnover": 1, "shares_from": "last_season"}
    settings = {"scenarios": scenarios, "replicates": 20, "locus": {"merit_effect": 40}}
    result = herdsim.run(inputs(tmp_path, None, future, bulls=equal, **settings))
    measures = pl.from_pandas(result.scenarios).filter(measure="merit_given_up")
    given_up = dict(measures.select("scenario", "value").rows())
    courses = pl.from_pandas(result.trajectories).filter(level="population")
    in_bulls = dict(courses.group_by("scenario").agg(pl.col("bull_freq_mean").mean()).rows())
    assert given_up["all"] == 0
    assert given_up["ban"] == pytest.approx(40 * 2 * (in_bulls["all"] - in_bulls["ban"]), rel=1e-4)
    assert given_up["ban"] > 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"future": {"turnover": 0}}, r"line \d+: future_bulls.turnover: .*frozen"),
        ({"future": {"turnover": 40}}, "future_bulls.turnover: .*at most 1, such as 0.4"),
        ({"future": {"turnover": 0.4, "working_years": 4}}, r"line \d+: future_bulls: .*Keep one"),
        ({"future": {"imports": {"frequency": 0.1}}}, "imports: say what share"),
        ({"future": {"imports": {"share": 30}}}, "imports.share: .*from 0 to 1"),
        (
            {"future": {"imports": {"share": 0.3, "frequency": {"M": 0.1}}}},
            "frequency: 'M' is not in the loci",
        ),
        ({"future": {"imports": {"share": 0.3, "frequency": {"Jersey": {"L": 0.1}}}}}, "no cow has one"),
        ({"future": {"imports": {"share": 0.3, "frequency": {"L": {"Jersey": 0.1}}}}}, "the breed first"),
        ({"future": {"model": "frozen", "imports": {"share": 1, "frequency": {"M": 0}}}}, "'M' is not in"),
        (
            {"future": {"imports": {"share": 0.3, "frequency": 0.6}}, "locus": {"effect": "calf_lethal"}},
            "half the share of carriers",
        ),
        ({"sires": {"first_teams": [{"B100": 1}]}}, "first_teams: 'B100' is not in the bulls table. Did you"),
        ({"sires": {"first_teams": [{"B1": 1}, {"B1": 0}]}}, "first_teams.1: the weights sum to 0"),
        ({"sires": {"first_teams": [{"B1": -1}]}}, "first_teams.0.B1"),
        ({"locus": {"merit_effect": "high"}}, "loci.csv.*merit_effect"),
        (
            {"locus": {"merit_effect": 20}, "bulls": {"B1": (None, [1]), "B2": (None, [0])}},
            "merit_effect of L .*Fill in its merit column",
        ),
    ],
)
def test_bad_input_gets_the_place_and_the_remedy(tmp_path, keys, words):
    with pytest.raises(HerdsimError, match=words):
        plan(inputs(tmp_path, **keys))
