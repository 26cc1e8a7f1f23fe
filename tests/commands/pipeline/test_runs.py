"""Whole runs: what is redone, and what never changes the tables."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest
import yaml

import herdsim as package
from tests.support import ROOT, herd, herdsim, tables_in, write_inputs

FARMS = {
    name: herd([1, None], [0, 1], cows) for name, cows in (("N2", 40), ("N1", 120), ("S1", 80), ("S3", 40))
}
BULLS = {"top": (10, [1, 0]), "clean": (4, [0, 0]), "untested": (5, [None, 1])}
SCENARIOS = {"today": {}, "../ban $(x)": {"sires": {"policy": "exclude_carriers"}}}


def inputs(folder):
    loci = {"x": {"effect": "embryo_lethal"}, "y": {}}
    return write_inputs(folder / "my data", FARMS, BULLS, loci, years=8, replicates=30, scenarios=SCENARIOS)


def snakemake(*arguments, cwd=ROOT):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first run")
    config = inputs(folder)
    herdsim("run", config, cwd=folder)
    return config, folder / "results"


def test_the_outputs(first):
    config, outdir = first
    record = json.loads((outdir / "run.json").read_text())
    assert (record["format_version"], record["herdsim_version"]) == (1, package.__version__)
    assert list(record["config"]["scenarios"]) == list(SCENARIOS)
    assert [len(each["sha256"]) for each in record["inputs"]] == [64] * 4
    assert record["warnings"] == pl.read_csv(outdir / "checks" / "findings.csv").to_dicts()
    assert len(list(config.parent.iterdir())) == 5
    assert (outdir / "tables" / "elimination.csv").read_text().splitlines()[0] == (
        "scenario,locus,level,unit,threshold,start_freq,p_reached,years_p05,years_p50,years_p95"
    )
    manual = (ROOT / "docs" / "outputs.md").read_text()
    for path in (outdir / "tables").iterdir():
        columns = (pl.read_csv if path.suffix == ".csv" else pl.read_parquet)(path).columns
        assert f"tables/{path.name}" in manual
        assert {c for c in columns if f"`{c}`" not in manual and not c.startswith("expected_")} <= {"x", "y"}


def test_a_notebook_gets_the_same_numbers(first):
    config, outdir = first
    pd.testing.assert_frame_equal(
        package.run(config).trajectories, pd.read_parquet(outdir / "tables/trajectories.parquet")
    )


def test_a_second_run_does_nothing(first):
    config, outdir = first
    assert "Nothing to be done" in herdsim("run", config, cwd=outdir.parent)


def test_snakemakes_own_report(first):
    config, outdir = first
    herdsim("run", config, "--report", "provenance.html", cwd=outdir.parent)
    assert "report.xlsx" in (outdir.parent / "provenance.html").read_text()


def test_a_farms_sheet_on_request(first):
    config, outdir = first
    herdsim("farm", config, "N1", cwd=outdir.parent)
    assert "N1" in next((outdir / "farms").glob("*.html")).read_text()
    assert "N9" in herdsim("farm", config, "N9", cwd=outdir.parent, code=1)


def test_cores_batches_row_order_and_the_entry_point_change_nothing(first, tmp_path):
    config = inputs(tmp_path)
    for table in config.parent.glob("*.csv"):
        pl.read_csv(table, infer_schema=False).reverse().write_csv(table)
    output = snakemake(
        "--cores", 1, "--configfile", config, "--config", f"outdir={tmp_path}/out", "batches=3"
    )
    assert output.count("Simulating farms") == 6
    assert tables_in(tmp_path / "out") == tables_in(first[1])  # so none of the example's scenarios leaked in


def test_only_what_changed_is_redone_and_nothing_stale_stays(first, tmp_path):
    config, outdir = inputs(tmp_path), tmp_path / "results"
    herdsim("run", config, cwd=tmp_path)
    original = config.read_text()

    changed = yaml.safe_load(original)
    changed["scenarios"]["today"] = {"management": {"calving_rate": 0.5}}
    config.write_text(yaml.safe_dump(changed, sort_keys=False))
    output = herdsim("run", config, cwd=tmp_path)
    assert (output.count("Simulating farms"), "Reading the genotypes" in output) == (1, False)
    assert tables_in(outdir) != tables_in(first[1])

    config.write_text(original)
    shutil.rmtree(tmp_path / ".snakemake")
    herdsim("run", config, cwd=tmp_path)
    assert tables_in(outdir) == tables_in(first[1])
    assert len(list((outdir / "work").glob("scenario-*"))) == 2

    (outdir / "tables" / "elimination.csv").unlink()
    assert "Simulating farms" not in herdsim("run", config, cwd=tmp_path)
    assert tables_in(outdir) == tables_in(first[1])

    calls = config.parent / "calls.vcf"
    before = calls.stat()
    calls.write_text(calls.read_text().replace("0/1", "0/0", 1))
    os.utime(calls, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and date
    herdsim("run", config, cwd=tmp_path)
    assert pl.read_parquet(outdir / "tables/genotypes.parquet").filter(animal_id="cow0")["x"].item() == 1


def test_another_version_of_herdsim_redoes_everything(first, tmp_path):
    config, outdir = first
    for name in ("herdsim", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    version, environment = tmp_path / "herdsim" / "version.py", os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "Nothing to be done" in herdsim("run", config, "--dry-run", cwd=outdir.parent, env=environment)
    version.write_text(version.read_text().replace(package.__version__, "99.0"))
    assert "Reading the genotypes" in herdsim("run", config, "--dry-run", cwd=outdir.parent, env=environment)


def test_real_cattle_give_the_same_tables_from_vcf_and_plink(public_data, tmp_path):
    for name in ("cattle.vcf.gz", "cattle.bed"):
        overrides = (f"outdir={tmp_path / name}", f"genotypes={name}")
        snakemake("--cores", 2, "--configfile", public_data / "optisel/config.yaml", "--config", *overrides)
    assert tables_in(tmp_path / "cattle.bed") == tables_in(tmp_path / "cattle.vcf.gz")
    assert pl.read_csv(tmp_path / "cattle.bed/tables/elimination.csv")["locus"].n_unique() == 4
