"""A sweep's cells are ordinary scenarios, and a fault in a sweep is named."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

import herdsim
from herdsim.commands.pipeline.keys import lay_out
from herdsim.config import Config, load_config
from herdsim.findings import HerdsimError
from herdsim.limits import MAX_SWEEP_CELLS
from herdsim.results.sweeps import sweeps_of
from tests.support import RELEASE, run_steps

STAY = "management.leaving_main.mean_stay"
GRID = {"sires": {"policy": "penalty"}, "sweep": {"sires.penalty": [0, 40], STAY: [3, 5]}}
CELL = "grid (penalty=40, mean_stay=3)"
WRITTEN = {"sires": {"policy": "penalty", "penalty": 40}, "management": {"leaving_main": {"mean_stay": 3}}}


@pytest.fixture
def config(tmp_path):
    """Writes the small population's config, with these scenarios."""
    path = shutil.copytree(RELEASE / "inputs", tmp_path / "in") / "config.yaml"
    settings = yaml.safe_load(path.read_text()) | {"history": None, "alerts": {}, "outdir": "../results"}

    def with_scenarios(**scenarios):
        path.write_text(yaml.safe_dump(settings | {"scenarios": scenarios}, sort_keys=False))
        return path

    return with_scenarios


def load(tmp_path, sweep, rest="sires: {policy: penalty, penalty: 5}"):
    (tmp_path / "c.yaml").write_text(f"scenarios:\n  grid:\n    {rest}\n    sweep:\n      {sweep}\n")
    return load_config(tmp_path / "c.yaml")


def test_a_cell_equals_the_scenario_written_out_and_the_table_holds_its_rows(config, tmp_path):
    run_steps(config(today={}, grid=GRID))
    tables = tmp_path / "results" / "tables"
    alone = herdsim.run(config(today={}, written=WRITTEN))
    for name, table in (
        ("scenarios", pd.read_csv(tables / "scenarios.csv")),
        ("trajectories", pd.read_parquet(tables / "trajectories.parquet")),
    ):
        swept = table[table.scenario == CELL].select_dtypes("number")
        written = getattr(alone, name).query("scenario == 'written'")[swept.columns]
        np.testing.assert_allclose(swept, written.astype(float), rtol=1e-12)

    sweep = pd.read_csv(tables / "sweep.csv")
    scenarios = pd.read_csv(tables / "scenarios.csv")
    assert list(sweep.columns) == [*scenarios.columns, "sweep", "sires.penalty", STAY]
    assert sweep[["sires.penalty", STAY]].drop_duplicates().to_numpy().tolist() == [
        [0, 3],
        [0, 5],
        [40, 3],
        [40, 5],
    ]
    assert len(sweep.merge(scenarios)) == len(sweep) == (scenarios.scenario != "today").sum()
    assert sweep.query("measure == 'affected' and locus.isna()").value.nunique() > 1


def test_a_notebook_gets_the_table_with_numbers(config):
    grid = {"sweep": {"management.calving_rate": np.array([0.8, 0.9]), "sires.policy": "catalogue"}}
    sweep = herdsim.run(config(today={}), scenarios={"grid": grid}).sweep
    assert set(sweep["management.calving_rate"]) == {0.8, 0.9}
    assert set(sweep["sires.policy"]) == {"catalogue"}


def test_adding_a_value_asks_for_the_new_cells_only(config):
    before = lay_out(load_config(config(grid=GRID)))
    wider = GRID | {"sweep": GRID["sweep"] | {"sires.penalty": [0, 20, 40]}}
    after = lay_out(load_config(config(written=WRITTEN, grid=wider)))
    assert before.scenarios.items() <= after.scenarios.items()
    assert len(set(after.scenarios.values()) - set(before.scenarios.values())) == 2
    assert after.scenarios["written"] == after.scenarios[CELL]
    assert after.population == before.population


