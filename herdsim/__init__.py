"""Years until a harmful variant is gone from each dairy farm, and which bulls get it there.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from herdsim.findings import HerdsimError
from herdsim.version import __version__

if TYPE_CHECKING:
    from herdsim.commands.notebook.api import (
        Results,
        backtest,
        carriers,
        mate,
        project,
        project_herd,
        run,
        simulate_herd,
    )

__all__ = [
    "HerdsimError",
    "Results",
    "__version__",
    "backtest",
    "carriers",
    "mate",
    "project",
    "project_herd",
    "run",
    "simulate_herd",
    "snakefile",
]


def snakefile() -> str:
    """The path of herdsim's Snakefile, for a `module` statement in another workflow."""
    from herdsim.files import shipped

    return str(shipped("workflow") / "Snakefile")


def __getattr__(name: str) -> Any:
    # Imported on first use, since every job of the pipeline imports this package and needs none of them.
    if name in __all__:
        from herdsim.commands.notebook import api

        return getattr(api, name)
    raise AttributeError(f"module 'herdsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
