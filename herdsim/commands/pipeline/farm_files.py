"""The model's arrays for the farms, as `prepare_farms` leaves them for the later jobs."""

import resource
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.work_files import Layout
from herdsim.files import link_or_copy
from herdsim.limits import MAX_LOCI
from herdsim.model.arrays import Farms, UntestedAtLocus
from herdsim.stores import load_array, load_tree, save_tree

OPEN_FILES = 5 * MAX_LOCI  # each large array of each peeled locus keeps one open while it is mapped


def save_farms(farms: Farms, peeled_loci: Sequence[Path], folder: Path) -> None:
    """Save the `farms`, but for the genotypes, which are the population's own.

    What was inferred of the untested animals is large, so its files are linked from the `peeled_loci`.
    """
    save_tree(farms, folder / "arrays", without=("codes", "untested"))
    for locus, peeled in enumerate(peeled_loci):
        shutil.copytree(peeled / "untested", folder / "untested" / str(locus), copy_function=link_or_copy)


def load_farms(layout: Layout) -> Farms:
    allow_open_files()
    codes = load_array(checked(layout.population, only=["codes.npy"]) / "codes.npy")
    folder = checked(layout.farms, only=["arrays", "untested"])
    untested = []
    if (folder / "untested").exists():
        untested = [
            load_tree(UntestedAtLocus, folder / "untested" / str(locus)) for locus in range(codes.shape[1])
        ]
    return load_tree(Farms, folder / "arrays", codes=codes, untested=untested)


def allow_open_files() -> None:
    """Raise this process's limit to OPEN_FILES, as far as the system lets it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
