"""What a step is given: the run's paths, and only those settings that are in its key.

A step that read any other setting would leave a work file that a later run, with that setting changed,
would take for its own. Reading one is therefore an error.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import FunctionType, MethodType
from typing import TYPE_CHECKING, Any, cast

from herdsim.commands.pipeline.work_files import Layout, fingerprints
from herdsim.findings import HerdsimError

if TYPE_CHECKING:
    from herdsim.config import Config


class UndeclaredSetting(Exception):
    """A fault in herdsim. It is no AttributeError, which `getattr` with a default would hide."""


class DeclaredSettings:
    """Stands in for a section of the config, and gives only the declared settings.

    Args:
        section: The whole section.
        declared: The names that may be read. A dotted name, such as `management.min_age`, declares one
            setting of an inner section.
        step: The step's name, for the error.
    """

    def __init__(self, section: Any, declared: Collection[str], step: str) -> None:
        self._section = section
        self._declared = declared
        self._step = step

    def __getattr__(self, name: str) -> Any:
        if name in self._declared:
            return getattr(self._section, name)
        inner = [each.partition(".")[2] for each in self._declared if each.startswith(f"{name}.")]
        if inner:
            return DeclaredSettings(getattr(self._section, name), inner, self._step)
        method = getattr(type(self._section), name, None)
        if isinstance(method, FunctionType) and method.__module__.startswith("herdsim."):
            return MethodType(method, self)  # so that what the method reads is checked in turn
        raise UndeclaredSetting(
            f"the step {self._step} read the setting {name}, which is not in its key. "
            "Add it to that step's settings in herdsim/commands/pipeline/keys.py."
        )

    def model_copy(self, *, update: Mapping[str, Any]) -> "DeclaredSettings":
        whole = {
            name: value._section if isinstance(value, DeclaredSettings) else value
            for name, value in update.items()
        }
        return DeclaredSettings(self._section.model_copy(update=whole), self._declared, self._step)


class Job:
    """One step of a run."""

    def __init__(self, layout: Layout, step: str) -> None:
        self._step = step
        self._resolved = layout.config
        # These change no result: they name the config in errors, place the files and divide the work.
        self._declared = {*layout.declared[step], "source", "outdir", "batches"}
        own = {name: value for name, value in layout.config.items() if name in self._declared}
        self.layout = replace(layout, config=own)

    @cached_property
    def config(self) -> "Config":
        return self._declared_part(self._whole)

    def config_of(self, scenario: str) -> "Config":
        """As `config`, with no scenario but this one."""
        return self._declared_part(self._whole.with_one_scenario(scenario))

    def check_inputs_unchanged(self) -> None:
        """Raise a HerdsimError if an input file is no longer the one that the keys describe."""
        for path, fingerprint in fingerprints(map(Path, self.layout.inputs)).items():
            if fingerprint != self.layout.inputs[path]:
                raise HerdsimError(f"{path} changed during the run. Run again once it is complete.")

    @cached_property
    def _whole(self) -> "Config":
        from herdsim.config import Config  # slow to import, and the jobs that simulate read no setting

        return Config.model_validate(self._resolved).from_source(self.layout.source)

    def _declared_part(self, config: "Config") -> "Config":
        return cast("Config", DeclaredSettings(config, self._declared, self._step))
