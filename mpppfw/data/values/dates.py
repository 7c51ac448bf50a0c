"""Dates as people write them."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.table import Table, matching
from mpppfw.data.messages import setting
from mpppfw.data.values.zones import offsets_of, split_zones
from mpppfw.errors import InputError

DAY_FIRST, MONTH_FIRST = "dayfirst", "monthfirst"

_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ].*)?|\d{4}-\d\d|\d{8}T\d{4}.*"
_YEAR_LAST = r"\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{4})(?:[T ,].*)?"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY_AND_MONTH = rf"(?:[a-z]+,? )?(?:\d\d?[-/. ]+{_MONTH}|{_MONTH}\.?[- ]+\d\d?(?:st|nd|rd|th)?)[-/., ]+"
DATE = rf"{_YEAR_FIRST}|{_YEAR_LAST}|{_DAY_AND_MONTH}\d\d.*|\d\d?{_MONTH}\d\d.*"
_SHORT_YEAR = rf"(?:\d\d?[-/.]\d\d?[-/.]|{_DAY_AND_MONTH})\d\d(?:[T ,].*)?"
_STRAY_ZONE = r".*(?:UTC|GMT|\dZ|\+|[ T]\d[\d.]* ?-\d{4}$|T\d+-).*"  # which pandas would read in its own way
_RESPELLINGS = {
    r"[\x{a0}\x{202f}]": " ",
    r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)": r"\1-\2-\3T\4:\5:",  # ISO 8601 without separators
    r"(T\d\d:\d\d):(\D|$)": r"\1\2",
    r"^(\d\d?)/?([A-Za-z]{3})/?(\d{4}|\d\d)(?::| |$)": r"\1 \2 \3 ",  # web servers' logs, SAS and Stata
    r"(:\d\d),(\d+)": r"\1.\2",
}


@dataclass(frozen=True)
class WrittenDates:
    local: pd.DatetimeIndex  # as the clock showed, with NaT where a value is no date
    offsets: Floats | None  # seconds east of UTC, where the values state their zone
    short_years: Bools  # whose century is yet to be settled
    layout: str | None = None  # for data.date_format, where there was a choice


def parse_with_format(text: pa.ChunkedArray, layout: str) -> WrittenDates:
    """`layout` is a strftime pattern."""
    zoned = bool(re.search("%[zZ]", layout))
    try:
        times = pd.to_datetime(text.to_pandas(), format=layout, errors="coerce", utc=zoned)
    except (ValueError, re.error) as error:
        raise InputError(f"data.date_format is {layout!r}, which cannot be used: {error}") from error
    local, offsets = pd.DatetimeIndex(times).as_unit("us").tz_localize(None), None
    if zoned:
        zones = pc.extract_regex(text, r".*(?P<zone>[-+]\d\d:?\d\d)(?:$| )")
        offsets = np.nan_to_num(offsets_of(pc.struct_field(zones, "zone").fill_null(""), local, None))
        local = local + pd.to_timedelta(offsets, "s").as_unit("us")
    return WrittenDates(local, offsets, np.full(len(text), "%y" in layout), layout)


def parse_dates(
    text: pa.ChunkedArray, table: Table, name: str, order: str | None, zone: str | None
) -> WrittenDates:
    """`text` is trimmed, and null where a value is absent. `order` and `zone` settle what it leaves open."""
    if (local := _plain_iso(text)) is not None:
        return WrittenDates(local, None, np.zeros(len(text), bool))
    text = pc.if_else(matching(text, DATE), text, None)
    for pattern, replacement in _RESPELLINGS.items():
        if pc.any(pc.match_substring_regex(text, pattern)).as_py():
            text = pc.utf8_rtrim_whitespace(pc.replace_substring_regex(text, pattern, replacement))
    text, zones = split_zones(text)
    short, layout = matching(text, _SHORT_YEAR), None
    if (year_last := matching(text, _YEAR_LAST)).any():
        layout = _order(text.filter(year_last), table, name, order)
        text = _year_first(text, layout == DAY_FIRST)
    if (local := _plain_iso(text)) is None:
        local = _any_layout(pc.if_else(matching(text, _STRAY_ZONE), None, text))
    return WrittenDates(local, _offsets(zones, local, table, name, zone), short, layout)


def _plain_iso(text: pa.ChunkedArray) -> pd.DatetimeIndex | None:
    try:
        return pd.DatetimeIndex(np.asarray(text.cast(pa.timestamp("us"))))
    except pa.ArrowInvalid:
        return None


def _any_layout(text: pa.ChunkedArray) -> pd.DatetimeIndex:
    codes, distinct = pd.factorize(text.to_pandas())
    times = pd.Series(pd.to_datetime(distinct, format="ISO8601", errors="coerce", utc=True).as_unit("us"))
    for layout in (
        *("%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %I:%M %p", "%d %b %Y %H:%M:%S", "%a, %d %b %Y %H:%M:%S"),
        *("%a %b %d %Y %H:%M:%S", "%a %b %d %H:%M:%S %Y", "mixed"),
    ):
        rest = times.isna().to_numpy()
        with warnings.catch_warnings(action="ignore"):
            more = pd.to_datetime(distinct[rest], format=layout, errors="coerce", utc=True)
        times[rest] = more.as_unit("us")
    return pd.DatetimeIndex(times.array.take(codes, allow_fill=True)).tz_localize(None)


def _offsets(
    zones: pa.ChunkedArray, local: pd.DatetimeIndex, table: Table, name: str, home: str | None
) -> Floats | None:
    dated = np.asarray(local.notna())
    stated = np.asarray(pc.not_equal(zones, "")) & dated
    if not stated.any():
        return None
    offsets = offsets_of(zones, local, home)
    if (unknown := stated & np.isnan(offsets)).any():
        raise InputError(
            f"{table.cells(name, unknown)}, whose time zone is unknown or may be one of several. Name the "
            f"zone that the letters stand for, as in {setting('time_zone', 'Asia/Kolkata')}, or write "
            "offsets such as +05:30."
        )
    if (bare := dated & ~stated).any():
        raise InputError(
            f"{table.cells(name, bare)} with no time zone, while other rows have one. Give all or none."
        )
    return offsets


def _order(text: pa.ChunkedArray, table: Table, name: str, given: str | None) -> str:
    above_12 = r"(?:1[3-9]|[23]\d)"
    day, month = matching(text, rf"{above_12}\D.*").any(), matching(text, rf"\d+\D{above_12}\D.*").any()
    if day != month:
        return DAY_FIRST if day else MONTH_FIRST
    if given in (DAY_FIRST, MONTH_FIRST):
        return given
    if matching(text, r"\d+\..*").all():  # nobody puts the month first between dots
        return DAY_FIRST
    raise InputError(
        f"Column {name!r} of {table.label} has dates such as {text[0].as_py()!r}, where the day or the month "
        f"may come first. Set {setting('date_format', DAY_FIRST)}, or monthfirst."
    )


def _year_first(text: pa.ChunkedArray, day_first: bool) -> pa.ChunkedArray:
    text = pc.replace_substring_regex(text, r"^(\d\d?[-/.]\d\d?[-/.])(\d\d)([T ,]|$)", r"\120\2\3")
    order = r"\3-\2-\1" if day_first else r"\3-\1-\2"
    return pc.replace_substring_regex(text, r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}),?", order)
