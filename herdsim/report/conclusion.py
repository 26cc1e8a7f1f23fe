"""The conclusion that every report opens with: which scenario leads, what it achieves, and how sure that is.

It is worked out from the rest of summary.json, so the page, the terminal and the workbook cannot disagree.
"""

from herdsim.findings import counted
from herdsim.report import money
from herdsim.report.wording import Calendar, Row, listing, percent, quoted, target
from herdsim.report.wording import money as amount

MOST_DETAILS = 3


def conclude(summary: Row, chosen: str | None) -> Row:
    """The conclusion of a run.

    Args:
        summary: The contents of summary.json, without the conclusion.
        chosen: The scenario that the analyst has chosen to follow, if any.

    Returns:
        The leading `scenario`: the cheapest where prices decide, or else the fastest. The `headline`, which
        is about the chosen scenario if there is one. And `details`, a list of further sentences.
    """
    names = summary["scenarios"]
    fastest = min(range(len(names)), key=lambda index: slowness(summary, index))
    cheapest = money.cheapest(summary)
    leader = fastest if cheapest is None else names.index(cheapest)
    subject = leader if chosen is None else names.index(chosen)
    if subject != leader:
        headline, details = _by_choice(summary, subject)
    elif cheapest is None:
        headline, details = _by_speed(summary, leader)
    else:
        headline, details = _by_money(summary, leader)
    # The breed qualifies the year, so it comes straight after the sentence that has it.
    after_the_year = 0 if achievement(summary, subject) in headline else 1
    details[after_the_year:after_the_year] = _slower_breed(summary, subject)
    if cheapest is not None and subject != leader:
        details.append(_cheapest_instead(summary, leader, subject))
    details += money.missing_prices(summary)

    # The rest is also in the tables, and is said only while there is room.
    comparisons = _better_bulls(summary, subject)
    spoken_of = {subject} if cheapest is None else {subject, leader}
    for role, index in (("fastest", fastest), ("baseline", 0)):
        if index not in spoken_of and slowness(summary, index)[0] != slowness(summary, subject)[0]:
            comparisons.append(
                f"The {role}, {quoted(names[index])}, {achievement(summary, index, again=True)}."
            )
            spoken_of.add(index)
    details += comparisons[: max(0, MOST_DETAILS - len(details))]
    return {"scenario": names[leader], "headline": headline, "details": details}


def _what_it_does(summary: Row, scenario: int) -> str:
    return f"{summary['together'][scenario]['description']} ({quoted(summary['scenarios'][scenario])})"


def _by_choice(summary: Row, chosen: int) -> tuple[str, list[str]]:
    """The headline and first details where the analyst has chosen a scenario that does not lead."""
    headline = f"The chosen plan is to {_what_it_does(summary, chosen)}. It {achievement(summary, chosen)}."
    if money.cheapest(summary) is None or chosen == 0:
        return headline, []
    if (gain := money.gain_with_merit(summary, chosen)) is None:
        return headline, [f"The plan {money.saving(summary, summary['scenarios'][chosen])}."]
    worth = summary["together"][chosen]["merit_worth"]
    bulls = "better bulls" if worth > 0 else "poorer bulls"
    source = f"nearly all from {bulls}" if abs(gain - worth) < 0.1 * abs(gain) else f"counting its {bulls}"
    return headline, [
        f"Over {counted(summary['years'], 'year')} the plan {money.gains_or_loses(summary, gain)} against "
        f"{quoted(summary['scenarios'][0])}, {source}."
    ]


def _cheapest_instead(summary: Row, cheapest: int, chosen: int) -> str:
    """A sentence on the scenario of the lowest net cost, where the analyst has chosen another."""
    name = summary["scenarios"][cheapest]
    opening = "The cheapest"
    if money.gain_with_merit(summary, chosen) is not None:
        bulls = "better" if summary["together"][chosen]["merit_worth"] > 0 else "poorer"
        opening = f"Leaving {bulls} bulls aside, the cheapest"
    if gets_there(summary, cheapest):
        outcome = f"and {achievement(summary, cheapest, again=True)}"
    else:
        outcome = "but misses the target"
    if tied := summary["money"]["tied_with"]:
        outcome += f"; its cost cannot be told from that of {listing(map(quoted, tied), 2)}"
    saving = money.saving(summary, name) or money.margin(summary)
    return f"{opening} is {quoted(name)}: it {saving}, {outcome}."


