"""Which of the kernels a run needs. Each is compiled by a job of its own, so the cores share the work."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from herdsim.config.management import has_options

WITH_OPTIONS = "-with-options"


class Kernels(NamedTuple):
    """One scenario's, each named as what it does and its model, such as simulation-herd-with-options."""

    simulation: str
    projection: str


def kernels_of(scenario: Mapping[str, Any]) -> Kernels:
    """For a `scenario` of the resolved config."""
    model = scenario["management"]["model"]
    if model != "herd":
        return Kernels(f"simulation-{model}", f"projection-{model}")
    on_farms = WITH_OPTIONS if has_options(scenario["management"]) else ""
    in_simulation = WITH_OPTIONS if scenario["sires"].get("team_size") else on_farms
    return Kernels(f"simulation-herd{in_simulation}", f"projection-herd{on_farms}")
