"""What mating lists cost: one farm from its own files, and many farms against simulating them."""

import shutil
from pathlib import Path

import polars as pl
import yaml

from benchmarks.mating_truth import simulate_truth
from benchmarks.pipeline import FARMS, LOCI, _jobs, _run, herdsim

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
    """The example's own lists, and two other kinds, against simulating one scenario as the example does."""
    _run_example(folder, 10, {}, replicates=1)  # compiles
    figures: dict[str, float | str] = {}
    simulating = 0.0
    for label, settings, replicates in (
        ("the example's plan", None, None),
        ("free choice", {}, 1),
        ("today's shares of every bull", {"scenario": "todays_bulls"}, 1),
    ):
        steps = _run_example(folder, farms, settings, replicates)
        if replicates is None:
            simulating = sum(cpu for cpu, _ in steps["simulate"])
            figures["simulating one scenario"] = _jobs(steps["simulate"])
        jobs = [job for step in _STEPS for job in steps[step]]
        figures[label] = _jobs(jobs)
        figures[f"{label} / simulating"] = sum(cpu for cpu, _ in jobs) / simulating
    return figures


def _run_example(
    folder: Path, farms: int, settings: dict[str, str] | None, replicates: int | None
) -> dict[str, list[tuple[float, float]]]:
    """Run only the scenario that the lists follow. Where an argument is None, the example's own holds."""
    shutil.rmtree(folder / "herds", ignore_errors=True)
    herdsim(folder, "example", "herds", "--herds", farms, "--loci", LOCI, "--format", "bed")
    path = folder / "herds" / "config.yaml"
    config = yaml.safe_load(path.read_text())
    if settings is not None:
        config["mating_list"] = settings
    name = config["mating_list"].get("scenario", "todays_bulls")
    config["scenarios"] = {name: config["scenarios"][name]}
    path.write_text(yaml.safe_dump(config))
    return _run(folder, replicates or config["replicates"], 2)[1]
