"""A run's settings in plain words."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from herdsim.config import Config
from herdsim.config.management import Leaving, Management, Market, Step
from herdsim.findings import counted
from herdsim.report.future_bulls import describe_future_bulls
from herdsim.report.scenarios import bull_policy
from herdsim.report.wording import Calendar, listing, notices, number, percent
from herdsim.results.stored_run import Row, StoredRun

PRESETS = {
    "dairy": "Farm management starts from the dairy preset (a fifth of cows replaced a year): "
    "a planning assumption, not a measurement.",
    "paper": "Farm management starts from the paper preset, which reproduces the published experiments. "
    "Herds shrink under it, so it does not describe a working farm.",
}
MODELS = {
    "slots": "The slots model is used: both herds keep their size, and places refill once a year.",
    "continuous": "The continuous model is used: both herds keep their size, and places refill at any time.",
}
PROMOTIONS = {
    "fill_first": "heifers",
    "draw_first": "heifers that were due to leave the replacement herd",
    "cull_first": "heifers that were not due to leave the replacement herd",
}
AVOIDANCE = (
    "Avoiding carrier-to-carrier matings prevents affected calves, but it does not remove the variant: "
    "carriers are still born, and affected calves return if the practice stops."
)


def management_basis(config: Config) -> str:
    """For the first screen: where the figures for farm management come from."""
    if any(config.management_of(name).preset == "paper" for name in config.scenarios):
        return PRESETS["paper"]
    assumed = "The prices and farm management are" if config.economics else "Farm management is"
    return f"{assumed} assumed, and so is that every farm follows the plan."


def avoids_carrier_matings(config: Config) -> list[str]:
    """The scenarios that do so in any year."""
    return [
        name
        for name in config.scenarios
        if any(step.value for step in config.management_of(name).avoid_carrier_matings)
    ]


def describe_scenarios(config: Config, calendar: Calendar) -> tuple[list[str], list[Row]]:
    """What holds in every scenario, and for each one its bulls and what else sets it apart."""
    lines = {name: list(_management(config.management_of(name), calendar)) for name in config.scenarios}
    shared = [line for line in next(iter(lines.values())) if all(line in own for own in lines.values())]
    return shared, [
        {
            "name": name,
            "sires": bull_policy(config, name, calendar),
            "management": [line for line in own if line not in shared],
        }
        for name, own in lines.items()
    ]


def breeding(run: StoredRun, config: Config) -> list[str]:
    """Where the bulls of later years come from, and which cows they meet."""
    has_breeds = bool(run.herds["breed"].count())
    lines = describe_future_bulls(run, config)
    if has_breeds:
        lines.append(
            "Each farm uses the bulls' breeds in the mix that its cows call for today, and counts under its "
            f"commonest breed. A cow calls for her own breed{', except as follows' if config.mating else ''}."
        )
        for cows, weights in config.mating.items():
            total = sum(weights.values())
            mix = listing(
                f"{breed} ({percent(weight / total, 3)})" for breed, weight in weights.items() if weight
            )
            lines.append(f"{cows} cows call for {mix}.")
    return [
        *lines,
        f"Every farm follows the scenario{'' if has_breeds else ', and draws on the same bulls'}.",
        "Variants are inherited independently of each other.",
        "The forecast leaves out inbreeding and new mutations.",
    ]


def observed_leaving(run: StoredRun) -> list[str]:
    """The chances of leaving that were estimated from the animals table."""
    return notices(
        row | {"scenario": None} for row in run.record["warnings"] if row["topic"] == "observed_leaving"
    )


def precision(replicates: int) -> str:
    """How far results from that many replicates can be trusted."""
    if replicates == 1:
        return (
            "This is a single simulated future, so it has no 90% ranges and its error is unknown. "
            "Raise replicates before deciding anything on it."
        )
    points = number(min(50, 100 / math.sqrt(replicates)), 2)
    text = (
        f"Each result comes from {replicates:,} simulated futures (replicates). A chance near 50% is "
        f"then good to about ± {points} percentage points, 19 times in 20; four times as many would halve "
        "that. The 90% ranges cover chance in breeding and the genotypes that are not known. "
        "They do not cover the assumptions being wrong."
    )
    if replicates < 100:
        text += " With fewer than 100 replicates the ends of a range are rough."
    return text


def _management(farm: Management, calendar: Calendar) -> Iterator[str]:
    def timed(steps: list[Step[Any]], words: Callable[[Any], str]) -> Iterator[str]:
        ordered = sorted(steps, key=lambda step: step.from_year)
        for step, following in zip(ordered, [*ordered[1:], None], strict=True):
            if step.value:
                last = following.from_year - 1 if following else calendar.years
                whole = step.from_year == 1 and following is None
                yield words(step.value) + ("." if whole else f" ({calendar.span(step.from_year, last)}).")

    yield PRESETS[farm.preset]
    yield f"Cows leave the main herd {_leaving(farm.leaving_main)}."
    fills_first = farm.model == "herd" and farm.promotion == "fill_first"
    heifers = "Heifers that are not needed as cows" if fills_first else "Heifers"
    yield f"{heifers} leave the replacement herd {_leaving(farm.leaving_replacement)}."
    if farm.model == "herd":
        yield (
            f"Vacancies among the cows are filled at random from {PROMOTIONS[farm.promotion]} "
            f"aged {farm.min_age} or more. Neither herd grows beyond its starting size."
        )
        yield f"Each year {percent(farm.calving_rate, 4)} of cows conceive."
    else:
        yield MODELS[farm.model]
    yield f"A farm that lists no heifers is given {number(100 * farm.replacement_ratio)} for every 100 cows."
    yield _market(farm.market)
    yield from timed(farm.female_share, lambda share: f"{percent(share, 4)} of calves are heifers")
    yield from timed(
        farm.avoid_carrier_matings, lambda _: "Carrier cows are not mated to carriers, where possible"
    )
    yield from timed(
        farm.keep_non_carriers_first, lambda _: "Heifer calves with the fewest variants are kept first"
    )
    yield from timed(
        farm.cull_carriers,
        lambda share: f"A further {percent(share, 4)} of carrier cows are culled each year",
    )
    if farm.tested_share is not None:
        yield "Farms know only the genotypes that were tested, and suspect the daughters of carrier bulls."
        yield from timed(farm.tested_share, lambda share: f"{percent(share, 4)} of heifer calves are tested")
    yield from timed(
        farm.natural_service,
        lambda share: (
            f"Each farm keeps {counted(farm.natural_service_bulls, 'untested bull')} for natural service, "
            f"on {percent(share, 4)} of matings"
        ),
    )
    yield from timed(
        farm.penetrance, lambda share: f"The share of affected calves that a lethal kills is {_shares(share)}"
    )


def _leaving(leaving: Leaving) -> str:
    if leaving.hazard == "observed":
        return "at each age as often as the animals table shows"
    if leaving.by_age:
        ages = sorted(leaving.by_age.items())
        return (
            f"with a yearly chance of {listing(f'{percent(p, 4)} at age {age}' for age, p in ages)} or older"
        )
    how = (
        "more readily as they age" if leaving.hazard == "age_proportional" else "at the same rate at any age"
    )
    if leaving.gone_by:
        gone = leaving.gone_by
        return f"{how}; {percent(gone.share, 4)} are gone after {counted(gone.years, 'year')}"
    if leaving.mean_stay:
        return f"{how}, staying {number(leaving.mean_stay)} years on average"
    return f"{how} (rate {number(leaving.rate)})"


def _market(market: Market) -> str:
    if market.mode == "none":
        return "Farms buy no cows or heifers."
    what = "cows to fill any vacancy" if market.mode == "top_up" else "a heifer in place of each bull calf"
    return f"Farms buy {what}. In animals bought, the frequency is {_shares(market.frequency)}."


def _shares(value: Any) -> str:
    if isinstance(value, dict):
        return (
            listing(f"{_shares(share)} for {locus}" for locus, share in value.items())
            if value
            else "the default"
        )
    return "the population's" if value == "population" else percent(value, 4)
