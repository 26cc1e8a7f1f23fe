"""Getting the kernels compiled and cached before they are needed, on a cow and a calf for a year."""

from collections.abc import Iterable

import numpy as np

from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import Farms, Plan, Rules
from herdsim.model.farms import one_farm
from herdsim.planning.rules import rules_for


def _smallest(model: str) -> tuple[Farms, Rules]:
    management = resolve(Management.model_validate({"preset": "paper", "model": model}))
    return one_farm([2, 0], [[1], [1]], cows=1), rules_for(management, [Locus("any", "A")], years=1)


def warm(models: Iterable[str]) -> None:
    """Compile the simulation of these `models` alone, or load it from the cache."""
    from herdsim.model.kernel.running import simulate_farm

    for model in models:
        simulate_farm(*_smallest(model), Plan.in_turn([0], years=1), replicates=1, seed=0)


def warm_projection() -> None:
    """Compile the projection, or load it from the cache."""
    from herdsim.model.projection.course import project
    from herdsim.model.projection.outline import pooled

    farm, rules = _smallest("herd")
    project(pooled(farm, rules, 1), rules, np.zeros((1, 1)), np.zeros((1, 1)))