def _by_speed(summary: Row, fastest: int) -> tuple[str, list[str]]:
    """The headline and first details where money cannot decide."""
    calendar = Calendar.of_summary(summary)
    plan = _what_it_does(summary, fastest)
    outcome = achievement(summary, fastest)
    if len(summary["scenarios"]) == 1:
        return f"The plan to {plan} {outcome}.", []
    if not gets_there(summary, fastest):
        subject, goal = subject_and_goal(summary)
        headline = f"No scenario brings {subject} to {goal} for good by {calendar.year(calendar.years)}."
        progress = {slowness(summary, index)[:-1] for index in range(len(summary["scenarios"]))}
        if len(progress) == 1:
            return headline, ["None comes nearer than the others."]
        return headline, [f"The nearest, by the variants cleared and the calves affected, is to {plan}."]
    as_fast = [
        quoted(name)
        for index, name in enumerate(summary["scenarios"])
        if index != fastest and slowness(summary, index)[0] == slowness(summary, fastest)[0]
    ]
    if not as_fast:
        return f"The fastest way is to {plan}. It {outcome}.", []
    return f"The plan to {plan} {outcome}.", [
        f"{listing(as_fast, 2)} {'is' if len(as_fast) == 1 else 'are'} as fast."
    ]


def _by_money(summary: Row, cheapest: int) -> tuple[str, list[str]]:
    """The headline and first details where every cost that sets the scenarios apart has a price."""
    case = summary["money"]
    plan = _what_it_does(summary, cheapest)
    saving = money.saving(summary, summary["scenarios"][cheapest])
    outcome = f"{'It' if gets_there(summary, cheapest) else 'But it'} {achievement(summary, cheapest)}."
    if case["tied_with"]:
        headline = f"No scenario is clearly the cheapest. By a narrow margin it is to {plan}"
        headline += f", which {saving}." if saving else "."
        tied = listing(map(quoted, case["tied_with"]), 2)
        return headline, [outcome, f"Its cost cannot be told from that of {tied}."]
    if saving:
        return f"The cheapest way is to {plan}. It {saving}.", [outcome]
    return f"The cheapest way is the baseline: {plan}. {outcome}", [f"The baseline {money.margin(summary)}."]


def _better_bulls(summary: Row, leader: int) -> list[str]:
    """A sentence on the scenario with the best bulls, for which neither speed nor net cost gives credit."""
    merits = [totals["merit"] for totals in summary["together"]]
    if None in merits:
        return []
    rivals = [index for index in range(len(merits)) if gets_there(summary, index) or index == leader]
    best = max(rivals, key=lambda index: merits[index])
    if merits[best] - merits[leader] < money.NOTABLE_MERIT:
        return []
    gain = counted(round(merits[best] - merits[leader]), "merit point")
    sentence = f"{quoted(summary['scenarios'][best])} has better bulls, by {gain}"
    worths = [summary["together"][index]["merit_worth"] if index else 0 for index in (best, leader)]
    if money.cheapest(summary) is None or None in worths:
        return [f"{sentence}."]
    worth = amount(worths[0] - worths[1], summary["money"]["currency"])
    return [f"{sentence}: worth about {worth}, which the net cost does not credit."]


def overall(summary: Row, scenario: int) -> Row:
    """The result for all harmful variants together, or for the one variant that stands for them."""
    harmful = _harmful(summary)
    if len(harmful) > 1:
        return dict(summary["together"][scenario]["years"][0])
    variant = (harmful or summary["variants"])[0]
    return dict(variant["scenarios"][scenario]["years"][0])


def gets_there(summary: Row, scenario: int) -> bool:
    """Whether the harmful variants (if any) reach their target for good within the simulated years."""
    calendar = Calendar.of_summary(summary)
    return not _harmful(summary) or calendar.rank(overall(summary, scenario)) <= calendar.years


