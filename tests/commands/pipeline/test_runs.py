"""Whole runs: what they print, what is redone, and what never changes the tables."""

import json
import os
import pty
import shutil
import subprocess
import time
from contextlib import suppress

import pandas as pd
import polars as pl
import yaml

import herdsim as package
from herdsim.commands.pipeline.integrity import checksums_of
from herdsim.report.terminal import answer
from tests.support import RELEASE, ROOT, command, herdsim, snakemake, tables_in


def answer_in(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return answer(folder.joinpath("results").relative_to(folder)) + "\n"


def test_the_outputs(finished):
    record = json.loads((finished.outdir / "run.json").read_text())
    assert (record["format_version"], record["herdsim_version"]) == (1, package.__version__)
    assert list(record["config"]["scenarios"]) == ["today", "../ban $(x)"]
    assert [len(each["sha256"]) for each in record["inputs"]] == [64] * 4
    assert record["warnings"] == pl.read_csv(finished.outdir / "checks" / "findings.csv").to_dicts()
    assert len(list(finished.config.parent.iterdir())) == 5


def test_the_manual_names_every_table_and_column(finished):
    manual = (ROOT / "docs" / "outputs.md").read_text()
    for path in (finished.outdir / "tables").iterdir():
        columns = (pl.read_csv if path.suffix == ".csv" else pl.read_parquet)(path).columns
        assert f"tables/{path.name}" in manual
        assert {c for c in columns if f"`{c}`" not in manual and not c.startswith("expected_")} <= {"x", "y"}


def test_a_notebook_gets_the_same_numbers(finished):
    pd.testing.assert_frame_equal(
        package.run(finished.config).trajectories,
        pd.read_parquet(finished.outdir / "tables/trajectories.parquet"),
    )


def test_a_log_gets_a_few_lines_and_the_answer(finished, monkeypatch):
    output, expected = (finished.folder / "output.txt").read_text(), answer_in(finished.folder, monkeypatch)
    assert output.startswith(expected)
    progress = output.removeprefix(expected)
    assert "Simulating\n" in progress
    assert len(progress.splitlines()) <= 9
    assert not {"\r", "\x1b"} & set(output)
    assert finished.last_log().count("Simulating farms") == 2


def test_a_second_run_does_nothing_and_answers_the_same_even_without_a_home(again, monkeypatch):
    (again.folder / "home").touch()
    homeless = {key: value for key, value in os.environ.items() if key != "XDG_CACHE_HOME"}
    output = again.run(env=homeless | {"HOME": str(again.folder / "home")})
    assert (
        output == answer_in(again.folder, monkeypatch) + "Nothing to be done: the results are up to date.\n\n"
    )


def test_alerts_are_found_in_another_directory_and_snakemake_can_be_heard(again):
    summary = json.loads((again.outdir / "summary.json").read_text())
    summary["alerts"] = [{"kind": "new_carrier_bull", "message": "A new carrier."}]
    (again.outdir / "summary.json").write_text(json.dumps(summary))
    (published,) = again.outdir.glob("work/published-*")
    published.write_text(json.dumps(checksums_of([again.outdir / "summary.json"], again.outdir)))
    (elsewhere := again.folder / "elsewhere").mkdir()
    options = ("--directory", "..", "--alert-exit", "--snakemake-output")
    output = herdsim("run", os.path.relpath(again.config, elsewhere), *options, cwd=elsewhere, code=3)
    assert "A new carrier." in output
    assert "../results/report.html" in output
    assert "Building DAG of jobs" in output
    assert "Building DAG of jobs" in again.last_log()
    assert not list(elsewhere.iterdir())


def test_snakemakes_own_report(again):
    assert "Report:" not in again.run("--report", "provenance.html")
    assert "report.xlsx" in (again.folder / "provenance.html").read_text()


def test_a_farms_sheet_on_request(again, in_process):
    in_process("farm", again.config, "N1")
    assert "N1" in next((again.outdir / "farms").glob("*.html")).read_text()
    assert "N9" in in_process("farm", again.config, "N9", code=1)


def test_cores_batches_row_order_and_the_entry_point_change_nothing(finished, tmp_path):
    inputs, outdir = shutil.copytree(RELEASE / "inputs", tmp_path / "my data"), tmp_path / "2026"
    for table in inputs.glob("*.csv"):
        pl.read_csv(table, infer_schema=False).reverse().write_csv(table)
    run = ["--directory", tmp_path, "--cores", 1, "--configfile", inputs / "config.yaml", "--config"]
    run += ["outdir=2026", "batches=2", "history=null", "alerts={new_carrier_bull: false}"]
    output = snakemake(*run, cwd=ROOT)
    assert output.count("Simulating farms") == 4
    assert output.endswith(answer(outdir) + "\n")
    assert tables_in(outdir) == tables_in(finished.outdir)  # so none of the example's scenarios leaked in
    assert {path.name for path in tmp_path.iterdir()} == {"my data", "2026", ".snakemake"}
    assert snakemake(*run, cwd=ROOT).endswith(answer(outdir) + "\n")

    calls = inputs / "calls.vcf"
    before = calls.stat()
    calls.write_text(calls.read_text().replace("0/1", "0/0", 1))
    os.utime(calls, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and date
    output = snakemake(*run, "--dry-run", cwd=ROOT)
    assert "Reading the genotypes" in output
    assert "Putting the results in place" in output


def test_only_a_changed_scenario_is_redone_and_nothing_stale_stays(again, finished):
    changed = yaml.safe_dump({"today": {"management": {"calving_rate": 0.5}}}, default_flow_style=True)
    report, tables = again.outdir / "report.html", list((again.outdir / "tables").iterdir())
    arguments = command("run", again.config, "--config", f"scenarios={changed}")
    with subprocess.Popen(arguments, cwd=again.folder, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:  # Snakemake deletes a job's outputs before it starts the job
            with suppress(FileNotFoundError):
                first, whole, last = report.stat(), all(path.exists() for path in tables), report.stat()
                assert whole or first != last
            time.sleep(0.01)
    assert run.returncode == 0
    assert (again.last_log().count("Simulating farms"), "Reading the" in again.last_log()) == (1, False)
    assert tables_in(again.outdir) != tables_in(finished.outdir)

    shutil.rmtree(again.folder / ".snakemake")
    again.run()
    assert tables_in(again.outdir) == tables_in(finished.outdir)
    assert len(list((again.outdir / "work").glob("scenario-*"))) == 2


def test_a_deleted_table_is_written_again_under_a_bar_on_a_terminal(again, finished):
    (again.outdir / "tables" / "elimination.csv").unlink()
    ours, theirs = pty.openpty()
    options = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    shown = b""
    with subprocess.Popen(command("run", again.config), cwd=again.folder, **options) as run:
        os.close(theirs)
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while more := terminal.read(4096):
                shown += more
    bars, _, rest = shown.decode().rpartition("\x1b[K")
    assert run.returncode == 0
    assert "\r[####" in bars
    assert "\n" not in bars
    assert "results/report.html" in rest
    assert "Simulating farms" not in again.last_log()
    assert tables_in(again.outdir) == tables_in(finished.outdir)


def test_another_version_of_herdsim_redoes_everything(again, tmp_path):
    for name in ("herdsim", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)  # in the working directory, so first on the path
    version = tmp_path / "herdsim" / "version.py"
    assert "Nothing to be done" in again.run("--dry-run")
    version.write_text(version.read_text().replace(package.__version__, "99.0"))
    assert "Reading the genotypes" in again.run("--dry-run")


def test_real_cattle_give_the_same_tables_from_vcf_and_plink(public_data):
    config = public_data / "optisel/config.yaml"
    first, second = (package.run(config, genotypes=name) for name in ("cattle.vcf.gz", "cattle.bed"))
    for name in ("genotypes", "hardy_weinberg", "elimination", "trajectories", "scenarios", "sire_plan"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))
    assert first.elimination["locus"].nunique() == 4
