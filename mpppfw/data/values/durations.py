"""Times of day, game clocks and durations as people write them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.table import matching

MINUTES_FIRST, HOURS_FIRST = "%M:%S", "%H:%M"

_AMOUNT = r"\d+(?:[.,]\d+)?"
_CLOCK = (
    r"(?P<sign>[-+−]?)(?:(?P<days>\d+) ?(?:days?|d),? ?\+?)?(?P<first>\d+)(?:\.0+)?"
    r"(?:[:h](?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?)?"
    r"[ \x{202f}]?(?P<half>[ap]\.?m\.?)?"
)
_WITH_UNITS = (
    rf"(?P<sign>[-+−]?)p?(?:(?P<days>{_AMOUNT}) ?d(?:ays?)?,? ?)?t?"
    rf"(?:(?P<hours>{_AMOUNT}) ?h(?:ours?|rs?)?,? ?)?"
    rf"(?:(?P<minutes>{_AMOUNT}) ?(?:min(?:ute)?s?|m|'),? ?)?"
    rf"(?:(?P<seconds>{_AMOUNT}) ?(?:s(?:ec(?:ond)?s?)?|\"|''))?"
)


@dataclass(frozen=True)
class Durations:
    """A column of text, before it is settled whether `11:42` counts hours or minutes."""

    hours_first: Floats  # in seconds, and NaN where a value is no time
    minutes_first: Floats
    pairs: Bools  # the values that have two fields, and so can be read either way
    bare: Floats  # the values that are plain numbers, and NaN elsewhere
    has_units: bool  # such as `PT11M42S` or `2 days 03:00:00`, which are no times of day
    evident: str | None  # the layout of the pairs, if the column shows it

    def seconds(self, layout: str) -> Floats:
        """In its last minute, a game clock shows the seconds alone."""
        if layout == MINUTES_FIRST:
            return np.where(self.bare < 60, self.bare, self.minutes_first)
        return self.hours_first


def is_duration(text: pa.ChunkedArray) -> Bools:
    return _is_clock(text) | _has_units(text)


def parse_durations(text: pa.ChunkedArray) -> Durations:
    """`text` is trimmed."""
    is_clock = _is_clock(text)
    clock = _Fields(text, _CLOCK)
    first, second, third, fraction = map(clock.number, ("first", "second", "third", "fraction"))
    has_days, has_half = clock.has("days"), clock.has("half")
    pairs = is_clock & clock.has("second") & ~clock.has("third") & ~has_half & ~has_days
    first = np.where(has_half, first % 12 + 12 * matching(clock.text("half"), "p.*"), first)
    within = first * 3600 + second * 60 + third + fraction
    # Python and pandas give the sign to the days alone: -1 day, 23:00:00 is an hour before zero.
    hours_first = np.where(has_days, clock.sign * clock.number("days") * 86400 + within, clock.sign * within)
    hours_first[~is_clock] = np.nan
    if (spelt := _has_units(text) & ~is_clock).any():
        units = _Fields(text, _WITH_UNITS)
        scales = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
        hours_first[spelt] = (units.sign * sum(units.number(u) * n for u, n in scales.items()))[spelt]
    minutes_first = np.where(pairs, clock.sign * (first * 60 + second + fraction), hours_first)

    triples = is_clock & clock.has("third")
    # A stopwatch goes from 59:59 to 1:00:00.
    stopwatch = triples.any() and first[triples].max() < 24 < first[pairs].max(initial=0) < 60
    evident = MINUTES_FIRST if stopwatch or (pairs & clock.has("fraction")).any() else None
    evident = HOURS_FIRST if has_half.any() or (pairs & matching(text, r".*h.*")).any() else evident
    is_bare = matching(text, _AMOUNT)
    bare = np.where(is_bare, _numbers(pc.if_else(is_bare, text, "")), np.nan)
    return Durations(hours_first, minutes_first, pairs, bare, bool((spelt | has_days).any()), evident)


def in_minutes(durations: Durations) -> Floats:
    """For exposures. `27:56` is 27.93, which is right whether it counts minutes or hours."""
    pairs, seconds = durations.pairs, durations.minutes_first.copy()
    others = ~pairs & ~np.isnan(seconds)
    # A spreadsheet takes 27:56 for hours, and from 24:00 upwards saves it as 27:56:00.
    were_saved_so = (seconds[others] >= 86400).all() and (seconds[others] % 60 == 0).all()
    if were_saved_so and pairs.any() and seconds[pairs].max() < 24 * 60 and not durations.has_units:
        seconds[others] /= 60
    return np.where(np.isnan(seconds), durations.bare, seconds / 60)


class _Fields:
    def __init__(self, text: pa.ChunkedArray, pattern: str) -> None:
        self._parts = pc.extract_regex(text, f"(?i)^{pattern}$")
        self.sign = np.where(matching(self.text("sign"), "[-−]"), -1.0, 1.0)

    def text(self, name: str) -> pa.ChunkedArray:
        return pc.struct_field(self._parts, name).fill_null("")

    def has(self, name: str) -> Bools:
        return np.asarray(pc.not_equal(self.text(name), ""))

    def number(self, name: str) -> Floats:
        return _numbers(self.text(name))


def _numbers(text: pa.ChunkedArray) -> Floats:
    """Zero where the text is empty."""
    return np.asarray(pc.utf8_lpad(pc.replace_substring(text, ",", "."), 1, "0").cast(pa.float64()))


def _is_clock(text: pa.ChunkedArray) -> Bools:
    return matching(text, _CLOCK) & matching(text, r".*\d[:h]\d.*|.*[ap]\.?m\.?")


def _has_units(text: pa.ChunkedArray) -> Bools:
    """`5 m` alone may be metres."""
    return matching(text, _WITH_UNITS) & matching(text, r".*\d.*") & ~matching(text, rf".?{_AMOUNT} ?[m'\"]")
