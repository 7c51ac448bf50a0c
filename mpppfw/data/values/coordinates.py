"""Columns of quantities: numbers, dates, times of day and durations."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.table import HEAD, Table, is_absent, is_text, matching, trimmed
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.values import dates
from mpppfw.data.values.numbers import parse_numbers
from mpppfw.errors import InputError


@dataclass(frozen=True)
class Coordinate:
    """A column that has been parsed, but not yet laid along an axis."""

    name: str
    values: Floats | pd.DatetimeIndex
    unit: str | None = None  # of durations and times of day
    period: float | None = None  # of times of day: one day, in that unit

    @property
    def missing(self) -> Bools:
        if isinstance(self.values, pd.DatetimeIndex):
            return np.asarray(self.values.isna())
        return ~np.isfinite(self.values)


def read_coordinate(table: Table, name: str, unit: str | None) -> Coordinate:
    """Without a `unit`, times of day count in hours and durations in seconds."""
    column, types = table.columns[name], pa.types
    if types.is_timestamp(column.type) or types.is_date(column.type):
        return Coordinate(name, pd.DatetimeIndex(column.to_pandas(date_as_object=False)).as_unit("us"))
    if types.is_duration(column.type):
        return _elapsed(name, pd.TimedeltaIndex(column.to_pandas()), unit or "seconds", daily=False)
    roles = table.dialect.date_format or ""
    if not (is_text(column) or types.is_time(column.type) or ("%" in roles and _is_whole(column))):
        return Coordinate(name, read_numbers(table, name))

    text = trimmed(column)
    absent = is_absent(text)
    head = text.filter(~absent)[:HEAD]
    if "%" in roles and len(head) and np.mean(dates.parse_with_format(head, roles).notna()) > 0.5:
        times = dates.parse_with_format(text, roles).as_unit("us")
    elif len(head) and matching(head, dates.DATE).mean() >= 0.5:
        times = dates.parse_dates(text, table, name)
    elif len(head) and matching(head, dates.TIME).mean() >= 0.5:
        if (invalid := ~matching(text, dates.TIME) & ~absent).any():
            raise InputError(f"{table.cells(name, invalid)}, where a time such as 17:05 is expected.")
        return _elapsed(name, dates.parse_times_of_day(text), unit or "hours", daily=True)
    else:
        return Coordinate(name, read_numbers(table, name))
    if (invalid := times.isna() & ~absent).any():
        raise InputError(
            f"{table.cells(name, invalid)}, where a date is expected. Correct it, or give the dates' roles "
            "in data.date_format, such as %d/%m/%Y."
        )
    return Coordinate(name, times)


def read_numbers(table: Table, name: str) -> Floats:
    """NaN where a value is missing."""
    column = table.columns[name]
    if pa.types.is_temporal(column.type):
        raise InputError(f"Column {name!r} of {table.label} holds times. Convert it to numbers.")
    if not is_text(column):
        return np.asarray(column.cast(pa.float64(), safe=False))
    values, invalid = parse_numbers(trimmed(column), table, name)
    if invalid.any():
        remedy = "Correct or empty the cell."
        if invalid.sum() == 1 and (invalid[0] or invalid[-1]):
            remedy = "If that is a row of units or totals, delete it; otherwise correct the cell."
        elif invalid.mean() > 0.5:
            remedy = "Is it the right column? For dates in an unusual roles, set data.date_format."
        raise InputError(f"{table.cells(name, invalid)}, where a number is expected. {remedy}")
    return values


def on_axis(coordinate: Coordinate, axis: Axis) -> Floats:
    if not isinstance(coordinate.values, pd.DatetimeIndex):
        return coordinate.values
    if axis.clock is None:
        raise InputError(f"Column {coordinate.name!r} holds dates, but the axis {axis.label} holds numbers.")
    return axis.clock.to_numbers(coordinate.values)


def zone_of(times: pd.DatetimeIndex) -> str | None:
    """The zone's name, or its fixed offset."""
    if isinstance(times.tz, datetime.timezone):
        offset = datetime.datetime(2000, 1, 1, tzinfo=times.tz).strftime("%z")
        return "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"
    return None if times.tz is None else str(times.tz)


def _is_whole(column: pa.ChunkedArray) -> bool:
    """Such as 20240131, which a spreadsheet stores as a float."""
    is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    return bool(is_number and pc.all(pc.equal(column, pc.round(column))).as_py())


def _elapsed(name: str, spans: pd.TimedeltaIndex, unit: str, daily: bool) -> Coordinate:
    values = spans.to_numpy() / np.timedelta64(1, "us") / MICROSECONDS[unit]
    return Coordinate(name, values, unit, MICROSECONDS["days"] / MICROSECONDS[unit] if daily else None)
