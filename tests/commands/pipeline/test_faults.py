"""Runs that are killed, starved of disk, doubled up or given bad input."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.support import ROOT, command, herd, herdsim, tables_in, write_inputs


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    farms = {f"A{i}": herd([1], [0]) for i in range(4)}
    bulls = {"top": (10, [1]), "clean": (4, [0])}
    return write_inputs(tmp_path_factory.mktemp("in"), farms, bulls, years=10, replicates=50, batches=4)


@pytest.fixture(scope="module")
def undisturbed(config, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    herdsim("run", config, cwd=folder)
    return tables_in(folder / "results")


def test_an_overlapping_run_is_turned_away_and_a_killed_one_resumes(config, undisturbed, tmp_path):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        command("run", config, "--cores", 1), cwd=tmp_path, start_new_session=True, **quiet
    ) as run:
        try:
            while len(list(tmp_path.glob("results/work/scenario-*/farms-*.npz"))) < 2:
                assert run.poll() is None
                time.sleep(0.02)
            os.killpg(run.pid, signal.SIGSTOP)
            assert "another herdsim run is using results" in herdsim("run", config, cwd=tmp_path, code=75)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    assert not (tmp_path / "results" / "tables").exists()

    assert 2 <= herdsim("run", config, cwd=tmp_path).count("Simulating farms") <= 3
    assert tables_in(tmp_path / "results") == undisturbed


def test_a_failed_write_keeps_the_last_results_and_the_next_run_resumes(config, undisturbed, tmp_path):
    herdsim("run", config, "--config", "seed=2", cwd=tmp_path)
    before, report = tables_in(tmp_path / "results"), (tmp_path / "results/report.html").read_bytes()

    def little_space():  # enough for the batches, and not for the report
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    output = herdsim("run", config, cwd=tmp_path, code=1, preexec_fn=little_space)
    assert "the disk is full" in output
    assert "still those of the last run" in output
    assert (tables_in(tmp_path / "results"), (tmp_path / "results/report.html").read_bytes()) == (
        before,
        report,
    )

    assert "Simulating farms" not in herdsim("run", config, cwd=tmp_path)
    assert tables_in(tmp_path / "results") == undisturbed != before


def test_check_and_run_give_every_problem_at_once(config, tmp_path):
    broken = shutil.copytree(config.parent, tmp_path / "in")
    assert "Ready to run" in herdsim("check", broken / "config.yaml", cwd=tmp_path)
    (broken / "loci.csv").write_text("locus,variant_id,allele\nL,L,G\n")
    with (broken / "animals.csv").open("a") as animals:
        animals.write("cow1,A0,A,3\n")
    for verb in ("check", "run"):
        output = herdsim(verb, broken / "config.yaml", cwd=tmp_path, code=1)
        assert "calls.vcf" in output.split("cow1")[0]
        assert "cow1" in output
    assert not (tmp_path / "results" / "report.html").exists()


def test_check_fails_when_a_plan_would(config, tmp_path):
    impossible = "scenarios={a: {sires: {policy: optimised, deadline: {year: 2, threshold: 0.05}}}}"
    assert "earliest possible year" in herdsim("check", config, "--config", impossible, cwd=tmp_path, code=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("outdir={inputs}", "beside the input"),
        ("history={inputs}", "beside the input"),
        ("outdir=mine", "is not from a herdsim run"),
        ("outdir=mine/figures/plot.png", "not a folder that you can write to"),
        ("outdir=a{{b}}", "braces"),
        ("animals=nowhere.csv", "there is no file"),
        ("yeers=3", "Did you mean 'years'"),
    ],
)
def test_refused_before_anything_is_written(config, tmp_path, override, message):
    (tmp_path / "mine" / "figures").mkdir(parents=True)
    (tmp_path / "mine" / "figures" / "plot.png").touch()
    assert message in herdsim(
        "run", config, "--config", override.format(inputs=config.parent), cwd=tmp_path, code=1
    )
    assert [path.name for path in (tmp_path / "mine").rglob("*")] == ["figures", "plot.png"]
    assert len(list(config.parent.iterdir())) == 5


TABLE = (
    "import numpy as n, herdsim.model.kernel.streams as s; "
    "print(s.binomial_tables(n.array([.5])).cdf[0, 2, 1], "
    "len(s._fill_tables.stats.cache_hits))"
)


def compile_with(cache, nodes=1):
    environment = os.environ | {"HERDSIM_CACHE": str(cache)}
    runs = [
        subprocess.Popen([sys.executable, "-c", TABLE], env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(nodes)
    ]
    return [tuple(map(int, run.communicate()[0].split())) for run in runs]


def test_nodes_that_start_together_share_one_cache_outside_the_package(tmp_path):
    assert [value for value, _ in compile_with(tmp_path, nodes=6)] == [3 * 2**29] * 6
    assert compile_with(tmp_path) == [(3 * 2**29, 1)]
    assert not list((ROOT / "herdsim").rglob("*.nb[ci]"))


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert compile_with(tmp_path / "file" / "cache") == [(3 * 2**29, 0)]
