"""The century of a year that is written with two digits."""

import numpy as np
import pandas as pd

from mpppfw.arrays import Bools

_LATEST = 2040  # fixed, so that a file is read alike on any day


def in_centuries(times: pd.DatetimeIndex, short: Bools, near: float | None) -> pd.DatetimeIndex:
    """The `short` ones move to the century that keeps all dates together, or brings them `near` a year."""
    present = np.asarray(times.notna())
    if not (short := short & present).any():
        return times
    years = np.asarray(times.year.fillna(0), int)
    if near is None and (present & ~short).any():
        near = float(np.median(years[present & ~short]))
    if near is None:
        digits = np.unique(years[short] % 100)
        before_gap = digits[np.diff(digits, append=digits[0] + 100).argmax()]
        last = _LATEST - (_LATEST - before_gap) % 100
    else:
        last = int(near) + 50
    centuries = np.where(short, (last - years) // 100, 0)
    moments = times.to_numpy()
    months = moments.astype("datetime64[M]")
    return pd.DatetimeIndex(months + (1200 * centuries).astype("timedelta64[M]") + (moments - months))
