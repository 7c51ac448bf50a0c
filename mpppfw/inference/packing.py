"""Nested states as JSON and plain arrays. Unlike unpickling, reading them back runs nothing."""

import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from mpppfw.arrays import Values

NOT_KEPT = {"kept": False}  # the metadata of a field that comes back as None
_SEQUENCES = {"tuple": tuple, "list": list}


def pack(root: Any) -> tuple[list[Any], dict[str, Values]]:
    """A node for each object, after those of its parts. What several objects share is stored once."""
    nodes: list[Any] = []
    arrays: dict[str, Values] = {}
    seen: dict[int, tuple[int, Any]] = {}  # it holds each object, so that no id is used again

    def add(value: Any) -> int:
        if id(value) not in seen:
            nodes.append(describe(value))
            seen[id(value)] = len(nodes) - 1, value
        return seen[id(value)][0]

    def describe(value: Any) -> tuple[str, Any]:
        if isinstance(value, np.ndarray):
            arrays[name := f"array_{len(arrays)}"] = value
            return "array", name
        if value is None or isinstance(value, str | int | float | np.generic):
            return "plain", value.item() if isinstance(value, np.generic) else value
        if type(value) in _SEQUENCES.values():
            return type(value).__name__, [add(item) for item in tuple(value)]
        if isinstance(value, dict):
            return "dict", [(add(key), add(item)) for key, item in value.items()]
        name = f"{type(value).__module__}:{type(value).__name__}"
        parts = fields(_own_dataclass(name))
        return name, [add(None if part.metadata == NOT_KEPT else getattr(value, part.name)) for part in parts]

    add(root)
    return nodes, arrays


def unpack(nodes: list[Any], arrays: Mapping[str, Values]) -> Any:
    made: list[Any] = []
    for kind, content in nodes:
        if kind == "array":
            made.append(arrays[content])
        elif kind == "plain":
            made.append(content)
        elif kind in _SEQUENCES:
            made.append(_SEQUENCES[kind](made[part] for part in content))
        elif kind == "dict":
            made.append({made[key]: made[item] for key, item in content})
        else:
            value = object.__new__(_own_dataclass(kind))
            vars(value).update({f.name: made[part] for f, part in zip(fields(value), content, strict=True)})
            made.append(value)
    return made[-1]


def _own_dataclass(name: str) -> Any:
    module, _, cls = name.partition(":")
    found = getattr(sys.modules.get(module), cls, None) if module.startswith("mpppfw.") else None
    if not (isinstance(found, type) and is_dataclass(found)):
        raise TypeError(f"a checkpoint cannot hold a {name}")
    return found
