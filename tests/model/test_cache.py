"""The folder of compiled kernels."""

import os
import subprocess
import sys

from tests.support import ROOT

TABLE = (
    "import numpy as n, herdsim.model.kernel.streams as s; "
    "print(s.binomial_tables(n.array([.5])).cdf[0, 2, 1], "
    "len(s._fill_tables.stats.cache_hits))"
)


def compile_with(cache, nodes=1):
    environment = os.environ | {"HERDSIM_CACHE": str(cache)}
    runs = [
        subprocess.Popen([sys.executable, "-c", TABLE], env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(nodes)
    ]
    return [tuple(map(int, run.communicate()[0].split())) for run in runs]


def test_nodes_that_start_together_share_one_cache_outside_the_package(tmp_path):
    assert [value for value, _ in compile_with(tmp_path, nodes=6)] == [3 * 2**29] * 6
    assert compile_with(tmp_path) == [(3 * 2**29, 1)]
    assert not list((ROOT / "herdsim").rglob("*.nb[ci]"))


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert compile_with(tmp_path / "file" / "cache") == [(3 * 2**29, 0)]
