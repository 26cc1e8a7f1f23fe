"""What a back-test showed, in plain words."""

from dataclasses import dataclass

import polars as pl

from herdsim.findings import counted, some
from herdsim.report.wording import NONE, Row, percent
from herdsim.results.backtest.running import Backtest
from herdsim.results.backtest.scoring import scores

HELD = 0.8  # a 90% band that holds this often has kept its promise
BADLY = 0.7
UNLUCKY = 0.05  # a miss that a correct forecast would make less often than this is not put down to luck
ALIKE = 1.15  # errors within this ratio are called about the same
EARLY = 4  # years in which the band hangs on just when each of the first bulls retires
FEW_VARIANTS = 20


@dataclass(frozen=True)
class Verdict:
    headline: str
    good: bool
    answers: dict[str, str]  # by question

    @property
    def lines(self) -> list[str]:
        return [self.headline, *self.answers.values()]


def verdict(test: Backtest) -> Verdict:
    """Whether the blind forecast's band held, whether it beat "no change", and where any error came from."""
    whole = test.rows.filter(level="population")
    score = {row["forecast"]: row for row in scores(whole).to_dicts()}
    blind = score["blind"]
    luck = test.luck["blind", "population", "all"]
    # A forecast with no animals left has no error to speak of, and has missed.
    error = blind["error"] or 0
    unchanged = score["no_change"]["error"]
    worse = error > ALIKE * unchanged
    better = ALIKE * error < unchanged
    failed = {
        row["unit"]: row["held"]
        for row in scores(test.rows.filter(level="breed", forecast="blind"), "unit").to_dicts()
        if _failed(test, row, "breed", row["unit"])
    }
    if _failed(test, blind):
        outcome = _failure(blind["held"])
    elif failed:
        outcome = f"{_failure(min(failed.values()))} on the {some(failed)} farms"
    elif blind["held"] < HELD:
        outcome = "missed more often than it should, perhaps by bad luck"
    else:
        outcome = "held"
    good = outcome == "held" and not worse
    if worse:
        how = "further off than"
    elif better:
        how = "closer than"
    else:
        how = "about as close as"
    joint = "but" if (outcome == "held" and worse) or (outcome != "held" and better) else "and"
    band = _band(whole, blind, luck, failed)
    if test.config.future_bulls.model == "bred" and test.config.future_bulls.working_years:
        band += _early_years(whole.filter(forecast="blind"))
    return Verdict(
        f"The forecast from {test.years[0]} {outcome}, {joint} it was {how} “no change”.",
        good,
        {
            "How often did the band hold?": band,
            "Was it better than saying “no change”?": _errors(whole, error, unchanged),
            "Was it the bulls or the herd model?": _cause(test, score, good, list(failed)),
        },
    )


def points(error: float | None) -> str:
    """An error in a frequency, in percentage points and with at least two digits where it has them."""
    if error is None:
        return NONE
    if error >= 0.01:
        return f"{100 * error:.1f}"
    return f"{100 * error:.2f}" if error >= 0.001 else f"{100 * error:.3f}"


def _failure(held: float) -> str:
    return "did badly" if held < BADLY else "missed too often"


def _failed(test: Backtest, score: Row, level: str = "population", unit: str = "all") -> bool:
    # With one or two variants even a band that never holds can be luck, but it is no recommendation.
    # And one of many breeds may be unlucky, so the limit is divided among them.
    tries = sum(key[:2] == (score["forecast"], level) for key in test.luck)
    unlucky = test.luck[score["forecast"], level, unit] < UNLUCKY / tries
    return bool(score["held"] < HELD and (unlucky or score["held"] < 0.5))


def _band(whole: pl.DataFrame, blind: Row, luck: float, failed: dict[str, float]) -> str:
    variants = scores(whole.filter(forecast="blind"), "locus")
    text = (
        f"The 90% band held what was observed in {percent(blind['held'])} of "
        f"{counted(blind['checks'], 'check')} ({counted(variants.height, 'variant')}, year by year)."
    )
    text += _early_and_late(whole.filter(forecast="blind"))
    if blind["held"] < HELD:
        often = percent(luck) if luck >= 0.01 else "under 1%"
        text += f" A correct forecast would do this poorly in {often} of such tests."
    if failed:
        breeds = some(f"{percent(held)} on the {name} farms" for name, held in failed.items())
        text += f" It held in only {breeds}."
    if len(missed := variants.filter(pl.col("held") < 0.5)["locus"]) and variants.height > 1:
        text += f" It missed in most years for {some(missed)}."
    if variants.height < FEW_VARIANTS and luck >= UNLUCKY:
        text += (
            " A variant's years go together, so this is weak evidence either way: add SNPs for a firmer test."
        )
    elif blind["held"] > 0.97:
        text += " That is more often than promised, so the band may be wider than it need be."
    return text


def _held_early(rows: pl.DataFrame) -> dict[bool, float]:
    is_early = (pl.col("year") <= pl.col("year").min() + EARLY).alias("early")
    return dict(scores(rows.with_columns(is_early), "early").select("early", "held").rows())


def _early_years(rows: pl.DataFrame) -> str:
    if _held_early(rows).get(True, 1) >= HELD:
        return ""
    return (
        f" Under working_years the band is known to be too narrow for the first {EARLY} years, since "
        "real bulls give way sooner. Remove that key to use the default turnover."
    )


def _early_and_late(rows: pl.DataFrame) -> str:
    held = _held_early(rows)
    if len(held) < 2 or (held[True] < HELD) == (held[False] < HELD):
        return ""
    early = percent(held[True])
    late = percent(held[False])
    return f" It held in {early} for the first {EARLY} years, and in {late} after that."


def _errors(whole: pl.DataFrame, error: float, unchanged: float) -> str:
    each = scores(whole, "locus").pivot("forecast", index="locus", values="error")
    closer = int((each["blind"] < each["no_change"]).sum())
    return (
        f"Its typical error was {points(error)} percentage points, against {points(unchanged)} for "
        f"“no change”. It was the closer of the two for {closer} of {counted(each.height, 'variant')}."
    )


def _cause(test: Backtest, score: dict[str, Row], good: bool, failed: list[str]) -> str:
    level = "population"
    unit = "all"
    opening = "Given"
    if failed and not _failed(test, score["blind"]):
        level = "breed"
        unit = failed[0]
        opening = f"On the {unit} farms, given"
        score = {row["forecast"]: row for row in scores(test.rows.filter(level=level, unit=unit)).to_dicts()}
    known = score["known_sires"]
    blind = score["blind"]
    text = (
        f"{opening} each year's real sires, the error was {points(known['error'])} points in place of "
        f"{points(blind['error'])}, and that band held in {percent(known['held'])} of the checks."
    )
    share = (
        1 - known["error"] ** 2 / blind["error"] ** 2 if blind["error"] and known["error"] is not None else 0
    )
    suspects = "Check how soon cows leave, purchases, the choice of heifers, and which animals were tested."
    if any(
        finding.topic == "sires_not_genotyped" and finding.severity == "major" for finding in test.findings
    ):
        return f"{text} Too few sires are genotyped to say where the error came from."
    if _failed(test, known, level, unit):
        if share > 0.5:
            return (
                f"{text} So most of the error came from the bulls, but the herd model missed too. {suspects}"
            )
        return f"{text} So the miss came from the herd model, not the bulls. {suspects}"
    if share > 0.5:
        what = "error" if good else "miss"
        return f"{text} So most of the {what} came from which bulls were used, not the herd model."
    return (
        f"{text} So the bulls explain little of the error, and the rest is within chance for the herd model."
    )
