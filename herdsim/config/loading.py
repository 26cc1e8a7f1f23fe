"""Reading a config file, with errors that name the line and the remedy."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from herdsim.config.documents import Place, parse_yaml
from herdsim.config.messages import explain_errors
from herdsim.config.run import Config
from herdsim.encoding import to_utf8
from herdsim.findings import Finding, HerdsimError, raise_errors
from herdsim.limits import MAX_CONFIG_BYTES

Model = TypeVar("Model", bound=BaseModel)
_TEXT_KEYS = ("title", "outdir", "history", "loci", "animals", "bulls", "herds", "pedigree")


def load_config(path: Path, overrides: Mapping[str, Any] | None = None, merge: bool = True) -> Config:
    """The config in a YAML file. `overrides` are merged into its keys, or else replace them whole."""
    values, lines = _read_yaml(path)
    for key in overrides or {}:
        if not merge:
            values.pop(key, None)
        lines = {place: line for place, line in lines.items() if place[0] != key}
    # Work files are named after the inputs' paths, which must not depend on where the command was typed.
    folder = path.parent.resolve() if ".." in path.parts else path.absolute().parent
    config = validate(Config, _merged(values, overrides or {}), str(path), folder, lines)
    return config.from_source(str(path))


def parse_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """The KEY=VALUE entries of `--config`. A value means what it would mean in the file."""
    overrides: dict[str, Any] = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        if not equals:
            raise HerdsimError(f"--config {entry}: expected KEY=VALUE, as in --config replicates=100.")
        overrides = _merged(overrides, {key: _override(key, text)})
    return overrides


def _override(key: str, text: str) -> Any:
    try:
        value, _ = parse_yaml(text, f"--config {key}")
    except (yaml.YAMLError, ValueError, RecursionError):
        return text
    if text.strip() in ("", "~", "null", "Null", "NULL", "None"):
        return None
    # The shell has taken the quotes that would protect a # or a colon in a name.
    is_text = key in _TEXT_KEYS or not isinstance(value, dict | list)
    return text if is_text and not text.startswith(("'", '"')) else value


def validate(
    model: type[Model],
    values: Mapping[str, Any],
    source: str,
    folder: Path | None = None,
    lines: Mapping[Place, int] | None = None,
) -> Model:
    try:
        return model.model_validate(dict(values), context={"folder": folder or Path.cwd()})
    except ValidationError as invalid:
        messages = explain_errors(invalid, model, source, lines or {})
    raise_errors(Finding("error", "config", message) for message in messages)
    raise AssertionError("a ValidationError has at least one error")


def _merged(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(below)
    for key, value in above.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = _merged(result[key], value) if nested else value
    return result


def _read_yaml(path: Path) -> tuple[dict[str, Any], dict[Place, int]]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
        if len(data) > MAX_CONFIG_BYTES:
            raise HerdsimError(
                f"{path}: this is larger than a config may be, {MAX_CONFIG_BYTES:,} bytes. "
                "Check that it is the config, and not one of the inputs."
            )
        text = _decoded(data, path)
        text = text.replace("\xa0", " ")  # no-break spaces come with text copied from a web page
        values, lines = parse_yaml(text, str(path))
    except OSError as error:
        raise HerdsimError(
            f"{path}: cannot read the config file ({error.strerror}). Check the path."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise HerdsimError(
            f"{place}: not valid YAML ({getattr(error, 'problem', error)}). "
            "Indent with spaces, not tabs, and check the quotes, colons and brackets."
        ) from None
    if not isinstance(values, dict):
        raise HerdsimError(f"{path}: expected lines of `key: value`. `herdsim example DIR` writes a model.")
    return values, lines


def _decoded(data: bytes, path: Path) -> str:
    """Unicode if it can be; otherwise the code page that the file names for its tables, or Windows-1252."""
    named = re.search(rb"^table_encoding: *['\"]?([\w-]+)", data, re.MULTILINE)
    code_page = named[1].decode() if named else None
    try:
        text, _ = to_utf8(data, str(path), code_page, allow_mixed=False)
    except LookupError:  # no such code page, which is reported later with its line
        text, _ = to_utf8(data, str(path), None)
    return text.decode()
