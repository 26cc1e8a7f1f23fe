"""Times to elimination against their definition, spelled out."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from herdsim.simulation.timing import arrivals_of, at_or_below, done_from, timing

YEARS = 5


@given(st.lists(st.lists(st.booleans(), min_size=YEARS + 1, max_size=YEARS + 1), min_size=1, max_size=45))
def test_quantiles_count_every_replicate(below):
    done = [min((y for y in range(YEARS + 1) if all(path[y:])), default=np.inf) for path in below]
    quantiles = [
        min((y for y in range(YEARS + 1) if 100 * sum(d <= y for d in done) >= p * len(done)), default=np.nan)
        for p in (5, 50, 95)
    ]
    got = timing(arrivals_of(done_from(np.array(below)[:, :, None]), YEARS))[0]
    np.testing.assert_array_equal(got, [np.isfinite(done).mean(), *quantiles])


def test_the_threshold_itself_counts_and_an_empty_herd_does_not():
    alleles, head = np.array([[[29], [30], [0]]]), np.array([[50, 50, 0]])
    assert at_or_below(alleles, head, 0.29).ravel().tolist() == [True, False, False]
