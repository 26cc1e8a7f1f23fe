import numpy as np
import polars as pl
import pytest

from herdsim.commands.checking import plan_all, read_all
from herdsim.config import load_config
from herdsim.config.management import Management, resolve
from herdsim.findings import HerdsimError
from herdsim.model.arrays import MAIN
from herdsim.model.farms import one_farm
from herdsim.planning.leaving import leaving_rule
from herdsim.population.departures import count_departures
from tests.support import write_inputs

OBSERVED = {"leaving_main": {"hazard": "observed"}}
# US cows at parities 1 to 8: Hare, Norman and Wright 2006, J Dairy Sci 89:3713.
SURVIVAL = np.array([1, 0.73, 0.5, 0.32, 0.19, 0.1, 0.05, 0.02])
TRUTH = 1 - np.append(SURVIVAL[1:], 0) / SURVIVAL


def management(*layers):
    return resolve(*map(Management.model_validate, layers))


def farm(counts):
    ages = np.repeat(2 + np.arange(len(counts)), counts)
    return one_farm(np.append(ages, [0] * 50), np.zeros((len(ages) + 50, 1)), len(ages))


def records(at_risk, left):
    return pl.DataFrame({"age": 2 + np.arange(len(left)), "at_risk": at_risk, "left": left, "unrecorded": 0})


def topics(result):
    return [(finding.severity, finding.topic) for finding in result.findings]


def test_departures_give_the_true_chances_whatever_the_ages():
    at_risk = (4000 * SURVIVAL).astype(int)
    left = np.random.default_rng(1).binomial(at_risk, TRUTH)
    result = leaving_rule(management(OBSERVED), farm([500]), records(at_risk, left))
    assert result.table["source"].unique().to_list() == ["left_year"]
    error = result.table["chance"].to_numpy() - TRUTH
    assert (np.abs(error) <= 3 * np.sqrt(TRUTH * (1 - TRUTH) / at_risk)).all()
    assert topics(result) == [("note", "observed_leaving")]


def test_the_ages_of_a_steady_herd_give_the_true_chances():
    counts = np.random.default_rng(2).poisson(20_000 * SURVIVAL)
    table = leaving_rule(management(OBSERVED), farm(counts), None).table
    error = table["chance"].to_numpy() - TRUTH
    assert (np.abs(error) <= 3 * np.sqrt((1 - TRUTH) * (2 - TRUTH) / counts)).all()
    assert table["cows"].to_list() == counts.tolist()


def test_thin_ages_are_pooled_and_the_oldest_cows_can_leave():
    result = leaving_rule(management(OBSERVED), farm([9]), records([200, 20, 20, 40, 5], [50, 4, 6, 0, 0]))
    assert result.management.leaving_main.by_age == pytest.approx({2: 0.25, 3: 10 / 85}, abs=1e-6)


def test_uneven_cohorts_give_no_negative_chance():
    table = leaving_rule(management(OBSERVED), farm([90, 110, 50, 20, 10, 10]), None).table
    assert table["chance"].to_list() == [0, 0.5, 0.6, 0.5]


@pytest.mark.parametrize(
    ("counts", "words"),
    [([40, 30, 20], "too little"), ([900], "steady size"), ([10, 20, 100, 300], "steady size")],
)
def test_too_little_is_refused(counts, words):
    with pytest.raises(HerdsimError, match=f"{words}.*Add left_year"):
        leaving_rule(management(OBSERVED), farm(counts), None)


def test_a_few_departures_give_way_to_the_ages_with_a_warning():
    result = leaving_rule(management(OBSERVED), farm([90, 60, 40]), records([90, 60], [2, 1]))
    assert result.table["source"][0] == "ages"
    assert ("warning", "observed_leaving") in topics(result)


