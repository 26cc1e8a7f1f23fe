"""The joint samples against simulated truths."""

import numpy as np
import pytest

from benchmarks.pedigree_bands import DESIGNS, coverage


@pytest.mark.parametrize("design", DESIGNS)
def test_the_band_of_year_0_holds_the_truth_nine_times_in_ten(design):
    """With 300 trials, the standard error of a coverage of 90% is 1.7 points."""
    held = coverage(DESIGNS[design], trials=300, seed=1)
    assert 0.85 <= held.nation <= 0.95
    assert 0.85 <= held.farms <= 0.95
    # The priors allow for immigrants, whom these truths lack. A bias of this size costs 2 points of coverage.
    assert abs(np.mean(held.errors)) < np.std(held.errors) / 3
