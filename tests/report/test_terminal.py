"""From the summary.json that herdsim 1.0.0 stored, as it is and with changes."""

import subprocess
import sys
from pathlib import Path

import pytest

from herdsim.files import read_json, write_json
from herdsim.report.terminal import WIDTH, answer

(STORED,) = (Path(__file__).parents[1] / "results" / "history" / "format_1").glob("*_run-001")


@pytest.fixture
def summary():
    return read_json(STORED / "summary.json")


def text_of(summary, folder):
    write_json(folder / "summary.json", summary)
    return answer(folder)


def test_a_summary_of_format_1_gives_each_variants_years(summary):
    lines = answer(STORED).splitlines()
    years = [scenario["years"][0]["years_p50"] for scenario in summary["variants"][0]["scenarios"]]
    assert lines[1].split()[-7:] == ["5%", "or", "less", "10%", *(str(2025 + year) for year in years)]


def test_what_keeps_coming_back_has_no_year(summary, tmp_path):
    result = {"years_p50": 17, "first_p50": 4, "comes_back": True, "unconfirmed": False}
    summary["variants"][0]["scenarios"][0]["years"][0] |= result
    line = text_of(summary, tmp_path).splitlines()[1]
    assert "keeps coming back" in line and "2042" not in line


def test_a_frequency_in_doubt_has_its_range(summary, tmp_path):
    summary["variants"][0] |= {"start_freq": 0.021, "start_p05": 0.0, "start_p95": 0.081}
    summary["variants"][0]["scenarios"][0]["years"][0] |= {"years_p50": 0, "unconfirmed": True}
    line = text_of(summary, tmp_path).splitlines()[1]
    assert "2.1% (0% to 8.1%)" in line and "not confirmed" in line and "already" not in line


def test_a_warning_is_given_once_and_cannot_steer_the_terminal(summary, tmp_path):
    summary["warnings"] = [{"message": "Mind\x1b[2J this.", "locus": None, "scenario": name} for name in "ab"]
    summary["alerts"] = [{"message": "It rose."}]
    assert text_of(summary, tmp_path).splitlines()[-4:-2] == [
        "Important: Mind [2J this. This holds for “a” and “b”.",
        "Alert: It rose.",
    ]


def test_the_table_stays_small_and_says_what_it_left_out(summary, tmp_path):
    summary["scenarios"] = [f"scenario-{number}" for number in range(12)]
    summary["together"] *= 4
    for variant in summary["variants"]:
        variant["scenarios"] *= 4
    lines = text_of(summary, tmp_path).splitlines()[:-1]
    assert max(map(len, lines)) <= WIDTH
    shown = [word for line in lines for word in line.split() if "scenario-" in word]
    assert shown == summary["scenarios"][: len(shown)]
    assert f"The report has {12 - len(shown)} more scenarios." in lines


def test_it_imports_no_table_library():
    code = "import sys, herdsim.report.terminal; print({'polars', 'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
