"""Getting the kernels compiled and cached before they are needed, on a cow and a calf for a year."""

import numpy as np

from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import Farms, Plan, Rules
from herdsim.model.farms import one_farm
from herdsim.planning.rules import rules_for


def warm_simulation(model: str, with_options: bool) -> None:
    """Compile the simulation of one `model`, or load it from the cache."""
    from herdsim.model.kernel.running import simulate_farm

    simulate_farm(*_smallest(model, with_options), Plan.in_turn([0], years=1), replicates=1, seed=0)


def warm_projection(model: str, with_options: bool) -> None:
    """The same for its projection."""
    from herdsim.model.projection.course import project
    from herdsim.model.projection.outline import pooled

    farm, rules = _smallest(model, with_options)
    project(pooled(farm, rules, 1), rules, np.zeros((1, 1)), np.zeros((1, 1)))


def _smallest(model: str, with_options: bool) -> tuple[Farms, Rules]:
    """Any one option brings in the code for them all."""
    settings = {"preset": "paper", "model": model, "avoid_carrier_matings": with_options}
    management = resolve(Management.model_validate(settings))
    return one_farm([2, 0], [[1], [1]], cows=1), rules_for(management, [Locus("any", "A")], years=1)
