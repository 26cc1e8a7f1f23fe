import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from herdsim.files import read_json, write_json
from herdsim.findings import HerdsimError
from herdsim.results.history.archive import archive_run, archived_runs, runs_before
from herdsim.results.history.changes import compare
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BAN, BEST, LETHAL

# Written by herdsim 1.0.0 from the first simulated season. Never regenerate it: users have folders like it.
FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.fixture
def variation(seasons, tmp_path):
    """Makes a copy of the first season's results, finished at `time` and with some settings changed."""

    def copy(time, date="2030-01-02", record=(), **settings):
        folder = shutil.copytree(seasons[0], tmp_path / time, ignore=shutil.ignore_patterns("report.*"))
        values = read_json(folder / "run.json") | {"created": f"{date}T{time}:00:00+00:00"} | dict(record)
        write_json(folder / "run.json", values | {"config": values["config"] | settings})
        return folder

    return copy


@pytest.fixture
def history(tmp_path):
    return tmp_path / "history"


def test_the_same_run_is_archived_once_wherever_its_files_are(variation, history):
    assert archive_run(variation("01"), history).name == "2030-01-02_run-001"
    moved = variation(
        "02", title="New", outdir="other", batches=7, animals="/moved.csv", genotypes=[{"path": "/a"}]
    )
    assert archive_run(moved, history) is None
    assert runs_before(StoredRun(moved), history) == []


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"record": {"herdsim_version": "9"}}, {"record": {"inputs": [{"sha256": "0"}]}}]
)
def test_a_changed_run_on_the_same_day_overwrites_nothing(variation, history, change):
    first = archive_run(variation("01"), history)
    stored = (first / "run.json").read_bytes()
    assert archive_run(variation("02", **change), history).name == "2030-01-02_run-002"
    assert (first / "run.json").read_bytes() == stored


def test_going_back_to_old_settings_is_a_new_run_even_if_the_clock_went_back_too(variation, history):
    for run in (variation("01"), variation("02", seed=2), variation("03", date="2029-01-01")):
        archive_run(run, history)
    assert [run.settings["seed"] for run in archived_runs(history)] == [1, 2, 1]


def test_outdirs_can_archive_into_one_history_at_once(variation, history):
    runs = [variation(f"0{seed}", seed=seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        folders = list(pool.map(archive_run, runs, [history] * 4))
    assert sorted(folder.name[-3:] for folder in folders) == ["001", "002", "003", "004"]
    assert {run.settings["seed"] for run in archived_runs(history)} == {0, 1, 2, 3}


def test_a_failure_leaves_no_archive_and_a_crash_blocks_none(variation, history):
    (history / ".partial-crashed").mkdir(parents=True)
    broken = variation("01")
    (broken / "tables" / "herds.csv").unlink()
    with pytest.raises(HerdsimError, match="cannot archive the run"):
        archive_run(broken, history)
    assert not any(path.is_dir() for path in history.iterdir())
    assert archive_run(variation("02"), history).name.endswith("001")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("archive.json", '{"format_version": 99}', "has format 99.*Upgrade herdsim"),
        ("archive.json", "[", "archive.json is missing or unreadable.*move it out"),
        ("archive.json", '{"format_version": 1, "sha256": {}}', "archive.json is missing or unreadable"),
        ("tables/loci.csv", "locus\n", "tables/loci.csv has changed"),
        ("run.json", None, "run.json is missing"),
    ],
)
def test_a_damaged_or_newer_archive_is_named(history, name, text, message):
    (folder,) = shutil.copytree(FORMAT_1, history).glob("*_run-001")
    (folder / name).unlink()
    if text:
        (folder / name).write_text(text)
    with pytest.raises(HerdsimError, match=f"{folder.name}.*{message}"):
        archived_runs(history)


def test_a_history_that_is_a_file_is_refused(history):
    history.touch()
    with pytest.raises(HerdsimError, match="is a file"):
        archived_runs(history)


def test_a_format_1_history_still_opens(seasons):
    now = StoredRun(seasons[2])
    changes = compare(runs_before(now, FORMAT_1), now)
    assert changes["previous"]["census_year"] == 2025
    (lethal,) = [row for row in changes["frequencies"] if row["locus"] == LETHAL]
    assert (lethal["before"], lethal["now"]) == pytest.approx((0.1, 0.16))
    assert (lethal["estimated_before"], lethal["estimated_now"]) == pytest.approx((0.1, 0.16))
    assert [row["bull_id"] for row in changes["new_carrier_bulls"]] == ["B5"]
    assert {row["years_ahead"] for row in changes["forecasts"]} == {2}
    changed = [row["key"] for row in changes["settings"] if row["key"] != "herdsim_version"]
    assert changed == [
        "census_year",
        f"scenarios.{BEST}.sires.deadline.margin",
        f"scenarios.{BAN}.sires.from_year",
    ]
    assert any(row["measure"] == "years" and row["change"] > 0 for row in changes["estimates"])


def test_without_a_census_year_the_dates_tell_a_forecasts_age(variation):
    then, now = (
        StoredRun(variation(t, date, census_year=None))
        for t, date in [("01", "2030-03-01"), ("02", "2033-02-01")]
    )
    changes = compare([then], now)
    assert {row["years_ahead"] for row in changes["forecasts"]} == {3}
    assert changes["estimates"] == changes["farms"] == changes["settings"] == []
