"""Times to elimination, with censoring."""

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import ROUNDING, Floats, Ints

PERCENTS = (5, 50, 95)


def at_or_below(alleles: Ints, head: Ints, threshold: float) -> NDArray[np.bool_]:
    """[replicate, year, locus], from alleles in that shape and head as [replicate, year]."""
    most = np.where(head > 0, np.floor(threshold * 2 * head + ROUNDING), -1)
    return alleles <= most[:, :, None]


def done_from(below: NDArray[np.bool_]) -> Ints:
    """[replicate, locus]: the first year from which it stays below; one past the last year if it does not."""
    return below.shape[1] - np.logical_and.accumulate(below[:, ::-1], axis=1).sum(axis=1)


def arrivals_of(done: Ints, years: int) -> Ints:
    """[locus, year]: how many replicates are done from each year; the extra last year is never."""
    cells = done + (years + 2) * np.arange(done.shape[1])
    return np.bincount(cells.ravel(), minlength=(years + 2) * done.shape[1]).reshape(-1, years + 2)


def timing(arrivals: NDArray[np.integer]) -> Floats:
    """[…, 4]: the share that arrive, then the year for each of PERCENTS of all replicates, or NaN."""
    so_far = arrivals.cumsum(axis=-1)
    replicates, arrived = so_far[..., -1:], so_far[..., :-1]
    years = np.stack([(100 * arrived < percent * replicates).sum(axis=-1) for percent in PERCENTS], axis=-1)
    return np.concatenate(
        [arrived[..., -1:] / replicates, np.where(years < arrived.shape[-1], years, np.nan)], -1
    )
