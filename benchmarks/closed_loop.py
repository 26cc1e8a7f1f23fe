"""How often a deadline is met when the plan is followed for one season and then made anew.

The true herd is the plain twin, which shares no code with the projection or with the planner's simulations.
Its catalogue is frozen, or loses its oldest quarter each season (`working_years`), or loses two bulls in five
at random (`turnover`).
"""

from random import Random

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

COWS, HEIFERS, START, THRESHOLD = 200, 90, 0.12, 0.09
FIRST, BY, CHANCE = 2025, 2033, 0.8
BULLS, NEW, CANDIDATES, MERIT_SD = 20, 5, 10, 30.0
STAYING = 12  # under the default turnover
LOCI = [Locus("HH1", "A", effect="embryo_lethal")]


def follow(model: str, seed: int) -> float:
    """The herd's frequency at the deadline."""
    rng, management = Random(seed), resolve(Management())
    carriers = rng.sample(range(COWS + HEIFERS), round(2 * START * (COWS + HEIFERS)))
    animals = [Animal(int(age), [int(i in carriers)]) for i, age in enumerate(ages_of(COWS, HEIFERS))]
    cows, heifers = animals[:COWS], animals[COWS:]
    # Merit and dosage, oldest first. Every fourth is a carrier, and a better bull.
    bulls = [(bull + 20.0 * (bull % 4 == 0), int(bull % 4 == 0)) for bull in range(BULLS)]
    for year in range(FIRST, BY):
        shares, penalty = _advice(model, cows, heifers, bulls, year)
        dosages = np.array([[dosage] for _, dosage in bulls], np.int8)
        team = Plan(dosages, np.zeros(BULLS, np.int64), shares[None, None])
        farm = Farm(cows, heifers, rules_for(management, LOCI, 1), team, rng)
        farm.main_cap, farm.replacement_cap = COWS, HEIFERS
        if model != "frozen":
            staying = bulls[NEW:] if model == "working_years" else rng.sample(bulls, STAYING)
            bulls = staying + _sons(farm, [dosage for _, dosage in bulls], penalty, BULLS - len(staying))
        *_, farm = farm.censuses()
        cows, heifers = farm.cows, farm.heifers
    return sum(animal.genotype[0] for animal in cows + heifers) / (2 * len(cows + heifers))


def _advice(
    model: str, cows: list[Animal], heifers: list[Animal], bulls: list[tuple[float, int]], year: int
) -> tuple[Floats, float]:
    """This season's shares, and the penalty on young bulls."""
    animals, rules = cows + heifers, rules_for(resolve(Management()), LOCI, BY - year + 1)
    farms = one_farm([animal.age for animal in animals], [animal.genotype for animal in animals], len(cows))
    merit, dosages = np.array(bulls).T
    ids, equal = [f"B{bull}" for bull in range(BULLS)], np.full(BULLS, 1 / BULLS)
    catalogue = make_catalogue(
        ids, [None] * BULLS, merit, equal, dosages[:, None].astype(np.int8), farms, rules.death[0]
    )
    working_years = BULLS // NEW if model == "working_years" else None
    future = FutureBulls(working_years=working_years, candidates=CANDIDATES, merit_sd=MERIT_SD)
    breeding = breeding_for(future, catalogue, farms, LOCI, rules.years) if model != "frozen" else None
    deadline = Deadline(by=BY, threshold=THRESHOLD, chance=CHANCE)
    sires = Sires(policy="optimised", max_share=1 / BULLS if breeding else 0.2, deadline=deadline)
    start = pooled(farms, rules, 1)
    choice = OptimisedPlan(sires, catalogue, LOCI, farms, start, rules, breeding, year, scheduled=True).choice
    if year == FIRST and any(f.topic == "deadline_chance" and f.severity != "note" for f in choice.findings):
        raise RuntimeError("The chance is out of reach from the start, so nothing is promised.")
    return choice.shares[0, 0, :BULLS], 0 if choice.penalty is None else choice.penalty[0, 0]


def _sons(farm: Farm, sires: list[int], penalty: float, count: int) -> list[tuple[float, int]]:
    rng, candidates = farm.rng, list[tuple[float, int]]()
    while len(candidates) < count * CANDIDATES:
        calf = farm.calf_of(rng.choice(farm.cows).genotype, [rng.choice(sires)])
        if calf[0] < 2:
            candidates.append((rng.gauss(0, MERIT_SD), calf[0]))
    return sorted(candidates, key=lambda son: min(penalty, 1e9) * son[1] - son[0])[:count]


def measure(herds: int = 200) -> dict[str, float]:
    return {
        f"{model} bulls, share of {herds} herds on time at chance {CHANCE}": float(
            np.mean([follow(model, seed) <= THRESHOLD for seed in range(herds)])
        )
        for model in ("frozen", "working_years", "turnover")
    }
