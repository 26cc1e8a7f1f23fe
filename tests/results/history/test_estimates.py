import pytest

from herdsim.results.history.moves import EliminationCurve, year_shift


def course(start, *chances, replicates=500):
    return EliminationCurve(start, list(chances), replicates)


@pytest.mark.parametrize(
    ("before", "now", "shift"),
    [
        pytest.param(course(2025, 0, 0, 1, 1), course(2026, 0, 1, 1, 1), 0, id="same calendar year"),
        pytest.param(course(2025, 0, 0, 1, 1), course(2026, 0, 0, 1, 1), 1, id="same wait, a year later"),
        pytest.param(course(2025, 0, 0, 0, 1), course(2025, 0, 1, 1, 1), -2, id="sooner"),
        pytest.param(course(2025, 0, 0.51, 1), course(2025, 0, 0.49, 1), 0, id="a median on the edge"),
        pytest.param(course(2025, 1, 1, 1), course(2027, 1, 1, 1), 0, id="done both times"),
        pytest.param(course(2025, 1, 1, 1, 1), course(2027, 0, 1, 1, 1), 3, id="done, then not"),
        pytest.param(course(2025, 0, 0, 0), course(2026, 0, 0, 0), 0, id="never both times"),
        pytest.param(course(2025, 0, 1, 1), course(2026, 0, 0, 0), 3, id="no longer reached"),
        pytest.param(course(2025, 0, 0, 0), course(2026, 0, 0, 1), 0, id="reached only in the added year"),
        pytest.param(course(2025, 0, 0, 0, 1), course(2025, 0, 0), 0, id="fewer years simulated"),
        pytest.param(
            course(2025, 0, 1, replicates=1), course(2025, 1, 1, replicates=1), 0, id="one replicate"
        ),
    ],
)
def test_year_shift(before, now, shift):
    assert year_shift(before, now) == shift
