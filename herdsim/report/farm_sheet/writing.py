"""Chooses the plan, gathers what each farm's sheet shows, and renders it."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, HerdsimError, raise_errors, some, suggest
from herdsim.report import actions, assumptions, scenarios, teams
from herdsim.report.farm_sheet import cows, outlook
from herdsim.report.farm_sheet.records import FarmRecords, farm_records
from herdsim.report.farm_sheet.straws import straws_to_order
from herdsim.report.file_names import file_stems
from herdsim.report.future_bulls import early_bands
from herdsim.report.sentences import THIN
from herdsim.report.summary import summarise
from herdsim.report.templating import environment, render
from herdsim.report.wording import Calendar
from herdsim.results.stored_run import Row, StoredRun

MOST_TO_TEST = 40
# Beyond this many IDs, the carriers of variants that are not lethal are folded away.
IDS_IN_VIEW = 300


def plan_to_follow(run: Path, scenario: str | None = None) -> str:
    """The scenario that the sheets follow: `scenario` if given, or else the one the report opens on.

    Raises:
        HerdsimError: If the run in the folder `run` has no such scenario.
    """
    stored = StoredRun(run)
    if scenario is None:
        return str(summarise(stored, Config.model_validate(stored.settings))["plan"])
    if scenario not in stored.scenarios:
        raise HerdsimError(
            f"The run in {run} has no scenario '{scenario}'.{suggest(scenario, stored.scenarios)} "
            f"It has {some(stored.scenarios, 10)}. If the config has changed, run `herdsim run` again."
        )
    return scenario


def write_farm_sheets(
    run: Path, farms: Sequence[str], folder: Path, scenario: str | None = None
) -> list[Path]:
    """Write a sheet for each farm.

    Args:
        run: The folder of a finished run.
        farms: The farms' IDs.
        folder: Where to write the sheets.
        scenario: The plan that they follow; see `plan_to_follow`.

    Returns:
        The sheets' paths, one for each different farm.
    """
    stored = StoredRun(run)
    farms = list(dict.fromkeys(farms))
    _check_farms(stored, farms)
    config = Config.model_validate(stored.settings)
    plan = plan_to_follow(run, scenario)
    mating_list = stored.settings.get("mating_list")
    # A list that was made for another plan would contradict this one.
    has_lists = bool(mating_list) and stored.settings["mating_list"]["scenario"] in (plan, None)
    shared = _shared(stored, config, plan)
    bulls = stored.bull_genotypes()
    templates = environment()
    stems = file_stems(stored.herds["herd_id"].to_list())
    paths = []
    for farm in farm_records(stored, farms, has_lists):
        path = folder / f"{stems[farm.herd['herd_id']]}.html"
        render(templates, "farm_sheet.html", path, **shared, **_own(stored, config, plan, farm, bulls))
        paths.append(path)
    return paths


def _check_farms(run: StoredRun, farms: list[str]) -> None:
    known = set(run.herds["herd_id"])
    place = run.folder / "tables" / "herds.csv"
    raise_errors(
        Finding(
            "error",
            "unknown_farm",
            f"There is no farm '{farm}' in this run.{suggest(farm, sorted(known))} "
            f"The farms are listed in {place}",
        )
        for farm in farms
        if farm not in known
    )


def _shared(run: StoredRun, config: Config, plan: str) -> Row:
    """What is the same on every farm's sheet."""
    calendar = Calendar.of(run)
    # The warnings themselves may name other farms.
    topics = {
        finding["topic"]
        for finding in run.record["warnings"]
        if finding["severity"] == "major" and finding["scenario"] in (None, plan)
    }
    genotypes = config.sires_of(plan).genotypes
    bull_policy = (
        actions.bulls_by_genotype(genotypes[0])
        if genotypes
        else scenarios.bull_policy(config, plan, calendar)
    )
    return {
        "run": run,
        "config": config,
        "calendar": calendar,
        "plan": plan,
        "description": scenarios.phrase(config, plan),
        "bull_policy": bull_policy,
        "farm_actions": actions.farm_actions(config, plan),
        "early_bands": early_bands(config),
        "management_basis": assumptions.PRESETS[config.management_of(plan).preset],
        "bulls_are_frozen": "frozen_bulls" in topics,
        "has_warnings": bool(topics - {"frozen_bulls"}),
        "most_to_test": MOST_TO_TEST,
    }


def _own(run: StoredRun, config: Config, plan: str, farm: FarmRecords, bulls: pl.DataFrame) -> Row:
    """What is particular to one farm's sheet. `bulls` are the rows of genotypes.parquet for all bulls."""
    calendar = Calendar.of(run)
    order = straws_to_order(run, config, plan, farm)
    ordered_bulls = bulls.filter(pl.col("animal_id").is_in([row["bull_id"] for row in order]))
    variants = outlook.variant_results(run, plan, farm)
    harmful = [
        cows.variant_on_farm(variant, farm, ordered_bulls)
        for variant in variants
        if variant["goal"] == "eliminate"
    ]
    lethals = [variant for variant in harmful if teams.is_lethal(variant.locus)]
    to_avoid = [variant for variant in lethals if variant.has_risky_bulls and variant.cows_at_risk]
    other_carriers = [variant for variant in harmful if variant.cows_at_risk and variant not in to_avoid]
    return {
        "farm": farm.herd,
        "head": farm.head,
        "is_thinly_tested": farm.herd["genotyped"] < THIN * farm.head,
        "heifers": set(farm.animals.filter(group="replacement")["animal_id"]),
        "mating_list": farm.mating_list and farm.mating_list.totals,
        "order": order,
        "order_is_known": bool(order) and all(row["bull_id"] in ordered_bulls["animal_id"] for row in order),
        "lethals": lethals,
        "to_test": cows.cows_to_test(farm, lethals),
        "to_avoid": to_avoid,
        "at_risk": cows.at_risk(to_avoid),
        "related_bulls": cows.related_bulls(farm),
        "variants": variants,
        "sentence": outlook.sentence(variants, farm.head, calendar),
        "picture": outlook.picture(variants, calendar, with_baseline=plan != run.scenarios[0]),
        **_in_view_and_folded(other_carriers),
    }


def _in_view_and_folded(variants: list[cows.VariantOnFarm]) -> Row:
    """Carriers of a lethal are always in view. The others are folded away once the page is full."""
    lists: Row = {"in_view": [], "folded": []}
    ids = 0
    for variant in variants:
        ids += len(variant.cows_at_risk)
        fits = teams.is_lethal(variant.locus) or ids <= IDS_IN_VIEW
        lists["in_view" if fits else "folded"].append(variant)
    return lists
