"""The turnover of sires that a population's own records imply.

If every sire keeps the part k of his share s from one year to the next, and new sires take the rest, then

    k = Σ s(t) × s(t + 1) / Σ s(t)²

summed over sires and years, and the turnover is 1 − k. The numerator is the chance that two calves born a
year apart have the same sire, and the denominator that two calves of one year have. Both are estimated
without bias by counting such pairs, so a small sample of calves does not look like a quick turnover. The
standard error is that of a ratio, with sires as the independent units.
"""

from typing import NamedTuple

import numpy as np

from herdsim.config.future_bulls import FutureBulls
from herdsim.findings import Finding
from herdsim.model.arrays import UNKNOWN, Ints
from herdsim.population.pedigree import Pedigree

RECENT_YEARS = 10  # older records say little about how bulls are used now
FEWEST_CALVES = 20  # with a known sire, for a birth year to count
FEWEST_STEPS = 2  # from one birth year to the next
FEWEST_SIRES = 5
PLAIN_Z = 3  # standard errors, beyond which a difference is not chance
PLAIN_DIFFERENCE = 0.15  # a difference in turnover that matters


class RecordedTurnover(NamedTuple):
    """The share of the matings that has passed to new sires each year."""

    value: float
    standard_error: float
    calves: int
    years: int


def recorded_turnover(pedigree: Pedigree | None) -> RecordedTurnover | None:
    """The turnover among the sires of the females listed on farms, present or gone.

    Ancestors and bulls are left out, since they are the offspring of chosen sires.
    """
    if pedigree is None:
        return None
    calves = ~pedigree.male & (pedigree.farm != UNKNOWN) & (pedigree.sire != UNKNOWN)
    calves &= pedigree.birth_year > 0
    return turnover_of(pedigree.sire[calves].astype(np.int64), pedigree.birth_year[calves].astype(np.int64))


def turnover_of(sire: Ints, birth_year: Ints) -> RecordedTurnover | None:
    """Estimate the turnover.

    Args:
        sire: [calf] his row in the pedigree.
        birth_year: [calf].

    Returns:
        None if too few calves, years or sires are recorded.
    """
    if not len(sire):
        return None
    age = birth_year.max() - birth_year
    recent = age <= RECENT_YEARS
    has_calves = np.bincount(sire[recent]) > 0
    sires = np.flatnonzero(has_calves)
    family = (has_calves.cumsum() - 1)[sire[recent]]
    counts = np.bincount(age[recent] * len(sires) + family, minlength=(RECENT_YEARS + 1) * len(sires))
    counts = counts.reshape(-1, len(sires)).astype(float)  # [birth year, sire]
    crop = counts.sum(axis=1)
    smaller_crop = np.minimum(crop[1:], crop[:-1])
    weight = np.where(smaller_crop >= FEWEST_CALVES, smaller_crop, 0)  # [step]
    if np.count_nonzero(weight) < FEWEST_STEPS or len(sires) < FEWEST_SIRES:
        return None

    shares = counts / np.maximum(crop, 1)[:, None]
    squares = counts * (counts - 1) / np.maximum(crop * (crop - 1), 1)[:, None]
    across_years = weight @ (shares[1:] * shares[:-1])  # [sire]
    within_years = weight @ (squares[1:] + squares[:-1]) / 2
    if np.count_nonzero(within_years) < FEWEST_SIRES:
        return None
    kept = across_years.sum() / within_years.sum()
    standard_error = np.sqrt(((across_years - kept * within_years) ** 2).sum()) / within_years.sum()
    used = (np.append(weight, 0) + np.append(0, weight)) > 0
    return RecordedTurnover(
        float(np.clip(1 - kept, 0, 1)), float(standard_error), int(crop[used].sum()), int(used.sum())
    )


def turnover_findings(recorded: RecordedTurnover | None, future: FutureBulls) -> list[Finding]:
    """Warn if the `recorded` turnover plainly differs from the one that `future` puts in force."""
    if recorded is None:
        return []
    if future.working_years:
        in_force = 1 / future.working_years
        rule = f"working_years {future.working_years} passes on {in_force:.0%}"
        remedy = "replace working_years by turnover"
    else:
        in_force = future.turnover or 0.0
        rule = f"the forecast assumes {in_force:.0%}"
        remedy = "set future_bulls.turnover"
    if abs(recorded.value - in_force) <= max(PLAIN_DIFFERENCE, PLAIN_Z * recorded.standard_error):
        return []
    consequence = (
        "today's bulls count for too long, and the bands of the first years are too narrow"
        if recorded.value > in_force
        else "today's bulls will count for longer than forecast, and a penalty on new bulls will act later"
    )
    message = (
        f"By the sires of {recorded.calves:,} animals born over {recorded.years} years, "
        f"{recorded.value:.0%} of the matings pass to new bulls each year, where {rule}. If that goes on, "
        f"{consequence}. To follow your records, {remedy}: {max(recorded.value, 0.01):.2f}."
    )
    return [Finding("warning", "turnover_contradicted", message)]
