"""The scale of merit among new bulls, and the variants that change it.

The catalogue's standard deviation of merit stands for the candidates'. A few beef or very old bulls would
inflate it, so outliers are left out first: those far from the median, in units of the median absolute
deviation, who also fall outside a prediction interval made from the rest.

Whether carriers outrank free bulls is tested by regressing merit on dosage within breeds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from herdsim.config.future_bulls import FutureBulls
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.loci import Locus
from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.planning.catalogue import Catalogue

MAD_TO_SD = 1.4826  # for normal merits, the standard deviation over the median absolute deviation
SUSPECT = 2.5  # robust standard deviations from the median, beyond which a bull may be an outlier
OUTLIER_LEVEL = 0.01  # the two-sided level of the prediction interval, shared between all the bulls
FEWEST_TO_SCREEN = 8  # with fewer merits, none can be called an outlier
INFLATED = 1.25  # outliers that raise the standard deviation by less than this factor stay in
FALSE_ALARMS = 0.02  # the one-sided level for carriers' outranking free bulls, shared between the loci
PLAIN_ADVANTAGE = 0.25  # in standard deviations of merit: a smaller one would hardly move a variant


class MeritSpread(NamedTuple):
    """The catalogue's estimate of `merit_sd` for one breed."""

    sd: float  # 0 if no merits differ
    outliers: Flags  # [bull]: those left out


def merit_spread(catalogue: Catalogue, breed: int) -> MeritSpread:
    """The standard deviation of merit in the `breed`'s bulls, or in all bulls if its own do not differ."""
    rated = ~np.isnan(catalogue.merit)
    for bulls in (rated & catalogue.members(breed), rated):
        merits = catalogue.merit[bulls]
        if len(np.unique(merits)) < 2:
            continue
        sd, left_out = _robust_sd(merits)
        outliers = np.zeros_like(bulls)
        outliers[bulls] = left_out
        return MeritSpread(sd, outliers)
    return MeritSpread(0.0, np.zeros_like(rated))


def within_breed_sd(merit: Floats, breed: Ints) -> float:
    """The standard deviation of `merit` pooled within each `breed`, both [bull]; 0 if no merits differ."""
    squares = 0.0
    degrees_of_freedom = 0
    for each in np.unique(breed):
        merits = merit[(breed == each) & ~np.isnan(merit)]
        if len(merits) > 1:
            squares += (len(merits) - 1) * _robust_sd(merits)[0] ** 2
            degrees_of_freedom += len(merits) - 1
    return float(np.sqrt(squares / max(degrees_of_freedom, 1)))


def _robust_sd(merits: Floats) -> tuple[float, Flags]:
    """The standard deviation of two or more `merits`, and which of them it leaves out."""
    outliers = _outliers(merits)
    with_all = float(merits.std(ddof=1))
    without_outliers = float(merits[~outliers].std(ddof=1))
    if with_all > INFLATED * without_outliers:
        return without_outliers, outliers
    return with_all, np.zeros_like(outliers)


def _outliers(values: Floats) -> Flags:
    none = np.zeros(len(values), bool)
    if len(values) < FEWEST_TO_SCREEN:
        return none
    distance = np.abs(values - np.median(values))
    robust_sd = MAD_TO_SD * np.median(distance)
    suspect = distance > SUSPECT * robust_sd
    if robust_sd == 0 or not suspect.any():
        return none
    rest = values[~suspect]
    quantile = _t_quantile(OUTLIER_LEVEL / 2 / len(values), len(rest) - 1)
    half_width = quantile * rest.std(ddof=1) * np.sqrt(1 + 1 / len(rest))
    return suspect & (np.abs(values - rest.mean()) > half_width)


