"""Time to plan 30 years from a national catalogue, with a deadline at every locus."""

import time

import numpy as np

from benchmarks.herds import alike
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.management import Management, resolve
from herdsim.config.sires import Deadline, Sires
from herdsim.loci import Locus
from herdsim.model.kernel.running import draw_shared
from herdsim.model.projection.course import GROUPS, project
from herdsim.model.projection.outline import pooled
from herdsim.planning.breeding import breeding_for
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.optimiser.plan import OptimisedPlan
from herdsim.planning.rules import rules_for

BULLS = 3700
LOCI = 20
YEARS = 30
FARMS = 11_000
COWS = 400
HEIFERS = 180


def measure(models: tuple[str, ...] = ("frozen", "bred")) -> dict[str, float]:
    """Simulated: half of the loci are lethal, all start near 0.025, and carriers have more merit."""
    rng = np.random.default_rng(1)
    head = COWS + HEIFERS
    loci = [Locus(f"L{i}", "A", effect="embryo_lethal" if i % 2 else "neutral") for i in range(LOCI)]
    rules = rules_for(resolve(Management()), loci, YEARS)
    farms = alike(
        COWS, HEIFERS, (rng.integers(20, size=(FARMS * head, LOCI), dtype=np.int8) == 0).view(np.int8)
    )
    dosages = rng.binomial(1, 0.08, (BULLS, LOCI)).astype(np.int8)
    names = [f"B{i}" for i in range(BULLS)]
    merit = rng.normal(size=BULLS) + 0.3 * dosages.sum(axis=1)
    share = np.full(BULLS, 1 / BULLS)
    catalogue = make_catalogue(names, [None] * BULLS, merit, share, dosages, farms, rules.death[0])
    teams = catalogue.team_freq(np.tile(catalogue.share, (YEARS, 1)))
    breeding = breeding_for(FutureBulls(per_year=25), catalogue, farms, loci, YEARS)
    project(pooled(farms, rules, 1), rules, *teams)  # these two compile, or load the cache
    draw_shared(farms, rules, catalogue.plan(np.tile(catalogue.share, (YEARS, 1)), 0, breeding), 1, 0)
    times = {}
    last = time.process_time()

    def lap(name: str) -> None:
        nonlocal last
        times[f"{name}, CPU s"] = time.process_time() - last
        last = time.process_time()

    start = pooled(farms, rules, GROUPS)
    project(start, rules, *teams)
    lap("projection of 11,000 farms")
    for model in models:
        for kind, deadline in (("margin", Deadline(year=12)), ("chance", Deadline(year=12, chance=0.9))):
            sires = Sires(policy="optimised", max_share=0.1, deadline=deadline)
            plan = OptimisedPlan(
                sires, catalogue, loci, farms, start, rules, breeding if model == "bred" else None
            )
            lap(f"{model} bulls, plan for a {kind}")
            plan.frontier(0.01)
            lap(f"{model} bulls, frontier for a {kind}")
    return times
