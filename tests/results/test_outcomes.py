import polars as pl
import pytest

import herdsim
from herdsim.results.outcomes import comes_back, unconfirmed
from tests.support import herd, write_inputs

COLUMNS = ("first_p50", "years_p50", "years_p95", "p_returns")


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        pytest.param((8, 8, 11, 0.0), False, id="falls and stays"),
        pytest.param((0, 9, 12, 0.0), False, id="rises first, then falls for good"),
        pytest.param((0, 21, 23, 0.7), False, id="the same, but late"),
        pytest.param((24, 25, None, 0.03), False, id="falls slowly"),
        pytest.param((None, None, None, 0.2), False, id="mostly never there"),
        pytest.param((4, 17, None, 0.45), True, id="wavers at the threshold"),
        pytest.param((0, 0, 28, 0.25), True, id="there today, but often back"),
        pytest.param((0, 0, None, 0.12), False, id="there today, and seldom back"),
        pytest.param((0, None, None, 1.0), True, id="clean today, with carrier bulls"),
        pytest.param((26, None, None, 0.09), True, id="there late, and not for long"),
        pytest.param((None, 17, None, None), False, id="stored without a first passage"),
    ],
)
def test_what_comes_back_in_thirty_years(row, expected):
    table = pl.DataFrame([row], dict.fromkeys(COLUMNS, pl.Float64), orient="row")
    assert table.select(comes_back(30)).item() is expected


def test_a_year_that_hangs_on_the_horizon_is_known_at_every_horizon(tmp_path):
    bulls = {"carrier": (0, [1])} | {f"free{n}": (0, [0]) for n in range(59)}
    config = write_inputs(
        tmp_path, {"farm": herd([1], [0], cows=200)}, bulls, replicates=1000, thresholds=0.015
    )
    rows = [
        pl.from_pandas(herdsim.run(config, years=years).elimination)
        .filter(level="herd")
        .with_columns(comes_back=comes_back(years))
        .row(0, named=True)
        for years in (24, 48, 96)
    ]
    assert rows[0]["years_p50"] + 10 < rows[2]["years_p50"]
    assert len({row["first_p50"] for row in rows}) == 1
    assert all(row["comes_back"] for row in rows)


@pytest.mark.parametrize(
    ("threshold", "called", "head", "late_end", "expected"),
    [
        (0, 40, 43_600, 0, True),
        (0.01, 40, 43_600, 0, True),
        (0.01, 0, 400, 0, True),
        (0, 399, 400, 0, True),
        (0.01, 4000, 43_600, 3, True),
        (0.01, 4000, 43_600, 0, False),
        (0.01, 90, 100, 0, False),
        (0, 400, 400, 0, False),
    ],
)
def test_already_needs_enough_calls(threshold, called, head, late_end, expected):
    row = {"threshold": threshold, "comes_back": False, "years_p50": 0, "years_p95": 5, "first_p50": 0}
    table = pl.DataFrame([row | {"first_p95": late_end}])
    assert table.select(unconfirmed(pl.lit(called), pl.lit(head))).item() is expected
