"""Work that is split into jobs gives the same tables however it is split, and is not redone needlessly."""

import shutil
from dataclasses import replace

import pandas as pd
import polars as pl
import pytest
import yaml

import herdsim
from herdsim.commands.checking import read_all
from herdsim.commands.pipeline.__main__ import run_step
from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.prices import digest_without_prices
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


def test_peeling_is_the_same_however_the_loci_are_divided_and_in_a_notebook(runs):
    inputs, whole, split = runs
    assert [len(list(each.glob("work/inferred-*/loci-*/"))) for each in (whole, split)] == [1, 2]
    assert tables_in(split) == tables_in(whole)
    assert pd.read_csv(split / "tables/evidence.csv")["from_relatives"].min() > 0
    in_notebook = herdsim.run(inputs / "config.yaml")
    for name in ("carriers", "trajectories"):
        published = pd.read_parquet(split / f"tables/{name}.parquet").select_dtypes("number")
        pd.testing.assert_frame_equal(published, getattr(in_notebook, name).select_dtypes("number"))


def test_the_pedigree_is_peeled_again_for_new_tests_and_not_for_new_prices(tmp_path):
    def key(**settings):
        layout = lay_out(load_config(write_config(tmp_path, outdir=str(tmp_path / "results"), **settings)))
        for step in ("read_genotypes", "read_animals", "build_population"):
            run_step(layout, step)
        return layout.inference_key()

    def edit(name, old, new):
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new, 1))

    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    keys = [key()]
    edit("loci.csv", ",200", ",350")
    pd.read_csv(tmp_path / "bulls.csv", dtype=str).assign(price=20).to_csv(
        tmp_path / "bulls.csv", index=False
    )
    assert key(scenarios={"other": {}}, mating_list=None, economics={"test_cost": 5}, years=20) == keys[0]

    for change in (
        ("calls.vcf", "0/0", "0/1"),
        ("animals.csv", ",F1\n", ",F2\n"),
        ("loci.csv", "embryo_lethal", "neutral"),
    ):
        edit(*change)
        keys.append(key())
    keys += [key(seed=2), key(replicates=600), key(parentage_error=0.2)]
    assert len(set(keys)) == len(keys)


def test_equal_populations_are_not_peeled_again_though_their_files_differ():
    """Polars keeps texts of over 12 bytes in the order in which it met them, which varies between runs."""
    population = read_all(load_config(INPUTS / "config.yaml")).population
    regions = [f"The region of the number {number}" for number in range(population.herds.height)]
    one, other, changed = (
        replace(population, herds=population.herds.with_columns(region=column))
        for column in (pl.Series(regions), pl.Series(regions[::-1]).reverse(), pl.Series(regions[::-1]))
    )
    assert one.herds.write_ipc(None).getvalue() != other.herds.write_ipc(None).getvalue()
    assert digest_without_prices(one) == digest_without_prices(other) != digest_without_prices(changed)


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
