"""The money tables, worked by hand from the other tables, and the decision that is read from them."""

import shutil

import numpy as np
import polars as pl
import pytest
import yaml

import herdsim
from herdsim.commands.pipeline.keys import lay_out
from herdsim.config import load_config
from herdsim.findings import HerdsimError
from herdsim.results.money.break_even import PriceRange, cheapest_by_price
from herdsim.results.money.decision import money_case, payback_year
from herdsim.results.stored_run import StoredRun
from tests.support import herd, run_steps, write_inputs

YEARS = 12
ECONOMICS = {"discount_rate": 0.08, "test_cost": 3, "cull_cost": 400, "currency": "NZD"}
MERIT_VALUE = 0.2
COST = {"x": 300, "y": 100}
FARMS = {"A1": herd([1, 1], [0, 0], 200), "A2": herd([1, 0], [0, 0], 80), "B1": herd([1, 0], [0, 1], 120)}
BULLS = {"top": (10, [1, 0]), "second": (8, [0, 1]), "clean": (3, [0, 0])}
SCENARIOS = {
    "today": {},
    "ban": {"sires": {"policy": "exclude_carriers", "from_year": 2}},
    "avoid": {"management": {"avoid_carrier_matings": True}},
    "cull": {"management": {"cull_carriers": 0.1}},
    "today again": {},
}
KEYS = ["scenario", "level", "unit", "year"]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    loci = {name: {"effect": "embryo_lethal", "cost": cost} for name, cost in COST.items()}
    settings = {"years": YEARS, "replicates": 100, "scenarios": SCENARIOS}
    prices = {"merit_value": MERIT_VALUE, "economics": ECONOMICS}
    path = write_inputs(tmp_path_factory.mktemp("money"), FARMS, BULLS, loci, **settings, **prices)
    run_steps(path)
    return path


@pytest.fixture(scope="module")
def run(config):
    return StoredRun(config.parent / "results")


@pytest.fixture(scope="module")
def case(run):
    return money_case(run)


def case_with(config, folder, costs=COST, **settings):
    """The decision for other prices. Only the tables that it reads are written."""
    loci = pl.read_csv(config.parent / "loci.csv")
    loci = loci.with_columns(
        cost=pl.col("locus").replace_strict(costs, default=None, return_dtype=pl.Float64)
    )
    results = herdsim.run(config, loci=loci, **settings)
    stored = StoredRun(shutil.copytree(config.parent / "results", folder / "results", dirs_exist_ok=True))
    tables = stored.folder / "tables"
    for name in ("money", "quantities", "savings", "scenarios"):
        getattr(results, name).to_csv(tables / f"{name}.csv", index=False)
    pl.from_pandas(results.trajectories).write_parquet(tables / "trajectories.parquet")
    stored.table("loci").with_columns(loci["cost"]).write_csv(tables / "loci.csv")
    given = {key: value for key, value in settings.items() if key != "scenarios"}
    stored.record["config"] |= given | {"scenarios": settings.get("scenarios", SCENARIOS)}
    stored.record["config"]["economics"] = dict.fromkeys(ECONOMICS) | stored.settings["economics"]
    return money_case(stored), results


def test_each_column_can_be_worked_by_hand_from_the_other_tables(run):
    curves = run.area_curves.with_columns(cost=pl.col("locus").replace_strict(COST) * pl.col("affected_mean"))
    table = (
        run.table("money")
        .join(run.table("quantities"), on=KEYS)
        .join(curves.group_by(KEYS).agg(pl.col("cost").sum()), on=KEYS)
    )
    assert table.height == len(SCENARIOS) * 3 * (YEARS + 1)
    by_hand = {
        "affected_cost": table["cost"],
        "merit_cost": MERIT_VALUE * table["conceptions"] * table["merit_given_up"],
        "test_cost": 3 * table["animals_tested"],
        "cull_cost": 400 * table["animals_culled"],
    }
    by_hand["total"] = sum(by_hand.values())
    by_hand["discounted"] = by_hand["total"] / 1.08 ** table["year"]
    for column, expected in by_hand.items():
        assert expected.sum() > 0
        np.testing.assert_allclose(table[column], expected, rtol=1e-9)


