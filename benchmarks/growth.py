"""How time and memory grow when one thing is made ten times as large. Each run is from files to report."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import polars as pl
import yaml

from benchmarks.pipeline import LOCI, REPLICATES, Usage, _population, _run, herdsim

FARMS = 300
CELLS = 4
TIMES = 10

Measured = tuple[Usage, dict[str, list[tuple[float, float]]]]  # as `_run` gives it


def measure(folder: Path) -> dict[str, str]:
    _population(folder, 10)
    _run(folder, 1, 2)  # compiles
    return _pedigree_and_loci(folder) | _bulls(folder) | _cells(folder)


def _pedigree_and_loci(folder: Path) -> dict[str, str]:
    runs = []
    for farms, loci in ((FARMS, LOCI), (TIMES * FARMS, LOCI), (FARMS, TIMES * LOCI)):
        _population(folder, farms, loci)
        runs.append(_run(folder, REPLICATES, 2))
    return {
        "farms, with their pedigree": _compared(runs[0], runs[1], ["infer_genotypes"]),
        "loci": _compared(runs[0], runs[2], ["infer_genotypes"]),
    }


def _bulls(folder: Path) -> dict[str, str]:
    """With the example's four scenarios and its mating lists, which all choose among the bulls."""
    shutil.rmtree(folder / "herds")
    herdsim(folder, "example", "herds", "--herds", FARMS)
    _run(folder, 1, 2)  # compiles the mating lists' kernels
    before = _run(folder, REPLICATES, 2)
    # Each bull gets untested brothers with his merit, who divide his share with him.
    path = folder / "herds" / "bulls.csv"
    bulls = pl.read_csv(path, infer_schema=False).with_columns(pl.col("share").cast(pl.Float64) / TIMES)
    brothers = [bulls.with_columns(pl.col("bull_id") + f"-{number}") for number in range(1, TIMES)]
    pl.concat([bulls, *brothers]).write_csv(path)
    steps = ["plan_sires", "plan_matings", "list_matings"]
    return {f"bulls, from {bulls.height}": _compared(before, _run(folder, REPLICATES, 2), steps)}


def _cells(folder: Path) -> dict[str, str]:
    """A sweep of penalties is the only scenario."""
    _population(folder, FARMS)
    path = folder / "herds" / "config.yaml"
    runs = []
    for cells in (CELLS, TIMES * CELLS):
        grid = {"sires": {"policy": "penalty"}, "sweep": {"sires.penalty": list(range(cells))}}
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"scenarios": {"grid": grid}}))
        runs.append(_run(folder, REPLICATES, 2))
    return {"a sweep's cells": _compared(runs[0], runs[1], ["plan_sires", "simulate"])}


def _compared(before: Measured, after: Measured, steps: Sequence[str]) -> str:
    """The whole runs, and apart from them the `steps` that bear the added work, since the rest hides it."""
    first, second = (sum(cpu for step in steps for cpu, _ in run[1][step]) for run in (before, after))
    small, large = before[0], after[0]
    return (
        f"{large.cpu / small.cpu:.1f} × {small.cpu:.0f} CPU s; "
        f"{large.mib / small.mib:.1f} × {small.mib:.0f} MiB; "
        f"{', '.join(steps)}: {second / first:.1f} × {first:.1f} CPU s"
    )
