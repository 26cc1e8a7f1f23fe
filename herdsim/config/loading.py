"""Reading a config file, with errors that name the line and the remedy."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from herdsim.config.run import Config
from herdsim.encoding import to_utf8
from herdsim.findings import Finding, HerdsimError, raise_errors, suggest

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str, ...]
_TEXT_KEYS = ("title", "outdir", "history", "loci", "animals", "bulls", "herds", "pedigree")


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for pydantic to type: YAML would turn bull 007 into 7 and `no` into False."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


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
        value = yaml.load(text, _TextLoader)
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
        messages = [_explain(error, model, source, lines or {}) for error in invalid.errors()]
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
        text = _decoded(path.read_bytes(), path)
        text = text.replace("\xa0", " ")  # no-break spaces come with text copied from a web page
        lines = _key_lines(yaml.compose(text, _TextLoader), path)
        values = yaml.load(text, _TextLoader)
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


def _key_lines(root: yaml.Node | None, path: Path) -> dict[Place, int]:
    """The line of every key. A repeated key is refused, since YAML would silently keep the last."""
    lines: dict[Place, int] = {}
    seen: set[int] = set()

    def walk(node: yaml.Node | None, place: Place) -> None:
        if id(node) in seen:  # an alias
            return
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                walk(item, (*place, str(index)))
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                inner, line = (*place, str(key.value)), key.start_mark.line + 1
                if inner in lines:
                    raise HerdsimError(
                        f"{path}, line {line}: '{key.value}' is already set on line {lines[inner]}. Keep one."
                    )
                lines[inner] = line
                walk(value, inner)

    walk(root, ())
    return lines


def sections(annotation: Any) -> Iterator[type[BaseModel]]:
    """Every config section that can appear in a value of this type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections(field.annotation)
    for argument in get_args(annotation):
        yield from sections(argument)


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if part in model.model_fields:
            model = next(sections(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _explain(
    error: Mapping[str, Any], model: type[BaseModel], source: str, lines: Mapping[Place, int]
) -> str:
    place = tuple(str(part) for part in error["loc"])
    line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)
    where = f"{source}, line {line}" if line else source
    if error["type"] == "extra_forbidden":
        keys = _keys_at(model, place[:-1])
        hint = suggest(place[-1], keys) or f" The keys here are {', '.join(keys)}."
        return f"{where}: unknown key '{'.'.join(place)}'.{hint}"
    if error["type"] == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
    elif error["type"] == "missing":
        problem = "this key is required. Add it"
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"got {error['input']!r}; expected keys and values here"
    else:
        problem = (
            f"got {error['input']!r}, but it {error['msg'].split(' ', 1)[1]}"
            if " should " in error["msg"]
            else f"got {error['input']!r}: {error['msg']}"
        )
    return f"{where}: {'.'.join(place)}: {problem}." if place else f"{where}: {problem}."