def test_the_quantities_follow_from_the_sire_plan_and_the_herds(run):
    quantities = run.at_level("quantities", "population").filter(pl.col("year") > 0)
    merit = run.sire_plan.group_by("scenario", "year").agg((pl.col("merit") * pl.col("share")).sum())
    ban = quantities.join(merit, on=["scenario", "year"]).filter(scenario="ban").sort("year")
    assert ban["merit_given_up"].to_list() == pytest.approx((7 - ban["merit"]).to_list(), abs=1e-9)
    assert ban["merit_given_up"].to_list() == pytest.approx([0] + [4] * (YEARS - 1))

    cows = run.area_curves.filter(pl.col("year") > 0, level="population", locus="x")["main_size_mean"]
    calving_rate = run.settings["scenarios"]["ban"]["management"]["calving_rate"]
    np.testing.assert_allclose(quantities["conceptions"], cows * calving_rate)
    sums = quantities.group_by("scenario").agg(pl.col("animals_tested", "animals_culled").sum())
    assert set(sums.filter(pl.col("animals_tested") > 0)["scenario"]) == {"avoid", "cull"}
    assert set(sums.filter(pl.col("animals_culled") > 0)["scenario"]) == {"cull"}


def test_the_net_cost_is_the_discounted_sum_and_the_regions_add_up_to_it(run):
    sums = run.table("money").group_by("scenario", "level").agg(pl.col("discounted").sum())
    for scenario, _, discounted in sums.rows():
        assert run.measures[scenario, "net_cost", None, None]["value"] == pytest.approx(discounted)


def test_the_band_of_a_difference_is_paired(run, case):
    same, ban = (run.measures[name, "net_cost", None, None] for name in ("today again", "ban"))
    assert same["p05"] < same["p95"]
    assert (same["difference_p05"], same["difference_p95"]) == (0, 0)
    saving = case.options[1].saving
    expected = (-ban["difference"], -ban["difference_p95"], -ban["difference_p05"])
    assert (saving.value, saving.p05, saving.p95) == pytest.approx(expected)


def test_the_cheapest_option_is_named_with_its_saving_and_its_payback(run, case):
    net = {option.scenario: option.net_cost for option in case.options}
    assert case.cheapest == min(net, key=net.get)
    assert case.runner_up.value == pytest.approx(sorted(net.values())[1] - min(net.values()))
    assert not case.missing
    for option in case.options:
        assert sum(option.parts.values()) == pytest.approx(option.net_cost)
        assert option.cumulative_saving[-1] == pytest.approx(net["today"] - option.net_cost, abs=1e-6)
        assert (option.payback_year is not None) == (option.net_cost < net["today"])


@pytest.mark.parametrize(
    ("saved", "year"), [([0, -5, -1, 2, 4], 3), ([0, 1, -1, -1, 3], 4), ([0, 0, 2], 1), ([0, 3, -1], None)]
)
def test_an_option_has_paid_for_itself_once_it_stays_ahead(saved, year):
    assert payback_year(np.array(saved)) == year


def test_options_that_differ_by_chance_alone_cannot_be_told_apart(config, tmp_path):
    barely = {"today": {}, "barely": {"management": {"cull_carriers": 0.0005}}, "same": {}}
    case, _ = case_with(config, tmp_path, scenarios=barely, economics=ECONOMICS | {"test_cost": 0})
    assert {case.cheapest, *case.tied_with} == set(barely)
    case, _ = case_with(config, tmp_path, scenarios=barely)  # the tests that culling needs set it apart
    assert (case.cheapest, case.tied_with) == ("today", ["same"])


def test_the_cheapest_option_changes_at_each_break_even_price(config, case, tmp_path):
    by_price = {each.price: each for each in case.break_even}
    assert by_price["test"].given == 3
    assert COST["y"] < by_price["affected"].given < COST["x"]
    for price, found in by_price.items():
        below, above, *_ = found.ranges
        for factor, expected in ((0.99, below.scenario), (1.01, above.scenario)):
            scale = factor * below.high / found.given
            if price == "test":
                other, _ = case_with(config, tmp_path, economics=ECONOMICS | {"test_cost": 3 * scale})
            else:
                other, _ = case_with(config, tmp_path, {name: cost * scale for name, cost in COST.items()})
            assert other.cheapest == expected


def test_the_lower_envelope_leaves_out_an_option_that_is_never_cheapest():
    fixed = {"nothing": 0, "some": 10, "never": 35, "all": 40}
    quantity = {"nothing": 10, "some": 5, "never": 4, "all": 0}
    expected = [PriceRange(0, 2, "nothing"), PriceRange(2, 6, "some"), PriceRange(6, None, "all")]
    assert cheapest_by_price(fixed, quantity) == expected


