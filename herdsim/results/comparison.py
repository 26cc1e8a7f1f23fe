"""Scenarios side by side, with the Monte Carlo error of each figure and of each difference.

Every scenario is simulated on the same random numbers (common random numbers), so a difference between two is
taken within each replicate, and is known better than either figure. A mean's standard error comes from the
spread of its replicates, and a median's from the bootstrap.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from herdsim.loci import Locus
from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, Floats, Ints, Totals, alleles_and_head
from herdsim.simulation.batch_inputs import SireSummary
from herdsim.simulation.timing import arrivals_of, at_or_below, done_from, timing

BOOTSTRAP_SAMPLES = 200
BAND = (0.05, 0.95)  # the quantiles between which 90% of the replicates lie

Measure = tuple[str, str | None, float | None]  # its name, locus and threshold
_FIGURES = ("value", "se", "p05", "p95", "difference", "difference_se", "difference_p05", "difference_p95")
_SCHEMA = dict.fromkeys(("scenario", "measure", "locus"), pl.String) | dict.fromkeys(
    ("threshold", *_FIGURES), pl.Float64
)


@dataclass(frozen=True)
class Estimate:
    """One figure of one scenario, with what is needed to state its error."""

    value: float | None
    kind: Literal["exact", "mean", "median"] = "exact"
    samples: Floats | None = None  # a mean's replicates, or a median's bootstrap values; None if too few
    p05: float | None = None
    p95: float | None = None

    def standard_error(self, minus: "Estimate | None" = None) -> float | None:
        """That of the value or, given `minus`, of the paired difference from it. None if it is not known."""
        minus = minus or Estimate(0.0)
        if self.value is None or minus.value is None:
            return None
        sampled = [each for each in (self, minus) if each.kind != "exact"]
        if not sampled:
            return 0.0
        if any(each.samples is None for each in sampled):
            return None
        differences = self._samples_or_value() - minus._samples_or_value()
        # Measured from one of them, so that samples that agree give exactly no spread.
        spread = float(np.std(differences - differences[0], ddof=1))
        if sampled[0].kind == "median":
            return spread
        return spread / len(differences) ** 0.5

    def band_of_difference(self, minus: "Estimate") -> tuple[float | None, float | None]:
        """The band that holds the difference from `minus` in 90% of the replicates, for means with a band."""
        both = (self, minus)
        has_band = any(each.kind == "mean" and each.p05 is not None for each in both)
        if not has_band or any(each.value is None for each in both):
            return None, None
        low, high = np.quantile(self._samples_or_value() - minus._samples_or_value(), BAND).tolist()
        return low, high

    def _samples_or_value(self) -> Floats:
        return np.array([self.value], float) if self.samples is None else self.samples


def estimates_of(
    totals: Totals,
    loci: Sequence[Locus],
    thresholds: Sequence[float],
    sires: SireSummary,
    deadlines: Mapping[int, tuple[int, float]],
    breeds: Sequence[Totals] = (),
) -> dict[Measure, Estimate]:
    """One scenario's rows of scenarios.csv, apart from its net cost.

    Args:
        totals: The population's counts in each replicate.
        loci: The loci.
        thresholds: The frequencies to time every locus to.
        sires: The merit of the scenario's bulls.
        deadlines: The year and threshold of each locus that has a deadline, by its position.
        breeds: Each breed's counts. A deadline is met when it is met in all of them.

    Returns:
        The estimates. A measure with no locus is for the loci together.
    """
    return {
        ("merit", None, None): _merit(sires.merit),
        ("merit_given_up", None, None): _merit(sires.given_up),
        **_years_to_thresholds(totals, loci, thresholds),
        **_affected_and_their_cost(totals, loci),
        **_chances_of_deadlines(breeds or [totals], loci, deadlines),
    }


def mean_of(replicates: ArrayLike, with_band: bool = True) -> Estimate:
    """The mean of a figure's `replicates` and, `with_band`, the band that holds 90% of them."""
    values = np.asarray(replicates, float)
    samples = values if len(values) > 1 else None
    if not with_band:
        return Estimate(float(values.mean()), "mean", samples)
    p05, p95 = np.quantile(values, BAND).tolist()
    return Estimate(float(values.mean()), "mean", samples, p05, p95)


def comparison_table(scenarios: Mapping[str, Mapping[Measure, Estimate]]) -> pl.DataFrame:
    """scenarios.csv, from the estimates of the `scenarios`. Differences are from the first of them."""
    first = next(iter(scenarios.values()))
    rows = []
    for scenario, estimates in scenarios.items():
        for measure, estimate in estimates.items():
            base = first.get(measure, Estimate(None))
            difference = None
            if estimate.value is not None and base.value is not None:
                difference = estimate.value - base.value
            own = (estimate.value, estimate.standard_error(), estimate.p05, estimate.p95)
            paired = (difference, estimate.standard_error(base), *estimate.band_of_difference(base))
            rows.append((scenario, *measure, *own, *paired))
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("scenario", "measure", "locus", "threshold")


