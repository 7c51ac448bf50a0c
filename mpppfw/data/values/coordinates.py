"""Columns of quantities: numbers, dates, times of day and durations."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.table import HEAD, Table, is_absent, is_text, matching, trimmed
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.messages import Log, counted
from mpppfw.data.values import coded, dates, durations
from mpppfw.data.values.centuries import in_centuries
from mpppfw.data.values.durations import HOURS_FIRST, MINUTES_FIRST
from mpppfw.data.values.numbers import parse_numbers
from mpppfw.errors import InputError

_PATTERNS_DAY = pd.Timestamp("1900-01-01")  # where strptime puts a time that has no date


@dataclass(frozen=True)
class Spelling:
    """How to read what a column's times leave open."""

    layout: str | None = None  # as data.date_format
    coded: bool = False  # its numbers stand for times, in that layout
    zone: str | None = None  # that abbreviations such as IST belong to
    near: float | None = None  # the year that two-digit years lie around
    local: bool = False  # times count as written, whatever their offsets
    cyclic: bool = False  # they will be folded into a cycle


@dataclass(frozen=True)
class Coordinate:
    """A column that has been parsed, but not yet laid along an axis."""

    name: str
    values: Floats | pd.DatetimeIndex
    unit: str | None = None  # of durations and times of day
    period: float | None = None  # of times of day: one day, in that unit
    spelling: Spelling = Spelling()  # as it was read; its layout is None if none was needed

    @property
    def is_time(self) -> bool:
        return self.unit is not None or isinstance(self.values, pd.DatetimeIndex)

    @property
    def missing(self) -> Bools:
        if isinstance(self.values, pd.DatetimeIndex):
            return np.asarray(self.values.isna())
        return ~np.isfinite(self.values)


def read_coordinate(
    table: Table, name: str, unit: str | None, spelling: Spelling | None = None, log: Log | None = None
) -> Coordinate:
    """Without a `unit`, times of day count in hours, game clocks in minutes and durations in seconds."""
    column, types = table.columns[name], pa.types
    spelling = spelling or Spelling(table.dialect.date_format)
    if types.is_timestamp(column.type) or types.is_date(column.type):
        return Coordinate(name, pd.DatetimeIndex(column.to_pandas(date_as_object=False)).as_unit("us"))
    if types.is_duration(column.type):
        return _elapsed(name, _seconds(pd.TimedeltaIndex(column.to_pandas())), unit or "seconds", False)
    if types.is_time(column.type):
        microseconds = column.cast(pa.time64("us"), safe=False).cast(pa.int64()).cast(pa.float64())
        return _elapsed(name, np.asarray(microseconds) / 1e6, unit or "hours", True)
    layout = spelling.layout or ""
    is_pattern = "%" in layout and not coded.is_coded(layout) and not _is_clock_layout(layout)
    if is_text(column) or (is_pattern and _is_whole(column)):
        text = trimmed(column)
        text = pc.if_else(is_absent(text), None, text)
        if len(head := text.drop_null()[:HEAD]):
            if is_pattern and np.mean(dates.parse_with_format(head, layout).local.notna()) > 0.5:
                written = dates.parse_with_format(text, layout)
                return _from_dates(table, name, text, written, unit, spelling, log or Log())
            if matching(head, dates.DATE).mean() >= 0.5:
                written = dates.parse_dates(text, table, name, layout, spelling.zone)
                return _from_dates(table, name, text, written, unit, spelling, log or Log())
            if durations.is_duration(head).mean() >= 0.5:
                return _from_durations(table, name, text, unit, layout)
    numbers = Coordinate(name, read_numbers(table, name))
    return decoded(table, numbers, unit, spelling, log or Log()) if spelling.coded else numbers


def read_beside(table: Table, name: str, like: Coordinate) -> Coordinate:
    """Another column of places on a coordinate's axis, read as that coordinate was."""
    spelling = replace(like.spelling, layout=like.spelling.layout or table.dialect.date_format)
    return read_coordinate(table, name, like.unit, spelling)


