"""Mating lists on a simulated truth in which only bulls are tested: is following them as good as they say?

The population is bred here, with no code of herdsim's. herdsim sees a pedigree with gaps and wrong sires, and
the bulls' statuses. The cows' true genotypes are used only to score its lists.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

import herdsim

YEARS = 30
PRESENT_AGES = 6  # the youngest so many years' heifers are on the farms
BULLS_A_YEAR = 8
WORKING_YEARS = 3
FOUNDER_FREQUENCY = 0.05
UNKNOWN_PARENTS = 0.1
WRONG_SIRES = 0.04
CENSUS_YEAR = 2025
COST = 400


@dataclass(frozen=True)
class SimulatedTruth:
    config: dict[str, Any]  # with the tables that a user would have
    dosages: dict[str, NDArray[np.int8]]  # by ID, at each locus
    loci: list[str]


def simulate_truth(
    seed: int, farms: int, heifers: int, loci: int = 6, unknown: float = UNKNOWN_PARENTS
) -> SimulatedTruth:
    """Breed `farms` closed herds of `heifers` calves a year, served by a shared team of bulls."""
    rng = np.random.default_rng(seed)
    names = [f"L{locus + 1}" for locus in range(loci)]
    cohort = farms * heifers + BULLS_A_YEAR
    born = np.repeat(np.arange(YEARS), cohort)
    place = np.tile(np.arange(cohort), YEARS)
    male = place >= farms * heifers
    farm = np.where(male, rng.integers(0, farms, len(born)), place // heifers)
    sire = np.full(len(born), -1)
    dam = np.full(len(born), -1)
    dosage = (rng.random((len(born), loci)) < 2 * FOUNDER_FREQUENCY / (1 + FOUNDER_FREQUENCY)).astype(np.int8)
    recorded_sire = sire.copy()
    for year in range(PRESENT_AGES, YEARS):
        calves = np.flatnonzero(born == year)
        team = np.flatnonzero(male & (born <= year - 2) & (born > year - 2 - WORKING_YEARS))
        use = rng.dirichlet(np.full(len(team), 2.0))
        waiting = calves
        while len(waiting):  # a homozygote dies, and another calf takes its place
            sire[waiting] = rng.choice(team, len(waiting), p=use)
            dam_year = year - rng.integers(2, PRESENT_AGES + 1, len(waiting))
            dam[waiting] = (
                dam_year * cohort + farm[waiting] * heifers + rng.integers(0, heifers, len(waiting))
            )
            passing = dosage[[sire[waiting], dam[waiting]]] / 2
            dosage[waiting] = (rng.random(passing.shape) < passing).sum(axis=0)
            waiting = waiting[(dosage[waiting] == 2).any(axis=1)]
        wrong = ~male[calves] & (rng.random(len(calves)) < WRONG_SIRES)
        recorded_sire[calves] = np.where(wrong, rng.choice(team, len(calves), p=use), sire[calves])

    ids = np.array([f"{'B' if is_male else 'C'}{row}" for row, is_male in enumerate(male)], object)

    def as_recorded(parent: NDArray[np.int64]) -> pl.Series:
        known = (parent >= 0) & (male | (rng.random(len(born)) >= unknown))
        return pl.Series(ids[parent].tolist()).set(pl.Series(~known), None)

    everyone = pl.DataFrame(
        {
            "animal_id": ids.tolist(),
            "sire_id": as_recorded(recorded_sire),
            "dam_id": as_recorded(dam),
            "birth_year": born + CENSUS_YEAR - YEARS + 1,
            "sex": np.where(male, "M", "F"),
            "herd_id": [f"farm{each + 1}" for each in farm],
        }
    )
    for locus, name in enumerate(names):
        status = pl.Series(name, np.where(dosage[:, locus], "carrier", "free"))
        everyone = everyone.with_columns(status.set(pl.Series(~male), None))
    present = ~male & (born >= YEARS - PRESENT_AGES)
    in_catalogue = male & (born < YEARS - 1) & (born >= YEARS - 1 - WORKING_YEARS)
    bulls = everyone.filter(in_catalogue).select("sire_id", "dam_id", *names, bull_id="animal_id")
    config = {
        "animals": everyone.filter(present),
        "bulls": bulls.with_columns(
            merit=rng.normal(200, 30, bulls.height).round(), share=rng.dirichlet(np.full(bulls.height, 2.0))
        ),
        "pedigree": everyone.filter(~present & ~in_catalogue).drop("herd_id"),
        "loci": pl.DataFrame({"locus": names, "allele": "A", "effect": "embryo_lethal", "cost": COST}),
        "census_year": CENSUS_YEAR,
        "merit_value": 1,
    }
    return SimulatedTruth(config, dict(zip(ids, dosage, strict=True)), names)


def score_lists(truth: SimulatedTruth, **settings: Any) -> NDArray[np.float64]:
    """Affected calves: as the lists expect, as they truly give, and as their straws give at random."""
    matings = herdsim.mate(truth.config, mating_list=settings)
    totals = np.array([matings["p_affected"].sum(), 0, 0])
    for _, farm in matings.groupby("herd_id"):
        cows = np.array([truth.dosages[name] for name in farm["animal_id"]]) / 2
        bulls = np.array([truth.dosages[name] for name in farm["bull_id"]]) / 2
        totals[1:] += [(cows * bulls).sum(), (cows * bulls.mean(axis=0)).sum()]
    return totals


def measure(truths: int = 12) -> dict[str, float]:
    figures = {}
    for label, unknown, settings in (
        ("all parents known", 0.0, {"scenario": "catalogue"}),
        ("all known, free choice", 0.0, {}),
        ("a tenth unknown", UNKNOWN_PARENTS, {"scenario": "catalogue"}),
        ("a tenth, no inbreeding_cost", UNKNOWN_PARENTS, {"scenario": "catalogue", "inbreeding_cost": 0}),
    ):
        simulated = (simulate_truth(seed, farms=4, heifers=50, unknown=unknown) for seed in range(truths))
        expected, true, at_random = np.sum([score_lists(truth, **settings) for truth in simulated], axis=0)
        figures[f"{label}: % of random"] = 100 * true / at_random
        figures[f"{label}: affected calves"] = true
        figures[f"{label}: expected"] = expected
    return figures
