"""The places at which a user asks for a surface."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.arrays import Floats
from mpppfw.data.formats.frames import FrameTable, named_columns
from mpppfw.data.formats.table import Dialect
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.values.coordinates import on_axis, read_coordinate
from mpppfw.errors import InputError


def as_points(points: Any, axes: Sequence[Axis]) -> Floats:
    """A user's array, list or frame (by column name) of numbers or dates, as (points, axes) floats."""
    names = [axis.name for axis in axes]
    unnamed = isinstance(points, pd.DataFrame) and isinstance(points.columns, pd.RangeIndex)
    columns = None if unnamed else named_columns(points)
    table = FrameTable("the points", columns or list(_by_position(points, names).items()), Dialect())
    found = [table.require(name, "the model's coordinate") for name in names]
    table.load(found, numeric=found)
    result = np.column_stack(
        [
            on_axis(read_coordinate(table, name, axis.unit), axis)
            for name, axis in zip(found, axes, strict=True)
        ]
    )
    invalid = np.asarray(~np.isfinite(result).all(axis=1))
    if invalid.any():
        raise InputError(f"The points have missing or infinite values, at {table.rows(invalid)}.")
    return result


def _by_position(points: Any, names: Sequence[str]) -> Mapping[str, Any]:
    try:
        array = np.asarray(points)
    except ValueError:
        array = np.empty((0, 0, 0))
    if array.ndim < 2 and (len(names) == 1 or array.size in (0, len(names))):
        array = array.reshape(-1, len(names))
    if array.ndim != 2 or array.shape[1] != len(names):
        raise InputError(
            f"The points must have a row each and {len(names)} column(s), for {', '.join(names)}"
            + (f", but their shape is {array.shape}." if array.size else ".")
        )
    return dict(zip(names, array.T, strict=True))
