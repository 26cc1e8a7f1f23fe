"""How the kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
import platformdirs

from herdsim.findings import HerdsimError
from herdsim.model.compiler.checked_cache import check_cache_of
from herdsim.model.compiler.linking import for_linking

if numba.config.DISABLE_JIT:
    raise HerdsimError(
        "NUMBA_DISABLE_JIT is set, and herdsim's kernels run only compiled. Unset it for herdsim. "
        "To step through the model in a debugger, use herdsim/model/twin.py."
    )

if llvm.llvm_version_info < (20,):
    # With AVX-512, this pass takes minutes over the herd kernel in the LLVM of older Numbas.
    llvm.set_option("herdsim", "-disable-x86-domain-reassignment")

# Most loops here are short, such as those over the words of a genotype. Unrolled for a length that is not
# known, they take longer both to compile and to run.
llvm.set_option("herdsim", "-unroll-runtime=false")

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting can go; it would cost more than the model does.
# That option is not public, which is why pyproject.toml puts an upper bound on Numba.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, for_linking(function, **_OPTIONS))


def inlined(function: F) -> F:
    """Compile a function into its callers."""
    return cast(F, for_linking(function, forceinline=True, **_OPTIONS))


def spliced(function: F) -> F:
    """Put a function's body in place of its one call before compiling, so that it is not optimised twice."""
    return view(function)


def view(function: F) -> F:
    """Like `inlined`, for a function that returns part of an array, which a call cannot do here."""
    return cast(F, numba.njit(no_cpython_wrapper=True, inline="always", **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it.

    Call it with one set of types only, except that an argument may be None. Numba then compiles a smaller
    version, with nothing that stands under `if argument is not None`, here or wherever it is passed.
    """
    versions: dict[str, Any] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        version = "".join([f"-without-{place}" for place, each in enumerate(arguments) if each is None])
        if version not in versions:
            versions[version] = _cached(function, f"kernels{version}")
        try:
            return versions[version](*arguments)
        except OSError as error:  # a full home quota should cost time, not the run
            print(f"herdsim: the compiled model could not be cached: {error.strerror}", file=sys.stderr)
            return versions[version](*arguments)  # Numba has kept in memory what it failed to write

    return cast(F, call)


def _cached(function: Callable[..., Any], subfolder: str) -> Any:
    """The `function` under Numba, with its cache in a `subfolder` that no other version of it shares."""
    folder = cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / subfolder)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    check_cache_of(compiled)
    return compiled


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
        numba.config.CPU_FEATURES,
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
