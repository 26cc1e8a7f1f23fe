"""The answer for each variant and breed, as values and as a sentence."""

from collections import defaultdict

import polars as pl

from herdsim.findings import counted
from herdsim.report.wording import (
    Calendar,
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
from herdsim.results.outcomes import coverage, outcomes
from herdsim.results.stored_run import Row, StoredRun

YEARS = (
    *("threshold", "p_reached", "years_p05", "years_p50", "years_p95"),
    *("first_p05", "first_p50", "first_p95", "p_returns", "comes_back", "unconfirmed"),
)
OBSERVED = ("locus", "allele", "goal", "effect", "penetrance", "called", "freq", "carrier_rate", "target")
COMMONER = 1.25  # times the population's frequency, for a breed to be named beside it
THIN = 0.5  # with fewer of the animals called, the observed frequency is not left to speak alone


def by_concern(loci: list[Row]) -> list[Row]:
    """Lethals first and wanted alleles last, each from the most common."""
    return sorted(
        loci, key=lambda row: (row["goal"] == "introduce", row["effect"] == "neutral", -(row["freq"] or 0))
    )


def observed(run: StoredRun) -> Row:
    """How much of the answer rests on genotypes, in all and for each breed."""
    units = coverage(run, "population", "breed").drop("level")
    whole, *breeds = units.to_dicts()
    del whole["unit"]
    words = how_much(whole["genotyped"], whole["head"])
    if 0 < whole["tested_farms"] < whole["farms"]:
        words = words.replace(";", f", on {whole['tested_farms']:,} of {counted(whole['farms'], 'farm')};")
    return whole | {"sentence": words, "breeds": [{"breed": row.pop("unit")} | row for row in breeds]}


def how_much(genotyped: int, head: int) -> str:
    if genotyped >= head:
        return f"All {head:,} cows and heifers are genotyped."
    if not genotyped:
        return f"None of the {head:,} cows and heifers is genotyped, so every figure is an estimate."
    return (
        f"{genotyped:,} of {head:,} cows and heifers ({percent(genotyped / head)}) "
        f"{'is' if genotyped == 1 else 'are'} genotyped; the rest are estimated."
    )


def variants(run: StoredRun) -> list[Row]:
    calendar, seen = Calendar.of(run), observed(run)
    results = outcomes(run, "population", "breed").collect()
    reached = {
        (row["locus"], row["level"], row["unit"], row["scenario"], row["threshold"]): row
        for row in results.to_dicts()
    }
    curves = {
        (row["locus"], row["level"], row["unit"], row["scenario"]): row
        for row in run.area_curves.filter(pl.col("level") != "region")
        .group_by("locus", "level", "unit", "scenario")
        .agg(pl.col("freq_p05", "freq_p95").first(), pl.sum("affected_mean"), "main_two_wanted_mean")
        .to_dicts()
    }

    def area(locus: Row, level: str, unit: str) -> Row:
        key, scenarios = (locus["locus"], level, unit), []
        for name in run.scenarios:
            rows = [reached[*key, name, threshold] for threshold in run.thresholds[locus["locus"]]]
            curve = curves[*key, name]
            wanted = locus["goal"] == "introduce" and curve["main_two_wanted_mean"][0] is not None
            scenarios.append(
                {"scenario": name, "years": [{column: row[column] for column in YEARS} for row in rows]}
                | {"affected": curve["affected_mean"] if locus["goal"] == "eliminate" else None}
                | {"two_wanted": curve["main_two_wanted_mean"] if wanted else None}
            )
        first = curves[*key, run.scenarios[0]]
        start = reached[*key, run.scenarios[0], run.settings["thresholds"][0]]["start_freq"]
        return {"start_freq": start, "start_p05": first["freq_p05"], "start_p95": first["freq_p95"]} | {
            "scenarios": scenarios
        }

    answers = []
    for locus in by_concern(run.loci):
        answer = {key: locus[key] for key in OBSERVED} | area(locus, "population", "all")
        for scenario in answer["scenarios"]:
            scenario |= _affected(run, scenario["scenario"], locus["locus"], locus["goal"] == "eliminate")
        breeds = [
            {"breed": row["breed"]} | area(locus, "breed", row["breed"])
            for row in seen["breeds"]
            if (locus["locus"], "breed", row["breed"], run.scenarios[0]) in curves
        ]
        answer["breeds"] = sorted(breeds, key=lambda breed: -(breed["start_freq"] or 0))
        _single_out(answer, calendar)
        answers.append(answer | {"sentence": sentence(answer, seen["head"], calendar)})
    return answers


def _single_out(variant: Row, calendar: Calendar) -> None:
    """Mark the breeds that the population's figure would hide: where it is commonest, and the slowest."""

    def ranks(area: Row) -> list[int]:
        return [calendar.rank(scenario["years"][0]) for scenario in area["scenarios"]]

    for breed in variant["breeds"]:
        breed["stands_out"] = False
    shown = ranks(variant)
    if (breed := _commonest(variant)) and (any(ranks(breed)) or not is_timed(variant)):
        breed["stands_out"], shown = True, list(map(max, shown, ranks(breed)))
    for index in range(len(shown) if variant["breeds"] and is_timed(variant) else 0):
        slowest = max(variant["breeds"], key=lambda breed: ranks(breed)[index])
        if ranks(slowest)[index] > shown[index] + 1:
            slowest["stands_out"], shown = True, list(map(max, shown, ranks(slowest)))


def _commonest(variant: Row) -> Row | None:
    least = COMMONER * (variant["start_freq"] or 0)
    return next((breed for breed in variant["breeds"] if (breed["start_freq"] or 0) > least), None)


def is_timed(variant: Row) -> bool:
    """A wanted allele is given a year only for a target of its own: it is no defect to be brought to 1%."""
    return variant["scenarios"][0]["two_wanted"] is None or variant["target"] is not None


def together(run: StoredRun, answers: list[Row]) -> list[Row]:
    """For each scenario, the result for all the variants to eliminate at once."""
    harmful = [variant for variant in answers if variant["goal"] == "eliminate"]
    lethals = [variant["locus"] for variant in harmful if variant["effect"] != "neutral"]
    # Its threshold is the scenario's own, so it cannot be looked up by key.
    met = {key[0]: row["value"] for key, row in run.measures.items() if key[1:3] == ("deadline_met", None)}
    return [
        {
            "scenario": name,
            "years": [_last(run, harmful, index, limit) for limit in run.settings["thresholds"] if harmful],
            "slowest_breed": _slowest_breed(run, harmful, index),
            "deadline_met": met.get(name),
            "affected_by_lethals": sum(run.measures[name, "affected", n, None]["value"] for n in lethals),
        }
        | _affected(run, name, None, counts=bool(harmful))
        | {
            key: run.measures.get((name, key, None, None), {}).get("value")
            for key in ("cost", "merit", "merit_given_up")
        }
        for index, name in enumerate(run.scenarios)
    ]


def _at(area: Row, scenario: int, threshold: float) -> Row:
    return next(row for row in area["scenarios"][scenario]["years"] if row["threshold"] == threshold)


def _last(run: StoredRun, harmful: list[Row], scenario: int, threshold: float) -> Row:
    row = run.measures[run.scenarios[scenario], "years", None, threshold]
    each = {variant["locus"]: _at(variant, scenario, threshold) for variant in harmful}
    returning = [locus for locus, own in each.items() if own["comes_back"]]
    never = any(shown_year(own) is None for own in each.values())
    return {
        "threshold": threshold,
        "years_p05": row["p05"],
        "years_p50": row["value"],
        "years_p95": row["p95"],
        "comes_back": bool(returning) and not never,
        "returning": returning,
        "unconfirmed": row["value"] == 0 and any(own["unconfirmed"] for own in each.values()),
    }


def _slowest_breed(run: StoredRun, harmful: list[Row], scenario: int) -> Row | None:
    rows = [
        {"locus": variant["locus"], "breed": breed["breed"], "start_freq": breed["start_freq"]}
        | _at(breed, scenario, run.settings["thresholds"][0])
        for variant in harmful
        for breed in variant["breeds"]
    ]
    rank = Calendar.of(run).rank
    return max(rows, key=lambda row: (rank(row), row["start_freq"] or 0), default=None)


def _affected(run: StoredRun, scenario: str, locus: str | None, counts: bool) -> Row:
    row = run.measures.get((scenario, "affected", locus, None), {}) if counts else {}
    difference = row.get("difference") if scenario != run.scenarios[0] else None
    return {
        "affected": row.get("value"),
        "affected_avoided": None if difference is None else 0 - difference,
        "affected_avoided_se": None if difference is None else row["difference_se"],
    }


def sentence(variant: Row, head: int, calendar: Calendar) -> str:
    called, scenarios, wanted = variant["called"], variant["scenarios"], variant["goal"] == "introduce"
    shares, parts = scenarios[0]["two_wanted"], []
    if not called:
        parts.append("No animal on the farms is genotyped for it.")
    elif called < THIN * head:
        carriers = round(variant["carrier_rate"] * called)
        parts.append(
            f"Only {counted(called, 'animal')} ({percent(called / head)}) tested, and "
            f"{number(carriers) if carriers else 'none'} found with {'another allele' if wanted else 'it'}."
        )
    elif not shares:
        verb = "have another allele" if wanted else "carry it"
        parts.append(f"{capital(percent(variant['carrier_rate']))} of genotyped animals {verb}.")
    if called < THIN * head and not shares and (variant["start_p95"] or 0) > (variant["start_p05"] or 0):
        low, high = (percent(variant[key]) for key in ("start_p05", "start_p95"))
        parts.append(f"Its frequency today may be anywhere from {low} to {high}.")
    if shares:
        return " ".join([*parts, _two_copies(scenarios, calendar)])
    subject = "Its frequency"
    if (breed := _commonest(variant)) and variant["carrier_rate"]:
        parts.append(
            f"It is commonest on {breed['breed']} farms, at a frequency of {frequency(breed['start_freq'])}."
        )
        subject, scenarios = "There it", breed["scenarios"]
    return " ".join([*parts, outlook(subject, scenarios, calendar)])


def _two_copies(scenarios: list[Row], calendar: Calendar) -> str:
    year, today = calendar.milestone, scenarios[0]["two_wanted"][0]
    ordered = sorted(scenarios, key=lambda scenario: scenario["two_wanted"][year] or 0)
    low, high = (percent(scenario["two_wanted"][year]) for scenario in (ordered[0], ordered[-1]))
    ends = (quoted(ordered[0]["scenario"]), quoted(ordered[-1]["scenario"]))
    later = low if low == high else f"from {low} with {ends[0]} to {high} with {ends[1]}"
    now = f"{capital(percent(today))} of milking cows have two copies today."
    return f"{now} In {calendar.year(year)}: {later}."


def outlook(subject: str, scenarios: list[Row], calendar: Calendar) -> str:
    """When the headline threshold is reached, from the fastest scenario to the slowest."""
    groups = defaultdict(list)
    for scenario in scenarios:
        groups[calendar.rank(scenario["years"][0])].append(scenario)
    ranks, threshold = sorted(groups), scenarios[0]["years"][0]["threshold"]
    goal = target(threshold) if threshold else "zero"

    def clause(rank: int) -> str:
        rows, leads = [scenario["years"][0] for scenario in groups[rank]], rank == ranks[0]
        names, year = [quoted(scenario["scenario"]) for scenario in groups[rank]], shown_year(rows[0])
        under = f" with {listing(names)}" if len(names) <= 3 else f" in {len(names)} scenarios"
        if len(ranks) == 1:
            under = f" in {'any' if rank > calendar.years + 1 else 'every'} scenario" * (len(names) > 1)
        if rows[0].get("comes_back"):
            return (f"reaches {goal} but keeps coming back" if leads else "keeps coming back") + under
        if year is None:
            within = calendar.never.removeprefix("not ")
            return (f"does not settle at {goal} {within}" if leads else calendar.never) + under
        if any(row.get("unconfirmed") for row in rows):
            return f"may be {goal} already{under}, but too few animals are tested to know"
        if year == 0:
            if risks := [row["p_returns"] for row in rows if may_return(row)]:
                chance = f"{'up to ' * (len(rows) > 1)}{percent(max(risks))} chance"
                return f"is already {goal}{under}, but may return ({chance})"
            return f"is already {goal}, and stays there{under}"
        verb = f"falls to {goal} " if leads else "gets there " * (ranks[0] == 0)
        return f"{verb}by {calendar.year(year)}{under}"

    return f"{subject} {'; '.join(map(clause, ranks if len(ranks) <= 3 else [ranks[0], ranks[-1]]))}."
