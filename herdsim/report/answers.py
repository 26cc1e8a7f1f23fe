"""The answer for each variant, as values and as a sentence."""

from collections import defaultdict

from herdsim.report.wording import Calendar, listing, percent, quoted, target
from herdsim.results.stored_run import Row, StoredRun

YEARS = ("threshold", "p_reached", "years_p05", "years_p50", "years_p95")
OBSERVED = ("locus", "allele", "goal", "effect", "penetrance", "called", "freq", "carrier_rate")


def by_concern(loci: list[Row]) -> list[Row]:
    """Lethals first and wanted alleles last, each from the most common."""
    return sorted(
        loci, key=lambda row: (row["goal"] == "introduce", row["effect"] == "neutral", -(row["freq"] or 0))
    )


def variants(run: StoredRun) -> list[Row]:
    reached = defaultdict(list)
    for row in run.at_level("elimination", "population").sort("threshold", descending=True).to_dicts():
        reached[row["scenario"], row["locus"]].append({key: row[key] for key in YEARS})
    answers = []
    for locus in by_concern(run.loci):
        name = locus["locus"]
        scenarios = [
            {"scenario": scenario, "years": reached[scenario, name]}
            | _affected(run, scenario, name, counts=locus["goal"] == "eliminate")
            for scenario in run.scenarios
        ]
        answer = {key: locus[key] for key in OBSERVED} | {"scenarios": scenarios}
        answers.append(answer | {"sentence": sentence(answer, Calendar.of(run))})
    return answers


def together(run: StoredRun) -> list[Row]:
    """For each scenario, the result for all the variants to eliminate at once."""
    harmful = any(locus["goal"] == "eliminate" for locus in run.loci)
    lethals = [row["locus"] for row in run.loci if row["goal"] == "eliminate" and row["effect"] != "neutral"]
    # Its threshold is the scenario's own, so it cannot be looked up by key.
    met = {key[0]: row["value"] for key, row in run.measures.items() if key[1:3] == ("deadline_met", None)}
    answers = []
    for scenario in run.scenarios:
        rows = [run.measures.get((scenario, "years", None, value)) for value in run.settings["thresholds"]]
        years = [
            {
                "threshold": r["threshold"],
                "years_p05": r["p05"],
                "years_p50": r["value"],
                "years_p95": r["p95"],
            }
            for r in rows
            if r and harmful
        ]
        answers.append(
            {"scenario": scenario, "years": years, "deadline_met": met.get(scenario)}
            | {
                "affected_by_lethals": sum(
                    run.measures[scenario, "affected", n, None]["value"] for n in lethals
                )
            }
            | _affected(run, scenario, None, counts=harmful)
            | {
                key: run.measures.get((scenario, key, None, None), {}).get("value")
                for key in ("cost", "merit")
            }
        )
    return answers


def _affected(run: StoredRun, scenario: str, locus: str | None, counts: bool) -> Row:
    row = run.measures.get((scenario, "affected", locus, None), {}) if counts else {}
    difference = row.get("difference") if scenario != run.scenarios[0] else None
    return {
        "affected": row.get("value"),
        "affected_avoided": None if difference is None else 0 - difference,
        "affected_avoided_se": None if difference is None else row["difference_se"],
    }


def sentence(variant: Row, calendar: Calendar) -> str:
    rate = percent(variant["carrier_rate"])
    if not variant["called"]:
        today, subject = "No animal on the farms is genotyped for it.", "Its frequency"
    elif variant["goal"] == "introduce":
        today, subject = f"{rate} of genotyped animals have another allele.", "Its frequency"
    else:
        today, subject = f"{rate} of genotyped animals carry it.", "Its frequency"
    return f"{today[0].upper()}{today[1:]} {outlook(subject, variant['scenarios'], calendar)}"


def outlook(subject: str, scenarios: list[Row], calendar: Calendar) -> str:
    """When the first threshold is reached, from the fastest scenario to the slowest."""
    by_year = defaultdict(list)
    for scenario in scenarios:
        by_year[scenario["years"][0]["years_p50"]].append(quoted(scenario["scenario"]))
    years = sorted(by_year, key=lambda year: calendar.years + 1 if year is None else year)
    threshold = scenarios[0]["years"][0]["threshold"]
    goal = target(threshold) if threshold else "zero"

    def under(year: int | None) -> str:
        if len(years) == 1:
            return " in every scenario" if len(scenarios) > 1 else ""
        names = by_year[year]
        return f" with {listing(names)}" if len(names) <= 3 else f" in {len(names)} scenarios"

    if years[0] is None:
        anywhere = " in any scenario" if len(scenarios) > 1 else ""
        return f"{subject} does not settle at {goal} {calendar.never.removeprefix('not ')}{anywhere}."
    first = (
        f"is already {goal}, and stays there"
        if years[0] == 0
        else f"falls to {goal} by {calendar.year(years[0])}"
    )
    clauses = [first + under(years[0])]
    for year in years[1:] if len(years) <= 3 else years[-1:]:
        when = calendar.never if year is None else f"by {calendar.year(year)}"
        clauses.append(("gets there " if years[0] == 0 and year else "") + when + under(year))
    return f"{subject} {'; '.join(clauses)}."