def _t_quantile(upper_tail: float, degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit  # SciPy is slow to import

    return -float(stdtrit(degrees_of_freedom, upper_tail))


def outlier_findings(catalogue: Catalogue, future: FutureBulls) -> list[Finding]:
    """Name the bulls of the `catalogue` that the default of `future.merit_sd` leaves out."""
    if future.merit_sd is not None:
        return []
    findings = []
    for breed in catalogue.teams:
        spread = merit_spread(catalogue, breed)
        if spread.outliers.any():
            names = some(catalogue.ids[bull] for bull in np.flatnonzero(spread.outliers))
            message = (
                f"The standard deviation of merit among new {catalogue.of_breed(breed)}bulls is taken as "
                f"{spread.sd:,.4g}. That is the catalogue's without {counted(spread.outliers.sum(), 'bull')} "
                f"whose merit is far from the rest ({names}). To choose another, set future_bulls.merit_sd."
            )
            findings.append(Finding("warning", "merit_outliers", message))
    return findings


def effects_on_merit(loci: Sequence[Locus]) -> Floats:
    """[locus]: what each unwanted allele adds to merit. `merit_effect` is that of the named allele."""
    return np.array([_named_sign(locus) * (locus.merit_effect or 0.0) for locus in loci])


def _named_sign(locus: Locus) -> int:
    return 1 if locus.goal == "eliminate" else -1


def check_merit(policy: str, future: FutureBulls, catalogue: Catalogue, loci: Sequence[Locus]) -> None:
    """Refuse penalties and effects on merit where nothing says what a point of merit is.

    Args:
        policy: The scenario's `sires.policy`.
        future: Its future bulls.
        catalogue: Today's bulls.
        loci: The run's loci.
    """
    bred = future.model == "bred"
    merits = catalogue.merit[~np.isnan(catalogue.merit)]
    has_scale = len(np.unique(merits)) > 1 if bred else len(merits) > 0
    if has_scale or future.merit_sd is not None or policy == "sequence":
        return
    remedy = "Fill in its merit column, or give future_bulls.merit_sd"
    if policy == "penalty" or (policy == "optimised" and bred):
        raise HerdsimError(
            f"sires: policy {policy} weighs carriers against merit, and the bulls table has no merits that "
            f"differ. {remedy}."
        )
    with_effect = [locus.name for locus in loci if locus.merit_effect]
    if with_effect:
        raise HerdsimError(
            f"loci: the merit_effect of {some(with_effect)} is in points of merit, and the bulls table has "
            f"no merits that differ to give them a scale. {remedy}, or leave merit_effect empty."
        )


def unused_effects(loci: Sequence[Locus]) -> list[Finding]:
    """For a scenario that breeds no bulls."""
    with_effect = [locus.name for locus in loci if locus.merit_effect]
    if not with_effect:
        return []
    message = (
        f"The merit_effect of {some(with_effect)} acts in the choice of new bulls, and none are bred here. "
        "Today's merits already include it. To see the variant spread, use future_bulls: {model: bred} with "
        "a policy other than sequence."
    )
    return [Finding("warning", "merit_effect_unused", message)]


def outranking_carriers(catalogue: Catalogue, loci: Sequence[Locus]) -> list[Finding]:
    """Warn of each locus with no `merit_effect` whose carriers are plainly the better bulls.

    Args:
        catalogue: Today's bulls. Only tested ones with a merit count.
        loci: The run's loci.
    """
    rated = ~np.isnan(catalogue.merit)
    fits = {}
    for position, locus in enumerate(loci):
        bulls = rated & (catalogue.dosages[:, position] != UNKNOWN)
        dosages = catalogue.dosages[bulls, position]
        if locus.merit_effect is None and dosages.any():
            fit = _regress(catalogue.merit[bulls], dosages.astype(np.int64), catalogue.breeds[bulls])
            if fit:
                fits[locus] = fit

    findings = []
    for locus, fit in fits.items():
        if fit.slope <= max(PLAIN_ADVANTAGE * fit.residual_sd, 2 * fit.standard_error):
            continue
        if fit.slope > fit.standard_error * _t_quantile(FALSE_ALARMS / len(fits), fit.degrees_of_freedom):
            message = (
                f"In the catalogue, each unwanted allele of {locus.name} goes with {fit.slope:,.3g} more "
                f"points of merit (standard error {fit.standard_error:,.2g}). If the allele is the cause, "
                "choosing bulls on merit will spread it, and the forecast is too hopeful. Add the column "
                f"merit_effect to the loci table, with {_named_sign(locus) * fit.slope:.3g} for "
                f"{locus.name}, or with 0 if you take this for chance. A published estimate is better, since "
                "bulls that were chosen on merit show only part of an allele's effect."
            )
            findings.append(Finding("warning", "carriers_outrank", message, locus.name))
    return findings


class _Regression(NamedTuple):
    slope: float  # merit for each unwanted allele
    standard_error: float
    residual_sd: float
    degrees_of_freedom: int


def _regress(merit: Floats, dosage: Ints, breed: Ints) -> _Regression | None:
    """Least squares with a mean for each breed, without outliers. None if the bulls cannot show a slope."""
    # Outliers are judged within each breed and genotype, or the best carriers would be taken for them.
    cells = 3 * breed + dosage
    deviation = np.zeros(len(merit))
    for cell in np.unique(cells):
        deviation[cells == cell] = merit[cells == cell] - np.median(merit[cells == cell])
    kept = ~_outliers(deviation)

    breeds, group = np.unique(breed[kept], return_inverse=True)
    x = _centred(dosage[kept].astype(float), group)
    y = _centred(merit[kept], group)
    degrees_of_freedom = len(x) - len(breeds) - 1
    if degrees_of_freedom < 2 or x @ x < 1e-9:
        return None
    slope = float(x @ y / (x @ x))
    residual_sd = np.sqrt(((y - slope * x) ** 2).sum() / degrees_of_freedom)
    return _Regression(slope, residual_sd / np.sqrt(x @ x), residual_sd, degrees_of_freedom)


def _centred(values: Floats, group: Ints) -> Floats:
    """`values` less the mean of each one's `group`."""
    return np.asarray(values - (np.bincount(group, values) / np.bincount(group))[group])
