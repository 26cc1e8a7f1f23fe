"""One entry of `genotypes`."""

from typing import Any

from pydantic import model_validator

from herdsim.config.base import InputPath, Section


class GenotypeSource(Section):
    path: InputPath  # a file or a glob

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, dict | GenotypeSource) else {"path": value}
