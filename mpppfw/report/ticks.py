"""Where an axis is marked, and with what: numbers, dates, or the parts of a cycle."""

from dataclasses import dataclass

import numpy as np
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from mpppfw.arrays import Floats
from mpppfw.data.geometry.clock import MICROSECONDS, Clock
from mpppfw.data.geometry.domain import Axis

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True, eq=False)
class Ticks:
    values: Floats
    labels: list[str]
    title: str = ""


def number(value: float, digits: int = 3) -> str:
    """To that many significant digits, and in full unless it is tiny or huge."""
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero drops the sign of -0
    if rounded == 0 or 1e-3 <= abs(rounded) < 10 ** max(digits, 6):
        text = np.format_float_positional(rounded, trim="-")
    else:
        text = np.format_float_scientific(rounded, trim="-", exp_digits=1).replace("+", "")
    return text.replace("-", "−")


def round_values(low: float, high: float, most: int) -> Floats:
    """Evenly spaced round numbers within [low, high], making at most `most` intervals."""
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    slack = (high - low) * 1e-9
    values[np.abs(values) < slack] = 0
    return values[(values >= low - slack) & (values <= high + slack)]


def number_ticks(low: float, high: float, most: int, title: str = "") -> Ticks:
    values = round_values(low, high, most)
    labels = [number(value, 12) for value in values]
    if most > 2 and max(map(len, labels)) > 6:
        return number_ticks(low, high, most - 1, title)
    return Ticks(values, labels, title)


def axis_ticks(axis: Axis, most: int) -> Ticks:
    if axis.clock is not None and not axis.clock.wall:
        return _date_ticks(axis, axis.clock, most)
    if not axis.periodic:
        return number_ticks(axis.low, axis.high, most, axis.label)
    period = axis.high - axis.low
    unit = axis.clock.unit if axis.clock else axis.unit
    hour = MICROSECONDS["hours"] / MICROSECONDS[unit] if unit else np.nan
    parts = 8 if most >= 8 and period % 8 == 0 else 4
    title = f"{axis.name} ({axis.clock.zone})" if axis.clock and axis.clock.zone else axis.name
    if np.isclose(period, 24 * hour):
        values = _multiples(axis, period / parts)
        return Ticks(values, [f"{round(value / hour):02d}:00" for value in values], title)
    if axis.clock is not None and np.isclose(period, 168 * hour):
        values = _multiples(axis, 24 * hour)
        return Ticks(values, [_WEEKDAYS[round(value / hour / 24) % 7] for value in values], title)
    title = f"{axis.label}, periodic"
    if period % 4:
        return number_ticks(axis.low, axis.high, most, title)
    values = _multiples(axis, period / parts)
    return Ticks(values, [number(value, 12) for value in values], title)


def _multiples(axis: Axis, step: float) -> Floats:
    return step * np.arange(np.ceil(axis.low / step - 1e-9), np.floor(axis.high / step + 1e-9) + 1)


def _date_ticks(axis: Axis, clock: Clock, most: int) -> Ticks:
    """Local times, which matplotlib is told are UTC so that it shifts nothing."""
    first, last = dates.date2num(clock.to_datetimes(np.array([axis.low, axis.high])))
    # With fewer than 7 allowed, the locator finds no step for some spans. The surplus is thinned below.
    locator = dates.AutoDateLocator(tz="UTC", minticks=2, maxticks=max(7, most))
    days = np.asarray(locator.tick_values(*dates.num2date([first, last], tz="UTC")))
    days = days[(days >= first) & (days <= last)]
    days = days[:: -(-len(days) // most) or 1]
    formatter = dates.ConciseDateFormatter(locator, tz="UTC", usetex=False)
    labels = formatter.format_ticks(days)
    context = ", ".join(filter(None, [formatter.get_offset(), clock.zone]))
    times = [time.replace(tzinfo=None) for time in dates.num2date(days, tz="UTC")]
    return Ticks(clock.to_numbers(times), labels, f"{axis.name} ({context})" if context else axis.name)
