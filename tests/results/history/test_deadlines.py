"""The archive of format 1 has data of 2025, and a deadline in year 18: 2043."""

import copy
from pathlib import Path

import pytest

from herdsim.results.history.deadlines import moved_deadlines
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BEST, COMMON, LETHAL, WANTED

HISTORY = Path(__file__).with_name("format_1")
(FOLDER,) = HISTORY.glob("*_run-001")


def findings(census_year, **deadline):
    record = copy.deepcopy(StoredRun(FOLDER).record) | {"created": "2031-01-01T00:00:00+00:00"}
    record["config"] |= {"census_year": census_year, "history": str(HISTORY), "seed": 2}
    record["config"]["scenarios"][BEST]["sires"]["deadline"] |= deadline
    return moved_deadlines(FOLDER, record)


def test_a_deadline_in_years_moves_on_with_the_data():
    (finding,) = findings(2027)
    assert (finding.severity, finding.topic, finding.scenario) == ("major", "deadline_moved", BEST)
    assert "2 years later" in finding.message and "from 2043 to 2045" in finding.message
    assert "deadline.by: 2043" in finding.message and WANTED not in finding.message


@pytest.mark.parametrize(
    ("census_year", "deadline"),
    [
        (2025, {}),
        (2027, {"year": 16}),
        (2027, {"year": None, "by": 2043}),
        (2050, {"year": None, "by": 2043}),
    ],
)
def test_the_same_date_has_not_moved(census_year, deadline):
    assert findings(census_year, **deadline) == []


def test_a_locus_has_its_own_date():
    (finding,) = findings(2026, year=17, loci={WANTED: None, COMMON: {"by": 2040}})
    assert finding.severity == "warning"
    assert (
        "3 years earlier" in finding.message and COMMON in finding.message and LETHAL not in finding.message
    )
