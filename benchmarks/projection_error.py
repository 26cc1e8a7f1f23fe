"""How far the projection is from the mean of the simulation, by herd size and management."""

from typing import Any

import numpy as np

from benchmarks.herds import ages_of
from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import MAIN, REPLACEMENT, Plan
from herdsim.model.farms import one_farm
from herdsim.model.kernel.running import simulate_farm
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from herdsim.planning.rules import rules_for

YEARS = 30
SIZES = (30, 100, 300, 1000)
CASES: dict[str, dict[str, Any]] = {
    "dairy": {},
    "paper": {"preset": "paper"},
    "draw_first": {"preset": "paper", "promotion": "draw_first"},
    "cull_first": {"preset": "paper", "promotion": "cull_first"},
    "male_birth": {"preset": "paper", "market": {"mode": "male_birth", "frequency": 0.1}},
    "top_up": {"preset": "paper", "market": {"mode": "top_up"}},
    "natural_service": {"natural_service": 0.3},
    "cull_carriers": {"cull_carriers": 0.05},
    "keep_non_carriers_first": {"keep_non_carriers_first": True},
    "avoid_carrier_matings": {"avoid_carrier_matings": True},
    "culling, tested_share": {"cull_carriers": 0.1, "tested_share": 0.5},
    "keeping, tested_share": {"keep_non_carriers_first": True, "tested_share": 0.5},
    "avoiding, tested_share": {"avoid_carrier_matings": True, "tested_share": 0.3},
}


def errors(cows: int, case: str, replicates: int) -> tuple[float, float]:
    """The largest error in any year: of either locus's frequency, and of the main herd as a share of its cap.

    A lethal starts at 0.1 and a neutral locus at 0.5. Half of the bulls carry each for five years, then none.
    """
    loci = [Locus("lethal", "A", effect="embryo_lethal"), Locus("neutral", "A")]
    rules = rules_for(resolve(Management.model_validate(CASES[case])), loci, YEARS)
    ages = ages_of(cows, round(cows * rules.replacement_ratio))
    rng = np.random.default_rng(1)
    farm = one_farm(
        ages, np.stack([rng.binomial(1, 0.2, len(ages)), rng.binomial(2, 0.5, len(ages))], 1), cows
    )
    shares = np.where(np.arange(YEARS)[:, None] < 5, 0.25, [1, 0, 0, 0])
    plan = Plan(np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.int8), np.zeros(4, np.int64), shares[:, None])

    course = project(pooled(farm, rules, 1), rules, shares @ plan.dosages / 2, np.zeros((YEARS, 2)))
    _, totals = simulate_farm(farm, course.rules, plan, replicates, seed=1)
    head = totals.head
    counts = totals.counts
    with np.errstate(invalid="ignore"):
        freq = np.nanmean(
            (counts[:, MAIN] + counts[:, REPLACEMENT]) / (2 * head.sum(axis=2)[:, :, None]), axis=0
        )
    size = head[:, :, MAIN].mean(axis=0)
    return float(np.abs(freq - course.freq).max()), float(np.abs(size - course.head[:, MAIN]).max() / cows)


def measure() -> dict[str, str]:
    results = {case: [errors(cows, case, 10_000) for cows in SIZES] for case in CASES}
    return {
        f"{case}, {SIZES} cows": " | ".join(f"{freq:.4f}, {size:.1%}" for freq, size in row)
        for case, row in results.items()
    }
