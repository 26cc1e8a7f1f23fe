"""`sweep`: a scenario that stands for every combination of some values of its keys.

Each combination is a cell. The cells are written out before anything is validated, so each is an ordinary
scenario, and the sweep need not be valid without them.
"""

import hashlib
import math
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from herdsim.config.base import Section, sections
from herdsim.config.management import Step
from herdsim.findings import suggest
from herdsim.limits import MAX_NAME_LENGTH, MAX_SCENARIOS, MAX_SWEEP_CELLS

_NOT_SWEPT = ("sweep", "cell")


class SweepCell(Section):
    """Where a scenario stands in the sweep that it came from."""

    sweep: str
    values: dict[str, str]  # dotted key → its value, as written


class SweepError(ValueError):
    """A fault in a sweep. `place` is the keys that lead to it from `scenarios`."""

    def __init__(self, message: str, *place: str) -> None:
        super().__init__(message)
        self.place = place


def with_cells(scenarios: Any, model: type[BaseModel]) -> Any:
    """The scenarios as written, with each sweep replaced by its cells. The last swept key varies fastest.

    Args:
        scenarios: The value of `scenarios`, not yet validated.
        model: The section that a scenario is, for its keys.
    """
    if not isinstance(scenarios, Mapping):
        return scenarios
    given = {name: scenario for name, scenario in scenarios.items() if isinstance(scenario, Mapping)}
    sweeps = {
        name: _swept_values(str(name), scenario["sweep"], model)
        for name, scenario in given.items()
        if scenario.get("sweep") is not None
    }
    stored_cells = sum(bool(scenario.get("cell")) for scenario in given.values())  # as in run.json
    if (written := len(scenarios) - stored_cells) > MAX_SCENARIOS:
        raise SweepError(
            f"there are {written:,}, above the limit of {MAX_SCENARIOS}. Use a sweep, or two runs"
        )
    _check_size(sweeps, stored_cells)

    result: dict[Any, Any] = {}
    for name, scenario in scenarios.items():
        if name not in sweeps:
            result[name] = scenario
            continue
        for cell_name, cell in _cells(str(name), scenario, sweeps[name]):
            if cell_name in scenarios or cell_name in result:
                raise SweepError(f"its cell '{cell_name}' has another scenario's name. Rename one", str(name))
            result[cell_name] = cell
    return result


def _swept_values(name: str, sweep: Any, model: type[BaseModel]) -> dict[str, list[Any]]:
    """The values of each dotted key."""
    if not isinstance(sweep, Mapping) or not sweep:
        raise SweepError("give keys and their values, as in {sires.penalty: [0, 20, 40]}", name, "sweep")
    swept: dict[str, list[Any]] = {}
    for path, values in _leaves(sweep):
        key = ".".join(path)
        place = (name, "sweep", *path)
        if problem := _why_unknown(key, model):
            raise SweepError(problem, *place)
        if key in swept:
            raise SweepError("this key is swept twice. Give all its values in one list", *place)
        if isinstance(values, str) or not isinstance(values, Collection):
            values = [] if values is None else [values]
        if len(values) == 0:
            raise SweepError("there are no values. List at least one, or remove the key", *place)
        if len(values) > MAX_SWEEP_CELLS:
            raise SweepError(f"{len(values):,} values are above the limit of {MAX_SWEEP_CELLS} cells", *place)
        swept[key] = values.tolist() if hasattr(values, "tolist") else list(values)  # NumPy's, in a notebook
        texts = list(map(_as_text, swept[key]))
        if repeated := [text for text in texts if texts.count(text) > 1]:
            raise SweepError(f"{repeated[0]} is listed twice. Keep one", *place)
    return swept


