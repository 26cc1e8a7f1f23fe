"""Times to elimination, with censoring."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import Locus
from herdsim.model.arrays import ROUNDING, Floats, Ints

PERCENTS = (5, 50, 95)
FIGURES = (
    "p_reached",
    *(f"{kind}_p{percent:02}" for kind in ("years", "first") for percent in PERCENTS),
    "p_returns",
)


def at_or_below(alleles: Ints, head: Ints, threshold: float | Floats) -> NDArray[np.bool_]:
    """[replicate, year, locus], from alleles in that shape and head as [replicate, year]."""
    head = head[:, :, None]
    return alleles <= np.where(head > 0, np.floor(threshold * 2 * head + ROUNDING), -1)


def done_from(below: NDArray[np.bool_]) -> Ints:
    """[replicate, locus]: the first year from which it stays below; one past the last year if it does not."""
    return below.shape[1] - np.logical_and.accumulate(below[:, ::-1], axis=1).sum(axis=1)


def first_at(below: NDArray[np.bool_]) -> Ints:
    """[replicate, locus]: the first year in which it is below; one past the last year if there is none."""
    return np.where(below.any(axis=1), below.argmax(axis=1), below.shape[1])


def thresholds_by_locus(thresholds: Sequence[float], loci: Sequence[Locus]) -> Floats:
    """[threshold, locus]: the run's, then a row for the loci's own targets, with NaN where there is none."""
    targets = [np.nan if locus.target in (None, *thresholds) else locus.target for locus in loci]
    rows = np.vstack([np.outer(thresholds, np.ones(len(loci))), np.array(targets, float)])
    return rows[~np.isnan(rows).all(axis=1)]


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


def figures(stays: NDArray[np.integer], first: NDArray[np.integer], returns: NDArray[np.integer]) -> Floats:
    """[…, FIGURES], from the arrivals for good and for the first time, and the replicates that came back."""
    return np.concatenate(
        [timing(stays), timing(first)[..., 1:], (returns / stays.sum(axis=-1))[..., None]], -1
    )
