"""What the events on one axis say about its range: a period, or no spread at all."""

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.messages import Log
from mpppfw.errors import InputError

_CYCLES = (7, 12, 24, 60, 360, 365, 366)  # weekdays, months, hours, minutes, degrees, days of the year
_TURNS = (1, 2 * np.pi, 7, 24, 360)  # periods of quantities that are not whole numbers


def inferred_cycle(name: str, values: Floats, period: float | None, log: Log) -> tuple[float, float]:
    """The events' range is not the period: whole hours run from 0 to 23, and a day has 24."""
    low, high = float(values.min()), float(values.max())
    is_whole = bool((values == np.rint(values)).all())
    if period is None:
        if is_whole and low in (0, 1) and high - low + 1 in _CYCLES:
            period = high - low + 1
        elif high - low > 7 or not is_whole:
            period = next((turn for turn in _TURNS if 0.98 * turn <= high - low <= turn), None)
        if period is None:
            raise InputError(
                f"{name!r} is periodic, but its values ({low:g} to {high:g}) do not show the period. Give "
                f"it, as in data.periodic={{{name}:24}} (in Python, periodic={{{name!r}: 24}}), "
                "or give one whole cycle as its range in data.domain."
            )
        log.notes.append(
            f"{name!r} runs from {low:g} to {high:g}, so its period is taken to be {period:g}. "
            f"Set another as data.periodic={{{name}:PERIOD}}."
        )
    start = 1.0 if is_whole and (low, high) == (1, period) else -period / 2 if low < 0 else 0.0
    return start, start + period


def check_period(axis: Axis, period: float | None) -> None:
    if period is not None and not np.isclose(axis.high - axis.low, period):
        raise InputError(
            f"data.periodic gives {axis.name!r} the period {period:g}, but its range in the domain is "
            f"{axis.low:g} to {axis.high:g}. The range must be one whole cycle."
        )


def check_spread(axis: Axis, values: Floats, inferred: bool, log: Log) -> None:
    low, high = float(values.min()), float(values.max())
    if low == high:
        constant = f"Column {axis.name!r} is constant ({axis.show(low)})"
        if inferred and not axis.periodic:
            raise InputError(f"{constant}. Leave it out of data.coords, or give its range in data.domain.")
        if len(values) >= 20:
            log.warnings.append(f"{constant}, so it tells no subjects apart. Leave it out of data.coords.")
    elif (
        axis.periodic
        and (low, high) == (axis.low, axis.high)
        and high - low + 1 in _CYCLES
        and (values % 1 == 0).all()
    ):
        log.warnings.append(
            f"{axis.name!r} wraps with a period of {high - low:g}, so {low:g} and {high:g} are the same "
            f"place. If they are not, give the range [{low:g},{high + 1:g}] in data.domain."
        )
