"""Which column, or which of the user's arrays, plays which part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpppfw.data.compound import find_column, joined_name, parts_of, split_name
from mpppfw.data.formats.frames import NamedColumns, cell_text, named_columns
from mpppfw.data.formats.table import IfPresent as IfPresent
from mpppfw.data.formats.table import Table, folded, unknown_column
from mpppfw.data.messages import first
from mpppfw.errors import InputError

MOST_COORDINATES = 3
DEFAULT_COORDINATES = ("x", "y", "z", "t")
_MOST_ID_COLUMNS = 12


@dataclass(frozen=True)
class Located:
    table: Table
    name: str


def column_name(value: Any, key: str, default: str | None = None) -> str | None:
    """None takes the default if that column exists, and False takes none. `2020` is a name too."""
    if value is None:
        return None if default is None else IfPresent(default)
    if value is False:
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        hint = " Values with one per subject go in the subjects table." if isinstance(value, Mapping) else ""
        raise InputError(f"data.{key} must be the name of a column, but it is {first([value])}.{hint}")
    return value if isinstance(value, str) else cell_text(value)


def column_names(value: Any, key: str) -> list[str]:
    values = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else value
    return [str(column_name(name, key)) for name in values]


def id_name(value: Any, key: str) -> str | None:
    """Of one column, or of several that together name the subject."""
    if isinstance(value, str | Mapping) or not hasattr(value, "__iter__"):
        return column_name(value, key)
    names = column_names(value, key)
    if not names or len(set(names)) < len(names):
        raise InputError(f"data.{key} is {names}. Name one column, or several different ones.")
    return joined_name(names) if len(names) > 1 else names[0]


def required(table: Table, name: str, key: str) -> str:
    """Or else an error, which names the part of a compound name that the table lacks."""
    if (found := find_column(table, name)) is not None:
        return found
    raise unknown_column(
        next((part for part in split_name(name) if not table.find(part)), name), key, [table]
    )


def by_coordinate(given: Mapping[Any, Any], key: str, coords: Sequence[str]) -> dict[str, Any]:
    """A key's mapping, with the coordinates spelt as in the table."""
    matched = {}
    for name, value in given.items():
        found = [c for c in coords if c == name] or [c for c in coords if folded(c) == folded(str(name))]
        if not found:
            raise InputError(f"data.{key} names {name!r}, but the coordinates are {first(coords)}.")
        matched[found[0]] = value
    return matched


def locate(name: str | None, key: str, tables: Sequence[Table]) -> Located | None:
    """The column in the first of the tables that has it."""
    if name is None:
        return None
    for table in tables:
        if (found := find_column(table, name)) is not None:
            return Located(table, found)
    if isinstance(name, IfPresent):
        return None
    error = unknown_column(name, f"data.{key}", tables)
    if key not in ("mark", "subjects_id") and len(tables) == 1:
        error = InputError(f"{error} If it is in a table of subjects, give that as data.subjects.")
    raise error


def coordinate_columns(table: Table, names: Sequence[str]) -> list[str]:
    if len(names) == 1 and not table.find(names[0]) and all(map(table.find, names[0].split(","))):
        names = names[0].split(",")
    found = []
    for name in names:
        if not isinstance(name, IfPresent) or table.find(name):
            whole = find_column(table, name) or name
            found += parts_of(table, whole) or [required(table, name, "data.coords")]
    if not found:
        raise InputError(
            f"Name the coordinates' columns in data.coords (by default x, y, z, t). "
            f"The columns of {table.label} are {first(table.names, 30)}."
        )
    if len(found) > MOST_COORDINATES:
        raise InputError(
            f"There are {len(found)} coordinates ({first(found)}), and the limit is {MOST_COORDINATES}. "
            "Choose among them in data.coords; one more can be a continuous mark."
        )
    if len(set(found)) < len(found):
        raise InputError(f"data.coords names a column twice: {first(found)}.")
    return found


def gather_arrays(source: Any, parts: Mapping[str, Any], axes: Sequence[str]) -> tuple[Any, dict[str, Any]]:
    """A table that holds the arrays among `parts` too, and `parts` with their column names instead."""
    parts = dict(parts)
    if isinstance(source, np.ndarray) and not source.dtype.names:
        if parts["coords"] is None:
            source, parts["coords"] = None, source
        elif source.ndim == 2:
            source = dict(enumerate(source.T))
    arrays = [key for key, value in parts.items() if _is_array(value, key == "coords" and source is not None)]
    if "subject" in arrays and _names_columns(parts["subject"], source):
        arrays.remove("subject")
    if source is None and not {"subject", "coords"} <= set(arrays):
        raise InputError("Give a table of events, or arrays for both subject and coords.")
    if not arrays:
        return source, parts
    columns = [] if source is None else named_columns(source)
    if columns is None:
        raise InputError(f"With a file, data.{arrays[0]} must be a column's name, not a list or an array.")
    table = dict(columns)
    for key in arrays:
        if key == "coords":
            added = _coordinate_arrays(parts[key], axes, parts["subject"])
            parts[key] = [name for name, _ in added]
        else:
            added, parts[key] = [(key, parts[key])], key
        table.update(added)
    return table, parts


def _is_array(value: Any, may_list_names: bool) -> bool:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
        return False
    if may_list_names and getattr(value, "ndim", 1) == 1 and len(value) <= 2 * MOST_COORDINATES:
        return not all(isinstance(name, str | int) for name in value)
    return True


def _names_columns(subject: Any, source: Any) -> bool:
    """Whether a list holds the names of columns, and not an id for each row."""
    if source is None or not isinstance(subject, list | tuple) or len(subject) > _MOST_ID_COLUMNS:
        return False
    columns = dict(named_columns(source) or [])
    if all(isinstance(name, str) and name in columns for name in subject):
        return True
    return all(np.shape(values)[:1] != (len(subject),) for values in columns.values())


def _coordinate_arrays(coords: Any, axes: Sequence[str], subject: Any) -> NamedColumns:
    """An (events, axes) array, a vector, a frame, or a list with an array for each axis."""
    if (columns := named_columns(coords)) is not None:
        return columns[: np.shape(coords)[1]] if np.ndim(coords) == 2 else columns
    if isinstance(coords, Sequence) and coords and all(getattr(c, "ndim", 0) == 1 for c in coords):
        is_rows = len(coords) == len(subject) != len(coords[0])
        vectors = list(zip(*coords, strict=False)) if is_rows else list(coords)
    else:
        try:
            array = coords if getattr(coords, "ndim", 0) == 1 else np.asarray(coords)
        except ValueError as error:
            raise InputError("The rows of coords differ in length. Give an (events, axes) array.") from error
        vectors = [array] if array.ndim < 2 else list(array.T)
    if len(vectors) > MOST_COORDINATES:
        raise InputError(
            f"coords has {len(vectors):,} columns, and the limit is {MOST_COORDINATES}. "
            "Give an array with a row per event."
        )
    return list(zip(axes if len(axes) == len(vectors) else DEFAULT_COORDINATES, vectors, strict=False))
