"""`management` → the arrays that the models run on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from herdsim.config.management import Leaving, Management, by_year
from herdsim.findings import HerdsimError, some, suggest
from herdsim.limits import MAX_AGE
from herdsim.loci import Locus
from herdsim.model import arrays, leaving
from herdsim.model.arrays import MAIN, REPLACEMENT, Floats, Ints, Rules

COST_STEPS = 16  # costs are told apart to this many parts of the largest


def check_loci(names: Iterable[str], loci: Sequence[Locus], place: str) -> None:
    """Refuse any of the `names` that is not one of the `loci`. `place` is the config key that gave them."""
    known = [locus.name for locus in loci]
    for name in names:
        if name not in known:
            hint = suggest(name, known) or f" Choose from {some(known)}."
            raise HerdsimError(f"{place}: '{name}' is not in the loci table.{hint}")


def rules_for(
    management: Management, loci: Sequence[Locus], years: int, mating: Floats | None = None
) -> Rules:
    """Turn a scenario's management into the arrays that the models run on.

    Args:
        management: The scenario's, with its preset resolved.
        loci: The run's loci.
        years: The length of the run.
        mating: [cows' breed, bulls' breed]: shares of the matings. By default there is one breed.

    Returns:
        The rules. Their `population_freq` is zero until the projection fills it in.
    """

    def yearly(steps: list[Any]) -> list[Any]:
        values = by_year(steps, years)
        return [values[0], *values]

    if management.model != "herd" and (lethal := [locus.name for locus in loci if locus.lethal]):
        raise HerdsimError(
            f"management: model {management.model} has no deaths, so it cannot honour the lethal effect of "
            f"{some(lethal)}. Set the effect to neutral in the loci table, or use model herd."
        )
    chances = leaving_chances(management, np.arange(MAX_AGE + years + 1, dtype=float))
    young = chances[:, : MAX_AGE + 1]
    mating = np.ones((1, 1)) if mating is None else mating
    eliminate = np.array([locus.goal == "eliminate" for locus in loci])
    harmful = eliminate & [locus.lethal or bool(locus.cost) for locus in loci]
    tested_share = np.ones(years + 1)
    if management.tested_share is not None:
        tested_share = np.array(yearly(management.tested_share), float)
    return Rules(
        model=getattr(arrays, management.model.upper()),
        years=years,
        promotion=getattr(arrays, management.promotion.upper()),
        min_age=management.min_age,
        calving_rate=float(management.calving_rate),
        replacement_ratio=float(management.replacement_ratio),
        leaving=chances,
        jump_rate=np.array(_rates(management)),
        start_ages=np.stack(
            [
                leaving.steady_ages(young[MAIN], management.min_age, MAX_AGE),
                leaving.steady_ages(young[REPLACEMENT], 0, management.min_age - 1),
            ]
        ),
        market=("none", "male_birth", "top_up").index(management.market.mode),
        market_ages=_market_ages(management),
        market_freq=np.tile(_market_freq(management.market.frequency, loci), (years + 1, 1)),
        population_freq=np.zeros((years + 1, len(mating), len(loci))),
        female_share=np.array(yearly(management.female_share), float),
        avoid_carrier_matings=np.array(yearly(management.avoid_carrier_matings), bool),
        keep_non_carriers_first=np.array(yearly(management.keep_non_carriers_first), bool),
        cull_carriers=np.array(yearly(management.cull_carriers), float),
        tested_share=tested_share,
        everyone_known=management.tested_share is None,
        natural_service=np.array(yearly(management.natural_service), float),
        natural_service_bulls=management.natural_service_bulls,
        death=np.array([_death(penetrance, loci) for penetrance in yearly(management.penetrance)], float),
        eliminate=eliminate,
        priority=_priority(loci),
        culled=harmful if harmful.any() else eliminate,
        mating=mating,
    )


def _priority(loci: Sequence[Locus]) -> Ints:
    """[locus]: the weight of an unwanted allele in keeping calves and avoiding matings.

    Lethals come first, then loci with a cost, in proportion to it. Harmless loci only break ties. One allele
    of a higher class outweighs all the loci of the lower ones together, even with two alleles in each parent,
    which is 2 × 2 times their sum.
    """
    lethal = np.array([locus.lethal for locus in loci])
    cost = np.array([0.0 if locus.lethal else locus.cost or 0.0 for locus in loci])
    harmless = ~lethal & (cost == 0)
    weights = harmless.astype(np.int64)
    if cost.any():
        steps = np.ceil(COST_STEPS * cost / cost.max()).astype(np.int64)
        weights += (4 * weights.sum() + 1) * (steps // np.gcd.reduce(steps))
    weights[lethal] = 4 * weights.sum() + 1
    return weights


def leaving_chances(management: Management, ages: Floats) -> Floats:
    """[herd, age]: the chance of leaving in a year under a `management`, at each of the `ages`."""
    main_rate, replacement_rate = _rates(management)
    of_cows = _chances(management.leaving_main, main_rate, ages)
    of_heifers = _chances(management.leaving_replacement, replacement_rate, ages)
    return np.stack([of_cows, of_heifers])


def _rates(management: Management) -> list[float]:
    """The rate of each herd's hazard. Cows enter their herd at `min_age`, and heifers theirs at 0."""
    return [
        _rate(management.leaving_main, management.min_age, management.model),
        _rate(management.leaving_replacement, 0, management.model),
    ]


def _rate(how: Leaving, entry_age: int, model: str) -> float:
    assert how.hazard is not None and how.hazard != "observed"  # `turnover` makes that a table
    if how.gone_by:
        return leaving.rate_for_gone_by(how.hazard, how.gone_by.share, how.gone_by.years, entry_age)
    if how.mean_stay and model == "continuous":
        return 1 / how.mean_stay
    if how.mean_stay:
        return leaving.rate_for_mean_stay(how.hazard, how.mean_stay, entry_age)
    return float(how.rate or 0)


def _chances(how: Leaving, rate: float, ages: Floats) -> Floats:
    if how.by_age:
        return leaving.table_chances(how.by_age, ages)
    return leaving.chances(str(how.hazard), rate, ages)


def _market_ages(management: Management) -> Floats:
    age = management.market.age
    if age is None:
        age = management.min_age if management.market.mode == "top_up" else 1
    weights = np.zeros(MAX_AGE + 1)
    for each, weight in (age if isinstance(age, dict) else {age: 1.0}).items():
        weights[each] = weight
    return weights / weights.sum()


def _by_locus(value: Any, loci: Sequence[Locus], place: str) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        return dict.fromkeys((locus.name for locus in loci), value)
    check_loci(value, loci, place)
    return value


def _market_freq(frequency: Any, loci: Sequence[Locus]) -> Floats:
    given = _by_locus(frequency, loci, "management.market.frequency")
    values = [given.get(locus.name, "population") for locus in loci]
    return np.array([np.nan if value == "population" else value for value in values], float)


def _death(penetrance: Any, loci: Sequence[Locus]) -> list[float]:
    given = _by_locus(penetrance, loci, "management.penetrance")
    neutral = [locus.name for locus in loci if not locus.lethal and locus.name in given]
    if neutral and (isinstance(penetrance, dict) or len(neutral) == len(loci)):
        raise HerdsimError(
            f"management.penetrance applies to lethals, and the effect of {some(neutral)} is neutral. "
            "Remove it, or change the effect in the loci table."
        )
    return [given.get(locus.name, locus.penetrance) if locus.lethal else 0.0 for locus in loci]
