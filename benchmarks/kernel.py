"""The kernel on the benchmark herd, against the baseline and against drawing random numbers alone."""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.baseline import COWS, YEARS, YOUNG, herd_years_a_second
from benchmarks.herds import alike
from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import Plan
from herdsim.model.kernel.running import draw_shared
from herdsim.planning.rules import rules_for
from herdsim.simulation.batch_inputs import BatchInputs
from herdsim.simulation.batches import simulate_batch

FARMS = 100
REPLICATES = 500
ROUNDS = 5


def rate(loci: int, farms: int = FARMS) -> float:
    """Herd-years per CPU second, through the function that the pipeline's jobs call, file and all."""
    head = COWS + YOUNG
    dosages = (
        np.random.default_rng(1).binomial(2, 1 if loci == 1 else 0.03, (farms * head, loci)).astype(np.int8)
    )
    herds = alike(COWS, YOUNG, dosages)
    rules = rules_for(resolve(Management(preset="paper")), [Locus(f"L{i}", "A") for i in range(loci)], YEARS)
    plan = Plan.in_turn([0], YEARS, loci)
    cells = np.zeros(farms, np.int64)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        draws = draw_shared(herds, rules, plan, REPLICATES, 1)
        limits = np.outer([0.01, 0], np.ones(loci))
        simulate_batch(
            Path(folder) / "batch.npz", herds, range(farms), BatchInputs(rules, plan, draws, limits, cells, 1)
        )
        return farms * REPLICATES * YEARS / (time.process_time() - start)


def draws_a_second() -> float:
    rng = np.random.default_rng(1)
    block = np.empty(8192, np.float32)
    start = time.process_time()
    for _ in range(20_000):
        rng.random(dtype=np.float32, out=block)
    return 20_000 * len(block) / (time.process_time() - start)


def measure() -> dict[str, float]:
    """The programs take turns, and each ratio is the median over the rounds."""
    rate(1, farms=1)  # compiles, or loads the cache
    baseline, one, twenty, draws = np.transpose(
        [(herd_years_a_second(), rate(1), rate(20), draws_a_second()) for _ in range(ROUNDS)]
    )
    return {
        "baseline, herd-years per CPU s": median(baseline),
        "1 locus, herd-years per CPU s": median(one),
        "1 locus, times the baseline": median(one / baseline),
        "20 loci, herd-years per CPU s": median(twenty),
        "20 loci, times the baseline": median(twenty / baseline),
        "NumPy's random draws per CPU s": median(draws),
        "one such draw an animal, times the baseline": median(draws / (COWS + YOUNG) / baseline),
    }
