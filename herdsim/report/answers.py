"""The answer for each variant and breed, as summary.json holds it."""

import polars as pl

from herdsim.findings import counted
from herdsim.report.sentences import commonest_breed, sentence
from herdsim.report.wording import (
    Calendar,
    percent,
    shown_year,
)
from herdsim.results.outcomes import coverage, outcomes
from herdsim.results.stored_run import Row, StoredRun

YEARS = (
    *("threshold", "p_reached", "years_p05", "years_p50", "years_p95"),
    *("first_p05", "first_p50", "first_p95", "p_returns", "comes_back", "unconfirmed"),
)
OBSERVED = ("locus", "allele", "goal", "effect", "penetrance", "called", "freq", "carrier_rate", "target")


def by_concern(variants: list[Row]) -> list[Row]:
    """Lethals first and wanted alleles last, each from the highest `start_freq`."""

    def concern(row: Row) -> tuple[bool, bool, float]:
        return (row["goal"] == "introduce", row["effect"] == "neutral", -(row["start_freq"] or 0))

    return sorted(variants, key=concern)


def observed(run: StoredRun) -> Row:
    """How many of the animals are genotyped, in all and for each breed, with a `sentence` that says so."""
    whole, *breeds = coverage(run, "population", "breed").drop("level").to_dicts()
    del whole["unit"]
    by_breed = [{"breed": row.pop("unit")} | row for row in breeds]
    return whole | {"sentence": _how_many_genotyped(whole), "breeds": by_breed}


def _how_many_genotyped(counts: Row) -> str:
    genotyped = counts["genotyped"]
    head = counts["head"]
    if genotyped >= head:
        return f"All {head:,} cows and heifers are genotyped."
    if not genotyped:
        return f"None of the {head:,} cows and heifers is genotyped, so every figure is an estimate."
    verb = "is" if genotyped == 1 else "are"
    text = f"{genotyped:,} of {head:,} cows and heifers ({percent(genotyped / head)}) {verb} genotyped"
    if counts["tested_farms"] < counts["farms"]:
        text += f", on {counts['tested_farms']:,} of {counted(counts['farms'], 'farm')}"
    return f"{text}; the rest are estimated."


def variants(run: StoredRun) -> list[Row]:
    """The `variants` of summary.json, the one of most concern first."""
    calendar = Calendar.of(run)
    genotyping = observed(run)
    results = {
        (row["locus"], row["level"], row["unit"], row["scenario"], row["threshold"]): row
        for row in outcomes(run, "population", "breed").collect().to_dicts()
    }
    curves = {
        (row["locus"], row["level"], row["unit"], row["scenario"]): row
        for row in run.area_curves.filter(pl.col("level") != "region")
        .group_by("locus", "level", "unit", "scenario")
        .agg(pl.col("freq_p05", "freq_p95").first(), pl.sum("affected_mean"), "main_two_wanted_mean")
        .to_dicts()
    }

    def area(locus: Row, level: str, unit: str) -> Row:
        """Today's frequency and each scenario's results, for the population or a breed."""
        key = (locus["locus"], level, unit)
        scenarios = []
        for name in run.scenarios:
            rows = [results[*key, name, threshold] for threshold in run.thresholds[locus["locus"]]]
            curve = curves[*key, name]
            counts_cows = locus["goal"] == "introduce" and curve["main_two_wanted_mean"][0] is not None
            scenarios.append(
                {
                    "scenario": name,
                    "years": [{column: row[column] for column in YEARS} for row in rows],
                    "affected": curve["affected_mean"] if locus["goal"] == "eliminate" else None,
                    "two_wanted": curve["main_two_wanted_mean"] if counts_cows else None,
                }
            )
        baseline = run.scenarios[0]
        return {
            "start_freq": results[*key, baseline, run.settings["thresholds"][0]]["start_freq"],
            "start_p05": curves[*key, baseline]["freq_p05"],
            "start_p95": curves[*key, baseline]["freq_p95"],
            "scenarios": scenarios,
        }

    answers = []
    for locus in run.loci:
        answer = {key: locus[key] for key in OBSERVED} | area(locus, "population", "all")
        for scenario in answer["scenarios"]:
            scenario |= _affected(run, scenario["scenario"], locus["locus"], locus["goal"] == "eliminate")
        breeds = [
            {"breed": row["breed"]} | area(locus, "breed", row["breed"])
            for row in genotyping["breeds"]
            if (locus["locus"], "breed", row["breed"], run.scenarios[0]) in curves
        ]
        answer["breeds"] = sorted(breeds, key=lambda breed: -(breed["start_freq"] or 0))
        _mark_breeds_that_stand_out(answer, calendar)
        answers.append(answer | {"sentence": sentence(answer, genotyping["head"], calendar)})
    return by_concern(answers)


def _mark_breeds_that_stand_out(variant: Row, calendar: Calendar) -> None:
    """Mark the breeds that the population's figure would hide: where it is commonest, and the slowest."""

    def ranks(area: Row) -> list[int]:
        return [calendar.rank(scenario["years"][0]) for scenario in area["scenarios"]]

    for breed in variant["breeds"]:
        breed["stands_out"] = False
    latest_shown = ranks(variant)
    commonest = commonest_breed(variant)
    if commonest and (any(ranks(commonest)) or not is_timed(variant)):
        commonest["stands_out"] = True
        latest_shown = list(map(max, latest_shown, ranks(commonest)))
    if not variant["breeds"] or not is_timed(variant):
        return
    by_breed = [ranks(breed) for breed in variant["breeds"]]
    for scenario in range(len(latest_shown)):
        slowest = max(range(len(by_breed)), key=lambda breed: by_breed[breed][scenario])
        if by_breed[slowest][scenario] > latest_shown[scenario] + 1:
            variant["breeds"][slowest]["stands_out"] = True
            latest_shown = list(map(max, latest_shown, by_breed[slowest]))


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
            "years": [
                _last_variant(run, harmful, index, limit) for limit in run.settings["thresholds"] if harmful
            ],
            "slowest_breed": _slowest_breed(run, harmful, index),
            "deadline_met": met.get(name),
            "affected_by_lethals": sum(run.measures[name, "affected", n, None]["value"] for n in lethals),
        }
        | _affected(run, name, None, is_harmful=bool(harmful))
        | {
            key: run.measures.get((name, key, None, None), {}).get("value")
            for key in ("cost", "merit", "merit_given_up")
        }
        for index, name in enumerate(run.scenarios)
    ]


def _at(area: Row, scenario: int, threshold: float) -> Row:
    return next(row for row in area["scenarios"][scenario]["years"] if row["threshold"] == threshold)


def _last_variant(run: StoredRun, harmful: list[Row], scenario: int, threshold: float) -> Row:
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


def _affected(run: StoredRun, scenario: str, locus: str | None, is_harmful: bool) -> Row:
    row = run.measures.get((scenario, "affected", locus, None), {}) if is_harmful else {}
    difference = row.get("difference") if scenario != run.scenarios[0] else None
    return {
        "affected": row.get("value"),
        "affected_avoided": None if difference is None else 0 - difference,
        "affected_avoided_se": None if difference is None else row["difference_se"],
    }
