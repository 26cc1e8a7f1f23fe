"""Scenarios side by side, with the Monte Carlo error of each figure and of each difference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from herdsim.loci import Locus
from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, Floats, Totals, alleles_and_head
from herdsim.simulation.timing import arrivals_of, at_or_below, done_from, timing

RESAMPLES = 200
Row = tuple[str, str | None, float | None]  # measure, locus, threshold
_FIGURES = ("value", "se", "p05", "p95", "difference", "difference_se")


@dataclass(frozen=True)
class Estimate:
    value: float | None
    samples: Floats | None = None  # replicates' values for a mean; bootstrap values for a median
    divisor: float = 1  # from the spread of `samples` to a standard error
    p05: float | None = None
    p95: float | None = None

    def error(self, other: "Estimate | None" = None) -> float | None:
        """The standard error of the value, or of its difference from `other` on the same random streams."""
        if self.value is None or self.samples is None or (other and other.samples is None):
            return 0.0 if self.value is not None and self.divisor == 0 else None
        samples = self.samples - (other.samples if other and other.samples is not None else 0)
        return float(np.std(samples - samples[0], ddof=1) / self.divisor)


def estimates_of(
    totals: Totals,
    loci: Sequence[Locus],
    thresholds: Sequence[float],
    merit: float | None,
    deadlines: Mapping[int, tuple[int, float]],
) -> dict[Row, Estimate]:
    alleles, head = alleles_and_head(totals)
    years, eliminate = alleles.shape[1] - 1, [locus.goal == "eliminate" for locus in loci]
    rows: dict[Row, Estimate] = {("merit", None, None): Estimate(merit, divisor=0)}

    for threshold in thresholds:
        done = done_from(at_or_below(alleles, head, threshold))
        names: list[str | None] = [locus.name for locus in loci]
        if any(eliminate):
            done, names = np.column_stack([done, done[:, eliminate].max(axis=1)]), [*names, None]
        rows |= {
            ("years", name, threshold): median
            for name, median in zip(names, _medians(done, years), strict=True)
        }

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

    met, held = [], []
    for i, (year, threshold) in deadlines.items():
        below = at_or_below(alleles[:, year:, i : i + 1], head[:, year:], threshold)[:, :, 0]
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
