"""Dates that lack a time of day, where the fit would take them for midnight."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mpppfw.arrays import Bools
from mpppfw.data.formats.table import Table, is_text, matching, trimmed
from mpppfw.data.geometry.clock import MICROSECONDS
from mpppfw.data.messages import Log, counted, setting
from mpppfw.data.time_columns import Expected
from mpppfw.data.values.coordinates import Coordinate

_DAY = MICROSECONDS["days"]


def without_dateless(table: Table, dates: Coordinate, expected: Expected, drop: bool, log: Log) -> Coordinate:
    """A date with no time of day is not midnight. That matters in a short cycle, or over a few days."""
    times, name = dates.values, dates.name
    if not isinstance(times, pd.DatetimeIndex) or dates.missing.all():
        return dates
    cycle = (expected.cycle or np.inf) * MICROSECONDS[expected.counts_in or "years"]
    if cycle > 7 * _DAY and times.max() - times.min() > pd.Timedelta(days=14):
        return dates
    dateless, is_daily = _dateless(table, name, times), cycle <= _DAY
    if dateless.sum() == (~dates.missing).sum() or (is_daily and _have_one_time(times.dropna())):
        if is_daily:
            log.warnings.append(
                f"No date in column {name!r} has a time of day, so there is no daily cycle to fit: every "
                f"event falls at the same time. Give a column that has the times, or leave out data.periodic."
            )
    elif dateless.any():
        where = (
            f"Column {name!r} of {table.label} has {counted(int(dateless.sum()), 'date')} with no time of day"
        )
        if is_daily and drop:
            log.warnings.append(f"{where}, at {table.rows(dateless)}. They are left out as missing.")
            return replace(dates, values=pd.DatetimeIndex(times.where(~dateless)))
        remedy = f"leave them out with {setting('missing', 'drop')}" if is_daily else "remove those rows"
        log.warnings.append(
            f"{where}, at {table.rows(dateless)}. They count as midnight. Add the times, or {remedy}."
        )
    return dates


def _have_one_time(times: pd.DatetimeIndex) -> bool:
    """Such as noon, or another zone's midnight, which daylight saving moves by an hour."""
    clock = times[:: max(1, len(times) // 5000)].tz_localize(None)
    of_day = np.unique(clock - clock.normalize())
    return len(clock) >= 20 and (
        len(of_day) == 1 or (len(of_day) == 2 and np.ptp(of_day) == np.timedelta64(1, "h"))
    )


def _dateless(table: Table, name: str, times: pd.DatetimeIndex) -> Bools:
    """The midnights, if there are too many to be real. Text may show exactly which have no time."""
    clock = times.tz_localize(None).to_numpy()
    of_day = (clock - clock.astype("datetime64[D]")).astype(np.int64)
    midnight: Bools = np.asarray(of_day == 0)
    others = of_day[~midnight & np.asarray(times.notna())]
    if not midnight.any() or not len(others):
        return midnight
    stride = max(1, len(others) // 100_000)
    commonest = stride * np.unique(others[::stride], return_counts=True)[1].max()
    column: pa.ChunkedArray = table.columns[name]
    if is_text(column):
        bare = midnight.copy()
        bare[midnight] = ~matching(trimmed(column.filter(midnight)), r".*\d:\d\d.*|\d+")
        if bare.any():  # some writers leave out a time that is truly midnight, and then they always do
            return bare & bool(bare.sum() < midnight.sum() or bare.sum() > 1.5 * commonest + 1)
    return midnight & bool(midnight.sum() > 4 * commonest + 2)
