"""A scenario's settings in plain words: a short phrase, and in full how it chooses its bulls."""

from typing import Any

from herdsim.config import Config
from herdsim.config.management import Step
from herdsim.findings import counted
from herdsim.report.wording import Calendar, Row, capital, listing, number, percent, target
from herdsim.results.stored_run import deadline_year

MOST_PENALTIES = 5


def phrase(config: Config, scenario: str) -> str:
    """What the scenario does, to follow "to", such as "use no carrier bulls and cull carrier cows"."""
    sires = config.sires_of(scenario)
    farm = config.management_of(scenario)
    choice_of_bulls = {
        "catalogue": "choose bulls as today",
        "exclude_carriers": "use no carrier bulls",
        "sequence": "use a set sequence of bulls",
        "penalty": "rank bulls with a penalty on carriers",
        "optimised": "use the bulls that pay best",
    }
    if sires.deadline:
        choice_of_bulls["optimised"] = "use the best bulls that cut variants fast enough"
    on_the_farms: dict[str, list[Step[Any]]] = {
        "avoid carrier matings": farm.avoid_carrier_matings,
        "keep non-carrier heifers first": farm.keep_non_carriers_first,
        "cull carrier cows": farm.cull_carriers,
    }
    practices = [words for words, steps in on_the_farms.items() if any(step.value for step in steps)]
    if practices and sires.policy == "catalogue":
        return listing(practices)
    return listing([choice_of_bulls[sires.policy], *practices])


def bull_policy(config: Config, scenario: str, calendar: Calendar) -> str:
    """Which bulls the scenario uses, in a sentence or two."""
    sires = config.sires_of(scenario)
    bred = config.breeds_bulls(scenario)
    if sires.policy == "catalogue":
        text = (
            "today's bulls, then young ones bought on merit alone"
            if bred
            else "today's bulls, used as they are now"
        )
    elif sires.policy == "exclude_carriers":
        variants = listing(sires.loci, 8) if sires.loci else "every harmful variant"
        bulls = "bulls, today's and young," if bred else "those of today's bulls"
        text = f"only {bulls} that tested free of {variants}"
    elif sires.policy == "sequence":
        text = f"a set sequence of {'bulls' if sires.bulls else 'bull genotypes'}; the last one repeats"
    elif sires.policy == "penalty":
        text = (
            f"the bulls of highest merit, once each unwanted copy is marked down by {_points(sires.penalty)}"
        )
    else:
        text = "the bulls of highest merit"
        if sires.deadline:
            text += _deadline(sires.deadline.model_dump(), calendar)
        if sires.merit_value:
            text += (
                f", net of the cost of affected calves (a merit point is worth {number(sires.merit_value)})"
            )
    if sires.max_share and sires.max_share < 1:
        text += f"; none above {percent(sires.max_share, 4)} of matings"
    if sires.start_year > 1:
        text = f"from the matings of {calendar.season(sires.start_year)}, {text}"
    sentences = [f"{capital(text)}."]
    if sires.first_teams:
        sentences.insert(0, f"In {calendar.season(1, len(sires.first_teams))}, the bulls already ordered.")
    if sires.team_size:
        sentences.append(f"Each farm draws {counted(sires.team_size, 'bull')} a year.")
    return " ".join(sentences)


def deadline_targets(config: Config, scenario: str) -> str:
    """What the deadline asks for, such as "1% or less by 2040, except for JH1 (3% or less)"; "" if none."""
    deadline = config.sires_of(scenario).deadline
    if deadline is None:
        return ""
    calendar = Calendar(config.census_year, config.years, config.replicates)
    settings = deadline.model_dump()
    year = deadline_year(settings, None, config.census_year)
    exceptions = []
    for locus, own in sorted(deadline.loci.items(), key=lambda item: item[1] is None):
        terms = []
        if own is None:
            terms.append("no deadline")
        elif own.threshold is not None:
            terms.append(target(own.threshold))
        if own is not None and (own_year := deadline_year(settings, locus, config.census_year)) != year:
            terms.append(f"by {calendar.year(own_year)}")
        if terms:
            exceptions.append(f"{locus} ({' '.join(terms)})")
    text = f"{target(deadline.threshold)} by {calendar.year(year)}"
    return f"{text}, except for {listing(exceptions, 2)}" if exceptions else text


def _points(penalty: float | dict[str, float] | None) -> str:
    """Such as "40 points for HH1 and HH3, 18 for JH1": the largest first, and only the first few."""
    if not penalty:
        return "nothing"
    if not isinstance(penalty, dict):
        return f"{number(penalty)} points"
    loci_by_points: dict[str, list[str]] = {}
    for locus, points in sorted(penalty.items(), key=lambda item: -item[1]):
        loci_by_points.setdefault(number(points, 2), []).append(locus)
    items = [f"{points} points for {listing(loci, 5)}" for points, loci in loci_by_points.items()]
    text = ", ".join(items[:MOST_PENALTIES])
    others = sum(len(loci) for loci in list(loci_by_points.values())[MOST_PENALTIES:])
    return f"{text} and less for {others} more" if others else text


def _deadline(deadline: Row, calendar: Calendar) -> str:
    year = deadline_year(deadline, None, calendar.census_year)
    when = (
        f"by {calendar.year(year)}" if year > 0 else f"as soon as possible ({calendar.year(year)} has passed)"
    )
    chance = deadline.get("chance")
    sure = f"are {percent(chance, 3)} sure to" if chance else "are expected to"
    text = f" that {sure} bring each variant to {target(deadline['threshold'])} {when}"

    exceptions = [_exception(deadline, locus, calendar) for locus, own in deadline["loci"].items() if own]
    exempt = [locus for locus, own in deadline["loci"].items() if own is None]
    notes = []
    if exceptions:
        notes.append(listing(exceptions, 3))
    if exempt:
        notes.append(f"no deadline for {listing(exempt, 5)}")
    return f"{text} ({'; '.join(notes)})" if notes else text


def _exception(deadline: Row, locus: str, calendar: Calendar) -> str:
    threshold = deadline["loci"][locus].get("threshold")
    if threshold is None:
        threshold = deadline["threshold"]
    year = deadline_year(deadline, locus, calendar.census_year)
    when = f"by {calendar.year(year)}" if year > 0 else "as soon as possible"
    return f"{locus} to {target(threshold)} {when}"
