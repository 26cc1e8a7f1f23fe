"""The model's arrays for the farms, as they are kept in the population's folder."""

from pathlib import Path

from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.work_files import Layout
from herdsim.model.arrays import Farms
from herdsim.stores import load_array, load_tree, save_tree


def save_farms(farms: Farms, folder: Path) -> None:
    """Add the farms to a saved population, which already holds their genotypes."""
    save_tree(farms, folder / "farms", without="codes")


def load_farms(layout: Layout) -> Farms:
    folder = checked(layout.population, only=("farms", "codes.npy"))
    return load_tree(Farms, folder / "farms", codes=load_array(folder / "codes.npy"))