def slowness(summary: Row, scenario: int) -> tuple[float, ...]:
    """A key that sorts scenarios from the fastest. Ties go to fewer affected calves, then to higher merit."""
    calendar = Calendar.of_summary(summary)
    totals = summary["together"][scenario]
    harmful = _harmful(summary)
    shares = summary["variants"][0]["scenarios"][scenario]["two_wanted"]
    if not harmful and shares:
        return (-(shares[calendar.milestone] or 0), -(totals["merit"] or 0))
    results = [variant["scenarios"][scenario]["years"][0] for variant in harmful]
    unfinished = sum(calendar.rank(result) > calendar.years for result in results)
    rank = calendar.rank(overall(summary, scenario))
    return (rank, unfinished, round(totals["affected"] or 0), -(totals["merit"] or 0))


def achievement(summary: Row, scenario: int, again: bool = False) -> str:
    """What a scenario does to the variants, to follow its name: "brings HH1 to zero by 2037".

    Args:
        summary: The contents of summary.json.
        scenario: The scenario's position.
        again: Whether the variants and their target have just been named, and need not be repeated.
    """
    calendar = Calendar.of_summary(summary)
    first = summary["variants"][0]
    shares = first["scenarios"][scenario]["two_wanted"]
    if not _harmful(summary) and shares:
        change = f"from {percent(shares[0])} to {percent(shares[calendar.milestone])}"
        cows = "them" if again else f"the milking cows with two copies of {first['locus']}"
        return f"takes {cows} {change} by {calendar.year(calendar.milestone)}"

    result = overall(summary, scenario)
    subject, goal = subject_and_goal(summary)
    bring = "get there" if again else f"bring {subject} to {goal}"
    brings = "gets there" if again else f"brings {subject} to {goal}"
    if result["comes_back"]:
        returning = result.get("returning", [])
        verb = "keep" if len(returning) > 1 else "keeps"
        return f"{brings} for a time, but {listing(returning, 2) if returning else 'it'} {verb} coming back"
    if result["years_p50"] is None:
        return f"does not {bring} by {calendar.year(calendar.years)}"
    if result["unconfirmed"]:
        return f"may have {subject} at {goal} already, but too few animals are tested to know"
    if result["years_p50"] == 0:
        return f"keeps {subject} at {goal}, as today"
    interval = calendar.interval(result["years_p05"], result["years_p95"])
    year = calendar.year(result["years_p50"])
    return f"{brings} by {year} (90% range: {interval})" if interval else f"{brings} by {year}"


def _harmful(summary: Row) -> list[Row]:
    return [variant for variant in summary["variants"] if variant["goal"] == "eliminate"]


def subject_and_goal(summary: Row) -> tuple[str, str]:
    """What `overall` is about, in words: such as "HH1" and "a frequency of 1% or less"."""
    harmful = _harmful(summary)
    threshold = overall(summary, 0)["threshold"]
    goal = f"a frequency of {target(threshold)}" if threshold else "zero"
    if not harmful:
        return f"the other alleles of {summary['variants'][0]['locus']}", goal
    if len(harmful) == 1:
        return harmful[0]["locus"], goal
    return "both harmful variants" if len(harmful) == 2 else f"all {len(harmful)} harmful variants", goal


def _slower_breed(summary: Row, scenario: int) -> list[str]:
    """A sentence on the breed that the year for all farms would hide, if there is one."""
    calendar = Calendar.of_summary(summary)
    slowest = summary["together"][scenario]["slowest_breed"]
    whole = overall(summary, scenario)
    if not slowest or slowest["threshold"] != whole["threshold"]:
        return []
    if calendar.rank(slowest) <= calendar.rank(whole) or calendar.rank(whole) > calendar.years:
        return []
    if slowest["comes_back"]:
        course = "keeps coming back"
    elif slowest["years_p50"] is None:
        course = f"is not there by {calendar.year(calendar.years)}"
    else:
        course = f"takes until {calendar.year(slowest['years_p50'])}"
    return [
        f"That is for all farms together: on {slowest['breed']} farms alone, {slowest['locus']} {course}."
    ]
