"""The model's arrays for the farms, as `prepare_farms` leaves them."""

from pathlib import Path

from herdsim.commands.pipeline.batching import locus_batches
from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.work_files import Layout, numbered_range
from herdsim.model.arrays import Farms, UntestedAtLocus
from herdsim.stores import load_array, load_tree

KEPT_ELSEWHERE = ("codes", "untested")  # in the files of the population, and of the peeled loci


def load_farms(layout: Layout) -> Farms:
    codes = load_array(checked(layout.population, only=["codes.npy"]) / "codes.npy")
    untested = [load_tree(UntestedAtLocus, folder / "untested") for folder in peeled_loci(layout)]
    return load_tree(Farms, checked(layout.farms, only=["arrays"]) / "arrays", codes=codes, untested=untested)


def peeled_loci(layout: Layout) -> list[Path]:
    """The folder of each locus's `InferredLocus`. There are none without a pedigree."""
    folders = []
    for loci in locus_batches(layout):
        batch = checked(layout.inferred(layout.inference_key(), loci))
        folders += [batch / str(locus) for locus in numbered_range(loci)]
    return folders
