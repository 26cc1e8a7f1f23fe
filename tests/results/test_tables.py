"""The tables of a run agree with one another, and their errors with repeated runs."""

import numpy as np
import pandas as pd
import pytest

import herdsim
from tests.support import herd, write_inputs

SCENARIOS = {"today": {}, "ban": {"sires": {"policy": "exclude_carriers", "from_year": 2}}}
FARMS = {"A1": herd([1, 1], [0, 0]), "A2": herd([1, None], [0, 0], 80), "B1": herd([1, 0], [0, 1])}
BULLS = {"top": (10, [1, 0]), "other": (4, [0, 0])}
LOCI = {"x": {"effect": "embryo_lethal", "cost": 100}, "y": {}}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    settings = {"years": 20, "replicates": 100, "thresholds": [0.05, 0], "scenarios": SCENARIOS}
    return write_inputs(tmp_path_factory.mktemp("in"), FARMS, BULLS, LOCI, **settings)


@pytest.fixture(scope="module")
def results(config):
    return herdsim.run(config)


def test_tables_are_sorted(results):
    labels = ["scenario", "locus", "level", "unit"]
    for table, last in ((results.elimination, "threshold"), (results.trajectories, "year")):
        assert table.sort_values([*labels, last]).index.tolist() == list(range(len(table)))
    assert len(results.trajectories) == 2 * 2 * (3 + 2 + 1) * 21


def test_a_region_of_one_farm_has_that_farms_figures(results):
    """Farms are summarised in the kernel and regions afterwards, by separate code."""
    for table, columns in ((results.elimination, slice(4, None)), (results.trajectories, slice(4, 12))):
        farm, region = (table[table.unit == unit].iloc[:, columns].to_numpy(float) for unit in ("B1", "B"))
        np.testing.assert_allclose(farm, region, atol=1e-7)


def test_farms_add_up_to_the_population(results):
    sums = results.trajectories.groupby(["level", "scenario", "locus", "year"])[
        ["main_size_mean", "affected_mean"]
    ].sum()
    for level in ("herd", "region"):
        np.testing.assert_allclose(sums.loc[level], sums.loc["population"], atol=1e-6)


def test_a_farms_results_do_not_depend_on_the_others(config, results):
    animals = pd.read_csv(config.parent / "animals.csv").query("herd_id == 'B1'")
    alone = herdsim.run(config, animals=animals).trajectories.query("unit == 'B1'")
    pd.testing.assert_frame_equal(
        alone.reset_index(drop=True), results.trajectories.query("unit == 'B1'").reset_index(drop=True)
    )


def test_the_comparison_follows_from_the_other_tables(results):
    value = results.scenarios.fillna({"locus": "all", "threshold": -1}).set_index(
        ["scenario", "measure", "locus", "threshold"]
    )
    affected = (
        results.trajectories.query("level == 'population' and locus == 'x'")
        .groupby("scenario")
        .affected_mean.sum()
    )
    assert value.value["ban", "cost", "all", -1] == pytest.approx(100 * affected["ban"])
    assert value.difference["ban", "affected", "x", -1] == pytest.approx(affected["ban"] - affected["today"])
    assert value.value["ban", "merit", "all", -1] == pytest.approx((7 + 19 * 4) / 20)
    medians = results.elimination.query(
        "scenario == 'ban' and level == 'population' and threshold == 0.05"
    ).years_p50
    assert value.value["ban", "years", "x", 0.05] == medians.iloc[0]
    assert value.value["ban", "years", "all", 0.05] >= medians.max()
    assert np.isnan(value.value["today", "years", "x", 0.05])


def test_stated_errors_match_the_scatter_between_seeds(config):
    seeds = 40
    rows = pd.concat(
        herdsim.run(config, seed=seed).scenarios.query(
            "scenario == 'ban' and measure == 'cost' and locus == 'x'"
        )
        for seed in range(seeds)
    )
    for value, error in ((rows.value, rows.se), (rows.difference, rows.difference_se)):
        assert abs(np.log(value.std() / error.mean())) < 3 / np.sqrt(2 * (seeds - 1))
