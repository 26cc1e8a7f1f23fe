"""YAML text → plain values, and the line of each key. A small text stays cheap to read."""

from collections.abc import Iterator
from typing import Any, ClassVar

import yaml

from herdsim.findings import HerdsimError
from herdsim.limits import MAX_CONFIG_BYTES, MAX_REPEATED_VALUES

Place = tuple[str, ...]  # the keys that lead to a value


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for pydantic to type: YAML would turn bull 007 into 7 and `no` into False."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def parse_yaml(text: str, source: str) -> tuple[Any, dict[Place, int]]:
    """The value of a YAML document, and the line of every key in it.

    Args:
        text: The document.
        source: Where it came from, for messages.

    Raises:
        HerdsimError: If a key is repeated, or aliases repeat more than the limits allow.
        yaml.YAMLError: If the text is not YAML.
    """
    loader = _TextLoader(text)
    root = loader.get_single_node()
    if root is None:
        return None, {}
    _check_aliases(root, source)
    lines = _key_lines(root, source)
    return loader.construct_document(root), lines


def _check_aliases(root: yaml.Node, source: str) -> None:
    """Refuse aliases of aliases that would multiply a few lines into millions of values.

    The document is walked as if it were written out, but only until it passes a limit.
    """
    seen: set[int] = set()
    repeated_values = 0
    repeated_characters = 0

    def walk(node: yaml.Node, ancestors: frozenset[int]) -> None:
        nonlocal repeated_values, repeated_characters
        place = f"{source}, line {node.start_mark.line + 1}"
        if id(node) in ancestors:
            raise HerdsimError(f"{place}: this value holds an alias (*name) of itself. Remove the alias.")
        if id(node) in seen:
            repeated_values += 1
            repeated_characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        seen.add(id(node))
        if repeated_values > MAX_REPEATED_VALUES or repeated_characters > MAX_CONFIG_BYTES:
            raise HerdsimError(
                f"{place}: the aliases (*name) that lead here repeat more than the limit of "
                f"{MAX_REPEATED_VALUES:,} values or {MAX_CONFIG_BYTES:,} characters. "
                "Remove aliases of values that hold other aliases."
            )
        if not isinstance(node, yaml.ScalarNode):
            inner_ancestors = ancestors | {id(node)}
            for child in _children(node):
                walk(child, inner_ancestors)

    walk(root, frozenset())


def _children(node: yaml.Node) -> Iterator[yaml.Node]:
    for entry in node.value:
        if isinstance(node, yaml.MappingNode):
            yield from entry  # the key and its value
        else:
            yield entry


def _key_lines(root: yaml.Node, source: str) -> dict[Place, int]:
    """The line of every key. A repeated key is refused, since YAML would silently keep the last."""
    lines: dict[Place, int] = {}
    seen: set[int] = set()

    def walk(node: yaml.Node, place: Place) -> None:
        if id(node) in seen:  # an alias
            return
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                walk(item, (*place, str(index)))
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                inner = (*place, str(key.value))
                line = key.start_mark.line + 1
                if inner in lines:
                    raise HerdsimError(
                        f"{source}, line {line}: '{key.value}' is already set on line {lines[inner]}. "
                        "Keep one."
                    )
                lines[inner] = line
                walk(value, inner)

    walk(root, ())
    return lines
