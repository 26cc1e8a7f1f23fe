"""The guides are followed as a user would: each file is saved, each command run, and each answer compared."""

import re
import shlex
import subprocess
from pathlib import Path

import polars as pl

from tests.support import ROOT, herdsim


def follow(guide, monkeypatch):
    """Do what a guide says, starting in the working directory. A quoted answer may leave out lines."""
    page = (ROOT / "docs" / guide).read_text()
    printed = ""
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.DOTALL):
        if language in ("yaml", "csv"):
            name = re.findall(r"`(\w+\.(?:yaml|csv))`", before)[-1]
            Path(name).write_text(block)
        elif language == "sh":
            for line in block.splitlines():
                printed = run_line(line, monkeypatch)
        elif language == "text":
            for line in block.splitlines():
                assert unwrapped(line) in unwrapped(printed), f"{guide} should quote from:\n{printed}"


def unwrapped(text):
    return " ".join(text.split())


def run_line(line, monkeypatch):
    """Run one line of a shell block, and return what herdsim printed."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "herdsim":
        stated = re.search(r"# exits with (\d+)", line)
        return herdsim(*arguments, cwd=Path.cwd(), code=int(stated[1]) if stated else 0)
    if program == "cd":
        monkeypatch.chdir(*arguments)
    else:
        subprocess.run(line, shell=True, check=True)
    return ""


def test_the_mating_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("guide-mating.md", monkeypatch)
    matings = pl.read_parquet("results/matings/matings.parquet")
    assert matings.height == 8
    assert "Atlas" in matings["bull_id"]
    assert "Atlas" not in matings.filter(pl.col("animal_id").is_in(["101", "106"]))["bull_id"]
    assert (tmp_path / "results/matings/farms/home.html").exists()


def test_the_guides_that_share_the_simulated_farms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = tmp_path / "demo" / "results"

    follow("guide-national.md", monkeypatch)
    assert (results / "farms" / "farm-1.html").exists()
    assert pl.read_csv(results / "tables" / "bulls_to_test.csv").height > 0

    follow("guide-money.md", monkeypatch)
    assert "ban (from_year=1)" in pl.read_csv(results / "tables" / "sweep.csv")["scenario"]
    assert "If the prices are wrong" in (results / "report.html").read_text()

    follow("guide-monthly.md", monkeypatch)
    assert len(list((tmp_path / "demo" / "history").glob("*_run-*"))) == 2
    assert "Since the last run" in (results / "report.html").read_text()
