"""Measure everything in docs/performance.md and the projection's error: python -m benchmarks [PART …]"""

import os
import platform
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count as CPU time

from benchmarks import (
    closed_loop,
    extraction,
    growth,
    kernel,
    last_release,
    mating_lists,
    mating_truth,
    optimiser,
    options,
    pedigree_bands,
    peeling,
    pipeline,
    projection_error,
)

PARTS: dict[str, Callable[[Path], Mapping[str, float | str]]] = {
    "kernel": lambda folder: kernel.measure(),
    "options": lambda folder: options.measure(),
    "first_runs": pipeline.first_runs,
    "national": pipeline.national,
    "scaling": pipeline.scaling,
    "growth": growth.measure,
    "kernel_against_1.1.0": last_release.kernel,
    "first_answer_against_1.1.0": last_release.first_answer,
    "national_against_1.1.0": last_release.national,
    "extraction": extraction.measure,
    "optimiser": lambda folder: optimiser.measure(),
    "projection_error": lambda folder: projection_error.measure(),
    "peeling": peeling.against_alphapeel,
    "peeling_on_loops": lambda folder: peeling.error_on_loops(),
    "pedigree_bands": lambda folder: pedigree_bands.measure(),
    "mating_farm": mating_lists.one_farm,
    "mating_national": mating_lists.national,
    "mating_truth": lambda folder: mating_truth.measure(),
    "closed_loop": lambda folder: closed_loop.measure(),
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No such part: {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    print(f"\n{part}", flush=True)
    with tempfile.TemporaryDirectory(prefix="herdsim-benchmark-") as scratch:
        for name, value in PARTS[part](Path(scratch)).items():
            text = value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
            print(f"  {name:<51} {text}", flush=True)