@pytest.mark.parametrize(
    ("column", "remedy", "left_out"),
    [
        ("test_cost", "economics.test_cost", {"economics": ECONOMICS | {"test_cost": None}}),
        ("cull_cost", "economics.cull_cost", {"economics": ECONOMICS | {"cull_cost": None}}),
        ("merit_cost", "merit_value", {"merit_value": None}),
        ("affected_cost", "a cost for x, y in the loci table", {"costs": {}}),
    ],
)
def test_a_missing_cost_is_empty_and_nothing_is_cheapest(config, tmp_path, column, remedy, left_out):
    case, results = case_with(config, tmp_path, **left_out)
    assert results.money[column].isna().all()
    assert [(cost.cost, cost.remedy, cost.decisive) for cost in case.missing] == [(column, remedy, True)]
    assert case.cheapest is None
    assert {option.parts[column] for option in case.options} == {None}
    # Only the missing price itself can still be solved for.
    solved = {"test_cost": [("test", None)], "affected_cost": [("affected", None)]}.get(column, [])
    assert [(each.price, each.given) for each in case.break_even] == solved


def test_one_locus_without_a_cost_is_named(config, tmp_path):
    case, _ = case_with(config, tmp_path, {"x": 300})
    assert ([cost.loci for cost in case.missing], case.cheapest, case.break_even) == ([["y"]], None, [])


def test_a_price_that_no_option_needs_is_not_missed(config, tmp_path):
    two = {name: SCENARIOS[name] for name in ("today", "ban")}
    case, results = case_with(config, tmp_path, scenarios=two, economics={"discount_rate": 0})
    assert results.money["test_cost"].isna().all()
    assert (case.missing, case.cheapest) == ([], "ban")


def test_bulls_without_merits_leave_the_cost_of_a_ban_unknown(config, tmp_path):
    bulls = pl.DataFrame({"bull_id": list(BULLS)})
    results = herdsim.run(config, bulls=bulls, replicates=5)
    unknown = results.money[results.money["merit_cost"].isna()]
    assert set(unknown["scenario"]) == {"ban"}


def test_a_change_of_prices_simulates_nothing(config, tmp_path):
    changed = config.with_name("dearer.yaml")
    prices = {"merit_value": 5, "economics": {"test_cost": 99}}
    changed.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | prices, sort_keys=False))
    before, after = (lay_out(load_config(path)) for path in (config, changed))
    assert before.scenarios == after.scenarios
    assert before.keys["run"] != after.keys["run"]


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("discount_rate: 5", "For 5%, write 0.05"),
        ("discount_rate: 1", "For 1%, write 0.01"),
        ("discount_rate: 5%", "such as 0.05"),
        ("discount_rate: -0.05", "or 0 for no discounting"),
        ("test_cost: -30", "or 0 if it is free"),
        ("cull_cost: true", "number"),
        ("test_costs: 30", "Did you mean 'test_cost'"),
    ],
)
def test_a_bad_price_gets_its_place_and_the_remedy(tmp_path, line, remedy):
    (tmp_path / "config.yaml").write_text(f"economics:\n  {line}\n")
    with pytest.raises(HerdsimError, match=f"line 2: .*economics.{line.split(':')[0]}.*{remedy}"):
        load_config(tmp_path / "config.yaml")


def test_a_rule_that_costs_more_than_it_saves_is_told_with_the_key_that_lifts_it(config):
    plan = {"plan": {"sires": {"policy": "optimised"}}}
    results = herdsim.run(config, scenarios=plan, merit_value=20, replicates=5)
    (row,) = results.rule_costs.itertuples()
    (message,) = results.findings.query("topic == 'rule_cost'")["message"]
    assert row.merit_cost > row.affected_saving > 0
    assert f"costs about NZD {float(f'{row.merit_cost:.3g}'):,.0f} a year" in message
    assert f"saves about NZD {float(f'{row.affected_saving:.3g}'):,.0f} a year" in message
    assert f"{row.key}: true" in message


def test_each_breed_pays_for_the_merit_that_its_own_bulls_give_up(config):
    animals = pl.read_csv(config.parent / "animals.csv")
    animals = animals.with_columns(breed=pl.col("herd_id").replace({"A1": "F", "A2": "J", "B1": "F"}))
    bulls = pl.read_csv(config.parent / "bulls.csv").with_columns(breed=pl.Series(["F", "J", "F"]))
    ban = {"ban": {"sires": {"policy": "exclude_carriers", "loci": ["x"]}}}
    results = herdsim.run(config, animals=animals, bulls=bulls, scenarios=ban, replicates=5)
    given_up = results.quantities.query("year == 3").set_index("unit")["merit_given_up"]
    assert given_up[["F", "J", "B"]].tolist() == pytest.approx([3.5, 0, 3.5])
    assert 0 < given_up["A"] < given_up["all"] < 3.5
    totals = results.money.groupby("level")["discounted"].sum()
    assert totals.tolist() == pytest.approx([totals["population"]] * 3)
