"""The link between dates and the numbers on a time axis."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mpppfw.arrays import Floats, Values
from mpppfw.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MICROSECONDS = {
    "milliseconds": 1e3,
    "seconds": 1e6,
    "minutes": 60e6,
    "hours": 3600e6,
    "days": 86400e6,
    "weeks": 7 * 86400e6,
    "years": 365.25 * 86400e6,
}


@dataclass(frozen=True)
class Clock:
    """Counts `unit`s from `origin`."""

    origin: str  # an ISO date, meaning its midnight in `zone`
    unit: str  # a key of MICROSECONDS
    zone: str | None = None
    wall: bool = False  # count as a wall clock does, so that daylight saving does not shift a daily cycle

    def to_numbers(self, datetimes: Any) -> Floats:
        """Times without a zone are taken to be in this clock's. A missing time gives NaN."""
        import pandas as pd

        times = pd.DatetimeIndex(datetimes).as_unit("us")
        if self.zone is not None:
            times = in_zone(times, self.zone)
        if not self._is_absolute:
            times = times.tz_localize(None)
        elapsed = (times - self._start()).to_numpy()
        return np.asarray(elapsed / np.timedelta64(1, "us") / MICROSECONDS[self.unit])

    def to_timestamps(self, numbers: Any) -> "pd.DatetimeIndex":
        """The inverse of `to_numbers`, with the zone attached."""
        import pandas as pd

        elapsed = np.rint(np.ravel(numbers) * MICROSECONDS[self.unit]).astype("timedelta64[us]")
        times = self._start() + pd.TimedeltaIndex(elapsed)
        return times if self.zone is None else in_zone(times, self.zone)

    def to_datetimes(self, numbers: Any) -> Values:
        """Local times as datetime64, in the shape of `numbers`: what a plot shows."""
        return self.to_timestamps(numbers).tz_localize(None).to_numpy().reshape(np.shape(numbers))

    @property
    def _is_absolute(self) -> bool:
        return self.zone is not None and not self.wall

    def _start(self) -> "pd.Timestamp":
        import pandas as pd

        start = pd.DatetimeIndex(np.array([self.origin], "datetime64[us]"))
        return (in_zone(start, self.zone) if self.zone and not self.wall else start)[0]


def suitable_unit(microseconds: float) -> str:
    """For an axis of this length."""
    return next((u for u in ("days", "hours", "minutes") if microseconds >= 3 * MICROSECONDS[u]), "seconds")


def in_zone(times: "pd.DatetimeIndex", zone: str) -> "pd.DatetimeIndex":
    """A local time that occurs twice is the earlier one, and one that never occurs moves forward."""
    if times.tz is not None:
        return times.tz_convert(zone)
    return times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")


def check_zone(zone: str) -> None:
    import pandas as pd

    try:
        pd.Timestamp(0, tz=zone)
    except (KeyError, ValueError, TypeError, OSError, IndexError) as error:
        raise InputError(
            f"data.time_zone is {zone!r}, which is not a time zone. Give a name such as Europe/Paris or UTC."
        ) from error
