"""Each variant's answer as a sentence or two, for summary.json."""

from collections import defaultdict

from herdsim.findings import counted
from herdsim.report.wording import (
    Calendar,
    Row,
    capital,
    frequency,
    listing,
    may_return,
    number,
    percent,
    quoted,
    shown_year,
    target,
)

COMMONER = 1.25  # times the population's frequency, for a breed to be named beside it
THIN = 0.5  # with fewer of the animals called, the observed frequency is not left to speak alone
MOST_CLAUSES = 3


def commonest_breed(variant: Row) -> Row | None:
    """The breed with the highest frequency, if that is plainly above the population's."""
    least = COMMONER * (variant["start_freq"] or 0)
    return next((breed for breed in variant["breeds"] if (breed["start_freq"] or 0) > least), None)


def sentence(variant: Row, head: int, calendar: Calendar) -> str:
    """What the tests found, and where each scenario leads.

    Args:
        variant: An item of `variants` in summary.json.
        head: The number of cows and heifers.
        calendar: The run's calendar.
    """
    parts = _what_was_found(variant, head)
    breed = commonest_breed(variant)
    if variant["scenarios"][0]["two_wanted"]:
        parts.append(_two_copies(variant["scenarios"], calendar))
    elif breed and variant["carrier_rate"]:
        parts.append(
            f"It is commonest on {breed['breed']} farms, at a frequency of {frequency(breed['start_freq'])}."
        )
        parts.append(outlook("There it", breed["scenarios"], calendar))
    else:
        parts.append(outlook("Its frequency", variant["scenarios"], calendar))
    return " ".join(parts)


def _what_was_found(variant: Row, head: int) -> list[str]:
    called = variant["called"]
    counts_cows = bool(variant["scenarios"][0]["two_wanted"])
    wanted = variant["goal"] == "introduce"
    if called and called >= THIN * head:
        verb = "have another allele" if wanted else "carry it"
        return (
            [] if counts_cows else [f"{capital(percent(variant['carrier_rate']))} of tested animals {verb}."]
        )

    parts = ["No animal on the farms is tested for it."]
    if called:
        carriers = round(variant["carrier_rate"] * called)
        found = (
            f"{number(carriers) if carriers else 'none'} found with {'another allele' if wanted else 'it'}"
        )
        parts = [f"Only {counted(called, 'animal')} ({percent(called / head)}) tested, and {found}."]
    if not counts_cows and (variant["start_p95"] or 0) > (variant["start_p05"] or 0):
        span = f"{percent(variant['start_p05'])} to {percent(variant['start_p95'])}"
        parts.append(f"Its frequency today may be anywhere from {span}.")
    return parts


def _two_copies(scenarios: list[Row], calendar: Calendar) -> str:
    year = calendar.milestone
    ordered = sorted(scenarios, key=lambda scenario: scenario["two_wanted"][year] or 0)
    low = percent(ordered[0]["two_wanted"][year])
    high = percent(ordered[-1]["two_wanted"][year])
    later = low
    if low != high:
        later = f"from {low} with {quoted(ordered[0]['scenario'])}"
        later += f" to {high} with {quoted(ordered[-1]['scenario'])}"
    today = f"{capital(percent(scenarios[0]['two_wanted'][0]))} of milking cows have two copies today."
    return f"{today} In {calendar.year(year)}: {later}."


def outlook(subject: str, scenarios: list[Row], calendar: Calendar) -> str:
    """When the headline threshold is reached, from the fastest scenario to the slowest.

    Args:
        subject: The words that the sentence starts with.
        scenarios: A variant's or a breed's `scenarios` in summary.json.
        calendar: The run's calendar.
    """
    by_rank = defaultdict(list)
    for scenario in scenarios:
        by_rank[calendar.rank(scenario["years"][0])].append(scenario)
    ranks = sorted(by_rank)
    if len(ranks) > MOST_CLAUSES:
        ranks = [ranks[0], ranks[-1]]

    clauses: list[str] = []
    for rank in ranks:
        names = [quoted(scenario["scenario"]) for scenario in by_rank[rank]]
        if len(scenarios) == 1:
            under = ""
        elif len(by_rank) == 1:
            under = " in any scenario" if rank > calendar.years + 1 else " in every scenario"
        elif len(names) <= MOST_CLAUSES:
            under = f" with {listing(names)}"
        else:
            under = f" in {len(names)} scenarios"
        results = [scenario["years"][0] for scenario in by_rank[rank]]
        clauses.append(_clause(results, under, calendar, is_first=not clauses, follows_already=ranks[0] == 0))
    return f"{subject} {'; '.join(clauses)}."


def _clause(results: list[Row], under: str, calendar: Calendar, is_first: bool, follows_already: bool) -> str:
    """For scenarios with the same result, which `under` names. Only the first clause names the target."""
    goal = target(results[0]["threshold"]) if results[0]["threshold"] else "zero"
    year = shown_year(results[0])
    if results[0].get("comes_back"):
        return f"reaches {goal} but keeps coming back{under}" if is_first else f"keeps coming back{under}"
    if year is None and is_first:
        return f"does not settle at {goal} within {counted(calendar.years, 'year')}{under}"
    if year is None:
        return f"{calendar.never}{under}"
    if any(result.get("unconfirmed") for result in results):
        return f"may be {goal} already{under}, but too few animals are tested to know"
    if year == 0:
        risks = [result["p_returns"] for result in results if may_return(result)]
        if not risks:
            return f"is already {goal}, and stays there{under}"
        chance = percent(max(risks)) if len(results) == 1 else f"up to {percent(max(risks))}"
        return f"is already {goal}{under}, but may return ({chance} chance)"
    when = f"by {calendar.year(year)}{under}"
    if is_first:
        return f"falls to {goal} {when}"
    return f"gets there {when}" if follows_already else when