def _leaves(sweep: Mapping[Any, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Keys may be nested, as {sires: {penalty: [0, 20]}}, instead of dotted."""
    for key, value in sweep.items():
        if isinstance(value, Mapping) and value:
            for path, values in _leaves(value):
                yield (str(key), *path), values
        else:
            yield (str(key),), value


def _why_unknown(key: str, model: type[BaseModel]) -> str | None:
    """None if a scenario has this dotted key.

    Beneath a key that takes the user's own names, such as loci, anything passes here, and is checked with
    its cell.
    """
    known = [each for each in _dotted_keys(model) if each.partition(".")[0] not in _NOT_SWEPT]
    if key in known or any(key.startswith(each[:-1]) for each in known if each.endswith(".*")):
        return None
    known = [each for each in known if not each.endswith(".*")]
    same_ending = [each for each in known if each.endswith("." + key.rpartition(".")[2])]
    if same_ending:
        hint = suggest(key, same_ending) or f" Did you mean '{same_ending[0]}'?"
    else:
        outermost = ", ".join(each for each in known if "." not in each)
        hint = suggest(key, known) or f" Only the keys under {outermost} can be swept"
    return f"a scenario has no such key.{hint}"


def _dotted_keys(model: type[BaseModel]) -> Iterator[str]:
    """Every key of a section at any depth, and `key.*` for one that takes the user's own names."""
    for name, field in model.model_fields.items():
        yield name
        if _takes_names(field.annotation):
            yield f"{name}.*"
        if inner := next(sections(field.annotation), None):
            yield from (f"{name}.{key}" for key in _dotted_keys(inner))


def _takes_names(annotation: Any) -> bool:
    return get_origin(annotation) is dict or any(map(_takes_names, get_args(annotation)))


def _check_size(sweeps: Mapping[Any, Mapping[str, list[Any]]], cells: int) -> None:
    for name, swept in sweeps.items():
        sizes = [len(values) for values in swept.values()]
        cells += math.prod(sizes)
        if cells > MAX_SWEEP_CELLS:
            raise SweepError(
                f"its {' × '.join(map(str, sizes))} values bring the config to {cells:,} cells, above the "
                f"limit of {MAX_SWEEP_CELLS}. Sweep fewer values, or divide them among runs",
                str(name),
                "sweep",
            )
    if cells > MAX_SWEEP_CELLS:
        raise SweepError(f"there are {cells:,} cells, above the limit of {MAX_SWEEP_CELLS}. Remove some")


def _cells(
    name: str, scenario: Mapping[str, Any], swept: Mapping[str, list[Any]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    shared = {key: value for key, value in scenario.items() if key != "sweep"}
    labels = _labels(list(swept))
    for combination in product(*swept.values()):
        values = dict(zip(swept, combination, strict=True))
        cell = shared
        for key in sorted(values, key=len):  # a whole section before a key of it
            try:
                cell = _with_value(cell, key.split("."), values[key])
            except ValueError as error:
                raise SweepError(str(error), name, "sweep", key) from None
        texts = {key: _as_text(value) for key, value in values.items()}
        yield _cell_name(name, labels, texts), cell | {"cell": {"sweep": name, "values": texts}}


def _with_value(section: Any, path: list[str], value: Any) -> Any:
    """A copy of `section` in which the keys of `path` lead to `value`."""
    if not path:
        return value
    key = path[0]
    if section is None:
        section = {}
    elif key in Step.model_fields and not isinstance(section, Mapping | list):
        section = {"value": section}  # `cull_carriers: 0.5` is short for that
    if not isinstance(section, Mapping):
        raise ValueError(
            f"the scenario has {_as_text(section)} where {key} would go. Write keys and values there, or "
            "sweep that whole value"
        )
    # From Python, or from a workflow that reads YAML its own way, an age is a number.
    written = next((each for each in section if str(each) == key), key)
    return {**section, written: _with_value(section.get(written), path[1:], value)}


def _labels(keys: list[str]) -> dict[str, str]:
    """For each key, the shortest ending that tells it from the others, and that says what it is."""
    labels = {}
    for key in keys:
        parts = key.split(".")
        length = 2 if parts[-1] in Step.model_fields and len(parts) > 2 else 1
        while sum(other.split(".")[-length:] == parts[-length:] for other in keys) > 1:
            length += 1
        labels[key] = ".".join(parts[-length:])
    return labels


def _cell_name(sweep: str, labels: Mapping[str, str], texts: Mapping[str, str]) -> str:
    """It does not change when a value is added to the sweep, so the history can follow the cell."""
    name = f"{sweep} ({', '.join(f'{labels[key]}={text}' for key, text in texts.items())})"
    if len(name) <= MAX_NAME_LENGTH:
        return name
    ending = f"… {hashlib.sha256(name.encode()).hexdigest()[:8]})"
    return name[: MAX_NAME_LENGTH - len(ending)] + ending


def _as_text(value: Any) -> str:
    """As it would be written on one line of YAML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_as_text(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_text, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)
