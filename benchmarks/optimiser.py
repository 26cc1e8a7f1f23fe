"""Time to plan 30 years from a national catalogue, with a deadline at every locus."""

import time

import numpy as np

from benchmarks.herds import alike
from herdsim.config.management import Management, resolve
from herdsim.config.sires import Deadline, Sires
from herdsim.loci import Locus
from herdsim.model.projection.course import GROUPS, project
from herdsim.model.projection.outline import pooled
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.optimiser.plan import OptimisedPlan
from herdsim.planning.rules import rules_for

BULLS, LOCI, YEARS, FARMS, COWS, HEIFERS = 3700, 20, 30, 11_000, 400, 180


def measure() -> dict[str, float]:
    """Simulated: half of the loci are lethal, all start near 0.025, and carriers have more merit."""
    rng, head = np.random.default_rng(1), COWS + HEIFERS
    loci = [Locus(f"L{i}", "A", effect="embryo_lethal" if i % 2 else "neutral") for i in range(LOCI)]
    rules = rules_for(resolve(Management()), loci, YEARS)
    farms = alike(
        COWS, HEIFERS, (rng.integers(20, size=(FARMS * head, LOCI), dtype=np.int8) == 0).view(np.int8)
    )
    doses, names = rng.binomial(1, 0.08, (BULLS, LOCI)).astype(np.int8), [f"B{i}" for i in range(BULLS)]
    merit, share = rng.normal(size=BULLS) + 0.3 * doses.sum(axis=1), np.full(BULLS, 1 / BULLS)
    catalogue = make_catalogue(names, [None] * BULLS, merit, share, doses, farms.freq, rules.death[0])
    teams = catalogue.team_freq(np.tile(catalogue.share, (YEARS, 1)))
    project(pooled(farms, rules, 1), rules, *teams)  # compiles, or loads the cache

    times = [time.process_time()]
    start = pooled(farms, rules, GROUPS)
    project(start, rules, *teams)
    times.append(time.process_time())
    sires = Sires(policy="optimised", max_share=0.1, deadline=Deadline(year=12))
    plan = OptimisedPlan(sires, catalogue, loci, farms, start, rules)
    times.append(time.process_time())
    plan.frontier(0.01)
    times.append(time.process_time())
    names = ["projection of 11,000 farms, CPU s", "optimised plan, CPU s", "its frontier, CPU s"]
    return dict(zip(names, np.diff(times).tolist(), strict=True))
