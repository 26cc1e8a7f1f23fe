"""What every section of the configuration shares."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from herdsim.limits import MAX_YEARS


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _words_in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        words = _words(cls.model_fields[str(info.field_name)].annotation)
        return _as_spelled(value, {_bare(word): word for word in words}) if words else value


def _words(annotation: Any) -> list[str]:
    """The fixed words that a key accepts, as opposed to the user's own names."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in _words(inner)]


def _bare(word: str) -> str:
    return re.sub(r"[\s_-]", "", word.lower())


def _as_spelled(value: Any, words: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _as_spelled(inner, words) for key, inner in value.items()}
    if isinstance(value, list):
        return [_as_spelled(inner, words) for inner in value]
    return words.get(_bare(value), value) if isinstance(value, str) else value


def sections(annotation: Any) -> Iterator[type[BaseModel]]:
    """Every config section that can appear in a value of this type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections(field.annotation)
    for argument in get_args(annotation):
        yield from sections(argument)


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
    if type(value) is int:  # a folder named after a year, from a program that reads YAML its own way
        return str(value)
    if isinstance(value, str) and (not value.strip() or "\0" in value):
        raise ValueError("give the name of a file or folder")
    return value


# Inputs are relative to the config file, outputs to the working directory.
OutputPath = Annotated[Path, BeforeValidator(_not_blank), AfterValidator(_at_home)]
InputPath = Annotated[Path, BeforeValidator(_not_blank), AfterValidator(_beside_config)]
Share = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1, le=MAX_YEARS)]
