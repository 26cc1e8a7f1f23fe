"""Getting the kernels compiled and cached before they are needed."""

from collections.abc import Iterable

import numpy as np

from herdsim.config.management import Management, resolve
from herdsim.loci import Locus
from herdsim.model.arrays import Plan
from herdsim.model.farms import one_farm
from herdsim.model.kernel.running import simulate_farm
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from herdsim.planning.rules import rules_for


def warm(models: Iterable[str]) -> None:
    """Run each model on a cow and a calf for a year."""
    for model in models:
        management = resolve(Management.model_validate({"preset": "paper", "model": model}))
        rules = rules_for(management, [Locus("any", "A")], years=1)
        farm = one_farm([2, 0], [[1], [1]], cows=1)
        simulate_farm(farm, rules, Plan.in_turn([0], years=1), replicates=1, seed=0)
        project(pooled(farm, rules, 1), rules, np.zeros((1, 1)), np.zeros((1, 1)))
