"""What each management option costs against the plain scenario, on 200 simulated farms with 20 loci."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baseline import herd_years_a_second
from herdsim.commands.checking import plan_all, read_all
from herdsim.commands.cli import main
from herdsim.config import load_config
from herdsim.simulation.batch_inputs import prepare_batches
from herdsim.simulation.batches import simulate_batch

FARMS = 200
LOCI = 20
REPLICATES = 100
ROUNDS = 3
OPTIONS: dict[str, dict[str, Any]] = {
    "plain": {},
    "avoid_carrier_matings": {"management": {"avoid_carrier_matings": True}},
    "keep_non_carriers_first": {"management": {"keep_non_carriers_first": True}},
    "cull_carriers: 0.1": {"management": {"cull_carriers": 0.1}},
    "avoiding, tested_share: 0.3": {"management": {"avoid_carrier_matings": True, "tested_share": 0.3}},
    "keeping, tested_share: 0.3": {"management": {"keep_non_carriers_first": True, "tested_share": 0.3}},
    "culling, tested_share: 0.3": {"management": {"cull_carriers": 0.1, "tested_share": 0.3}},
    "natural_service: 0.3": {"management": {"natural_service": 0.3}},
    "market top_up": {"management": {"market": {"mode": "top_up"}}},
    "team_size: 5": {"sires": {"team_size": 5}},
    "team_size: 5 with avoidance": {"sires": {"team_size": 5}, "management": {"avoid_carrier_matings": True}},
    "frozen bulls": {"future_bulls": {"model": "frozen"}},
    "frozen bulls with avoidance": {
        "future_bulls": {"model": "frozen"},
        "management": {"avoid_carrier_matings": True},
    },
}


def measure() -> dict[str, float]:
    """CPU time to breed the bulls and run the farms. The options take turns, and medians are compared."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(
            ["example", str(folder / "example"), "--herds", str(FARMS), "--loci", str(LOCI), "--fully-tested"]
        )
        overrides = {"scenarios": OPTIONS, "replicates": REPLICATES}
        config = load_config(folder / "example" / "config.yaml", overrides, merge=False)
        population = read_all(config).population
        assert population is not None
        plans = plan_all(config, population, frontier=False)

        def seconds(option: str) -> float:
            start = time.process_time()
            ready, _ = prepare_batches(config, population, plans.farms, plans.scenarios[option])
            simulate_batch(folder / "batch.npz", plans.farms, range(FARMS), ready)
            return time.process_time() - start

        for option in ("plain", "avoid_carrier_matings"):  # compiles both kernels, or loads them
            seconds(option)
        rounds = [[*map(seconds, OPTIONS), herd_years_a_second()] for _ in range(ROUNDS)]
    *times, baseline = np.median(rounds, axis=0).tolist()
    rate = FARMS * REPLICATES * config.years / times[0]
    figures = {"plain, herd-years per CPU s": rate, "plain, times the baseline": rate * LOCI / baseline}
    return figures | {
        f"{option}, times plain": own / times[0] for option, own in list(zip(OPTIONS, times, strict=True))[1:]
    }
