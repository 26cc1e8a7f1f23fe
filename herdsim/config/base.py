"""What every section of the configuration shares."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from herdsim.limits import MAX_YEARS


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _at_home(path: Path) -> Path:
    try:
        return path.expanduser()
    except RuntimeError:  # no such user: a name that merely starts with ~
        return path


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return folder / _at_home(path)


def _not_blank(value: Any) -> Any:
    if isinstance(value, str) and (not value.strip() or "\0" in value):
        raise ValueError("give the name of a file or folder")
    return value


# Inputs are relative to the config file, outputs to the working directory.
OutputPath = Annotated[Path, BeforeValidator(_not_blank), AfterValidator(_at_home)]
InputPath = Annotated[Path, BeforeValidator(_not_blank), AfterValidator(_beside_config)]
Share = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1, le=MAX_YEARS)]
