"""Numbers, names and years as the reports say them. static/wording.js does the same in the browser."""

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
COMES_BACK = "keeps coming back"
UNCONFIRMED = "not confirmed"
# A chance of returning that is worth naming beside a year.
NOTABLE_RETURN = 0.1
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def number(value: float | None, digits: int = 3) -> str:
    """The value with at least `digits` significant digits, and never an exponent."""
    if value is None:
        return NONE
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 6) if value else 0
    text = f"{value:,.{decimals}f}"
    if decimals:
        text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text.replace("-", "−")


def signed(value: float) -> str:
    """A difference, with its plus or minus sign."""
    return f"+{number(value)}" if value > 0 else number(value)


def head(value: float | None) -> str:
    """An expected number of animals, as a whole number."""
    if value is not None and 0 < abs(value) < 1:
        return "under 1"
    return number(None if value is None else round(value))


def money(value: float | None, currency: str | None = None) -> str:
    """An amount to three significant digits, which is all that a forecast at guessed prices supports."""
    if value is None:
        return NONE
    amount = number(round(float(f"{value:.3g}"), 2))
    return f"{printable(currency)}\N{NO-BREAK SPACE}{amount}" if currency else amount


def percent(share: float | None, digits: int = 2) -> str:
    """A share as a percentage that is never rounded to none or to all."""
    if share is None:
        return NONE
    text = number(100 * share, digits)
    return "over 99%" if text == "100" and share < 1 - 1e-9 else f"{text}%"


def frequency(share: float | None) -> str:
    """An estimated frequency, whose smallest digits are only noise."""
    return "<0.01%" if share and share < 1e-4 else percent(share)


def listing(items: Iterable[str], most: int | None = None) -> str:
    """Such as "A, B and C". Beyond `most` items, the rest are only counted."""
    names = list(items)
    if most is not None and len(names) > most + 1:
        return some(names, most)
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def quoted(name: str) -> str:
    """A user's name for something, set apart from the sentence around it."""
    return f"“{name}”"


def target(threshold: float, wanted: bool = False) -> str:
    """A threshold in words. It is on the unwanted allele, so it is turned round for one that is `wanted`."""
    if wanted:
        return f"allele {percent(1 - threshold, 6)} or more" if threshold else "no other allele"
    return f"{percent(threshold, 6)} or less" if threshold else "no copy left"


def capital(text: str) -> str:
    """The text with a capital first letter, and the others as they were."""
    return text[:1].upper() + text[1:]


def printable(text: str) -> str:
    """The text on one line, legal in XML, and with nothing that a terminal would obey."""
    return _UNPRINTABLE.sub(" ", text)


def label(text: str, most: int = 40) -> str:
    """A user's name cut to `most` characters in the middle, since long names often differ only at the end."""
    text = printable(text)
    if len(text) <= most:
        return text
    end = most // 3
    return f"{text[: most - end - 1]}…{text[len(text) - end :]}"


def farm_name(herd_id: str) -> str:
    """Such as "Farm 007", unless the ID says so itself."""
    return herd_id if herd_id.lower().startswith(("farm", "herd")) else f"Farm {herd_id}"


def effect(locus: Row) -> str:
    """What the variant does, for a row of loci.csv."""
    if locus["goal"] == "introduce":
        return f"allele {locus['allele']} is wanted"
    if locus["effect"] == "neutral":
        return "not lethal"
    words = {"embryo_lethal": "kills embryos", "calf_lethal": "kills calves"}[locus["effect"]]
    if locus["penetrance"] in (None, 1):
        return words
    return f"{words} in {percent(locus['penetrance'])} of cases"


def notices(findings: Iterable[Row]) -> list[str]:
    """Each finding's message once, with its scenarios and its locus unless it names them."""
    scenarios_of: dict[str, list[str]] = {}
    for finding in findings:
        message = finding["message"]
        locus = finding.get("locus")
        scenario = finding.get("scenario")
        text = f"{locus}: {message}" if locus and not _names(message, locus) else message
        scenarios = scenarios_of.setdefault(text, [])
        if scenario and not _names(message, scenario):
            scenarios.append(quoted(scenario))
    return [_with_scenarios(text, names) for text, names in scenarios_of.items()]


