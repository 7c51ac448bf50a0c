"""What `data.window` and `data.origin` name: for a coordinate, each subject's start, stop and zero."""

import re
from collections.abc import Mapping, Sequence
from math import isinf
from typing import Any, TypeAlias

from mpppfw.data.formats.table import Table
from mpppfw.data.messages import first
from mpppfw.data.selection import Located, by_coordinate, column_name, locate
from mpppfw.errors import InputError

Part: TypeAlias = tuple[str, str]  # a coordinate, and "start", "stop" or "origin"
Parts: TypeAlias = Mapping[Part, Located | str]  # a column, or one value for all subjects

_VALUE = re.compile(r"[-+]?\.?\d[-+\d.:/ eETZ]*")


def key_of(part: Part) -> str:
    return "origin" if part[1] == "origin" else "window"


def find_parts(window: Any, origin: Any, coords: Sequence[str], tables: Sequence[Table]) -> Parts:
    """With one coordinate, its name may be left out. An end that is None is the domain's."""
    asked: dict[Part, Any] = {}
    for name, ends in _each(window, "window", coords, "[start,stop]").items():
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(
                f"data.window gives {first([ends])} for {name!r}. Give the columns of each subject's start "
                f"and stop, as in data.window={{{name}:[start,stop]}}. Either may be a number instead."
            )
        asked[name, "start"], asked[name, "stop"] = ends
    asked |= {(name, "origin"): zero for name, zero in _each(origin, "origin", coords, "onset").items()}
    return {part: _found(value, key_of(part), tables) for part, value in asked.items() if not _is_open(value)}


def as_keys(parts: Parts) -> tuple[dict[str, list[str | None]] | None, dict[str, str] | None]:
    """The values of `data.window` and `data.origin` that name these parts."""
    names = {part: found if isinstance(found, str) else found.name for part, found in parts.items()}
    window = {c: [names.get((c, "start")), names.get((c, "stop"))] for c, role in names if role != "origin"}
    return window or None, {c: name for (c, role), name in names.items() if role == "origin"} or None


def _each(given: Any, key: str, coords: Sequence[str], example: str) -> Mapping[str, Any]:
    if given is None or given is False:
        return {}
    if isinstance(given, Mapping):
        return by_coordinate(given, key, coords)
    if len(coords) != 1:
        raise InputError(
            f"data.{key} is {first([given])}. Say which of the coordinates ({first(coords)}) it is for, "
            f"as in data.{key}={{{coords[-1]}:{example}}}."
        )
    return {coords[0]: given}


def _is_open(end: Any) -> bool:
    return end is None or (isinstance(end, float) and isinf(end))


def _found(value: Any, key: str, tables: Sequence[Table]) -> Located | str:
    name = str(value.isoformat() if hasattr(value, "isoformat") else column_name(value, key))
    if _VALUE.fullmatch(name) and not any(table.find(name) for table in tables):
        return name
    column = locate(name, key, tables)
    assert column is not None
    return column
