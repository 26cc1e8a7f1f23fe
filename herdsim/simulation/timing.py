"""Times to elimination, which are right-censored at the last simulated year.

A replicate that is not done by then is not dropped. Its time is recorded as one past the last year, so a
quantile is the first year by which that share of all the replicates is done.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import Locus
from herdsim.model.arrays import ROUNDING, Flags, Floats, Ints

PERCENTS = (5, 50, 95)
FIGURES = (
    "p_reached",
    *(f"years_p{percent:02}" for percent in PERCENTS),
    *(f"first_p{percent:02}" for percent in PERCENTS),
    "p_returns",
)


def at_or_below(alleles: Ints, head: Ints, threshold: float | Floats) -> Flags:
    """Whether the frequency is at or below a threshold. With no animals it is not.

    Args:
        alleles: [replicate, year, locus]: the unwanted alleles.
        head: [replicate, year]: the animals.
        threshold: One frequency, or one for each locus.

    Returns:
        [replicate, year, locus].
    """
    head = head[:, :, None]
    most_alleles = np.where(head > 0, np.floor(threshold * 2 * head + ROUNDING), -1)
    return alleles <= most_alleles


def done_from(below: Flags) -> Ints:
    """[replicate, locus]: the year from which `below` [replicate, year, locus] holds to the end."""
    last_run = np.logical_and.accumulate(below[:, ::-1], axis=1).sum(axis=1)
    return below.shape[1] - last_run


def first_at(below: Flags) -> Ints:
    """[replicate, locus]: the first passage, which is the first year in which `below` holds."""
    return np.where(below.any(axis=1), below.argmax(axis=1), below.shape[1])


def thresholds_by_locus(thresholds: Sequence[float], loci: Sequence[Locus]) -> Floats:
    """[threshold, locus]: the run's `thresholds`, then any other targets of the `loci`, with NaN for none."""
    targets = [np.nan if locus.target in (None, *thresholds) else locus.target for locus in loci]
    rows = np.vstack([np.outer(thresholds, np.ones(len(loci))), np.array(targets, float)])
    return rows[~np.isnan(rows).all(axis=1)]


def arrivals_of(done: Ints, years: int) -> Ints:
    """[locus, year]: a histogram of the times `done` [replicate, locus]. The bin after `years` is never."""
    bins = years + 2
    loci = done.shape[1]
    cells = done + bins * np.arange(loci)
    return np.bincount(cells.ravel(), minlength=bins * loci).reshape(loci, bins)


def timing(arrivals: NDArray[np.integer]) -> Floats:
    """The share of the replicates that arrive, and the quantiles of their time.

    Args:
        arrivals: […, year]: histograms, as from `arrivals_of`.

    Returns:
        […, 4]: that share, then the year for each of PERCENTS, which is NaN if too few arrive.
    """
    cumulative = arrivals.cumsum(axis=-1)
    replicates = cumulative[..., -1:]
    arrived = cumulative[..., :-1]
    years = np.stack([(100 * arrived < percent * replicates).sum(axis=-1) for percent in PERCENTS], axis=-1)
    quantiles = np.where(years < arrived.shape[-1], years, np.nan)
    return np.concatenate([arrived[..., -1:] / replicates, quantiles], axis=-1)


def figures(stays: NDArray[np.integer], first: NDArray[np.integer], returns: NDArray[np.integer]) -> Floats:
    """The figures of the elimination table.

    Args:
        stays: […, year]: histograms of the year from which the frequency stays at or below the threshold.
        first: […, year]: histograms of the first passage.
        returns: […]: the replicates in which it rose above the threshold again.

    Returns:
        […, FIGURES].
    """
    first_quantiles = timing(first)[..., 1:]
    share_returning = returns / stays.sum(axis=-1)
    return np.concatenate([timing(stays), first_quantiles, share_returning[..., None]], axis=-1)
