"""The domain, from what the user says of it and, failing that, from the events."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.frames import FrameTable
from mpppfw.data.formats.table import Dialect
from mpppfw.data.geometry.clock import Clock, in_zone, suitable_unit
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.geometry.meridian import around_the_back
from mpppfw.data.geometry.polygon import Polygon
from mpppfw.data.geometry.ranges import check_period, check_spread, inferred_cycle
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.rounding import Rounding
from mpppfw.data.selection import by_coordinate, column_names
from mpppfw.data.time_columns import Expected
from mpppfw.data.values.coordinates import Coordinate, Spelling, on_axis, read_beside, zone_of
from mpppfw.errors import InputError

_MONDAY = "1970-01-05"


@dataclass(frozen=True)
class DomainRequest:
    """What the keys domain, periodic, lonlat, time_unit, time_zone, date_format and step ask for."""

    given: Any
    periodic: Any
    lonlat: bool
    time_unit: str | None
    time_zone: str | None
    date_format: str | None
    rounding: Rounding = field(default_factory=Rounding)

    def lay_out(
        self,
        coordinates: Sequence[Coordinate],
        rows: Bools,
        log: Log,
        reach: Callable[[Axis], Axis] | None = None,
    ) -> tuple[Domain, Floats]:
        """The domain, and every row's point. Only `rows` count towards a range that is inferred.

        `reach` gives such a range the ends of the subjects' windows.
        """
        coordinates = [self._in_zone(coordinate, log) for coordinate in coordinates]
        periods = self._periods([coordinate.name for coordinate in coordinates])
        if isinstance(self.given, Domain):
            domain, is_open = self._ready_made(coordinates, periods), [False] * len(coordinates)
        else:
            polygon, ranges = self._ranges([coordinate.name for coordinate in coordinates])
            if self.lonlat and len(coordinates) > 1 and not coordinates[0].is_time:
                coordinates[0], ranges[0] = _in_one_piece(coordinates[0], ranges[0], rows, periods, log)
            axes = [self._axis(c, r, periods, rows, log) for c, r in zip(coordinates, ranges, strict=True)]
            domain = Domain(tuple(axes), polygon, self.lonlat).checked()
            is_open = [r is None and not axis.periodic for axis, r in zip(axes, ranges, strict=True)]
        points: Floats = np.empty((len(rows), len(coordinates)))
        for place, (coordinate, axis) in enumerate(zip(coordinates, domain.axes, strict=True)):
            points[:, place] = on_axis(coordinate, axis)
        points = domain.turned(points)
        steps, axes = self.rounding.steps([coordinate.name for coordinate in coordinates]), list(domain.axes)
        for place, step in enumerate(steps.values()):
            if step is not None or not isinstance(self.given, Domain):
                values = points[:, place] if rows.all() else points[rows, place]
                axes[place] = self.rounding.on_lattice(axes[place], values, step, is_open[place], log)
        by_events = _on_the_globe(axes, domain) if domain.lonlat else axes
        axes = [
            reach(axis) if reach and free else axis for axis, free in zip(by_events, is_open, strict=True)
        ]
        if any(is_open):
            box = Domain(tuple(compress(axes, is_open)))
            source = "is the events' bounding box" if axes == by_events else "spans the subjects' windows"
            log.notes.append(f"The domain {source} ({box}). Set it with data.domain.")
        return replace(domain, axes=tuple(axes)).checked() if axes else domain, points

    def expected(self, names: Sequence[str]) -> list[Expected]:
        """What is said of each coordinate, for reading its column."""
        periods, axes = self._periods(names), self.given.axes if isinstance(self.given, Domain) else ()
        ranges = [None] * len(names) if isinstance(self.given, Domain) else self._ranges(names)[1]
        found = []
        for name, ends, axis in zip(names, ranges, chain(axes, repeat(None)), strict=False):
            periodic = name in periods or bool(axis and axis.periodic)
            found.append(
                Expected(name, self.time_unit, self.time_zone, periodic, periods.get(name), ends, axis)
            )
        return found

    def ranged(self, domain: Domain) -> list[str] | None:
        """The axes whose range was given. None if the whole domain was ready-made."""
        if isinstance(self.given, Domain):
            return None
        return [
            one.name for one in self.expected([axis.name for axis in domain.axes]) if one.ends is not None
        ]

    def _in_zone(self, coordinate: Coordinate, log: Log) -> Coordinate:
        times = coordinate.values
        if self.time_zone is None or not isinstance(times, pd.DatetimeIndex):
            return coordinate
        if times.tz is None:
            unclear = np.asarray(times.tz_localize(self.time_zone, "NaT", "NaT").isna()) & ~coordinate.missing
            if unclear.any():
                log.warnings.append(
                    f"Column {coordinate.name!r} has {counted(int(unclear.sum()), 'time')} that daylight "
                    f"saving in {self.time_zone} repeats or skips, such as {times[unclear].min()}. A "
                    "repeated time is taken as the earlier; a skipped one moves forward. Offsets avoid this."
                )
        return replace(coordinate, values=in_zone(times, self.time_zone))

    def _periods(self, names: Sequence[str]) -> dict[str, float | None]:
        given = self.periodic or {}
        asked = given if isinstance(given, Mapping) else dict.fromkeys(column_names(given, "periodic"))
        periods = {}
        for name, period in by_coordinate(asked, "periodic", names).items():
            is_number = isinstance(period, int | float | np.number) and not isinstance(period, bool)
            if period is not None and not (is_number and 0 < period < np.inf):
                raise InputError(
                    f"data.periodic gives {name!r} the period {period!r}. Give a positive number."
                )
            periods[name] = None if period is None else float(period)
        return periods

    def _ready_made(self, coordinates: Sequence[Coordinate], periods: Mapping[str, float | None]) -> Domain:
        domain: Domain = self.given
        if len(domain.axes) != len(coordinates):
            raise InputError(
                f"data.coords names {first(c.name for c in coordinates)}, but the domain's axes are "
                f"{first(axis.name for axis in domain.axes)}. Give a column for each axis."
            )
        axes = []
        for coordinate, axis in zip(coordinates, domain.axes, strict=True):
            if axis.clock:
                self._check_dates(coordinate, axis.clock)
            check_period(axis, periods.get(coordinate.name))
            axes.append(replace(axis, periodic=axis.periodic or coordinate.name in periods))
        return replace(domain, axes=tuple(axes), lonlat=domain.lonlat or self.lonlat).checked()

    def _check_dates(self, coordinate: Coordinate, clock: Clock) -> None:
        name, times = coordinate.name, coordinate.values
        if not isinstance(times, pd.DatetimeIndex):
            if not coordinate.missing.all():
                raise InputError(f"Column {name!r} holds numbers, but that axis of the domain holds dates.")
        elif times.tz and not clock.zone and not clock.wall and not self.time_zone:
            raise InputError(
                f"Column {name!r} has a time zone, but the domain's times have none. "
                "Say in data.time_zone which zone they are in."
            )

    def _ranges(self, names: Sequence[str]) -> tuple[Polygon | None, list[Any]]:
        """Any polygon, and for each coordinate its [low, high] or None."""
        given = self.given.tolist() if isinstance(self.given, np.ndarray) else self.given
        if given is None:
            return None, [None] * len(names)
        if isinstance(given, Mapping) and given and set(given) <= set(names):
            given = [given.get(name) for name in names]
        elif _is_shape(given):
            given = [given, *[None] * (len(names) - 2)]
        ranges = list(given) if isinstance(given, Sequence) else []
        if len(names) == 1 and len(ranges) == 2 and not any(map(_is_pair, ranges)):
            return None, [ranges]
        polygon = None
        if ranges and _is_shape(ranges[0]) and not (len(ranges) == 2 and np.isscalar(ranges[1])):
            polygon = Polygon.read(ranges[0], self.lonlat)
            ranges[:1] = polygon.bounds.tolist()
        if len(ranges) != len(names) or not all(pair is None or _is_pair(pair) for pair in ranges):
            raise InputError(
                f"data.domain must give one [low, high] for each coordinate ({first(names)}), as in "
                f"[{','.join(['[0,10]'] * len(names))}], or a polygon for the first two. "
                f"It is {first([self.given])}."
            )
        return polygon, ranges

    def _axis(
        self, coordinate: Coordinate, pair: Any, periods: Mapping[str, float | None], rows: Bools, log: Log
    ) -> Axis:
        name, periodic = coordinate.name, coordinate.name in periods
        period, cycle = periods.get(name), None
        if (
            periodic
            and isinstance(coordinate.values, pd.DatetimeIndex)
            and _are_numbers(pair)
            and pair[0] <= 1
        ):
            cycle, period, pair = Coordinate(name, np.array(pair, float)), period or pair[1] - pair[0], None
        ends = None if pair is None else self._ends(pair, coordinate)
        axis = Axis(name, 0.0, 1.0, periodic, unit=coordinate.unit)
        if isinstance(coordinate.values, pd.DatetimeIndex):
            axis = replace(axis, clock=self._clock(coordinate.values, rows, ends, name, periodic, period))
        if axis.label != name:
            log.notes.append(f"The time axis is {axis.label}. Change the unit with data.time_unit.")
        values = on_axis(coordinate, axis)
        values = values if rows.all() else values[rows]
        if (ends := ends or cycle) is not None:
            low, high = on_axis(ends, axis)
        elif periodic:
            low, high = inferred_cycle(name, values, period or coordinate.period, log)
        else:
            low, high = values.min(), values.max()
        axis = replace(axis, low=float(low), high=float(high))
        check_period(axis, period)
        check_spread(axis, values, ends is None, log)
        return axis

    def _ends(self, pair: Any, coordinate: Coordinate) -> Coordinate:
        table = FrameTable(
            "data.domain", [(coordinate.name, list(pair))], Dialect(date_format=self.date_format)
        )
        table.load([coordinate.name], numeric=[coordinate.name])
        has_dates = isinstance(coordinate.values, pd.DatetimeIndex)
        # For times written as HHMM, [0,24] is in hours and [600,1800] is written as they are.
        in_unit = not has_dates and _are_numbers(pair) and pair[1] <= (coordinate.period or np.inf)
        ends = read_beside(
            table, coordinate.name, replace(coordinate, spelling=Spelling()) if in_unit else coordinate
        )
        if ends.missing.any() or isinstance(ends.values, pd.DatetimeIndex) != has_dates:
            expected = "dates, such as [2024-01-01,2025-01-01]" if has_dates else "finite numbers"
            raise InputError(
                f"Column {coordinate.name!r} holds {'dates' if has_dates else 'numbers'}, so its range in "
                f"data.domain must be two {expected}. It is {list(pair)}."
            )
        return ends

    def _clock(
        self,
        times: pd.DatetimeIndex,
        rows: Bools,
        ends: Coordinate | None,
        name: str,
        periodic: bool,
        period: float | None,
    ) -> Clock:
        zone = self.time_zone or zone_of(times)
        if periodic and ends is None:
            if period is None or self.time_unit is None:
                raise InputError(
                    f"Column {name!r} holds dates, so to wrap it give a period and its unit, as in "
                    f"data.periodic={{{name}:24}} with {setting('time_unit', 'hours')}."
                )
            return Clock(_MONDAY, self.time_unit, zone, wall=True)
        span = times[rows] if ends is None else pd.DatetimeIndex(ends.values)
        if zone is None and span.tz is not None:
            raise InputError(f"data.domain has a time zone and column {name!r} has none. Set data.time_zone.")
        span = in_zone(span, zone) if zone else span
        length = 1e6 * (span.max() - span.min()).total_seconds()
        return Clock(span.min().isoformat().partition("T")[0], self.time_unit or suitable_unit(length), zone)


def _in_one_piece(
    longitude: Coordinate, pair: Any, rows: Bools, periods: Mapping[str, float | None], log: Log
) -> tuple[Coordinate, Any]:
    """The longitudes and their range, so that a region across the 180th meridian is one piece."""
    if _are_numbers(pair) and pair[0] > 90 and pair[1] < 0:  # west and east, as GeoJSON gives a box
        return longitude, [pair[0], pair[1] + 360]
    values = np.asarray(longitude.values)
    if pair is not None or longitude.name in periods or (turned := around_the_back(values[rows])) is None:
        return longitude, pair
    log.notes.append(
        f"The events lie on both sides of the line where longitudes jump, so {longitude.name!r} is counted "
        f"from {turned.min():g} to {turned.max():g}."
    )
    values = values.copy()
    values[rows] = turned
    return replace(longitude, values=values), None


def _are_numbers(pair: Any) -> bool:
    return pair is not None and all(isinstance(end, int | float | np.number) for end in pair)


def _on_the_globe(axes: list[Axis], before: Domain) -> list[Axis]:
    """Whole cells may reach past a pole, or more than once around."""
    x, y = axes[:2]
    if x.high - x.low > 360:
        x = replace(x, low=before.axes[0].low, high=before.axes[0].high)
    return [x, replace(y, low=max(y.low, -90.0), high=min(y.high, 90.0)), *axes[2:]]


def _is_shape(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "__geo_interface__")


def _is_pair(value: Any) -> bool:
    is_list = isinstance(value, Sequence | pd.Index) or getattr(value, "ndim", 0) == 1
    return is_list and not isinstance(value, str) and len(value) == 2
