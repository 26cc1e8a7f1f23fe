"""Whole runs as a user starts them: the example, the paper, and the simulated national herd."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks.baseline import YEARS, herd_years_a_second
from benchmarks.page import load_times

FARMS = 11_000
LOCI = 20
REPLICATES = 100


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float  # of every process
    mib: float  # of the largest


def herdsim(folder: Path, *arguments: object, cache: Path | None = None, source: Path | None = None) -> Usage:
    """Run a command in `folder`. `source` holds another version of the package, to be run instead."""
    environment = dict(os.environ)
    if cache:
        environment["HERDSIM_CACHE"] = str(cache)
    if source:
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(source), os.environ.get("PYTHONPATH")]))
    start = time.monotonic()
    log = folder / "output.txt"
    with log.open("w") as output:
        command = [sys.executable, "-m", "herdsim", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(log.read_text())
    return Usage(time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def first_runs(folder: Path) -> dict[str, float]:
    herdsim(folder, "example", "small")
    run = ("run", "small/config.yaml", "--cores", 2, "--config")
    return {
        "example, with compiling, s": herdsim(folder, *run, "outdir=cold", cache=folder / "cache").wall,
        "example, compiled, s": herdsim(folder, *run, "outdir=warm", cache=folder / "cache").wall,
        "paper, with compiling, s": herdsim(folder, "paper", "paper", cache=folder / "paper-cache").wall,
    }


def _population(
    folder: Path, farms: int, loci: int = LOCI, breeds: int = 2, fully_tested: bool = False
) -> Usage:
    shutil.rmtree(folder / "herds", ignore_errors=True)
    sizes = ("--herds", farms, "--loci", loci, "--breeds", breeds)
    kind = ["--fully-tested"] if fully_tested else []
    usage = herdsim(folder, "example", "herds", *sizes, "--format", "bed", *kind)
    _keep_one_scenario(folder / "herds" / "config.yaml")
    return usage


def _keep_one_scenario(path: Path) -> None:
    config = yaml.safe_load(path.read_text())
    config.pop("mating_list", None)
    config["scenarios"] = {"today": {"sires": {"policy": "catalogue"}}}
    path.write_text(yaml.safe_dump(config))


def _run(
    folder: Path, replicates: int, cores: int, source: Path | None = None
) -> tuple[Usage, dict[str, list[tuple[float, float]]]]:
    """Also each step's jobs, as CPU seconds and MiB."""
    shutil.rmtree(folder / "results", ignore_errors=True)
    usage = herdsim(
        folder,
        "run",
        "herds/config.yaml",
        "--cores",
        cores,
        "--config",
        f"replicates={replicates}",
        source=source,
    )
    steps = defaultdict(list)
    for log in sorted((folder / "results" / "logs").rglob("*.log"), key=lambda log: log.stat().st_mtime):
        for step, cpu, mib in re.findall(r"(\w+): .*, ([\d.]+) s of CPU, (\d+) MiB", log.read_text()):
            steps[step].append((float(cpu), float(mib)))
    return usage, steps


def national(folder: Path) -> dict[str, float | str]:
    figures: dict[str, float | str] = {
        "writing the example, s": _population(folder, FARMS, fully_tested=True).wall
    }
    _run(folder, 1, 2)  # compiles

    before = herd_years_a_second()
    two, steps = _run(folder, REPLICATES, 2)
    baseline = FARMS * REPLICATES * YEARS * LOCI / ((before + herd_years_a_second()) / 2)
    figures |= {"2 cores, s": two.wall, "CPU s": two.cpu, "times the baseline": baseline / two.cpu}
    figures |= {
        "largest process, MiB": two.mib,
        "report, MB": (folder / "results/report.html").stat().st_size / 1e6,
    }
    figures |= load_times(folder / "results" / "report.html")
    figures |= {step: _jobs(jobs) for step, jobs in steps.items()}
    one = _run(folder, REPLICATES, 1)[0]
    figures |= {"1 core, s": one.wall, "gain from the second core": one.wall / two.wall}
    figures["the same gain for the kernel alone"] = 2 * _kernels_at_once(1) / _kernels_at_once(2)
    return figures


def scaling(folder: Path) -> dict[str, str]:
    """A tenth of the national herd, and then more of one thing at a time."""
    figures = {}
    few = FARMS // 10
    _population(folder, 10)
    _run(folder, 1, 2)  # compiles
    for name, farms, loci, breeds, replicates in (
        (f"{few:,} farms", few, LOCI, 2, REPLICATES),
        ("ten times the farms", FARMS, LOCI, 2, REPLICATES),
        ("ten times the replicates", few, LOCI, 2, 10 * REPLICATES),
        ("ten times the loci", few, 10 * LOCI, 2, REPLICATES),
        ("ten breeds", few, LOCI, 10, REPLICATES),
    ):
        _population(folder, farms, loci, breeds, fully_tested=True)
        usage, steps = _run(folder, replicates, 2)
        figures[name] = f"{usage.cpu:.0f} CPU s, {usage.mib:.0f} MiB; simulating: {_jobs(steps['simulate'])}"
    return figures


def _kernels_at_once(processes: int) -> float:
    """Wall seconds. Two virtual cores may share a physical one, and then no program gains twofold."""
    command = [sys.executable, "-c", "from benchmarks.kernel import rate; rate(20, farms=600)"]
    start = time.monotonic()
    for process in [subprocess.Popen(command, cwd=Path(__file__).parents[1]) for _ in range(processes)]:
        process.wait()
    return time.monotonic() - start


def _jobs(jobs: list[tuple[float, float]]) -> str:
    return f"{sum(cpu for cpu, _ in jobs):.1f} CPU s in {len(jobs)}, {max(mib for _, mib in jobs):.0f} MiB"