def _merit(replicates: Floats) -> Estimate:
    """Exact, unless young bulls were chosen under a penalty."""
    if np.isnan(replicates[0]):
        return Estimate(None)
    if np.ptp(replicates) == 0:
        return Estimate(float(replicates[0]))
    return mean_of(replicates)


def _years_to_thresholds(
    totals: Totals, loci: Sequence[Locus], thresholds: Sequence[float]
) -> dict[Measure, Estimate]:
    """The median year from which each locus, and all harmful ones together, stay at or below a threshold."""
    alleles, head = alleles_and_head(totals)
    years = head.shape[1] - 1
    is_harmful = [locus.goal == "eliminate" for locus in loci]
    estimates: dict[Measure, Estimate] = {}
    for threshold in thresholds:
        year = done_from(at_or_below(alleles, head, threshold))
        names: list[str | None] = [locus.name for locus in loci]
        if any(is_harmful):
            year = np.column_stack([year, year[:, is_harmful].max(axis=1)])
            names.append(None)
        for name, median in zip(names, _medians(year, years), strict=True):
            estimates["years", name, threshold] = median
    for index, locus in enumerate(loci):
        if locus.target is not None:
            year = done_from(at_or_below(alleles[:, :, [index]], head, locus.target))
            estimates["years", locus.name, locus.target] = _medians(year, years)[0]
    return estimates


def _affected_and_their_cost(totals: Totals, loci: Sequence[Locus]) -> dict[Measure, Estimate]:
    """Affected conceptions over all years, and what they cost without discounting."""
    affected = (totals.counts[:, AFFECTED] * AFFECTED_UNIT).sum(axis=1)  # [replicate, locus]
    estimates: dict[Measure, Estimate] = {}
    costs = []
    for index, locus in enumerate(loci):
        estimates["affected", locus.name, None] = mean_of(affected[:, index])
        if locus.cost is not None:
            costs.append(affected[:, index] * locus.cost)
            estimates["cost", locus.name, None] = mean_of(costs[-1])
    is_harmful = [locus.goal == "eliminate" for locus in loci]
    if any(is_harmful):
        estimates["affected", None, None] = mean_of(affected[:, is_harmful].sum(axis=1))
    if costs:
        estimates["cost", None, None] = mean_of(np.sum(costs, axis=0))
    return estimates


def _chances_of_deadlines(
    breeds: Sequence[Totals], loci: Sequence[Locus], deadlines: Mapping[int, tuple[int, float]]
) -> dict[Measure, Estimate]:
    """The share of replicates that meet each deadline in every breed, and that stay there to the end."""
    if not deadlines:
        return {}
    counts = [alleles_and_head(totals) for totals in breeds]
    estimates: dict[Measure, Estimate] = {}
    met = []
    held = []
    for index, (year, threshold) in deadlines.items():
        by_breed = [at_or_below(alleles[:, :, [index]], head, threshold) for alleles, head in counts]
        is_below = np.all(by_breed, axis=0)[:, year:, 0]  # [replicate, year from the deadline on]
        met.append(is_below[:, 0])
        held.append(is_below.all(axis=1))
        estimates["deadline_met", loci[index].name, threshold] = mean_of(met[-1], with_band=False)
        estimates["deadline_held", loci[index].name, threshold] = mean_of(held[-1], with_band=False)
    thresholds = {threshold for _, threshold in deadlines.values()}
    common = thresholds.pop() if len(thresholds) == 1 else None
    estimates["deadline_met", None, common] = mean_of(np.all(met, axis=0), with_band=False)
    estimates["deadline_held", None, common] = mean_of(np.all(held, axis=0), with_band=False)
    return estimates


def _medians(year: Ints, years: int) -> list[Estimate]:
    """The median of each column of `year` [replicate, column], where `years` + 1 stands for never."""
    replicates = len(year)
    rng = np.random.default_rng(0)  # the same resamples in every scenario, so that differences stay paired
    bootstrap = np.empty((year.shape[1], BOOTSTRAP_SAMPLES))
    for sample in range(BOOTSTRAP_SAMPLES):
        resampled = year[rng.integers(replicates, size=replicates)]
        bootstrap[:, sample] = timing(arrivals_of(resampled, years))[:, 2]

    estimates = []
    for quantiles, samples in zip(timing(arrivals_of(year, years))[:, 1:], bootstrap, strict=True):
        p05, median, p95 = (None if np.isnan(quantile) else float(quantile) for quantile in quantiles)
        # A median that may lie beyond the last year has no error that could be stated.
        has_error = replicates > 1 and not np.isnan(samples).any()
        estimates.append(Estimate(median, "median", samples if has_error else None, p05, p95))
    return estimates
