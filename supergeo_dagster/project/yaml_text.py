"""YAML with every scalar kept as text, for pydantic to coerce.

YAML's own types would turn the geo 00501 into an octal number and NO into false.
"""

from itertools import chain
from typing import Any

import yaml

from supergeo_core.errors import ConfigError

_UNSET = {"", "~", "null", "Null", "NULL"}
_MERGE = "<<"
MAX_CHARACTERS = 4_000_000
# An alias may hold aliases, so a few hundred bytes can stand for billions of values.
MAX_REPEATED_VALUES = 100_000


def parse_yaml(text: str) -> dict[str, Any]:
    """A key without a value counts as unset, and a repeated key is refused."""
    if len(text) > MAX_CHARACTERS:
        raise ConfigError(
            f"this is longer than the limit of {MAX_CHARACTERS:,} characters. Move long tables, "
            "such as geo_map, to files of their own."
        )
    try:
        # Text pasted from a web page has no-break spaces, which YAML does not count as spaces.
        root = yaml.compose(text.replace("\xa0", " "), Loader=yaml.BaseLoader)
        _check_aliases(root)
        document = {} if root is None else _value(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}: " if mark else ""
        raise ConfigError(
            f"{where}{error.problem}. Indent with spaces, and put text that holds any of "
            ": # * [ { \\ in single quotes."
        ) from None
    except RecursionError:
        raise ConfigError(
            "this is nested too deeply, or an alias holds itself. Write the settings out."
        ) from None
    except yaml.YAMLError as error:
        raise ConfigError(f"this is not valid YAML ({error}).") from None
    if not isinstance(document, dict):
        raise ConfigError("should hold sections such as 'data:' and 'design:'.")
    return document


def _check_aliases(root: yaml.Node | None) -> None:
    sizes: dict[int, int] = {}
    repeated = 0

    def size(node: yaml.Node) -> int:
        nonlocal repeated
        if id(node) in sizes:
            repeated += sizes[id(node)]
            if repeated > MAX_REPEATED_VALUES:
                raise ConfigError(
                    f"line {node.start_mark.line + 1}: aliases repeat more than the limit of "
                    f"{MAX_REPEATED_VALUES:,} values. Write the settings out without them."
                )
        elif isinstance(node, yaml.ScalarNode):
            sizes[id(node)] = 1 + len(node.value) // 100
        else:
            is_mapping = isinstance(node, yaml.MappingNode)
            inside = chain.from_iterable(node.value) if is_mapping else node.value
            sizes[id(node)] = 1 + sum(map(size, inside))
        return sizes[id(node)]

    if root is not None:
        size(root)


def _value(node: yaml.Node) -> Any:
    if isinstance(node, yaml.MappingNode):
        return _mapping(node)
    if isinstance(node, yaml.SequenceNode):
        return [_value(item) for item in node.value]
    return node.value


def _mapping(node: yaml.MappingNode, unset: Any = None) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key_node, value_node in node.value:
        key, line = _value(key_node), key_node.start_mark.line + 1
        if not isinstance(key, str):
            raise ConfigError(f"line {line}: a key should be plain text; put it in quotes.")
        if key in lines:
            raise ConfigError(f"line {line}: {key!r} is also set on line {lines[key]}. Keep one.")
        lines[key] = line
        if key == _MERGE and isinstance(value_node, yaml.MappingNode):
            merged = _mapping(value_node)
        elif key == "experiments" and isinstance(value_node, yaml.MappingNode):
            # A name with nothing under it is an experiment that lacks its dates.
            own[key] = _mapping(value_node, unset={})
        else:
            own[key] = unset if _is_unset(value_node) else _value(value_node)
    return {key: value for key, value in (merged | own).items() if value is not None}


def _is_unset(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in _UNSET
