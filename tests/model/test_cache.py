"""The folder of compiled kernels."""

import inspect
import os
import subprocess
import sys

import pytest

from herdsim.model.compiler import jit
from tests.damage import damage, memory_cap
from tests.support import ROOT, herdsim

TABLE = (
    "import numpy as n, herdsim.model.kernel.streams as s; "
    "print(s.binomial_tables(n.array([.5])).cdf[0, 2, 1])"
)
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64)); "


def compile_with(cache, nodes=1, before=""):
    """Each node's result, and how many kernels it found in the cache."""
    environment = os.environ | {"HERDSIM_CACHE": str(cache), "NUMBA_DEBUG_CACHE": "1"}
    command = [sys.executable, "-B", "-c", before + TABLE]
    runs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(nodes)
    ]
    outputs = [run.communicate()[0] for run in runs]
    return [(int(output.split()[-1]), output.count("data loaded")) for output in outputs]


def cache_hits(kernel):
    versions = inspect.getclosurevars(kernel).nonlocals["versions"]
    return sum(len(version.stats.cache_hits) for version in versions.values())


def test_nodes_that_start_together_share_one_cache_outside_the_package(tmp_path):
    assert [value for value, _ in compile_with(tmp_path, nodes=3)] == [3 * 2**29] * 3
    assert compile_with(tmp_path) == [(3 * 2**29, 1)]
    assert not list((ROOT / "herdsim").rglob("*.nb[ci]"))


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert compile_with(tmp_path / "file" / "cache") == [(3 * 2**29, 0)]
    assert compile_with(tmp_path, before=FULL_DISK) == [(3 * 2**29, 0)]


@pytest.mark.parametrize(
    ("files", "how"), [("*.nbi", "zeroed"), ("*.nbc", "a block zeroed"), ("*.nb?", "empty")]
)
def test_a_damaged_cache_is_compiled_again_and_mended(files, how, tmp_path, monkeypatch):
    def doubled(number):
        return 2 * number

    def result_and_hits():
        compiled = jit.kernel(doubled)
        return compiled(21), cache_hits(compiled)

    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    assert result_and_hits() == (42, 0)
    for path in tmp_path.rglob(files):
        damage(path, how)
    with memory_cap():
        assert [result_and_hits(), result_and_hits()] == [(42, 0), (42, 1)]


@jit.helper
def tripled(number):
    return 3 * number


def with_bonus(number, bonus):
    if bonus is not None and bonus > 0:
        return number + tripled(bonus)
    return number


def test_code_for_an_argument_that_is_none_is_not_compiled_and_each_version_has_its_own_cache(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    compiled = jit.kernel(with_bonus)
    assert (compiled(1, None), tripled.signatures) == (1, [])
    assert (compiled(1, 2), len(tripled.signatures)) == (7, 1)
    # Numba numbers the files of one folder without a lock, so two versions there could take one name.
    assert len({path.parent for path in tmp_path.rglob("*.nbc")}) == 2
    again = jit.kernel(with_bonus)
    assert (again(1, 2), again(1, None), cache_hits(again)) == (7, 1, 2)


def test_running_without_the_compiler_is_refused_with_the_remedy():
    output = herdsim(
        "check", "config/config.yaml", cwd=ROOT, code=1, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert "NUMBA_DISABLE_JIT is set" in output
