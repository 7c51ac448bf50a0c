"""Numbers that stand for times: Unix times, spreadsheet serials, and digits such as YYYYMMDD or HHMM."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpppfw.arrays import Bools, Floats

UNIX, SERIAL = "unix", "excel"

_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}
_POINTED = {"%H.%M": "%H%M", "%M.%S": "%M%S"}
_STAMPS = ("%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H", "%Y%m%d", "%Y%m", "%Y%j", "%y%m%d", "%d%m%Y", "%m%d%Y")
_UNIX_UNITS = {1e11: 1e6, 1e14: 1e3, 1e17: 1.0, np.inf: 1e-3}  # below each size, the microseconds in a unit
_CYCLES = (60, 3600, 86_400, 604_800)  # seconds
_SAMPLE = 20_000
_COINCIDENCE = 1e-4


@dataclass(frozen=True)
class Guess:
    layout: str  # for data.date_format
    name: str  # for people
    sure: bool  # no other reading is plausible, once it is known that the column holds times
    has_gaps: bool = False  # some numbers in its range stand for no time, so they cannot serve as they are
    cycles: tuple[float, ...] = ()  # a minute, an hour, a day and a week, in its numbers

    @property
    def is_of_day(self) -> bool:
        return self.layout.startswith("%H")


def is_coded(layout: str | None) -> bool:
    """Whether a value of data.date_format is one for numbers."""
    return layout in (UNIX, SERIAL, *_POINTED) or bool(re.fullmatch(r"(%[YymdjHMS])+", layout or ""))


def decode(values: Floats, layout: str) -> pd.DatetimeIndex | pd.TimedeltaIndex:
    """NaT where a number is no such time. A layout without a date gives the time since midnight."""
    values = np.where(np.isfinite(values), values, np.nan)
    if layout == UNIX:
        size = np.nanmedian(np.abs(values)) if not np.isnan(values).all() else 0
        scale = next(scale for limit, scale in _UNIX_UNITS.items() if size < limit)
        return pd.DatetimeIndex(np.datetime64(0, "us") + _microseconds(values * scale), tz="UTC")
    if layout == SERIAL:  # a spreadsheet keeps milliseconds
        return pd.DatetimeIndex(np.datetime64("1899-12-30") + _microseconds(np.rint(values * 864e5) * 1e3))
    if layout in _POINTED:
        values, layout = np.round(values * 100, 4), _POINTED[layout]
    letters = layout[1::2]
    valid = (values >= 0) & (values < 1e15) & (values == np.floor(values))
    rest, fields = np.where(valid, values, 0).astype(np.int64), {}
    for letter in reversed(letters[1:]):
        rest, fields[letter] = np.divmod(rest, 10 ** _DIGITS[letter])
    fields[letters[0]] = rest
    hours, minutes, seconds = (fields.get(letter, 0 * rest) for letter in "HMS")
    within = hours * 3600 + minutes * 60 + seconds
    valid &= ((minutes < 60) | (letters[0] == "M")) & (seconds < 60) & (within <= 86400)
    if not set(letters) & set("Yymdj"):
        return pd.TimedeltaIndex(_microseconds(np.where(valid, within * 1e6, np.nan)))
    year = fields.get("Y", fields.get("y", 0 * rest) + 2000)
    month, day = fields.get("m", 0 * rest + 1), fields.get("d", fields.get("j", 0 * rest + 1))
    valid &= (year >= 1000) & (year <= 9999) & (fields.get("y", 0) < 100) & (month >= 1) & (month <= 12)
    start = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = start.astype("datetime64[D]") + np.where(valid, day - 1, 0)
    valid &= (day >= 1) & (days < start + (12 if "j" in fields else 1))
    return pd.DatetimeIndex(days + _microseconds(np.where(valid, within * 1e6, np.nan)))


def recognise(values: Floats) -> Guess | None:
    """What these numbers would stand for. A few strays, such as a code for an unknown time, are allowed."""
    values = values[:: max(1, len(values) // _SAMPLE)]
    distinct = np.unique(values[np.isfinite(values)])
    if not len(distinct):
        return None
    guess = _as_stamps(distinct) or _as_times_of_day(distinct)
    if guess is not None:
        return guess
    low, high = np.quantile(distinct, [0.02, 0.98])
    for scale, unit in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")):
        if 3e8 * scale < low and high < 2.5e9 * scale:  # from 1979 to 2049
            return Guess(UNIX, f"Unix times in {unit}", True, False, tuple(scale * n for n in _CYCLES))
    if low > 25_569 and high < 54_789:  # from 1970 to 2049
        return Guess(SERIAL, "a spreadsheet's day numbers", False, False, (1, 7))
    return None


def _as_stamps(distinct: Floats) -> Guess | None:
    for layout in _STAMPS:
        width = sum(_DIGITS[letter] for letter in layout[1::2])
        least = 10 ** (width - 1 - (layout[1] in "dm"))  # a number loses its leading zero
        if not least <= distinct[len(distinct) // 2] < 10**width:
            continue
        times = pd.DatetimeIndex(decode(distinct, layout))
        valid = np.asarray((times.year >= 1800) & (times.year < 2100)) & (distinct >= least)
        if _nearly_all(valid):
            # Other numbers would fall in the gaps too, such as that from 20221231 to 20230101.
            chance = _chance(distinct[valid], layout)
            is_sure = width >= 8 and layout.startswith("%Y")
            if chance < _COINCIDENCE or (is_sure and len(distinct) > 1):
                name = re.sub("%(.)", lambda m: m[1].upper() * _DIGITS[m[1]], layout).replace("J", "D")
                return Guess(layout, f"dates written as {name}", is_sure, bool(chance < 1))
    return None


def _as_times_of_day(distinct: Floats) -> Guess | None:
    for layout, name, scale in (("%H.%M", "HH.MM", 100), ("%H%M", "HHMM", 1), ("%H%M%S", "HHMMSS", 1)):
        valid = np.asarray(decode(distinct, layout).notna())
        digits = np.rint(distinct[valid] * scale)
        if not _nearly_all(valid) or np.ptp(digits) < (3e4 if layout == "%H%M%S" else 130):
            continue
        if layout == "%H%M" and len(digits) >= 8 and not (digits % 100).any():  # whole hours, or any hundreds
            return Guess(layout, f"times of day written as {name}", False)
        endings = np.unique(digits % 100 if (digits % 100).any() else digits // 100 % 100 * (len(layout) > 5))
        # Round numbers, and those in narrow bunches, avoid the endings from 60 to 99 anyway.
        spread = (len(endings) >= 4 and endings.max() >= 45) or endings.tolist() == [0, 30]
        if spread and _chance(digits, layout.replace(".", "")) < _COINCIDENCE:
            return Guess(layout, f"times of day written as {name}", scale == 1, True)
    return None


def _chance(valid: Floats, layout: str) -> float:
    """That so many other numbers in the same range would all fit the layout."""
    others = np.random.default_rng(0).integers(int(valid[0]), int(valid[-1]) + 1, 1000)
    return float(np.mean(decode(others.astype(float), layout).notna()) ** len(valid))


def _nearly_all(valid: Bools) -> bool:
    return bool(valid.any() and (~valid).sum() <= min(3, len(valid) // 25))


def _microseconds(values: Floats) -> np.ndarray:
    """NaT beyond some 3,000 years, and for NaN."""
    return np.where(np.abs(values) < 1e17, np.rint(values), np.nan).astype("timedelta64[us]")