def decoded(table: Table, numbers: Coordinate, unit: str | None, spelling: Spelling, log: Log) -> Coordinate:
    """The times that a column of numbers stands for."""
    name, layout = numbers.name, str(spelling.layout)
    times, spelling = coded.decode(np.asarray(numbers.values), layout), replace(spelling, coded=True)
    if (invalid := np.asarray(times.isna()) & ~numbers.missing).any():
        code = f"{numbers.values[invalid][0]:.15g}"
        raise InputError(
            f"{table.cells(name, invalid)}, which is no time in the layout {layout}. Correct it. If it "
            f"stands for an unknown time, set 'data.na_values={{{name}:{code}}}' and data.missing=drop."
        )
    if isinstance(times, pd.TimedeltaIndex):
        daily = "%H" in layout
        counted = _elapsed(name, _seconds(times), unit or ("hours" if daily else "minutes"), daily)
        return replace(counted, spelling=spelling)
    times, near = _with_centuries(name, times, np.full(len(times), "%y" in layout), spelling.near, log)
    return Coordinate(name, times, spelling=replace(spelling, near=near))


def read_numbers(table: Table, name: str) -> Floats:
    """NaN where a value is missing."""
    column = table.columns[name]
    if pa.types.is_temporal(column.type):
        raise InputError(f"Column {name!r} of {table.label} holds times. Convert it to numbers.")
    if not is_text(column):
        return np.asarray(column.cast(pa.float64(), safe=False))
    values, invalid = parse_numbers(trimmed(column), table, name)
    if invalid.any():
        raise InputError(
            f"{table.cells(name, invalid)}, where a number is expected. {_remedy(table, name, invalid)}"
        )
    return values


def read_amounts(table: Table, name: str) -> Coordinate:
    """Numbers, or durations in minutes: what an exposure may be."""
    column = table.columns[name]
    if pa.types.is_duration(column.type) or pa.types.is_time(column.type):
        return read_coordinate(table, name, "minutes")
    if is_text(column) and durations.is_duration(trimmed(column.unique())).any():
        text = trimmed(column)
        minutes = durations.in_minutes(durations.parse_durations(text))
        if (invalid := np.isnan(minutes) & ~is_absent(text)).any():
            raise InputError(
                f"{table.cells(name, invalid)}, where a duration such as 27:56 is expected. "
                + _remedy(table, name, invalid)
            )
        return Coordinate(name, minutes, "minutes")
    return Coordinate(name, read_numbers(table, name))


def on_axis(coordinate: Coordinate, axis: Axis) -> Floats:
    if not isinstance(coordinate.values, pd.DatetimeIndex):
        return coordinate.values
    if axis.clock is None:
        raise InputError(f"Column {coordinate.name!r} holds dates, but the axis {axis.label} holds numbers.")
    return axis.clock.to_numbers(coordinate.values)


def on_patterns_day(times: Coordinate) -> Coordinate:
    """Times with no date, as dates on the day that strptime gives them. An axis may count from that day."""
    elapsed = np.rint(np.asarray(times.values) * MICROSECONDS[str(times.unit)]).astype("timedelta64[us]")
    return Coordinate(times.name, _PATTERNS_DAY + pd.TimedeltaIndex(elapsed), spelling=times.spelling)


def zone_of(times: pd.DatetimeIndex) -> str | None:
    """The zone's name, or its fixed offset."""
    if isinstance(times.tz, datetime.timezone) or type(times.tz).__name__ == "_FixedOffset":  # pytz's
        offset = datetime.datetime(2000, 1, 1, tzinfo=times.tz).strftime("%z")
        return "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"
    return None if times.tz is None else str(times.tz)


def _from_dates(
    table: Table,
    name: str,
    text: pa.ChunkedArray,
    written: dates.WrittenDates,
    unit: str | None,
    spelling: Spelling,
    log: Log,
) -> Coordinate:
    layout = written.layout or ""
    if (invalid := np.asarray(written.local.isna()) & np.asarray(text.is_valid())).any():
        raise InputError(
            f"{table.cells(name, invalid)}, where a date is expected. Correct it, or give the dates' layout "
            "in data.date_format, such as %d/%m/%Y."
        )
    if "%" in layout and not re.search("%[aAbBcdDFGjmuUVwWxyY]", layout):
        daily = bool(re.search("%[HIRTX]", layout))
        seconds = _seconds(written.local - _PATTERNS_DAY)
        counted = _elapsed(name, seconds, unit or ("hours" if daily else "minutes"), daily)
        return replace(counted, spelling=Spelling(layout))
    times, near = _with_centuries(name, written.local, written.short_years, spelling.near, log)
    local = spelling.local and written.offsets is not None and bool(np.nan_to_num(written.offsets).any())
    if written.offsets is not None and not local:
        times = (times - pd.to_timedelta(written.offsets, "s").as_unit("us")).tz_localize("UTC")
        if spelling.cyclic and spelling.zone not in (None, "UTC"):
            _check_one_clock(name, times, written.offsets, str(spelling.zone), log)
    return Coordinate(name, times, spelling=Spelling(written.layout, False, spelling.zone, near, local))


