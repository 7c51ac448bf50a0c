"""Each subject's own zero and window: read from the tables, and laid along the domain's axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from mpppfw.arrays import Bools, Floats, Ints, Values
from mpppfw.data.domain_request import DomainRequest
from mpppfw.data.formats.frames import FrameTable
from mpppfw.data.formats.table import Dialect
from mpppfw.data.geometry.clock import MICROSECONDS, in_zone, suitable_unit
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.observation_request import Part, Parts, key_of
from mpppfw.data.roster import Roster
from mpppfw.data.selection import Located
from mpppfw.data.values.coordinates import Coordinate, on_axis, read_beside
from mpppfw.errors import InputError

_ENDS = {"start": -np.inf, "stop": np.inf}


@dataclass(frozen=True, eq=False)
class Observation:
    """Raw values, as the events have them, with a row for each subject."""

    ids: Values
    parts: Mapping[Part, Coordinate] = field(default_factory=dict)
    met: frozenset[Part] = frozenset()  # the ends on which some event lies exactly

    @property
    def unknown(self) -> Bools:
        return np.asarray(
            np.any([np.zeros(len(self.ids)), *(c.missing for c in self.parts.values())], axis=0)
        )

    def take(self, rows: Ints | Bools) -> Self:
        parts = {part: replace(c, values=c.values[rows]) for part, c in self.parts.items()}
        return replace(self, ids=self.ids[rows], parts=parts)

    def meeting(self, coordinates: Sequence[Coordinate], owner: Ints, rows: Bools) -> Self:
        """With the ends that these rows lie on, which shows whether a rounded end's own cell was watched."""
        values = {coordinate.name: coordinate.values for coordinate in coordinates}
        ends = {part: c.values for part, c in self.parts.items() if part[1] in _ENDS}
        met = {part for part, end in ends.items() if ((end[owner] == values[part[0]]) & rows).any()}
        return replace(self, met=frozenset(met))

    def aligned(
        self, coordinates: Sequence[Coordinate], owner: Ints, wanted: DomainRequest
    ) -> list[Coordinate]:
        """Counted from each owner's zero. Dates become durations, in seconds until a unit is settled."""
        axes = wanted.given.axes if isinstance(wanted.given, Domain) else ()
        units = {c.name: axis.unit for c, axis in zip(coordinates, axes, strict=False)}
        return [
            self._from_zero(c, c.name, owner, units.get(c.name) or wanted.time_unit, wanted.time_zone)
            for c in coordinates
        ]

    def lay_out(
        self, wanted: DomainRequest, aligned: Sequence[Coordinate], rows: Bools, log: Log
    ) -> tuple[Domain, Floats, Floats | None]:
        """The domain, every row's point, and the windows. An open range of the domain holds all windows."""
        aligned = [self._in_suitable_unit(coordinate, rows, wanted) for coordinate in aligned]

        def reach(axis: Axis) -> Axis:
            starts, stops = self._ranges(axis.name, axis, wanted.time_zone).T
            low, high = np.nanmin(starts), np.nanmax(stops)
            low, high = low if np.isfinite(low) else axis.low, high if np.isfinite(high) else axis.high
            if axis.lattice and np.isfinite([starts, stops]).any():  # a value may lie outside its window
                first, last = axis.lattice.around(low, high)
                low, high = min(low, max(first, axis.low)), max(high, min(last, axis.high))
            return replace(axis, low=float(low), high=float(high))

        domain, points = wanted.lay_out(aligned, rows, log, reach)
        for axis in domain.axes:
            if axis.periodic and self._lacks_unit(axis.name, wanted):
                raise InputError(
                    f"To wrap {axis.name!r}, a time since its origin, give the period's unit too, as in "
                    f"{setting('time_unit', 'hours')}."
                )
        if not any(role in _ENDS for _, role in self.parts):
            return domain, points, None
        pairs = zip(aligned, domain.axes, strict=True)
        return (
            domain,
            points,
            np.stack([self._ranges(c.name, axis, wanted.time_zone) for c, axis in pairs], axis=1),
        )

    def _from_zero(
        self, raw: Coordinate, name: str, owner: Ints | slice, unit: str | None, zone: str | None
    ) -> Coordinate:
        if (origin := self.parts.get((name, "origin"))) is None:
            return raw
        values, zeros = raw.values, origin.values[owner]
        if not (isinstance(values, pd.DatetimeIndex) and isinstance(zeros, pd.DatetimeIndex)):
            return replace(raw, values=np.asarray(values) - np.asarray(zeros), period=None)
        elapsed = in_zone(values, zone) - in_zone(zeros, zone) if zone else values - zeros
        unit = unit or "seconds"
        return Coordinate(raw.name, elapsed.to_numpy() / np.timedelta64(1, "us") / MICROSECONDS[unit], unit)

    def _lacks_unit(self, name: str, wanted: DomainRequest) -> bool:
        """Whether the coordinate is the time since a date, in a unit that nothing has settled."""
        origin, is_settled = (
            self.parts.get((name, "origin")),
            wanted.time_unit or isinstance(wanted.given, Domain),
        )
        return not is_settled and origin is not None and isinstance(origin.values, pd.DatetimeIndex)

    def _in_suitable_unit(self, aligned: Coordinate, rows: Bools, wanted: DomainRequest) -> Coordinate:
        if not self._lacks_unit(aligned.name, wanted):
            return aligned
        microseconds = np.rint(np.asarray(aligned.values) * 1e6)
        unit = suitable_unit(float(np.ptp(microseconds[rows])))
        return Coordinate(aligned.name, microseconds / MICROSECONDS[unit], unit)

    def _ranges(self, name: str, axis: Axis, zone: str | None) -> Floats:
        """Each subject's start and stop on an axis: (subjects, 2)."""
        ranges = np.tile(list(_ENDS.values()), (len(self.ids), 1))
        given = [
            (side, self.parts[name, role]) for side, role in enumerate(_ENDS) if (name, role) in self.parts
        ]
        for side, end in given:
            ranges[:, side] = on_axis(self._from_zero(end, name, slice(None), axis.unit, zone), axis)
        if axis.periodic and len(given) == 1:
            raise InputError(f"{name!r} is periodic, so data.window needs both a start and a stop for it.")
        if axis.periodic and axis.clock is None:  # such as a night, from 22 to 6
            ranges[ranges[:, 1] < ranges[:, 0], 1] += axis.high - axis.low
        if (backwards := ranges[:, 1] < ranges[:, 0]).any():
            raise InputError(
                f"In data.window, {name!r} stops before it starts for {named(self.ids[backwards])}. Give "
                "the start and then the stop, and not a length."
            )
        lattice, has_stop = axis.lattice, (name, "stop") in self.met
        if lattice and lattice.holds(ranges[np.isfinite(ranges)]):
            # Ends that are rounded as the events are stand for cells too. A stop's counts if it has events.
            lacks_start = (
                has_stop and (name, "start") not in self.met and lattice.below > 0 and len(given) == 2
            )
            ranges += (np.array([lacks_start, has_stop]) - lattice.below) * lattice.step
        return ranges