def _with_scenarios(text: str, names: list[str]) -> str:
    """Several names go last, so that a line which is cut short still says the point."""
    if len(names) > 1:
        return f"{text} This holds for {listing(names, 2)}."
    return f"{names[0]}: {text}" if names else text


def _names(message: str, name: str) -> bool:
    # A name such as "a" or "plan" may also be an ordinary word of the message.
    return not name.islower() and bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", message))


def may_return(row: Row) -> bool:
    """For a result whose year stands, whether there is a risk worth naming that it does not last."""
    if row["years_p50"] is None or row["years_p50"] != row.get("first_p50"):
        return False
    return bool(row["p_returns"] >= NOTABLE_RETURN)


def shown_year(row: Row) -> int | None:
    """Of a result: the year from which it stays at its target, or else when it first gets there."""
    return row.get("first_p50", 0) if row.get("comes_back") else row["years_p50"]


@dataclass(frozen=True)
class Calendar:
    """Simulated years as calendar years, or as "year 12" when the census year is not known.

    A `row` is a result: a row of `results.outcomes.outcomes`, or an item of `years` in summary.json.
    """

    census_year: int | None
    years: int
    replicates: int

    @classmethod
    def of(cls, run: "StoredRun") -> Self:
        """The calendar of a stored run."""
        return cls(run.census_year, run.settings["years"], run.settings["replicates"])

    @classmethod
    def of_summary(cls, summary: Row) -> Self:
        """The calendar of a summary.json."""
        return cls(summary["census_year"], summary["years"], summary["replicates"])

    @property
    def start(self) -> int:
        """The number that year 0 is shown as."""
        return self.census_year or 0

    @property
    def axis(self) -> str:
        """The title of a chart's axis of years."""
        return "Year" if self.census_year else "Years from now"

    @property
    def never(self) -> str:
        """What stands for a year beyond the simulated ones."""
        return f"not within {counted(self.years, 'year')}"

    @property
    def milestones(self) -> list[int]:
        """The years for which a wanted allele's share is given."""
        return [*(year for year in (5, 10) if year < self.years), self.years]

    @property
    def milestone(self) -> int:
        """The one of `milestones` that is given where there is room for only one."""
        return min(10, self.years)

    def season(self, first: int, last: int | None = None) -> str:
        """When the calves of those years are conceived: the season before they are counted."""
        return self.span(first - 1, (last or first) - 1)

    def year(self, year: float) -> str:
        """Such as "2037" or "year 12"."""
        return f"{'' if self.census_year else 'year '}{self.start + round(year)}"

    def span(self, first: int, last: int) -> str:
        """Such as "2037–2040", or one year if the ends are the same."""
        return self.year(first) if first == last else self._between(first, last)

    def _between(self, first: int, last: int) -> str:
        return f"{'' if self.census_year else 'years '}{self.start + first}–{self.start + last}"

    def median(self, year: float | None) -> str:
        """A median year, which may be 0 or beyond the simulated ones."""
        if year is None:
            return self.never
        return "already" if year == 0 else self.year(year)

    def interval(self, low: float | None, high: float | None) -> str:
        """The years that hold 90% of replicates; nothing where there is no such range."""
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
        """A result in a word or a year. A year that hangs on how long was simulated is never given."""
        if row.get("comes_back"):
            return COMES_BACK
        return UNCONFIRMED if row.get("unconfirmed") else self.median(row["years_p50"])

    def doubt(self, row: Row) -> str:
        """What goes beside the answer: its range, its chance, or when it first gets to the target."""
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
    """The earlier and the present year of an estimate that moved, in words.

    Args:
        row: An item of `estimates` in the comparison with the last run.
        previous: That comparison's description of the last run.
        calendar: This run's calendar.
    """
    prefix = "" if previous["census_year"] and calendar.census_year else "year "
    before = Calendar(previous["census_year"], previous["years"], calendar.replicates)

    def words(year: int | None, comes_back: bool | None, never: str) -> str:
        if comes_back:
            return quoted(COMES_BACK)
        return never if year is None else f"{prefix}{year}"

    return (
        words(row["before"], row.get("came_back"), before.never),
        words(row["now"], row.get("comes_back"), calendar.never),
    )
