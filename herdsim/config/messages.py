"""What pydantic refused → messages that name the line and the remedy."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from herdsim.config.base import sections
from herdsim.config.documents import Place
from herdsim.config.sweeps import SweepError
from herdsim.findings import counted, suggest

MOST_MESSAGES = 50
LONGEST_PROBLEM = 600  # characters; it may quote a value of any size


def explain_errors(
    invalid: ValidationError, model: type[BaseModel], source: str, lines: Mapping[Place, int]
) -> list[str]:
    """A message for each fault. One that many cells of a sweep share is given once, for the first.

    Args:
        invalid: What validating raised.
        model: The section that was validated.
        source: The config's name.
        lines: The line of each key, where known.
    """
    alike: dict[str, list[str]] = {}
    for error in invalid.errors():
        place = tuple(str(part) for part in error["loc"])
        if isinstance(cause := error.get("ctx", {}).get("error"), SweepError):
            place += cause.place
        written = _as_written(place, lines)
        line = next((lines[written[:n]] for n in range(len(written), 0, -1) if written[:n] in lines), None)
        where = f"{source}, line {line}" if line else source
        fault = _describe(error, model, written)
        alike.setdefault(fault, []).append(f"{where}: {_describe(error, model, place)}")
    messages = []
    for first, *others in alike.values():
        messages.append(
            f"{first} It is the same in {counted(len(others), 'more cell')}." if others else first
        )
    if len(messages) > MOST_MESSAGES:
        messages[MOST_MESSAGES:] = [f"{source}: and {len(messages) - MOST_MESSAGES:,} more."]
    return messages


def _as_written(place: Place, lines: Mapping[Place, int]) -> Place:
    """A place in a sweep's cell → the swept key that it came from, or else that place in the sweep."""
    if len(place) < 2 or place[0] != "scenarios" or place[:2] in lines:
        return place
    for bracket in re.finditer(r" \(", place[1]):
        scenario = ("scenarios", place[1][: bracket.start()])
        if (*scenario, "sweep") not in lines:
            continue
        for end in range(len(place), 2, -1):
            for key in ((".".join(place[2:end]),), place[2:end]):
                if (*scenario, "sweep", *key) in lines:
                    return (*scenario, "sweep", *key, *place[end:])
        return (*scenario, *place[2:])
    return place


def _describe(error: Mapping[str, Any], model: type[BaseModel], place: Place) -> str:
    if error["type"] == "extra_forbidden":
        keys = _keys_at(model, place[:-1])
        hint = suggest(place[-1], keys) or f" The keys here are {', '.join(keys)}."
        return f"unknown key '{'.'.join(place)}'.{hint}"
    problem = _problem(error)
    if len(problem) > LONGEST_PROBLEM:
        problem = f"{problem[: LONGEST_PROBLEM // 2]} … {problem[-LONGEST_PROBLEM // 2 :]}"
    if not problem.endswith("?"):
        problem += "."
    return f"{'.'.join(place)}: {problem}" if place else problem


def _problem(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["msg"]).removeprefix("Value error, ")
    if error["type"] == "missing":
        return "this key is required. Add it"
    if error["type"] in ("model_type", "dict_type"):
        return f"got {error['input']!r}; expected keys and values here"
    if " should " in error["msg"]:
        return f"got {error['input']!r}, but it {error['msg'].split(' ', 1)[1]}"
    return f"got {error['input']!r}: {error['msg']}"


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if part in model.model_fields:
            model = next(sections(model.model_fields[part].annotation), model)
    return list(model.model_fields)