def test_a_stored_config_keeps_its_sweeps():
    grid = GRID | {"sweep": {"sires.penalty": range(20), STAY: range(3, 23)}}
    stored = Config(scenarios={"grid": grid, "last": {}}).resolved()
    assert len(stored["scenarios"]) == MAX_SWEEP_CELLS + 1
    assert Config.model_validate(stored).resolved() == stored
    (sweep,) = sweeps_of(stored)
    assert (sweep.name, sweep.values["sires.penalty"][:3]) == ("grid", ["0", "1", "2"])
    assert sweep.cells["grid (penalty=7, mean_stay=4)"] == {"sires.penalty": "7", STAY: "4"}


@pytest.mark.parametrize(
    ("rest", "sweep", "name", "written"),
    [
        ("{}", "sires: {team_size: [3]}", "team_size=3", "sires: {team_size: 3}"),
        ("sires: {policy: penalty, penalty: {a: 1}}", "sires.penalty.b: [2]", "b=2",
         "sires: {policy: penalty, penalty: {a: 1, b: 2}}"),
        ("sires: {policy: sequence}", "sires.bulls: [[007, b]]", "bulls=[007, b]",
         "sires: {policy: sequence, bulls: ['007', b]}"),
        ("management: {cull_carriers: 0.5}", "management.cull_carriers.from_year: [4]",
         "cull_carriers.from_year=4", "management: {cull_carriers: {value: 0.5, from_year: 4}}"),
        ("{}", "{sires.team_size: [2], sires: [{from_year: 3}]}", "team_size=2, sires={from_year: 3}",
         "sires: {team_size: 2, from_year: 3}"),
        ("{}", f"{{{STAY}: [4], management.leaving_replacement: [{{hazard: constant}}], "
         "management.leaving_replacement.mean_stay: [3]}",
         "leaving_main.mean_stay=4, leaving_replacement={hazard: constant}, leaving_replaceme… ",
         "management: {leaving_main: {mean_stay: 4}, leaving_replacement: {hazard: constant, mean_stay: 3}}"),
    ],
)  # fmt: skip
def test_any_key_of_a_scenario_can_be_swept(rest, sweep, name, written, tmp_path):
    swept = load(tmp_path, sweep, rest.replace("{}", "future_bulls: {}")).resolved()["scenarios"]
    ((cell_name, cell),) = swept.items()
    assert cell_name.startswith(f"grid ({name}")
    del cell["cell"]
    assert cell == load(tmp_path, "null", written).resolved()["scenarios"]["grid"]


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("sires.penalti: [1]", ["line 5", "scenarios.grid.sweep.sires.penalti", "mean 'sires.penalty'?"]),
        ("mean_stay: [3]", ["line 5", f"mean '{STAY}'?"]),
        ("seed: [1, 2]", ["line 5", "Only the keys under sires, management, future_bulls"]),
        ("sires.penalty: []", ["line 5", "no values"]),
        ("sires.penalty:", ["line 5", "no values"]),
        ("{}", ["line 4", "give keys and their values"]),
        ("[1, 2]", ["line 4", "give keys and their values"]),
        ("sires.penalty: [1, 2, 1]", ["line 5", "1 is listed twice"]),
        ("sires.penalty.x: [1]", ["line 5", "has 5 where x would go"]),
        ("sires.penalty: [1, -2]", ["line 5", "grid (penalty=-2).sires.penalty: got '-2'"]),
        ("sires.penalty: [-2]\n      sires.from_year: [1, 2, 3]", ["from_year=1)", "same in 2 more cells"]),
        ("sires.policy: [penalty, catalogue]", ["grid (policy=catalogue)", "belongs to policy penalty"]),
        (f"{STAY}: [4, 0.5]", ["grid (mean_stay=0.5)", "must be more than 1"]),
        (
            f"{{sires.penalty: {list(range(21))}, sires.from_year: {list(range(1, 21))}}}",
            ["line 4", "21 × 20", "420 cells", "limit of 400"],
        ),
    ],
)
def test_a_fault_is_given_once_with_its_place_and_remedy(sweep, words, tmp_path):
    with pytest.raises(HerdsimError) as refusal:
        load(tmp_path, sweep)
    assert [each for each in words if each not in str(refusal.value)] == [], str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_cell_never_replaces_a_written_scenario(config):
    with pytest.raises(HerdsimError, match="another scenario's name"):
        load_config(config(**{"grid": GRID, CELL: {}}))
