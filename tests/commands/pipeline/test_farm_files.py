"""The peeled loci reach the later jobs whole, however many there are and whatever the file system."""

import os
import resource
from pathlib import Path

import numpy as np
import pytest

from herdsim import stores
from herdsim.commands.cli import main
from herdsim.commands.pipeline.__main__ import run_step
from herdsim.commands.pipeline.batching import locus_batches
from herdsim.commands.pipeline.farm_files import load_farms
from herdsim.commands.pipeline.keys import lay_out
from herdsim.config import load_config
from herdsim.planning.inference import infer_loci
from herdsim.population.saving import load_population

LOCI = 40


@pytest.fixture(scope="module")
def peeled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peeled")
    main(["example", str(folder / "example"), "--herds", "2", "--breeds", "1", "--loci", str(LOCI)])
    layout = lay_out(
        load_config(folder / "example" / "config.yaml", {"outdir": str(folder / "results"), "replicates": 1})
    )
    for step in ("read_genotypes", "read_animals", "build_population"):
        run_step(layout, step)
    for loci in locus_batches(layout):
        run_step(layout, "infer_genotypes", layout.inference_key(), loci)
    return layout


def test_more_loci_are_mapped_than_the_usual_limit_of_open_files_allows(peeled, monkeypatch):
    monkeypatch.setattr(stores, "SMALLEST_MAPPED", 0)  # as if every array were large
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        for job in (lambda: run_step(peeled, "prepare_farms"), lambda: load_farms(peeled)):
            resource.setrlimit(resource.RLIMIT_NOFILE, (len(list(Path("/dev/fd").iterdir())) + LOCI, hard))
            farms = job()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert len(farms.untested) == LOCI


def test_the_loci_are_copied_where_they_cannot_be_linked(peeled, monkeypatch):
    def refuse(source, target):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    run_step(peeled, "prepare_farms")
    in_one_process = infer_loci(load_population(peeled.population), None, samples=256, seed=1)
    for loaded, inferred in zip(load_farms(peeled).untested, in_one_process, strict=True):
        assert all(map(np.array_equal, loaded, inferred.untested))
