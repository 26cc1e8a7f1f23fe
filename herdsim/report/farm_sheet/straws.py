"""The straws that a farm should order for the coming season."""

from collections import defaultdict

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.report import teams
from herdsim.report.farm_sheet.records import FarmRecords
from herdsim.results.stored_run import Row, StoredRun


def straws_to_order(run: StoredRun, config: Config, plan: str, farm: FarmRecords) -> list[Row]:
    """A row for each bull, the most straws first: `bull_id`, `name`, `semen` and `straws` for first services.

    They are those of the farm's mating list if it has one, and otherwise the plan's shares of its females.
    """
    if farm.mating_list:
        return farm.mating_list.straws.select("bull_id", "name", "semen", "straws").to_dicts()
    team = run.sire_plan.filter(scenario=plan, year=1).sort("bull_id")
    sires = config.sires_of(plan)
    if team.is_empty() or (sires.genotypes and sires.start_year == 1):
        return []
    females = females_by_breed(farm)
    expected = np.zeros(team.height)
    for breed, count in females.items():
        expected += count * _shares(team, teams.bull_breeds_for(run, config, breed))
    order = team.select("bull_id", "name", semen=pl.lit(None), straws=_whole_straws(expected))
    return order.filter(pl.col("straws") > 0).sort("straws", descending=True, maintain_order=True).to_dicts()


def females_by_breed(farm: FarmRecords) -> dict[str | None, int]:
    """The farm's cows and its heifers of a year or more. Unlisted cows count under its own breed."""
    counts: dict[str | None, int] = defaultdict(int)
    for animal in farm.animals.filter((pl.col("group") == "main") | (pl.col("age") >= 1)).iter_rows(
        named=True
    ):
        counts[animal.get("breed")] += 1
    counts[farm.herd["breed"]] += max(0, farm.herd["main_size"] - farm.herd["cows_listed"])
    return counts


def _shares(team: pl.DataFrame, bull_breeds: dict[str, float]) -> np.ndarray:
    """Each bull's share of the matings of cows that get those breeds of bulls."""
    shares = team["share"].to_numpy()
    if bull_breeds:
        weights = np.array([bull_breeds.get(breed, 0.0) for breed in team["breed"]])
        within_breeds = weights * team["share_in_breed"].fill_null(0).to_numpy()
        shares = within_breeds if within_breeds.any() else shares
    return np.asarray(shares / shares.sum())


def _whole_straws(expected: np.ndarray) -> np.ndarray:
    """Whole numbers with the same total, by the method of the largest remainders."""
    straws = np.floor(expected).astype(np.int64)
    spare = round(expected.sum()) - straws.sum()
    straws[np.argsort(straws - expected, kind="stable")[:spare]] += 1
    return straws
