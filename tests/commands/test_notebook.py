"""The public Python functions."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import herdsim
from tests.model.support import Z
from tests.support import herd, write_inputs

ANIMALS = pd.DataFrame({"age": [0, 1, 2, 5], "head": [10, 10, 20, 20], "gene": [-1, 0, -1, 0]})


def test_the_public_names():
    assert herdsim.__all__ == [
        "HerdsimError",
        "Results",
        "__version__",
        "backtest",
        "carriers",
        "mate",
        "project",
        "project_herd",
        "run",
        "simulate_herd",
        "snakefile",
    ]


def test_pandas_and_polars_in_any_order_give_the_same_pandas_tables():
    first, second = (
        herdsim.simulate_herd(table, replicates=20) for table in (ANIMALS, pl.from_pandas(ANIMALS[::-1]))
    )
    pd.testing.assert_frame_equal(first.trajectories, second.trajectories)
    assert len(first.trajectories) == 31
    assert first.trajectories.freq_mean[0] == 0.75
    assert not first.trajectories.equals(herdsim.simulate_herd(ANIMALS, replicates=20, seed=2).trajectories)


def test_empty_cells_are_unknown_and_missing_heifers_are_built():
    cows = pd.DataFrame({"age": [3, None] * 10, "gene": [0, np.nan] * 10})
    start = herdsim.simulate_herd(cows, effects={"gene": "calf_lethal"}, replicates=50).trajectories.iloc[0]
    assert (start.main_size_mean, start.replacement_size_mean, start.homozygous_mean) == (20, 9, 0)
    assert start.freq_sd > 0


def test_the_exact_spread_of_the_continuous_model():
    management = {"preset": "paper", "model": "continuous"}
    exact = herdsim.project_herd(ANIMALS, [1, -1, 1], management=management)
    simulated = herdsim.simulate_herd(
        ANIMALS, [1, -1, 1], management=management, replicates=5000
    ).trajectories
    for column in ("freq_sd", "main_freq_sd"):
        np.testing.assert_allclose(simulated[column], exact[column], rtol=Z / np.sqrt(2 * 5000), atol=1e-7)
    assert herdsim.project_herd(ANIMALS).freq_sd.isna().all()


@pytest.mark.parametrize(
    ("animals", "options", "message"),
    [
        (ANIMALS.assign(gene=[0, 2, 0, 0]), {}, "row 1: gene is 2"),
        (ANIMALS.assign(gene="AA"), {}, "row 0: gene is 'AA'"),
        (ANIMALS.assign(head=10**6), {}, "row 0: head"),
        (ANIMALS.assign(group="dry"), {}, "main or replacement"),
        (ANIMALS.drop(columns="age"), {}, "give an age column"),
        (ANIMALS[:2], {}, "at least one cow"),
        ([1, 2], {}, "expected a pandas or polars"),
        (ANIMALS, {"sires": [], "thresholds": 0.1}, "but it should have at least 1 item"),
        (ANIMALS, {"effects": {"gen": "calf_lethal"}}, "Did you mean 'gene'"),
        (ANIMALS, {"management": {"presett": "paper"}}, "Did you mean 'preset'"),
        (ANIMALS, {"replicates": 100_000, "years": 200, "sires": [3]}, "less than or equal to 1"),
    ],
)
def test_bad_arguments(animals, options, message):
    with pytest.raises(herdsim.HerdsimError, match=message):
        herdsim.simulate_herd(animals, **options)


def test_too_much_work_is_refused_before_it_starts():
    wide = pd.DataFrame({"age": [3]} | {f"g{i}": [0] for i in range(100)})
    with pytest.raises(herdsim.HerdsimError, match="Use 16,129 at most"):
        herdsim.simulate_herd(wide, replicates=100_000)


def test_tables_can_stand_in_for_a_configs_files(tmp_path):
    path = write_inputs(tmp_path, {"A": herd([1], [0])}, {"b": (1, [1])}, years=5, replicates=10)
    tables = {"animals": pd.read_csv(tmp_path / "animals.csv", index_col="animal_id")}
    tables |= {name: pl.read_csv(tmp_path / f"{name}.csv") for name in ("bulls", "loci")}
    given = {"genotypes": tmp_path / "calls.vcf", "years": 5, "replicates": 10}
    pd.testing.assert_frame_equal(herdsim.run(given, **tables).trajectories, herdsim.run(path).trajectories)
    pd.testing.assert_frame_equal(herdsim.project(given | tables), herdsim.run(path).projection)
    assert len(list(tmp_path.iterdir())) == 5


def test_the_scenarios_can_be_replaced_though_other_keys_name_one(tmp_path):
    config = write_inputs(
        tmp_path,
        {"A": herd([1], [0])},
        {"bull": (100, [0])},
        scenarios={"today": {}},
        chosen_scenario="today",
        mating_list={"scenario": "today"},
    )
    projection = herdsim.project(config, scenarios={"ban": {"sires": {"policy": "exclude_carriers"}}})
    assert set(projection.scenario) == {"ban"}