def test_a_rule_that_the_herd_contradicts_is_warned_of():
    young, old = (400 * SURVIVAL).astype(int), [40] * 12
    assert "sooner" in leaving_rule(management({}), farm(young), None).findings[0].message
    assert "later" in leaving_rule(management({}), farm(old), None).findings[0].message
    gone = records(young, (young * TRUTH).astype(int))
    assert "34% of the cows left" in leaving_rule(management({}), farm(old), gone).findings[0].message
    fitting = management({"leaving_main": {"by_age": dict(enumerate(TRUTH.tolist(), 2))}})
    assert leaving_rule(fitting, farm(young), None).findings == []
    assert leaving_rule(fitting, farm(old), gone).findings == []


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ([{"leaving_replacement": {"hazard": "observed"}}], "only leaving_main"),
        ([OBSERVED, {"leaving_main": {"mean_stay": 4}}], "takes no rate"),
        ([OBSERVED, {"leaving_main": {"hazard": "constant"}}], "needs a rate"),
        ([OBSERVED | {"model": "continuous"}], "constant rates"),
    ],
)
def test_keys_that_cannot_go_together(layers, words):
    with pytest.raises(ValueError, match=words):
        management(*layers)


def test_a_scenario_runs_on_the_table_that_it_reports(tmp_path):
    cows = [(age, [age % 2], head) for age, head in ((0, 90), (1, 90), (2, 80), (3, 60), (4, 30))]
    config = load_config(write_inputs(tmp_path, {"a": cows}, {"b": (1, [0])}, management=OBSERVED, years=2))
    (planned,) = plan_all(config, read_all(config).population, frontier=False).scenarios.values()
    assert planned.tables["leaving"].select("age", "chance").rows() == [(2, 0.25), (3, 0.5), (4, 1)]
    assert planned.rules.leaving[MAIN, 2:6].tolist() == [0.25, 0.5, 1, 1]


def lives(rng, farms=20, born=60):
    """Cows that leave by TRUTH, born over 20 years on each farm."""
    birth_year = np.tile(np.repeat(np.arange(2005, 2025), born), farms)
    last_age = 1 + (rng.random((len(birth_year), 1)) < SURVIVAL).sum(axis=1)
    herd_id = np.repeat([f"farm {farm:02}" for farm in range(farms)], 20 * born)
    cows = pl.DataFrame(
        {"birth_year": birth_year, "left_year": birth_year + last_age + 1, "herd_id": herd_id}
    )
    return cows.cast({"herd_id": pl.Categorical})


FIRST_FARMS = pl.col("herd_id").cast(pl.String) < "farm 08"
STRAY = pl.int_range(pl.len()) % 200 == 0
LISTED = {
    "all": pl.lit(True),
    "lately, and a few strays before": (pl.col("left_year") >= 2024) | STRAY,
    "on some farms only lately": FIRST_FARMS | (pl.col("left_year") >= 2023),
    "on some farms never": FIRST_FARMS | (pl.col("left_year") > 2025),
}


@pytest.mark.parametrize("listed", LISTED)
def test_only_the_years_and_farms_with_records_count(listed):
    departures = count_departures(lives(np.random.default_rng(3)).filter(LISTED[listed]), 2025)
    result = leaving_rule(management(OBSERVED), farm((400 * SURVIVAL).astype(int)), departures)
    table = result.table.head(6)
    error = table["chance"].to_numpy() - TRUTH[:6]
    assert (np.abs(error) <= 4 * np.sqrt(TRUTH * (1 - TRUTH))[:6] / np.sqrt(table["cows"].to_numpy())).all()
    assert ("leaving_unrecorded" in dict(map(reversed, topics(result)))) == (listed != "all")


def test_departed_cows_without_their_farm_still_count():
    cows = lives(np.random.default_rng(4))
    homeless = cows.with_columns(pl.when(pl.col("left_year") > 2025).then("herd_id"))
    assert count_departures(homeless, 2025).equals(count_departures(cows, 2025))


def test_a_part_of_one_year_is_not_trusted():
    young = (4000 * SURVIVAL).astype(int)
    result = leaving_rule(management(OBSERVED), farm(young), records(young, (young * TRUTH / 8).astype(int)))
    assert ("major", "leaving_unrecorded") in topics(result)
