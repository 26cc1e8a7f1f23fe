"""The paper's experiments. In all of them every animal starts at code −1, under the `paper` preset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
import polars as pl

from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model import twin
from herdsim.model.arrays import MAIN, Plan, Rules
from herdsim.model.farms import one_farm
from herdsim.model.kernel.running import simulate_farm
from herdsim.planning.rules import rules_for

YEARS = 30
SEED = 1
LIFETIMES = (4, 6, 8, 10, 12)
# The bulls' codes, year by year:
RIGHT = (1,)
THIRD_WRONG = (1, 1, -1, 1)
SCHEMES = {
    "fill_first": "Model 1 (fill_first)",
    "draw_first": "Model 2 as worded (draw_first)",
    "cull_first": "Model 2 as reported (cull_first)",
}
MARKETS: dict[str, dict[str, Any]] = {
    "No market": {"mode": "none"},
    "Equation 4, buying calves": {"mode": "male_birth", "age": 0},
    "Equation 4, buying yearlings": {"mode": "male_birth", "age": 1},
    "Buying cows (top_up)": {"mode": "top_up", "age": 2},
}


@dataclass(frozen=True)
class Experiments:
    """Each table has a row for each `series` and `year`."""

    slots: pl.DataFrame
    slots_third_wrong: pl.DataFrame
    ensemble: pl.DataFrame
    third_wrong: pl.DataFrame
    large: pl.DataFrame
    lifetimes: pl.DataFrame
    schemes: pl.DataFrame
    markets: pl.DataFrame


def run_experiments(progress: Callable[[str], None]) -> Experiments:
    progress("Following single slots")
    slots = follow_slots(100, RIGHT)
    slots_third_wrong = follow_slots(100, THIRD_WRONG)
    progress("Simulating herds of 200, and 50,000 herds of 400")
    lifetimes = [
        ensemble(f"{years} years", 10_000, 400, leaving_main={"gone_by": {"share": 0.8, "years": years}})
        for years in LIFETIMES
    ]
    return Experiments(
        slots=slots,
        slots_third_wrong=slots_third_wrong,
        ensemble=ensemble("Every bull 1", 1000, 200),
        third_wrong=ensemble("Third bull −1", 1000, 200, THIRD_WRONG),
        large=ensemble("100 herds of 20,000", 100, 20_000),
        lifetimes=pl.concat(lifetimes),
        schemes=pl.concat([ensemble(name, 1000, 200, promotion=scheme) for scheme, name in SCHEMES.items()]),
        markets=pl.concat(
            [ensemble(name, 1000, 200, market=market | {"frequency": 0}) for name, market in MARKETS.items()]
        ),
    )


def ensemble(
    series: str, herds: int, cows: int, bulls: Sequence[int] = RIGHT, **management: Any
) -> pl.DataFrame:
    """The main herd's statistics over independent herds of `cows` and half as many heifers."""
    ages = _ages(cows)
    farm = one_farm(ages, np.full((len(ages), 1), 2), cows)
    _, totals = simulate_farm(farm, _rules(management), _plan(bulls), herds, SEED)
    size = totals.head[:, :, MAIN]
    with np.errstate(invalid="ignore"):
        freq = totals.counts[:, MAIN, :, 0] / (2 * size)
    mean = np.nanmean(freq, axis=0)
    variance = np.nanvar(freq, axis=0, ddof=1)
    columns = {"year": np.arange(YEARS + 1), "code_mean": 1 - 2 * mean, "code_variance": 4 * variance}
    columns |= {"freq_mean": mean, "freq_variance": variance, "cows_mean": size.mean(axis=0)}
    return pl.DataFrame(columns).select(pl.lit(series).alias("series"), pl.all())


def follow_slots(herds: int, bulls: Sequence[int]) -> pl.DataFrame:
    """The code in the first place of each herd. The plain twin knows its animals one by one."""
    rng = Random(SEED)
    rows = []
    for herd in range(1, herds + 1):
        animals = [twin.Animal(int(age), [2]) for age in _ages(200)]
        farm = twin.Farm(animals[:200], animals[200:], _rules({}), _plan(bulls), rng)
        holder = rng.choice(farm.cows)
        before = set(farm.cows)
        for census in farm.censuses():
            if holder not in census.cows:  # the first newcomer takes the first empty place
                holder = next(cow for cow in census.cows if cow not in before)
            before = set(census.cows)
            rows.append((f"Herd {herd}", census.year, 1 - holder.genotype[0]))
    return pl.DataFrame(rows, ["series", "year", "code"], orient="row")


def _ages(cows: int) -> np.ndarray:
    """The paper does not give its starting ages. These are 2 to 6 in turn, then calves and yearlings."""
    return np.concatenate([2 + np.arange(cows) % 5, np.arange(cows // 2) % 2])


def _rules(management: dict[str, Any]) -> Rules:
    return rules_for(
        resolve(Management.model_validate({"preset": "paper", **management})), [Locus("gene", "A")], YEARS
    )


def _plan(codes: Sequence[int]) -> Plan:
    return Plan.in_turn([1 - code for code in codes], YEARS)
