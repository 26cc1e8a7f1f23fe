"""How often a deadline is met when the plan is followed for one season and then made anew.

The true herd is the plain twin, which shares no code with the projection or with the planner's simulations.
The bulls on offer stay the same ("frozen"), or some are replaced each year by sons of the herd: the oldest
("working_years"), or a random share of them ("turnover").
"""

from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.herds import ages_of
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.management import Management, resolve
from herdsim.config.sires import Deadline, Sires
from herdsim.loci import Locus
from herdsim.model.arrays import Floats, Plan
from herdsim.model.farms import one_farm
from herdsim.model.projection.outline import pooled
from herdsim.model.twin import Animal, Farm
from herdsim.planning.breeding import breeding_for
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.optimiser.plan import OptimisedPlan
from herdsim.planning.rules import rules_for

COWS = 200
HEIFERS = 90
LOCI = [Locus("HH1", "A", effect="embryo_lethal")]
STARTING_FREQ = 0.12
FIRST_YEAR = 2025
DEADLINE = Deadline(by=2033, threshold=0.09, chance=0.8)
SEASONS = 8  # from the first year to the deadline

BULLS = 20
CANDIDATES = 10  # for each bull that is bought
MERIT_SD = 30.0
FUTURE_BULLS = {
    "frozen": None,
    "working_years": FutureBulls(working_years=4, per_year=5, candidates=CANDIDATES, merit_sd=MERIT_SD),
    "turnover": FutureBulls(turnover=0.4, per_year=8, candidates=CANDIDATES, merit_sd=MERIT_SD),
}


class TrueBull(NamedTuple):
    merit: float
    dosage: int


def follow(model: str, seed: int) -> float:
    """Follow a new plan every season, for one of FUTURE_BULLS. Returns the frequency at the deadline."""
    rng = Random(seed)
    future = FUTURE_BULLS[model]
    carriers = rng.sample(range(COWS + HEIFERS), round(2 * STARTING_FREQ * (COWS + HEIFERS)))
    animals = [Animal(int(age), [int(i in carriers)]) for i, age in enumerate(ages_of(COWS, HEIFERS))]
    cows = animals[:COWS]
    heifers = animals[COWS:]
    # Oldest first. Every fourth is a carrier, and a better bull.
    bulls = [TrueBull(bull + 20.0, 1) if bull % 4 == 0 else TrueBull(bull, 0) for bull in range(BULLS)]
    for season in range(SEASONS):
        shares, penalty = _advice(future, cows, heifers, bulls, season)
        dosages = np.array([[bull.dosage] for bull in bulls], np.int8)
        team = Plan(dosages, np.zeros(BULLS, np.int64), shares[None, None])
        farm = Farm(cows, heifers, rules_for(resolve(Management()), LOCI, 1), team, rng)
        farm.main_cap = COWS
        farm.replacement_cap = HEIFERS
        if future is not None:
            bulls = _next_years_bulls(future, farm, bulls, penalty)
        *_, farm = farm.censuses()
        cows = farm.cows
        heifers = farm.heifers
    return sum(animal.genotype[0] for animal in cows + heifers) / (2 * len(cows + heifers))


def _advice(
    future: FutureBulls | None, cows: list[Animal], heifers: list[Animal], bulls: list[TrueBull], season: int
) -> tuple[Floats, float]:
    """This season's shares, and the penalty on young bulls."""
    animals = cows + heifers
    rules = rules_for(resolve(Management()), LOCI, SEASONS - season + 1)
    farms = one_farm([animal.age for animal in animals], [animal.genotype for animal in animals], len(cows))
    merit, dosages = np.array(bulls).T
    ids = [f"B{bull}" for bull in range(BULLS)]
    equal = np.full(BULLS, 1 / BULLS)
    catalogue = make_catalogue(
        ids, [None] * BULLS, merit, equal, dosages[:, None].astype(np.int8), farms, rules.death[0]
    )
    breeding = None if future is None else breeding_for(future, catalogue, farms, LOCI, rules.years)
    sires = Sires(policy="optimised", max_share=1 / BULLS if breeding else 0.2, deadline=DEADLINE)
    start = pooled(farms, rules, 1)
    year = FIRST_YEAR + season
    choice = OptimisedPlan(sires, catalogue, LOCI, farms, start, rules, breeding, year, scheduled=True).choice
    if season == 0 and any(f.topic == "deadline_chance" and f.severity != "note" for f in choice.findings):
        raise RuntimeError("The chance is out of reach from the start, so nothing is promised.")
    return choice.shares[0, 0, :BULLS], 0 if choice.penalty is None else choice.penalty[0, 0]


def _next_years_bulls(
    future: FutureBulls, farm: Farm, bulls: list[TrueBull], penalty: float
) -> list[TrueBull]:
    """The bulls that stay on offer, then the best of their living sons by merit less the penalty."""
    assert future.per_year is not None
    rng = farm.rng
    candidates: list[TrueBull] = []
    while len(candidates) < future.per_year * CANDIDATES:
        calf = farm.calf_of(rng.choice(farm.cows).genotype, [rng.choice(bulls).dosage])
        if calf[0] < 2:
            candidates.append(TrueBull(rng.gauss(0, MERIT_SD), calf[0]))
    candidates.sort(key=lambda son: min(penalty, 1e9) * son.dosage - son.merit)
    if future.turnover is None:
        staying = bulls[future.per_year :]
    else:
        staying = rng.sample(bulls, BULLS - future.per_year)
    return staying + candidates[: future.per_year]


def measure(herds: int = 200) -> dict[str, str]:
    results = {}
    for model in FUTURE_BULLS:
        on_time = np.mean([follow(model, seed) <= DEADLINE.threshold for seed in range(herds)])
        error = np.sqrt(on_time * (1 - on_time) / herds)
        name = f"{model}, share of {herds} herds on time at chance {DEADLINE.chance}"
        results[name] = f"{on_time:.3f} ± {error:.3f}"
    return results
