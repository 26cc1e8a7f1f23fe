"""Each claim of the paper beside what was measured. The verdicts follow from the numbers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from herdsim.commands.paper.experiments import LIFETIMES, MARKETS, SCHEMES, YEARS, Experiments

CAP = 200


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    test: str
    checks: tuple[bool, ...]

    @property
    def verdict(self) -> str:
        return "Holds" if all(self.checks) else "Holds in part" if any(self.checks) else "Does not hold"


def claims(done: Experiments) -> list[Claim]:
    return [check(done) for check in (_lag, _wrong_bull, _plateau, _lifetimes, _schemes, _market)]


def _year_at(table: pl.DataFrame, freq: float) -> float:
    """When the mean frequency last comes down through `freq`, between censuses; infinite if it never does."""
    curve = table["freq_mean"].to_numpy()
    year = int(np.flatnonzero(curve > freq).max())
    return year + (curve[year] - freq) / (curve[year] - curve[year + 1]) if year < YEARS else np.inf


def _level(table: pl.DataFrame) -> float:
    return float(table["cows_mean"].to_numpy()[-10:].mean())


def _lag(done: Experiments) -> Claim:
    first = int(np.flatnonzero(done.ensemble["freq_mean"].to_numpy() < 1)[0])
    return Claim(
        "The main herd starts to switch only after a lag of two years.",
        f"No cow differs from the start through year {first - 1}. In year {first}, when the first bull's "
        f"daughters enter, the mean code moves to {done.ensemble['code_mean'][first]:.2f}.",
        "The first change is in year 3.",
        (first == 3,),
    )


def _wrong_bull(done: Experiments) -> Claim:
    right, wrong = (
        [_year_at(table, freq) for freq in (0.5, 0.1)] for table in (done.ensemble, done.third_wrong)
    )
    return Claim(
        "One wrong bull, the third, delays the switch.",
        f"The frequency reaches 50% in year {wrong[0]:.1f} instead of {right[0]:.1f}, and 10% in year "
        f"{wrong[1]:.1f} instead of {right[1]:.1f}.",
        "Both are at least half a year later.",
        tuple(late - early >= 0.5 for early, late in zip(right, wrong, strict=True)),
    )


def _plateau(done: Experiments) -> Claim:
    level = _level(done.ensemble) / CAP
    large = _level(done.large) / done.large["cows_mean"][0]
    drift = float(np.ptp(done.ensemble["cows_mean"].to_numpy()[-10:])) / CAP
    chance = 1 - large < (1 - level) / 2
    return Claim(
        "Herd size levels off below its cap, because the cap cuts off the lucky years.",
        f"Herds of {CAP} level off at {level * CAP:.0f} cows, {level:.1%} of the cap. "
        "Herds 100 times as large, "
        f"where luck hardly matters, level off at {large:.1%}."
        + (
            ""
            if chance
            else " So the level is set by supply (heifers reared a year × their stay), not by luck."
        ),
        "The last ten years lie within 2% of one another and under 95% of the cap; and the large herds lose "
        "less than half as much.",
        (level < 0.95 and drift < 0.02, chance),
    )


def _lifetimes(done: Experiments) -> Claim:
    tables = done.lifetimes.partition_by("series")
    years = [_year_at(table, 0.25) for table in tables]
    return Claim(
        "Shorter lives switch the herd faster, at the price of a smaller herd.",
        f"With 80% of cows gone after {_series(LIFETIMES, 'd')} years, the frequency reaches 25% in years "
        f"{_series(years, '.1f')}, "
        f"and herds of 400 level off at {_series([_level(t) for t in tables], '.0f')} cows.",
        "Each longer lifetime is slower than the one before, and the shortest has the smallest herd.",
        (all(a < b for a, b in pairwise(years)), _level(tables[0]) < min(map(_level, tables[1:]))),
    )


def _schemes(done: Experiments) -> Claim:
    first, *seconds = (done.schemes.filter(series=name) for name in SCHEMES.values())
    gaps = [float(np.abs(table["freq_mean"] - first["freq_mean"]).max()) for table in seconds]
    sizes = [table["cows_mean"][10] for table in (first, *seconds)]
    return Claim(
        "The two promotion schemes are close in frequency and far apart in herd size.",
        "Model 2 can be read in two ways. As worded (draw_first), "
        f"its frequency is up to {gaps[0]:.2f} from model "
        f"1's, with {sizes[1]:.0f} cows in year 10 against {sizes[0]:.0f}. If heifers leave before promotion "
        f"(cull_first), the gap is at most {gaps[1]:.2f}, with {sizes[2]:.0f} cows.",
        "For each reading: frequencies within 0.05 in every year, and year-10 sizes over a tenth apart.",
        tuple(
            gap < 0.05 and abs(size / sizes[0] - 1) > 0.1 for gap, size in zip(gaps, sizes[1:], strict=True)
        ),
    )


def _market(done: Experiments) -> Claim:
    none, calves, yearlings, cows = (_level(done.markets.filter(series=name)) for name in MARKETS)
    return Claim(
        "Buying from a market removes the shrinkage.",
        f"Herds of {CAP} level off at {none:.0f} cows with no market. Under equation 4 they level off at "
        f"{calves:.0f} if the animals bought are calves and {yearlings:.0f} if they are yearlings. "
        "Buying cows "
        f"for the main herd keeps {cows:.0f}.",
        "Equation 4 keeps 97% of the cap at each of the two ages, which the paper leaves open.",
        (calves > 0.97 * CAP, yearlings > 0.97 * CAP),
    )


def _series(values: list[float] | tuple[int, ...], form: str) -> str:
    *most, last = (format(value, form) for value in values)
    return f"{', '.join(most)} and {last}"
