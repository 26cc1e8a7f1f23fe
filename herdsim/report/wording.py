"""Numbers and years as the reports say them. static/wording.js does the same in the browser."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from herdsim.findings import counted, some

if TYPE_CHECKING:  # the terminal's answer should not wait for polars
    from herdsim.results.stored_run import StoredRun

Row = dict[str, Any]

DEFAULT_TITLE = "Time to elimination"
NONE = "–"
COMES_BACK, UNCONFIRMED = "keeps coming back", "not confirmed"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, and never an exponent."""
    if value is None:
        return NONE
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 6) if value else 0
    text = f"{value:,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    return "0" if text == "-0" else text.replace("-", "−")


def signed(value: float) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def head(value: float | None) -> str:
    """An expected number of animals."""
    if value is not None and 0 < abs(value) < 1:
        return "under 1"
    return number(None if value is None else round(value))


def percent(share: float | None, digits: int = 2) -> str:
    if share is None:
        return NONE
    text = number(100 * share, digits)
    return "over 99%" if text == "100" and share < 1 - 1e-9 else f"{text}%"


def frequency(share: float | None) -> str:
    """An estimate, whose smallest digits are only noise."""
    return "<0.01%" if share and share < 1e-4 else percent(share)


def listing(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def docked(penalties: dict[str, float]) -> str:
    """Such as "40 points for HH1 and HH3, 18 for JH1"; the largest first, and only the first few."""
    loci: dict[str, list[str]] = {}
    for locus, points in sorted(penalties.items(), key=lambda item: -item[1]):
        loci.setdefault(number(points, 2), []).append(locus)
    items = [
        f"{points}{' points' * (not place)} for {listing(names) if len(names) <= 6 else some(names)}"
        for place, (points, names) in enumerate(loci.items())
    ]
    rest = sum(map(len, list(loci.values())[5:]))
    return ", ".join(items[:5]) + f" and less for {rest} more" * bool(rest)


def quoted(name: str) -> str:
    return f"“{name}”"


def target(threshold: float, wanted: bool = False) -> str:
    """A threshold is on the unwanted allele, so it is turned round for one that is `wanted`."""
    if wanted:
        return f"allele {percent(1 - threshold, 6)} or more" if threshold else "no other allele"
    return f"{percent(threshold, 6)} or less" if threshold else "no copy left"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def printable(text: str) -> str:
    """On one line, legal in XML, and with nothing that a terminal would obey."""
    return _UNPRINTABLE.sub(" ", text)


def label(text: str, most: int = 40) -> str:
    """A user's name for a figure or a column, short enough to fit."""
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def effect(locus: Row) -> str:
    """What the variant does, for a row of loci.csv."""
    if locus["goal"] == "introduce":
        return f"allele {locus['allele']} is wanted"
    words = {"neutral": "not lethal", "embryo_lethal": "embryo lethal", "calf_lethal": "calf lethal"}
    partial = locus["effect"] != "neutral" and locus["penetrance"] not in (None, 1)
    return words[locus["effect"]] + (f" in {percent(locus['penetrance'])} of cases" if partial else "")


def notices(findings: Iterable[Row]) -> list[str]:
    """Each message once, led by the scenarios and the locus that it is about unless it names them."""
    scenarios: dict[str, list[str]] = {}
    for item in findings:
        message, locus, scenario = item["message"], item.get("locus"), item.get("scenario")
        own = scenarios.setdefault(
            f"{locus}: {message}" if locus and not _names(message, locus) else message, []
        )
        if scenario and not _names(message, scenario):
            own.append(quoted(scenario))
    return [f"{some(names)}: {message}" if names else message for message, names in scenarios.items()]


def _names(message: str, name: str) -> bool:
    # A name such as "a" or "plan" may also be an ordinary word of the message.
    return not name.islower() and bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", message))


def may_return(row: Row) -> bool:
    """For a year that stands, whether there is a risk worth naming that it does not last."""
    return (
        row["years_p50"] is not None and row["years_p50"] == row.get("first_p50") and row["p_returns"] >= 0.1
    )


def shown_year(row: Row) -> int | None:
    """Of a result: the year from which it stays, or else that of its first passage."""
    return row.get("first_p50", 0) if row.get("comes_back") else row["years_p50"]


@dataclass(frozen=True)
class Calendar:
    """Simulated years as calendar years, or as "year 12" when the census year is not known."""

    census_year: int | None
    years: int
    replicates: int

    @classmethod
    def of(cls, run: "StoredRun") -> Self:
        return cls(run.census_year, run.settings["years"], run.settings["replicates"])

    @property
    def start(self) -> int:
        return self.census_year or 0

    @property
    def axis(self) -> str:
        return "Year" if self.census_year else "Years from now"

    @property
    def never(self) -> str:
        return f"not within {counted(self.years, 'year')}"

    @property
    def milestones(self) -> list[int]:
        """The years for which a wanted allele's share is given."""
        return [*(year for year in (5, 10) if year < self.years), self.years]

    @property
    def milestone(self) -> int:
        return min(10, self.years)

    def season(self, first: int, last: int | None = None) -> str:
        """When the calves of those years are conceived: the season before they are counted."""
        return self.span(first - 1, (last or first) - 1)

    def year(self, year: float) -> str:
        return f"{'' if self.census_year else 'year '}{self.start + round(year)}"

    def span(self, first: int, last: int) -> str:
        return self.year(first) if first == last else self._between(first, last)

    def _between(self, first: int, last: int) -> str:
        return f"{'' if self.census_year else 'years '}{self.start + first}–{self.start + last}"

    def median(self, year: float | None) -> str:
        return self.never if year is None else "already" if year == 0 else self.year(year)

    def interval(self, low: float | None, high: float | None) -> str:
        """The years that hold 90% of replicates."""
        if low is None or self.replicates == 1 or high == 0:
            return ""
        if high is None:
            return f"{self.year(low)} to after {self.year(self.years)}"
        return self._between(round(low), round(high))

    def rank(self, row: Row) -> int:
        """As `results.outcomes.slowness`, for one result."""
        if row.get("comes_back"):
            return self.years + 1
        return self.years + 2 if row["years_p50"] is None else round(row["years_p50"])

    def answer(self, row: Row) -> str:
        """A result in a word or a year. A year that hangs on the horizon is never given."""
        if row.get("comes_back"):
            return COMES_BACK
        return UNCONFIRMED if row.get("unconfirmed") else self.median(row["years_p50"])

    def doubt(self, row: Row) -> str:
        """What goes beside the answer: its interval, its chance, or its first passage."""
        if row.get("comes_back") and "returning" in row:
            return some(row["returning"], 2)
        if row.get("comes_back") and row["first_p50"]:
            return f"first at target in {self.year(row['first_p50'])}"
        if row.get("unconfirmed"):
            late = None if row.get("comes_back") else row["years_p95"]
            return f"may be today, or as late as {self.year(late)}" if late else "may be at target today"
        if row.get("comes_back"):
            return "at target today"
        if row["years_p50"] is None:
            return f"{percent(row['p_reached'])} chance" if row.get("p_reached") else ""
        if may_return(row):
            return f"{percent(row['p_returns'])} chance it returns"
        return self.interval(row["years_p05"], row["years_p95"])


def compared_years(row: Row, previous: Row, calendar: Calendar) -> tuple[str, str]:
    """The earlier and the present year of a moved estimate, in words."""
    prefix = "" if previous["census_year"] and calendar.census_year else "year "
    before = Calendar(previous["census_year"], previous["years"], calendar.replicates)

    def words(year: int | None, comes_back: bool | None, never: str) -> str:
        return quoted(COMES_BACK) if comes_back else never if year is None else f"{prefix}{year}"

    return (
        words(row["before"], row.get("came_back"), before.never),
        words(row["now"], row.get("comes_back"), calendar.never),
    )
