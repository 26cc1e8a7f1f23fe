"""Today's code beside release 1.1.0, on files that 1.1.0 wrote. It needs a clone with its history."""

import compileall
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from benchmarks.pipeline import FARMS, LOCI, REPLICATES, _jobs, _keep_one_scenario, _population, _run, herdsim
from herdsim.commands.example.herd_book import simulate_herd_book
from herdsim.commands.example.inheritance import NO_CALL
from herdsim.commands.example.variants import variants

ROOT = Path(__file__).parents[1]
COMMIT = "3ac6960"  # release 1.1.0
FEW_FARMS = 10  # enough to compile every kernel
KERNEL_ROUNDS = 11
TIMING_KERNEL = """
import sys
from benchmarks.kernel import rate
for loci in sys.stdin:
    print(rate(int(loci), farms=40))
"""


def first_answer(folder: Path) -> dict[str, float]:
    """Wall seconds on two cores: of 1.1.0's example under both versions, and of today's example."""
    release = _check_out(folder)
    herdsim(folder, "example", "earlier", source=release)
    herdsim(folder, "example", "today")
    figures = {}
    runs = (
        ("1.1.0", "earlier", release),
        ("1.1.0's example", "earlier", None),
        ("the example", "today", None),
    )
    for number, (name, example, source) in enumerate(runs):
        for turn in ("first", "compiled"):
            run = ("run", f"{example}/config.yaml", "--cores", 2, "--config", f"outdir={turn}-{number}")
            usage = herdsim(folder, *run, cache=folder / f"cache-{number}", source=source)
            figures[f"{name}, {turn}, s"] = usage.wall
            figures[f"{name}, {turn}, CPU s"] = usage.cpu
            if source is None:
                figures[f"{name}, {turn}, / 1.1.0"] = usage.wall / figures[f"1.1.0, {turn}, s"]
    return figures


def kernel(folder: Path) -> dict[str, float]:
    """Today's speed over 1.1.0's, by each version's own `benchmarks.kernel`. The two take turns."""
    with _timing_kernel(_check_out(folder)) as earlier, _timing_kernel(ROOT) as today:
        return {
            f"{loci} loci, times as fast": median(today(loci) / earlier(loci) for _ in range(KERNEL_ROUNDS))
            for loci in (1, LOCI)
        }


@contextmanager
def _timing_kernel(source: Path) -> Iterator[Callable[[int], float]]:
    """A function from a number of loci to herd-years a second, in a process that runs this `source`."""
    command = [sys.executable, "-u", "-c", TIMING_KERNEL]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=source, stdin=pipe, stdout=pipe, text=True) as process:

        def rate(loci: int) -> float:
            assert process.stdout is not None
            print(loci, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        rate(1)  # compiles
        yield rate


def national(folder: Path, farms: int = FARMS) -> dict[str, float | str]:
    """From files to report: 1.1.0's fully tested herd under both versions, and then today's herd book."""
    release = _check_out(folder)
    figures: dict[str, float | str] = {}

    def measure(name: str, source: Path | None = None) -> float:
        usage, steps = _run(folder, REPLICATES, 2, source)
        figures[name] = f"{usage.cpu:.0f} CPU s, {usage.wall:.0f} s on 2 cores, {usage.mib:.0f} MiB at most"
        figures.update({f"  {name}: {step}": _jobs(jobs) for step, jobs in steps.items()})
        return usage.cpu

    _population(folder, FEW_FARMS)
    _run(folder, 1, 2)  # compiles
    _write_earlier_example(folder, FEW_FARMS, release)
    _run(folder, 1, 2, release)

    _write_earlier_example(folder, farms, release)
    earlier = measure("1.1.0", release)
    fully_tested = measure("fully tested")
    figures["fully tested / 1.1.0"] = fully_tested / earlier
    _population(folder, farms)
    figures["herd book / fully tested"] = measure("herd book") / fully_tested
    figures["herd book: loci whose 90% band of year 0 holds"] = _bands_held(folder / "results", farms)
    return figures


def _bands_held(results: Path, farms: int) -> str:
    """The truth comes from simulating the herd book again, with the seeds that `herdsim example` uses."""
    book = simulate_herd_book(farms, 2, np.random.default_rng([1, 0]))
    trajectories = pl.scan_parquet(results / "tables" / "trajectories.parquet")
    start = trajectories.filter(year=0, level="population").collect()
    held = 0
    for variant in variants(LOCI, 1):
        copies, _ = book.copies(variant, np.random.default_rng([1, variant.chrom, variant.pos]))
        truth = copies[copies != NO_CALL].mean() / 2
        if variant.goal == "introduce" and not variant.names_ref:  # the copies are of the wanted allele
            truth = 1 - truth
        low, high = start.filter(locus=variant.name).select("freq_p05", "freq_p95").row(0)
        held += low <= truth <= high
    return f"{held} of {LOCI}"


def _write_earlier_example(folder: Path, farms: int, release: Path) -> None:
    shutil.rmtree(folder / "herds", ignore_errors=True)
    herdsim(folder, "example", "herds", "--herds", farms, "--loci", LOCI, "--format", "bed", source=release)
    _keep_one_scenario(folder / "herds" / "config.yaml")


def _check_out(folder: Path) -> Path:
    """The release's source. Both versions get their bytecode, so that neither pays for it in a run."""
    release = folder / "release"
    release.mkdir()
    archive = ["git", "archive", COMMIT, "herdsim", "benchmarks", "workflow", "profiles"]
    files = subprocess.run(archive, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x"], cwd=release, check=True, input=files)
    for source in (release, ROOT):
        compileall.compile_dir(source / "herdsim", quiet=1)
    return release
