"""The time zone that a written time states: `+05:00`, `UTC+5`, `GMT+0500 (PKT)`, `CEST` or `Asia/Karachi`."""

import datetime
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Floats
from mpppfw.data.geometry.clock import in_zone

_AROUND_ZONE = (
    r"(?i)^(?P<before>.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\b\.?)?(?: \d{4}\b)?)"
    r" ?(?P<zone>.*?)(?P<year> \d{4})?$"
)
_OFFSET = re.compile(r"(?:UTC?|GMT|Z)? ?([-+−–])(\d\d?)(?::?([0-5]\d))?(?::00)?(?: ?[(\[A-Z].*)?", re.I)
# Left out are those that name several zones, such as CST, IST and BST.
_HOURS_EAST = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "MSK": 3, "SAST": 2, "PKT": 5, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AWST": 8},
    **{"ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}


def split_zones(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """The times without their zones; and the zones, which are empty where none is stated."""
    parts = pc.extract_regex(text, _AROUND_ZONE)
    before, zone, year = (pc.struct_field(parts, name) for name in ("before", "zone", "year"))
    bare = pc.binary_join_element_wise(before, year, pa.scalar("", before.type))
    return pc.coalesce(bare, text), zone.fill_null("")


def offsets_of(zones: pa.ChunkedArray, local: pd.DatetimeIndex, home: str | None) -> Floats:
    """Seconds east of UTC, and NaN where the zone is unknown. The `home` zone explains its abbreviations."""
    encoded = zones.dictionary_encode().combine_chunks()
    names, codes = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    known = {name: 3600.0 * hours for name, hours in _HOURS_EAST.items()}
    if {"CDT", "EST", "EDT", "MST", "MDT"}.intersection(names):
        known["CST"] = -6 * 3600.0
    if "GMT" in names:
        known["BST"] = 3600.0
    known |= _abbreviations(home, local)
    offsets = np.array(
        [known.get(name.strip("()[]").upper(), _numeric(name.strip("()[]"))) for name in names]
    )[codes]
    for code, name in enumerate(names):
        if re.fullmatch(r"\[?[A-Za-z]+/[\w/+-]+\]?", name) and _is_zone(name := name.strip("[]")):
            times = local[codes == code]
            offsets[codes == code] = (times - in_zone(times, name).tz_convert(None)).total_seconds()
    return np.asarray(offsets, float)


def _numeric(name: str) -> float:
    """`UTC+05:00` is east of Greenwich, as people mean it. POSIX and dateutil read it as west."""
    match = _OFFSET.fullmatch(name)
    if match is None or int(match[2]) > 14:
        return np.nan
    return (1 if match[1] == "+" else -1) * (int(match[2]) * 3600.0 + int(match[3] or 0) * 60)


def _abbreviations(zone: str | None, local: pd.DatetimeIndex) -> dict[str, float]:
    if zone is None or not _is_zone(zone):
        return {}
    years = map(int, local.year.dropna().unique())
    moments = [datetime.datetime(y, month, 1, tzinfo=ZoneInfo(zone)) for y in years for month in (1, 7)]
    return {str(m.tzname()): (m.utcoffset() or datetime.timedelta()).total_seconds() for m in moments}


def _is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return True
