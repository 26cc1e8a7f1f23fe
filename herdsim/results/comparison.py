"""Scenarios side by side, with the Monte Carlo error of each figure and of each difference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from herdsim.loci import Locus
from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, Floats, Totals, alleles_and_head
from herdsim.simulation.batch_inputs import SireSummary
from herdsim.simulation.timing import arrivals_of, at_or_below, done_from, timing

RESAMPLES = 200
Row = tuple[str, str | None, float | None]  # measure, locus, threshold
_FIGURES = ("value", "se", "p05", "p95", "difference", "difference_se")


@dataclass(frozen=True)
class Estimate:
    value: float | None
    samples: Floats | None = None  # replicates' values for a mean; bootstrap values for a median
    divisor: float = 1  # from the spread of `samples` to a standard error; 0 for an exact value
    p05: float | None = None
    p95: float | None = None

    def error(self, other: "Estimate | None" = None) -> float | None:
        """The standard error of the value, or of its difference from `other` on the same random streams."""
        both = [each for each in (self, other) if each]
        if any(each.value is None or (each.samples is None and each.divisor) for each in both):
            return None
        own, theirs = (0.0 if not each or each.samples is None else each.samples for each in (self, other))
        samples, divisor = np.atleast_1d(own - theirs), max(each.divisor for each in both)
        return float(np.std(samples - samples[0], ddof=1) / divisor) if divisor else 0.0


def estimates_of(
    totals: Totals,
    loci: Sequence[Locus],
    thresholds: Sequence[float],
    sires: SireSummary,
    deadlines: Mapping[int, tuple[int, float]],
    breeds: Sequence[Totals] = (),
) -> dict[Row, Estimate]:
    """A deadline is met when it is met in each of `breeds`."""
    alleles, head = alleles_and_head(totals)
    years, eliminate = alleles.shape[1] - 1, [locus.goal == "eliminate" for locus in loci]
    rows: dict[Row, Estimate] = {
        ("merit", None, None): _merit(sires.merit),
        ("merit_given_up", None, None): _merit(sires.given_up),
    }

    for threshold in thresholds:
        done = done_from(at_or_below(alleles, head, threshold))
        names: list[str | None] = [locus.name for locus in loci]
        if any(eliminate):
            done, names = np.column_stack([done, done[:, eliminate].max(axis=1)]), [*names, None]
        rows |= {
            ("years", name, threshold): median
            for name, median in zip(names, _medians(done, years), strict=True)
        }

    for i, locus in enumerate(loci):
        if locus.target is not None:
            done = done_from(at_or_below(alleles[:, :, i : i + 1], head, locus.target))
            (rows["years", locus.name, locus.target],) = _medians(done, years)

    affected = (totals.counts[:, AFFECTED] * AFFECTED_UNIT).sum(axis=1)
    rows |= {("affected", locus.name, None): _mean(affected[:, i]) for i, locus in enumerate(loci)}
    if any(eliminate):
        rows["affected", None, None] = _mean(affected[:, eliminate].sum(axis=1))
    costs = {
        locus.name: affected[:, i] * locus.cost for i, locus in enumerate(loci) if locus.cost is not None
    }
    rows |= {("cost", name, None): _mean(cost) for name, cost in costs.items()}
    if costs:
        rows["cost", None, None] = _mean(np.sum(list(costs.values()), axis=0))

    met, held, areas = [], [], [alleles_and_head(each) for each in breeds or [totals]]
    for i, (year, threshold) in deadlines.items():
        each = [at_or_below(own[:, year:, i : i + 1], n[:, year:], threshold)[:, :, 0] for own, n in areas]
        below = np.all(each, axis=0)
        met.append(below[:, 0])
        held.append(below.all(axis=1))
        rows["deadline_met", loci[i].name, threshold] = _mean(met[-1], band=False)
        rows["deadline_held", loci[i].name, threshold] = _mean(held[-1], band=False)
    if deadlines:
        limits = {threshold for _, threshold in deadlines.values()}
        common = limits.pop() if len(limits) == 1 else None
        rows["deadline_met", None, common] = _mean(np.all(met, axis=0), band=False)
        rows["deadline_held", None, common] = _mean(np.all(held, axis=0), band=False)
    return rows


def _merit(replicates: Floats) -> Estimate:
    """Exact, unless young bulls were chosen under a penalty."""
    if np.isnan(replicates[0]):
        return Estimate(None, divisor=0)
    return _mean(replicates) if np.ptp(replicates) else Estimate(float(replicates[0]), divisor=0)


def _mean(replicates: ArrayLike, band: bool = True) -> Estimate:
    values = np.asarray(replicates, float)
    p05, p95 = np.quantile(values, [0.05, 0.95]).tolist() if band else (None, None)
    return Estimate(float(values.mean()), values if len(values) > 1 else None, len(values) ** 0.5, p05, p95)


def _medians(done: np.ndarray, years: int) -> list[Estimate]:
    # The same resamples for every scenario, so that their differences stay paired.
    rng, replicates = np.random.default_rng(0), len(done)
    again = [
        timing(arrivals_of(done[rng.integers(replicates, size=replicates)], years))[:, 2]
        for _ in range(RESAMPLES)
    ]
    estimates = []
    for quantiles, samples in zip(timing(arrivals_of(done, years))[:, 1:], np.transpose(again), strict=True):
        p05, median, p95 = (None if np.isnan(year) else float(year) for year in quantiles)
        # A median that may lie beyond the last year has no error that could be stated.
        known = replicates > 1 and not np.isnan(samples).any()
        estimates.append(Estimate(median, samples if known else None, 1, p05, p95))
    return estimates


def comparison_table(scenarios: Mapping[str, Mapping[Row, Estimate]]) -> pl.DataFrame:
    """Differences are from the first of `scenarios`."""
    first = next(iter(scenarios.values()))
    rows = []
    for scenario, estimates in scenarios.items():
        for row, estimate in estimates.items():
            base = first.get(row, Estimate(None))
            difference = None if estimate.value is None or base.value is None else estimate.value - base.value
            error = None if difference is None else estimate.error(base)
            rows.append(
                (
                    scenario,
                    *row,
                    estimate.value,
                    estimate.error(),
                    estimate.p05,
                    estimate.p95,
                    difference,
                    error,
                )
            )
    schema = dict.fromkeys(("scenario", "measure", "locus"), pl.String) | dict.fromkeys(
        ("threshold", *_FIGURES), pl.Float64
    )
    return pl.DataFrame(rows, schema, orient="row").sort("scenario", "measure", "locus", "threshold")
