"""The model's arrays for the farms, as `prepare_farms` leaves them."""

from herdsim.commands.pipeline.integrity import checked
from herdsim.commands.pipeline.work_files import Layout
from herdsim.model.arrays import Farms
from herdsim.stores import load_array, load_tree


def load_farms(layout: Layout) -> Farms:
    """The genotypes are the population's own, which are stored only once."""
    codes = load_array(checked(layout.population, only=["codes.npy"]) / "codes.npy")
    return load_tree(Farms, checked(layout.farms, only=["arrays"]) / "arrays", codes=codes)
