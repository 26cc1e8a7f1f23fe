"""The `economics` keys: prices and the discount rate. They change the money tables and no simulation."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from herdsim.config.base import Section

USUAL_DISCOUNT_RATE = 0.05  # an assumption


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"got {str(value).lower()}. Give a number, or leave the key out")
    return value


def _no_percent_sign(value: Any) -> Any:
    if isinstance(value, str) and "%" in value:
        raise ValueError(
            f"got '{value}'. Write the rate as a share with no % sign, such as 0.05 for 5% a year"
        )
    return value


def _share_a_year(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"{rate:g} would be {100 * rate:g}% a year. For {rate:g}%, write {rate / 100:g}")
    if rate < 0:
        raise ValueError(f"{rate:g} is negative. Write 0.05 for 5% a year, or 0 for no discounting")
    return rate


def _not_negative(cost: float) -> float:
    if cost < 0:
        raise ValueError(f"{cost:g} is negative. Give what it costs for one animal, or 0 if it is free")
    return cost


DiscountRate = Annotated[
    float, BeforeValidator(_not_yes_or_no), BeforeValidator(_no_percent_sign), AfterValidator(_share_a_year)
]
Cost = Annotated[float, Field(le=1e12), BeforeValidator(_not_yes_or_no), AfterValidator(_not_negative)]


class Economics(Section):
    """A cost that is left out is missing, and is never taken as 0."""

    discount_rate: DiscountRate = USUAL_DISCOUNT_RATE
    test_cost: Cost | None = None  # of genotyping one animal, at all loci
    cull_cost: Cost | None = None  # of culling one carrier early: her replacement, less her sale
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None  # only a label
