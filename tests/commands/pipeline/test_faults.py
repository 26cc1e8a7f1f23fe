"""Runs that are killed, starved of disk, doubled up or given bad input."""

import errno
import fcntl
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from herdsim.commands.pipeline import outdir as publishing
from herdsim.commands.pipeline.slurm import choose
from herdsim.commands.pipeline.work_files import Layout
from herdsim.files import locked
from tests.support import RELEASE, command, herdsim, tables_in


@pytest.fixture
def config(tmp_path):
    return shutil.copytree(RELEASE / "inputs", tmp_path / "in") / "config.yaml"


def test_an_overlapping_run_is_turned_away_and_a_killed_one_resumes(again, finished):
    for batch in again.outdir.glob("work/scenario-*/farms-*.npz"):
        batch.unlink()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    arguments = command("run", again.config, "--cores", 1, "--config", "batches=2")
    with subprocess.Popen(arguments, cwd=again.folder, start_new_session=True, **quiet) as run:
        try:
            while len(list(again.outdir.glob("work/scenario-*/farms-*.npz"))) < 2:
                assert run.poll() is None
                time.sleep(0.02)
            os.killpg(run.pid, signal.SIGSTOP)
            assert "another herdsim run is using results" in again.run(code=75)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    assert (again.outdir / "run.json").read_bytes() == (finished.outdir / "run.json").read_bytes()

    again.run("--config", "batches=2")
    assert 2 <= again.last_log().count("Simulating farms") <= 3
    assert tables_in(again.outdir) == tables_in(finished.outdir)


def test_a_failed_write_keeps_the_last_results_and_the_next_run_resumes(again):
    def results():
        return tables_in(again.outdir), (again.outdir / "report.html").read_bytes()

    def little_space():  # enough for the batches, and not for the report
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    before, shorter = results(), ("--config", "years=7")
    output = again.run(*shorter, code=1, preexec_fn=little_space)
    cause, _, kept, log = (line for line in output.splitlines() if not line[:1].isdigit())
    assert cause.startswith("herdsim: the disk is full")
    assert "still those of the last run" in kept
    assert log.endswith("results/logs/snakemake.log")
    assert "Error in rule page" in again.last_log()
    assert results() == before

    again.run(*shorter)
    assert "Simulating farms" not in again.last_log()
    assert all(now != then for now, then in zip(results(), before, strict=True))


def test_a_kill_at_any_point_of_publishing_leaves_no_report_with_other_tables(again, monkeypatch):
    monkeypatch.chdir(again.folder)
    layout = Layout.load(next(again.outdir.glob("work/settings-*.json")))
    tables = [path.relative_to(again.outdir) for path in again.outdir.glob("[tc]*/*")]
    reports = {"report.html": "page", "summary.json": "page", "report.xlsx": "workbook"}
    staged = [layout.staged("run") / name for name in [*tables, "run.json"]]
    for path in staged + [layout.staged(step) / name for name, step in reports.items()]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"new")
    (again.outdir / "backtest").mkdir()
    seen = set()

    def look():
        for report in filter(Path.exists, (again.outdir / name for name in reports)):
            is_new = report.read_bytes() == b"new"
            assert {(again.outdir / name).read_bytes() == b"new" for name in tables} == {is_new}
            seen.add(is_new)

    for name in ("_link", "remove"):
        original = getattr(publishing, name)
        monkeypatch.setattr(publishing, name, lambda *paths, original=original: (original(*paths), look()))
    publishing.publish(layout)
    assert seen == {False, True}
    assert (again.outdir / "backtest").exists()


def test_check_and_run_give_every_problem_at_once(config, in_process, tmp_path):
    assert "Ready to run" in in_process("check", config)
    (config.parent / "loci.csv").write_text("locus,variant_id,allele\nx,x,G\n")
    with (config.parent / "animals.csv").open("a") as animals:
        animals.write("cow1,N2,N,3\n")
    ran = herdsim("run", config, cwd=tmp_path, code=1)
    for output in (in_process("check", config, code=1), ran):
        assert "calls.vcf" in output.split("cow1")[0]
        assert "cow1" in output
    assert next(line for line in ran.splitlines() if not line[:1].isdigit()).startswith("herdsim: 2 problems")
    assert not (tmp_path / "results" / "report.html").exists()


def test_check_fails_when_a_run_would(config, in_process, tmp_path):
    impossible = "scenarios={a: {sires: {policy: optimised, deadline: {year: 2, threshold: 0.05}}}}"
    assert "earliest possible year" in in_process("check", config, "--config", impossible, code=1)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    (tmp_path / "history" / "2025-01-01_run-001").mkdir(parents=True)
    assert "is damaged" in in_process("check", config, code=1)
    (tmp_path / ".snakemake").touch()
    assert "use --directory" in in_process("check", config, code=1)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--config=outdir=in", "beside the input"),
        ("--config=history=in", "beside the input"),
        ("--config=outdir=mine", "is not from a herdsim run"),
        ("--config=outdir=mine/figures/plot.png", "not a folder that you can write to"),
        ("--config=history=mine/figures/plot.png/runs", "not a folder that you can write to"),
        ("--config=outdir=a{b}", "braces"),
        ("--config=animals=nowhere.csv", "there is no file"),
        ("--config=yeers=3", "Did you mean 'years'"),
        ("--configfile=other.yaml", "give one config file"),
        ("--no-such-option", "unrecognized arguments: --no-such-option"),
    ],
)
def test_refused_before_anything_is_written(config, in_process, tmp_path, option, message):
    (tmp_path / "mine" / "figures").mkdir(parents=True)
    (tmp_path / "mine" / "figures" / "plot.png").touch()
    before = sorted(tmp_path.rglob("*"))
    output = in_process("run", config, option, code=1)
    assert message in output
    assert output.count("\n") == 1
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, 524])  # the last is Cray's
def test_a_file_system_without_flock_is_locked_by_a_marker(number, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with locked(tmp_path / "lock", 0), pytest.raises(TimeoutError, match=r"delete .*lock\.pid"):
        locked(tmp_path / "lock", 0).__enter__()
    assert not list(tmp_path.iterdir())

    crash = "import filelock, os; held = filelock.SoftFileLock('lock.pid'); held.acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", crash], cwd=tmp_path, check=True)
    left = (tmp_path / "lock.pid").read_text()
    with locked(tmp_path / "lock", 0):
        assert (tmp_path / "lock.pid").read_text() != left


@pytest.mark.parametrize(
    ("storage", "age", "asks", "warns"),
    [("slurmdbd", 10, "sacct", False), ("none", 300, "squeue", False), ("none", 150, "squeue", True)],
)
def test_slurm_is_asked_in_a_way_that_finds_finished_jobs(storage, age, asks, warns, capsys):
    assert (
        choose(f"AccountingStorageType   = accounting_storage/{storage}\nMinJobAge   = {age} sec\n") == asks
    )
    assert ("wait for ever" in capsys.readouterr().err) == warns
