"""What mating lists cost: one farm from its own files, and many farms against simulating them."""

from pathlib import Path

import polars as pl
import yaml

from benchmarks.mating_truth import simulate_truth
from benchmarks.pipeline import FARMS, _jobs, _population, _run, herdsim

_STEPS = ("plan_matings", "list_matings", "join_matings")


def one_farm(folder: Path) -> dict[str, float]:
    """500 untested females with 30 years of pedigree, 24 tested bulls and 6 lethals."""
    config = simulate_truth(seed=1, farms=1, heifers=100).config | {"economics": {"test_cost": 30}}
    (folder / "farm").mkdir()
    for name, table in config.items():
        if isinstance(table, pl.DataFrame):
            table.write_csv(folder / "farm" / f"{name}.csv")
            config[name] = f"{name}.csv"
    (folder / "farm" / "config.yaml").write_text(yaml.safe_dump(config))
    mate = ("mate", "farm/config.yaml", "--config")
    figures: dict[str, float] = {}
    for label, settings in (("free choice", "{}"), ("a scenario's shares", "{scenario: catalogue}")):
        herdsim(folder, *mate, f"mating_list={settings}", "outdir=compiling")
        usage = herdsim(folder, *mate, f"mating_list={settings}", "outdir=timed")
        figures |= {f"{label}, s": usage.wall, f"{label}, CPU s": usage.cpu}
    return figures


def national(folder: Path, farms: int = FARMS) -> dict[str, float | str]:
    """Lists that keep to today's shares of every bull, which is the slowest kind."""
    _population(folder, farms)
    path = folder / "herds" / "config.yaml"
    config = yaml.safe_load(path.read_text())
    path.write_text(yaml.safe_dump(config | {"mating_list": {"scenario": "today"}}))
    _run(folder, 1, 2)  # compiles
    _, steps = _run(folder, config["replicates"], 2)
    listing = sum(cpu for step in _STEPS for cpu, _ in steps[step])
    simulating = sum(cpu for cpu, _ in steps["simulate"])
    figures: dict[str, float | str] = {step: _jobs(steps[step]) for step in (*_STEPS, "simulate")}
    return figures | {f"lists / simulating {config['replicates']} replicates": listing / simulating}
