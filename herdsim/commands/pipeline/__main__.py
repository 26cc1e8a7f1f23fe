"""Run one step: python -m herdsim.commands.pipeline SETTINGS LOG THREADS STEP [WILDCARD …]"""

import ctypes
import gc
import os
import platform
import resource
import sys
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import Layout
from herdsim.findings import explain

BLAS = "scipy.linalg.cython_blas"
M_TRIM_THRESHOLD = -1  # these two are from glibc's malloc.h
M_MMAP_MAX = -4


def _start_lightly(step: str) -> None:
    """A short job spends most of its time on imports, some of them for nothing."""
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    if step in ("compile_kernels", "infer_genotypes", "prepare_farms", "plan_sires", "simulate"):
        # Numba imports SciPy to learn whether it has a BLAS, which no kernel uses.
        sys.modules[BLAS] = None  # type: ignore[assignment]
        with suppress(ImportError):
            import_module("numba.np.arraymath")
        del sys.modules[BLAS]


def _keep_freed_memory() -> None:
    """Have glibc use freed memory again, instead of returning it and having it cleared anew.

    Each locus of a national pedigree takes gigabytes, and getting those afresh takes a third of its time.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(M_MMAP_MAX, 0)
        libc.mallopt(M_TRIM_THRESHOLD, -1)  # never


def run_step(layout: Layout, step: str, *wildcards: str) -> None:
    import_module(f"herdsim.commands.pipeline.steps.{step}").run(Job(layout, step), *wildcards)


def main(settings: str, log: str, threads: str, step: str, *wildcards: str) -> int:
    for library in ("POLARS_MAX_THREADS", "RAYON_NUM_THREADS", "BED_READER_NUM_THREADS"):
        os.environ[library] = threads
    # A threaded sum is added up in another order, and no result may depend on the cores.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    started = time.monotonic()
    try:
        layout = Layout.load(Path(settings))
    except (OSError, ValueError):
        print(f"herdsim: the work file {settings} is missing or damaged. Run again.", file=sys.stderr)
        return 1
    note = layout.errors / "-".join([step, *wildcards])
    try:
        _start_lightly(step)
        if step == "infer_genotypes":
            _keep_freed_memory()
        run_step(layout, step, *wildcards)
        note.unlink(missing_ok=True)  # from an earlier attempt
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        used = (
            f"{time.monotonic() - started:.2f} s, {time.process_time():.2f} s of CPU, {peak:.0f} MiB at most"
        )
        Path(log).write_text(f"{step}: {used}\n", encoding="utf-8")
    except Exception as error:
        message = explain(error)
        details = message or traceback.format_exc()
        message = (
            message or f"{step} failed unexpectedly ({type(error).__name__}). Please report this, with {log}."
        )
        with suppress(OSError):  # it may be a file on the disk that is full
            print(f"herdsim: {message}", file=sys.stderr)
        with suppress(OSError):
            Path(log).write_text(details + "\n", encoding="utf-8")
            layout.errors.mkdir(exist_ok=True)
            note.write_text(message, encoding="utf-8")
        return 1
    return 0


if __name__ == "__main__":
    code = main(*sys.argv[1:])
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(code)  # every file is closed, and unloading the libraries takes as long as some steps
