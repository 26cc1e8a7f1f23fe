"""Three seasons of changing input through the pipeline; tests/report/runs.py tells the story."""

import pytest

from herdsim.files import read_json
from herdsim.report.summary import write_summary
from herdsim.report.terminal import answer
from herdsim.results.history.archive import archived_runs
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BAN, BEST, LETHAL, TODAY


@pytest.fixture(scope="module")
def summaries(seasons):
    return [read_json(season / "summary.json") for season in seasons]


def test_each_season_is_archived_by_date(seasons):
    archived = archived_runs(seasons[0].parent / "history")
    assert [run.census_year for run in archived] == [2025, 2026, 2027]
    assert [run.folder.name for run in archived] == [
        f"{run.date}_run-00{n}" for n, run in enumerate(archived, 1)
    ]
    assert not any(id.startswith("cow") for id in archived[0].table("genotypes")["animal_id"])


def test_the_first_season_has_nothing_to_compare_with(seasons, summaries):
    assert (summaries[0]["since_last_run"], summaries[0]["alerts"]) == (None, [])
    assert "first run in its history" in (seasons[0] / "report.html").read_text(encoding="utf-8")


def test_the_second_season_sees_one_farm_come_clean(seasons, summaries):
    changes = summaries[1]["since_last_run"]
    crossed = [(row["herd_id"], row["locus"], row["threshold"], row["direction"]) for row in changes["farms"]]
    assert crossed == [("007", LETHAL, 0, "below"), ("007", LETHAL, 0.05, "below")]
    assert changes["settings"] == [
        {"key": "census_year", "before": 2025, "now": 2026},
        {"key": f"scenarios.{BEST}.sires.deadline.year", "before": 18, "now": 17},
    ]
    assert changes["new_carrier_bulls"] == []
    assert summaries[1]["alerts"] == []


def test_the_third_season_sees_what_went_wrong(summaries):
    changes = summaries[2]["since_last_run"]
    assert changes["previous"]["census_year"] == 2026
    assert {(row["herd_id"], row["direction"]) for row in changes["farms"]} == {("007", "above")}
    (bull,) = changes["new_carrier_bulls"]
    assert (bull["bull_id"], bull["locus"], bull["before"]) == ("B5", LETHAL, "absent")
    assert {"key": f"scenarios.{BAN}.sires.from_year", "before": 1, "now": 3} in changes["settings"]
    years = {
        row["scenario"]: row
        for row in changes["estimates"]
        if (row["measure"], row["locus"], row["threshold"]) == ("years", LETHAL, 0.05)
    }
    assert years[TODAY]["before"] > 2026 and years[TODAY]["now"] is None
    assert years[BAN]["now"] - years[BAN]["before"] == years[BAN]["change"] >= 3
    assert any(row["measure"] == "affected" and row["change"] > 0 for row in changes["estimates"])


def test_todays_frequency_is_set_against_each_earlier_forecast(seasons, summaries):
    forecasts = summaries[2]["since_last_run"]["forecasts"]
    forecasts = [row for row in forecasts if (row["locus"], row["scenario"]) == (LETHAL, TODAY)]
    assert [(row["census_year"], row["verdict"]) for row in forecasts] == [(2026, "above"), (2025, "above")]
    first = StoredRun(seasons[0]).at_level("trajectories", "population")
    assert forecasts[1]["forecast"] == first.filter(locus=LETHAL, scenario=TODAY, year=2)["freq_mean"].item()
    assert forecasts[1]["observed"] == pytest.approx(0.16)


def test_alerts_show_in_the_summary_and_the_terminal(seasons, summaries):
    alerts = summaries[2]["alerts"]
    assert {alert["kind"] for alert in alerts} == {"year_slipped", "frequency_rose", "new_carrier_bull"}
    assert f"{LETHAL}: the frequency in all animals rose from 9.29% to 16%." in [
        alert["message"] for alert in alerts
    ]
    assert f"Alert: {alerts[0]['message']}" in " ".join(answer(seasons[2]).split())


def test_a_deadline_that_moves_on_with_the_seasons_is_a_major_warning(seasons, summaries):
    moved = [
        [row for row in summary["warnings"] if row["topic"] == "deadline_moved"] for summary in summaries
    ]
    assert list(map(len, moved)) == [0, 0, 1]
    assert "from 2043 to 2045" in moved[2][0]["message"]
    assert "deadline.by: 2043" in (seasons[2] / "checks" / "findings.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("season", [0, 1, 2])
def test_rebuilding_an_archived_run_compares_with_the_one_before_it(
    seasons, summaries, season, tmp_path, monkeypatch
):
    monkeypatch.chdir(seasons[season].parent)
    write_summary(seasons[season], tmp_path / "summary.json")
    assert read_json(tmp_path / "summary.json") == summaries[season]
