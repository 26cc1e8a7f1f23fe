"""The money case in sentences, from `money` in summary.json. Every amount is discounted."""

from herdsim.findings import counted
from herdsim.report.wording import Calendar, Row, listing, money, printable, quoted

PARTS = {
    "affected_cost": "Affected calves",
    "merit_cost": "Merit given up",
    "test_cost": "Tests",
    "cull_cost": "Culls",
}
NOTABLE_MERIT = 2  # points
PRICES = {"affected": "an affected calf", "test": "a test"}


def cheapest(summary: Row) -> str | None:
    """The scenario of the lowest net cost; None while a price that sets the scenarios apart is missing."""
    return summary["money"]["cheapest"] if summary.get("money") else None


def option(summary: Row, scenario: str) -> Row:
    """A scenario's costs and its saving against the baseline."""
    return next(row for row in summary["money"]["options"] if row["scenario"] == scenario)


def unit(summary: Row) -> str:
    """The currency, to follow a heading."""
    currency = summary["money"]["currency"]
    return f", {printable(currency)}" if currency else ""


def saving(summary: Row, scenario: str) -> str | None:
    """Such as "saves NZD 48,000 against “today” over 30 years (90% range: …)"; None for the baseline."""
    own = option(summary, scenario)["saving"]
    if own is None:
        return None
    period = counted(summary["years"], "year")
    baseline = quoted(own["compared_with"])
    amount = money(abs(own["value"]), summary["money"]["currency"])
    if own["value"] == 0:
        return f"costs the same as {baseline} over {period}"
    words = (
        f"saves {amount} against {baseline}" if own["value"] > 0 else f"costs {amount} more than {baseline}"
    )
    return f"{words} over {period}{_range(own)}"


def _range(own: Row) -> str:
    low = own["p05"]
    high = own["p95"]
    if low is None or low == high:
        return ""
    if low < 0 < high:
        return f" (90% range: from {money(-low)} dearer to {money(high)} cheaper)"
    smaller, larger = sorted([abs(low), abs(high)])
    return f" (90% range: {money(smaller)} to {money(larger)})"


def margin(summary: Row) -> str:
    """The cheapest scenario's lead: "costs NZD 5,000 less than the next cheapest (90% range: …)"."""
    runner_up = summary["money"]["runner_up"]
    amount = money(runner_up["value"], summary["money"]["currency"])
    return f"costs {amount} less than the next cheapest{_range(runner_up)}"


def missing_prices(summary: Row) -> list[str]:
    """A sentence on the costs that could not be priced, if there are any."""
    missing = summary["money"]["missing"] if summary.get("money") else []
    if decisive := [row["remedy"] for row in missing if row["decisive"]]:
        return [f"No scenario can be called the cheapest while a price is missing: give {listing(decisive)}."]
    if missing:
        parts = listing(dict.fromkeys(PARTS[row["cost"]].lower() for row in missing))
        return [f"The net costs lack a price for {parts}: give {listing(row['remedy'] for row in missing)}."]
    return []


def scenario_sentences(summary: Row, scenario: str) -> list[str]:
    """What one scenario costs or saves in money; nothing for a run without prices."""
    if not summary.get("money") or (own := option(summary, scenario))["net_cost"] is None:
        return []
    case = summary["money"]
    if any(row["decisive"] for row in case["missing"]):
        return [f"The money cannot be added up without {listing(row['remedy'] for row in case['missing'])}."]
    if own["saving"] is None:
        period = counted(summary["years"], "year")
        return [f"Its net cost is {money(own['net_cost'], case['currency'])} over {period}."]
    return [f"It {net_saving(summary, scenario)}."]


def net_saving(summary: Row, scenario: str) -> str:
    """Such as "saves NZD 48,000 (90% range: …), and has paid for itself by 2031". Not for the baseline."""
    own = option(summary, scenario)
    value = own["saving"]["value"]
    amount = money(abs(value), summary["money"]["currency"])
    words = f"saves {amount}" if value >= 0 else f"costs {amount} more"
    words += _range(own["saving"])
    if value > 0 and own["payback_year"] is not None:
        words += f", and has paid for itself {payback(summary, own)}"
    return words


def uncounted_merit(summary: Row, scenario: int) -> str | None:
    """The worth of a scenario's bulls against the baseline's, where the net cost misses a notable part."""
    own = summary["together"][scenario]
    baseline = summary["together"][0]
    if own["merit_worth"] is None or None in (own["merit_given_up"], baseline["merit_given_up"]):
        return None
    # The merit that each would have if it ignored the variants. The net cost takes those to be equal.
    if (
        abs(own["merit"] + own["merit_given_up"] - baseline["merit"] - baseline["merit_given_up"])
        < NOTABLE_MERIT
    ):
        return None
    return money(abs(own["merit_worth"]), summary["money"]["currency"])


def gain_with_merit(summary: Row, scenario: int) -> float | None:
    """A scenario's saving against the baseline, with its bulls' whole merit in place of the merit given up.

    The worth of its bulls is already net of the merit given up, which must not be charged twice.

    Args:
        summary: The contents of summary.json.
        scenario: The scenario's position.

    Returns:
        The discounted amount. None where a deciding price is missing, or the net cost misses little.
    """
    if cheapest(summary) is None or uncounted_merit(summary, scenario) is None:
        return None
    name = summary["scenarios"][scenario]
    other_savings = sum(part_saved(summary, name, part) for part in PARTS if part != "merit_cost")
    return float(summary["together"][scenario]["merit_worth"] + other_savings)


def part_saved(summary: Row, scenario: str, part: str) -> float:
    """How much less than the baseline a scenario spends on one of PARTS; 0 where that has no price."""
    own = option(summary, scenario)["parts"][part]
    baseline = option(summary, summary["scenarios"][0])["parts"][part]
    return 0.0 if own is None or baseline is None else float(baseline - own)


def gains_or_loses(summary: Row, gain: float) -> str:
    """Such as "gains roughly NZD 48,000". It is rough because the worth of the bulls has no range."""
    return f"{'gains' if gain >= 0 else 'loses'} roughly {money(abs(gain), summary['money']['currency'])}"


def payback(summary: Row, own: Row) -> str:
    """From when a scenario's savings have covered its costs: "by 2031", "from the start" or "not by 2055"."""
    calendar = Calendar.of_summary(summary)
    if own["payback_year"] is None:
        return f"not by {calendar.year(calendar.years)}"
    return "from the start" if own["payback_year"] <= 1 else f"by {calendar.year(own['payback_year'])}"


def break_even(summary: Row) -> list[str]:
    """For each price that is a guess, a sentence on where the cheapest scenario changes."""
    case = summary["money"]
    sentences = []
    for row in case["break_even"]:
        thing = PRICES[row["price"]]
        given = ""
        if row["given"] is not None:
            mean = " on average" if row["is_average"] else ""
            given = f" (you gave {money(row['given'], case['currency'])}{mean})"
        first, *others = row["ranges"]
        if not others:
            sentences.append(f"Whatever {thing} costs{given}, {quoted(first['scenario'])} is the cheapest.")
            continue
        spans = [
            f"{quoted(first['scenario'])} is the cheapest below {money(first['high'], case['currency'])}"
        ]
        spans += [
            f"{quoted(span['scenario'])} from {money(span['low'], case['currency'])}" for span in others
        ]
        sentences.append(f"By the cost of {thing}{given}: {listing(spans)}.")
    return sentences
