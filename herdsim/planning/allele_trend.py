"""Whether a variant has risen across birth years by more than chance explains.

The test is the regression of dosage on year of birth, among the tested animals of one breed. A plain test for
trend would take every popular carrier bull for a rise, since his daughters are not independent. So where
sires are recorded the variance is summed over half-sib families (a cluster-robust score test). Elsewhere it
is the larger of the binomial variance and the scatter of the birth years about the line.

Where over twice as many have a tested sire as a test of their own, the sires' dosages stand in for theirs.
Genotypes that are inferred from the pedigree are not used, since they share an estimated trend.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import Finding
from herdsim.loci import MISSING
from herdsim.model.arrays import UNKNOWN, Floats, Ints
from herdsim.population.population import Population

FALSE_ALARMS = 0.01  # the one-sided level, shared between the loci and breeds
FEWEST_ANIMALS = 100
FEWEST_YEARS = 4
PLAIN_RISE = 0.01  # in frequency: a smaller one is not worth a warning
MOST_ANIMALS = 100_000  # a sample of so many leaves the bulls as nearly all of the doubt
EDGE = 5  # the line is read at this percentile of the birth years from either end


class Trend(NamedTuple):
    """A straight line through the frequencies by year of birth."""

    years: int  # from the oldest animals to the youngest
    oldest: float  # the frequency on the line at either end
    youngest: float
    p_value: float  # one-sided, for a rise


def rising_variants(population: Population) -> list[Finding]:
    """Warn of each locus with no `merit_effect` whose unwanted allele has risen in the `population`."""
    animals = population.animals
    rows = np.flatnonzero(animals["age"].is_not_null().to_numpy())
    rows = rows[:: 1 + len(rows) // MOST_ANIMALS]
    birth_year = -animals["age"].gather(rows).to_numpy().astype(np.int64)  # counted from the census
    breed = animals["breed"].gather(rows).to_numpy() if population.breeds else np.zeros(len(rows), np.int64)
    sire = np.full(len(rows), UNKNOWN)
    if population.pedigree is not None:
        sire = population.pedigree.sire[population.pedigree.animal_rows[rows]].astype(np.int64)

    trends = {}
    for position, locus in enumerate(population.loci):
        if locus.merit_effect is not None:
            continue
        own_codes = population.codes[rows, position]
        sire_codes = _codes_of_sires(population, sire, position)
        for each in np.unique(breed).tolist():
            whose = f"{population.breeds[each]} animals" if population.breeds else "animals"
            tested = (breed == each) & (own_codes != MISSING)
            sire_tested = (breed == each) & (sire_codes != MISSING)
            if sire_tested.sum() > 2 * tested.sum():
                among = f"the tested sires of the {whose}"
                trend = trend_of(1.0 - sire_codes[sire_tested], birth_year[sire_tested], sire[sire_tested])
            else:
                among = f"the tested {whose}"
                trend = trend_of(1.0 - own_codes[tested], birth_year[tested], sire[tested])
            if trend:
                trends[locus.name, among] = trend

    findings: dict[str, Finding] = {}
    for (name, among), trend in sorted(trends.items(), key=lambda item: item[1].p_value):
        if trend.p_value < FALSE_ALARMS / len(trends) and trend.youngest - trend.oldest > PLAIN_RISE:
            message = (
                f"In {among}, the unwanted allele of {name} has risen from about {trend.oldest:.1%} to "
                f"{trend.youngest:.1%} over {trend.years} birth years, which chance hardly explains. If its "
                "carriers are favoured for their merit it will go on rising, and the forecast is too "
                "hopeful. Give what each copy adds in a merit_effect column of the loci table, or 0 if the "
                "cause has passed."
            )
            findings.setdefault(name, Finding("warning", "variant_rising", message, name))
    return list(findings.values())


def _codes_of_sires(population: Population, sire: Ints, locus: int) -> NDArray[np.int8]:
    """The call at one `locus` of each `sire`, who is a row of the pedigree or UNKNOWN."""
    codes = np.full(len(sire), MISSING, np.int8)
    pedigree = population.pedigree
    if pedigree is None:
        return codes
    by_row = np.full(len(pedigree), MISSING, np.int8)
    by_row[pedigree.relative_rows] = pedigree.relative_codes[:, locus]
    by_row[pedigree.bull_rows] = population.bull_codes[:, locus]
    return np.where(sire == UNKNOWN, codes, by_row[sire])


def trend_of(dosage: Floats, birth_year: Ints, sire: Ints) -> Trend | None:
    """Fit and test the line.

    Args:
        dosage: [animal] her unwanted alleles.
        birth_year: [animal].
        sire: [animal] any number for him, or UNKNOWN.

    Returns:
        None if the animals are too few, or too alike in age or genotype, to show a trend.
    """
    by_family = np.count_nonzero(sire != UNKNOWN) > len(sire) / 2
    if by_family:
        known = sire != UNKNOWN
        dosage = dosage[known]
        birth_year = birth_year[known]
        sire = sire[known]
    years, cohort = np.unique(birth_year, return_inverse=True)
    if len(dosage) < FEWEST_ANIMALS or len(years) < FEWEST_YEARS or np.ptp(dosage) == 0:
        return None

    x = birth_year - birth_year.mean()
    y = dosage - dosage.mean()
    slope = x @ y / (x @ x)
    if by_family:
        family_scores = np.bincount(np.unique(sire, return_inverse=True)[1], x * y)
        variance = family_scores @ family_scores
        degrees_of_freedom = np.inf
    else:
        scatter = (np.bincount(cohort, y - slope * x) ** 2 / np.bincount(cohort)).sum() / (len(years) - 2)
        variance = max(scatter, y.var()) * (x @ x)
        degrees_of_freedom = len(years) - 2

    first, last = np.percentile(birth_year, [EDGE, 100 - EDGE], method="nearest")
    ends = (dosage.mean() + slope * (np.array([first, last]) - birth_year.mean())) / 2
    oldest, youngest = ends.clip(0, 1).tolist()
    statistic = x @ y / np.sqrt(np.maximum(variance, 1e-300))
    return Trend(int(last - first) + 1, oldest, youngest, _upper_tail(statistic, degrees_of_freedom))


def _upper_tail(statistic: float, degrees_of_freedom: float) -> float:
    """Of Student's t; or 1 for a statistic too small for any warning, which spares importing SciPy."""
    if statistic < 2:
        return 1.0
    from scipy.special import stdtr

    return float(stdtr(degrees_of_freedom, -statistic))
