"""Work that is split into jobs gives the same tables however it is split, and is not redone needlessly."""

import shutil

import pandas as pd
import pytest
import yaml

import herdsim
from herdsim.commands.pipeline.keys import lay_out
from herdsim.config import load_config
from tests.support import ROOT, once, run_steps, tables_in

INPUTS = ROOT / "tests" / "release_1_1_0" / "inputs"  # partly tested, with sires and breeds
SETTINGS = yaml.safe_load((INPUTS / "config.yaml").read_text()) | {
    "history": None,
    "alerts": {},
    "merit_value": 2,
    "mating_list": {"scenario": "ban"},
    "scenarios": {"today": {}, "ban": {"sires": {"policy": "exclude_carriers", "loci": ["x"]}}},
}


def write_config(folder, **settings):
    (folder / "config.yaml").write_text(yaml.safe_dump(SETTINGS | settings, sort_keys=False))
    return folder / "config.yaml"


@once
def whole_and_split(base):
    folder = shutil.copytree(INPUTS, base / "splitting", dirs_exist_ok=True)
    for name, batches in (("whole", 1), ("split", 3)):
        run_steps(write_config(folder, outdir=str(base / name), batches=batches))
    return folder, base / "whole", base / "split"


@pytest.fixture
def runs(tmp_path_factory):
    return whole_and_split(tmp_path_factory.getbasetemp())


def test_mating_lists_are_the_same_however_the_farms_are_divided(runs):
    inputs, whole, split = runs
    assert [len(list(each.glob("work/lists-*/farms-*/"))) for each in (whole, split)] == [1, 3]
    assert "mating_farms.parquet" in tables_in(whole)
    assert tables_in(split) == tables_in(whole)
    lists = "matings/matings.parquet"
    assert (split / lists).read_bytes() == (whole / lists).read_bytes()
    assert len(list(split.glob("matings/farms/*.html"))) == 4
    pd.testing.assert_frame_equal(
        pd.read_parquet(split / lists), herdsim.mate(inputs / "config.yaml"), check_dtype=False
    )


@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ({"scenarios": SETTINGS["scenarios"] | {"today": {"sires": {"team_size": 2}}}}, False),
        ({"scenarios": SETTINGS["scenarios"] | {"ban": {"sires": {"team_size": 2}}}}, True),
        ({"mating_list": {"scenario": "ban", "inbreeding_cost": 1}}, True),
        ({"economics": {"test_cost": 30}}, True),
        ({"merit_value": 3}, True),
        ({"title": "Another"}, False),
    ],
)
def test_mating_lists_are_made_again_only_for_their_own_scenario_and_prices(change, redone, tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    before, after = (lay_out(load_config(write_config(tmp_path, **each))) for each in ({}, change))
    assert (after.keys["lists"] != before.keys["lists"]) == redone
    assert (after.scenarios == before.scenarios) == ("scenarios" not in change)