def named(ids: Values) -> str:
    return f"{counted(len(ids), 'subject')} ({first(ids)})"


def read_observation(
    parts: Parts, roster: Roster, coordinates: Sequence[Coordinate], zone: str | None, drop: bool, log: Log
) -> Observation:
    """A subject that lacks a value is `unknown`, if the user lets it be dropped."""
    likes, read = {coordinate.name: coordinate for coordinate in coordinates}, {}
    for part, source in parts.items():
        like, key = likes[part[0]], f"data.{key_of(part)}"
        if isinstance(source, Located):
            where = f"Column {source.name!r} of {source.table.label} ({key})"
            column = read_beside(source.table, source.name, like)
            column = _of_each_subject(column, roster.owners[source.table], roster, where)
        else:
            where, table = (
                f"The value {source!r} in {key}",
                FrameTable(key, [(like.name, [source])], Dialect()),
            )
            table.load([like.name], numeric=[like.name])
            column = read_beside(table, like.name, like)
            column = replace(column, values=column.values[np.zeros(len(roster.ids), np.int64)])
        if column.missing.any():
            lacking = f"{where} has no value for {roster.named(column.missing)}"
            if not drop:
                raise InputError(
                    f"{lacking}. Fill it in, or leave them out with {setting('missing', 'drop')}."
                )
            log.warnings.append(f"{lacking}, which had to be left out.")
        read[part] = _comparable(column, like, zone, where)
    return Observation(roster.ids, read)


def _of_each_subject(column: Coordinate, owner: Ints, roster: Roster, where: str) -> Coordinate:
    rows, row_of = np.flatnonzero(~column.missing & (owner >= 0)), np.full(len(roster.ids), -1)
    row_of[owner[rows]] = rows
    differs = np.asarray(column.values[rows] != column.values[row_of[owner[rows]]])
    if differs.any():
        raise InputError(
            f"{where} varies within {named(roster.ids[np.unique(owner[rows[differs]])])}. A subject has one "
            "value: repeat it on each row, or give it in a table as data.subjects."
        )
    if isinstance(column.values, pd.DatetimeIndex):
        return replace(column, values=pd.DatetimeIndex(column.values.array.take(row_of, allow_fill=True)))
    return replace(column, values=np.append(column.values, np.nan)[row_of])


def _comparable(column: Coordinate, like: Coordinate, zone: str | None, where: str) -> Coordinate:
    """Of the events' kind. Times with no zone are in `zone`, or else in that of the events."""
    values, others = column.values, like.values
    if isinstance(values, pd.DatetimeIndex) != isinstance(others, pd.DatetimeIndex) and len(others):
        own, theirs = ("dates", "numbers") if isinstance(values, pd.DatetimeIndex) else ("numbers", "dates")
        raise InputError(
            f"{where} holds {own}, but the events' {like.name!r} holds {theirs}. Give it in the same raw "
            "values as the events."
        )
    if not (isinstance(values, pd.DatetimeIndex) and isinstance(others, pd.DatetimeIndex)):
        return column
    if (values.tz is None) == (others.tz is None):
        return column
    if zone is None:
        raise InputError(
            f"{where} and the events' {like.name!r} differ: only one has a time zone. Say in data.time_zone "
            "which zone the other is in."
        )
    local = in_zone(values, zone)
    return replace(column, values=local.tz_localize(None) if others.tz is None else local)
