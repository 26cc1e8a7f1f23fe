"""How the kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
import platformdirs

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting can go; it would cost more than the model does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a function into its callers."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it. Call it with one set of types only."""
    folder = cache_folder()
    if folder is None:
        return cast(F, numba.njit(**_OPTIONS)(function))
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    compiled._cache.save_overload = _best_effort(compiled._cache.save_overload)
    return cast(F, compiled)


def _best_effort(save: Callable[..., None]) -> Callable[..., None]:
    def try_to_save(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError as error:  # a full home quota should cost time, not the run
            print(f"herdsim: the compiled model could not be cached: {error.strerror}", file=sys.stderr)

    return try_to_save


@cache
def cache_folder() -> Path | None:
    """A writable folder for this source on this processor, or None.

    Numba notices edits only in a kernel's own file, and numbers its cache files without a lock. With a
    folder for each source and processor, nodes that race can only rename equivalent files into place.
    """
    target = (
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
        numba.config.CPU_NAME,
        numba.config.BOUNDSCHECK,
    )
    digest = hashlib.sha256(repr((sys.version, numba.__version__, np.__version__, target)).encode())
    here = Path(__file__).parents[1]
    for source in [*sorted(here.rglob("*.py")), here.parent / "limits.py"]:
        digest.update(source.read_bytes())
    folder = Path(os.environ.get("HERDSIM_CACHE") or platformdirs.user_cache_dir("herdsim"))
    folder = folder / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
