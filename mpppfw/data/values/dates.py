"""Dates and times of day as people write them."""

import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.data.formats.table import Table, is_absent, matching
from mpppfw.data.messages import setting
from mpppfw.errors import InputError

_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ].*)?|\d{4}-\d\d"
_YEAR_LAST = r"\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{4})(?:[T ,].*)?"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTH_NAME = rf"(?:[a-z]+,? )?(?:\d\d?[-/. ]+{_MONTH}|{_MONTH}\.? \d\d?(?:st|nd|rd|th)?)[-/., ]+\d\d.*"
DATE = f"{_YEAR_FIRST}|{_YEAR_LAST}|{_MONTH_NAME}"
TIME = r"(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))? ?(?P<half>[aApP][mM])?"
_OFFSET = r".*\d:\d\d(?:\.\d+)? ?(?:[ap]m ?)?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)"


def parse_times_of_day(text: pa.ChunkedArray) -> pd.TimedeltaIndex:
    """Values that match TIME, as the time since midnight."""
    parts = pc.extract_regex(text, f"^{TIME}$")
    hours, minutes, seconds = (
        np.asarray(pc.utf8_lpad(pc.struct_field(parts, part), 1, "0").cast(pa.float64()))
        for part in ("hours", "minutes", "seconds")
    )
    morning, evening = matching(text, ".*am"), matching(text, ".*pm")
    hours = np.where(morning | evening, hours % 12, hours) + 12 * evening
    return pd.TimedeltaIndex(np.rint((hours * 3600 + minutes * 60 + seconds) * 1e6).astype("timedelta64[us]"))


def parse_with_format(text: pa.ChunkedArray, roles: str) -> pd.DatetimeIndex:
    """NaT where a value does not fit the strftime pattern."""
    try:
        times = pd.to_datetime(text.to_pandas(), format=roles, errors="coerce", utc="%z" in roles)
    except (ValueError, re.error) as error:
        raise InputError(f"data.date_format is {roles!r}, which cannot be used: {error}") from error
    return pd.DatetimeIndex(times)


def parse_dates(text: pa.ChunkedArray, table: Table, name: str) -> pd.DatetimeIndex:
    """Trimmed text as dates, with NaT where a value is none. Times with an offset come back in UTC."""
    text = pc.if_else(matching(text, DATE), text, None)
    offset = matching(text, _OFFSET)
    if offset.any() and (bare := ~offset & ~is_absent(text)).any():
        raise InputError(
            f"{table.cells(name, bare)} with no time zone, while other rows have one. Give all or none."
        )
    if (year_last := matching(text, _YEAR_LAST)).any():
        text = _year_first(text, _is_day_first(text.filter(year_last), table, name))
    codes, distinct = pd.factorize(text.to_pandas())
    times = pd.Series(pd.to_datetime(distinct, format="ISO8601", errors="coerce", utc=True).as_unit("us"))
    for roles in ("%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %I:%M %p", "%d %b %Y %H:%M:%S", "mixed"):
        rest = times.isna().to_numpy()
        with warnings.catch_warnings(action="ignore"):
            more = pd.to_datetime(distinct[rest], format=roles, errors="coerce", utc=True)
        times[rest] = more.as_unit("us")
    dates = pd.DatetimeIndex(times.array.take(codes, allow_fill=True))
    return dates if offset.any() else dates.tz_localize(None)


def _is_day_first(text: pa.ChunkedArray, table: Table, name: str) -> bool:
    above_12 = r"(?:1[3-9]|[23]\d)"
    day, month = matching(text, rf"{above_12}\D.*").any(), matching(text, rf"\d+\D{above_12}\D.*").any()
    if day != month:
        return bool(day)
    if table.dialect.date_format in ("dayfirst", "monthfirst"):
        return table.dialect.date_format == "dayfirst"
    if matching(text, r"\d+\..*").all():  # nobody puts the month first between dots
        return True
    raise InputError(
        f"Column {name!r} of {table.label} has dates such as {text[0].as_py()!r}, where the day or the month "
        f"may come first. Set {setting('date_format', 'dayfirst')}, or monthfirst."
    )


def _year_first(text: pa.ChunkedArray, day_first: bool) -> pa.ChunkedArray:
    """Two-digit years follow POSIX: 69 to 99 are in the 1900s."""
    start = r"^(\d\d?[-/.]\d\d?[-/.])"
    text = pc.replace_substring_regex(text, start + r"(69|[7-9]\d)\b", r"\119\2")
    text = pc.replace_substring_regex(text, start + r"(\d\d)\b", r"\120\2")
    order = r"\3-\2-\1" if day_first else r"\3-\1-\2"
    return pc.replace_substring_regex(text, r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}),?", order)