def _check_one_clock(name: str, times: pd.DatetimeIndex, offsets: Floats, zone: str, log: Log) -> None:
    there = _seconds(times.tz_convert(zone).tz_localize(None) - times.tz_localize(None))
    # One offset throughout is how the times were stored. Several are the clocks of several places.
    if np.nanmax(offsets) > np.nanmin(offsets) and (moved := np.abs(there - offsets) > 0).any():
        log.warnings.append(
            f"The cycle of {name!r} follows the clock of {zone}, but {counted(int(moved.sum()), 'time')} "
            f"have the offset of another place. To follow each event's own local clock, leave out "
            f"data.time_zone."
        )


def _with_centuries(
    name: str, times: pd.DatetimeIndex, short: Bools, near: float | None, log: Log
) -> tuple[pd.DatetimeIndex, float | None]:
    """The dates, and the year that they lie around."""
    if not (short & np.asarray(times.notna())).any():
        return times, near
    times = in_centuries(times, short, near)
    low, high = times.min().year, times.max().year
    if near is None:
        is_doubtful = low < 1969 or high > datetime.date.today().year + 1
        (log.warnings if is_doubtful else log.notes).append(
            f"Column {name!r} has two-digit years, so the century was guessed: they are taken to run from "
            f"{low} to {high}. If that is wrong, give the column's range in data.domain with four digits."
        )
    return times, near or (low + high) / 2


def _from_durations(
    table: Table, name: str, text: pa.ChunkedArray, unit: str | None, layout: str
) -> Coordinate:
    distinct = text.fill_null("").dictionary_encode().combine_chunks()
    parsed, order = durations.parse_durations(pa.chunked_array([distinct.dictionary])), None
    if parsed.pairs.any():
        order = parsed.evident or (MINUTES_FIRST if layout.startswith(MINUTES_FIRST) else HOURS_FIRST)
    seconds = parsed.seconds(order or HOURS_FIRST)[np.asarray(distinct.indices)]
    if (invalid := np.isnan(seconds) & np.asarray(text.is_valid())).any():
        raise InputError(
            f"{table.cells(name, invalid)}, where a time such as 17:05 is expected. Correct it. If the "
            f"column holds minutes and seconds, set data.date_format={MINUTES_FIRST}."
        )
    usual = "minutes" if order == MINUTES_FIRST else "seconds" if parsed.has_units else "hours"
    counted = _elapsed(name, seconds, unit or usual, daily=usual == "hours")
    return replace(counted, spelling=Spelling(order or (layout if _is_clock_layout(layout) else None)))


def _is_clock_layout(layout: str) -> bool:
    """strptime would refuse 24 hours and 60 minutes, which clocks that count elapsed time show."""
    return re.fullmatch(r"%H:%M|(%H:)?%M:%S(\.%f)?", layout) is not None


def _remedy(table: Table, name: str, invalid: Bools) -> str:
    if invalid.sum() == 1 and (invalid[0] or invalid[-1]):
        return "If that is a row of units or totals, delete it; otherwise correct the cell."
    if invalid.mean() > 0.5:
        return "Is it the right column? A coordinate of dates in an unusual layout needs data.date_format."
    word = str(table.columns[name][int(invalid.argmax())].as_py()).strip()
    if not word.isalpha():
        return "Correct or empty the cell."
    return (
        f"Correct or empty the cell. If it means that the value is unknown, set "
        f"'data.na_values={{{name}:{word}}}' and data.missing=drop."
    )


def _is_whole(column: pa.ChunkedArray) -> bool:
    """Such as 20240131, which a spreadsheet stores as a float."""
    is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    return bool(is_number and pc.all(pc.equal(column, pc.round(column))).as_py())


def _seconds(spans: pd.TimedeltaIndex) -> Floats:
    return np.asarray(spans.to_numpy() / np.timedelta64(1, "us") / 1e6)


def _elapsed(name: str, seconds: Floats, unit: str, daily: bool) -> Coordinate:
    values = np.rint(seconds * 1e6) / MICROSECONDS[unit]
    return Coordinate(name, values, unit, MICROSECONDS["days"] / MICROSECONDS[unit] if daily else None)
