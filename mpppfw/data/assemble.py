"""From opened tables to events: parse the columns, join the subjects, and leave out what the user allows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints, Values
from mpppfw.data.choices import found_layout
from mpppfw.data.counts import read_counts
from mpppfw.data.dateless import without_dateless
from mpppfw.data.domain_request import DomainRequest
from mpppfw.data.events import Events, Marks, events_of
from mpppfw.data.formats.opening import readable
from mpppfw.data.formats.table import Table
from mpppfw.data.gaps import check_filled, warn_of_gaps
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.look import Glance, Scene, look
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.observation import Observation, read_observation
from mpppfw.data.other_columns import read_other_columns
from mpppfw.data.request import ColumnRoles
from mpppfw.data.roster import Roster, check_lookalikes, checked_ids, id_column, joined
from mpppfw.data.selection import Located
from mpppfw.data.subjects import Subjects
from mpppfw.data.time_columns import read_coordinates
from mpppfw.data.values.coordinates import Coordinate
from mpppfw.data.values.labels import Labels, read_marks
from mpppfw.data.window_checks import check_windows, settle_unwatched, unwatched
from mpppfw.errors import InputError


@dataclass(frozen=True)
class Parsed:
    """Every row of the events table, before there is a domain."""

    roster: Roster
    coordinates: list[Coordinate]
    marks: Labels | None
    exposure: Floats  # (subjects,) NaN for one that is left out
    rows: Bools  # those with nothing missing
    counts: Ints | None = None  # of the events that each row stands for

    def gaps(self, mark: str | None) -> dict[str, int]:
        """How many rows lack each coordinate, and the mark."""
        if self.rows.all():
            return {}
        found = {coordinate.name: int(coordinate.missing.sum()) for coordinate in self.coordinates}
        return found | ({mark: int(self.marks.missing.sum())} if mark and self.marks else {})

    def with_events(self, rows: Bools) -> Bools:
        """Those of these rows that stand for an event or more."""
        return rows if self.counts is None else rows & (self.counts > 0)

    def totals(self, owner: Ints, kept: Bools) -> Ints:
        """The events of each subject of the roster."""
        rows = slice(None) if kept.all() else kept
        weights = None if self.counts is None else self.counts[rows]
        return np.bincount(owner[rows], weights, len(self.exposure)).astype(np.int64)

    def events(self, subjects: Subjects, owner: Ints, points: Floats, domain: Domain, kept: Bools) -> Events:
        """The rows that are `kept`. `owner` gives each row's position in `subjects`."""
        marks, kept, weights = self.marks, self.with_events(kept), self.counts
        if not kept.all():
            weights = None if weights is None else weights[kept]
            owner, points, marks = owner[kept], points[kept], marks and marks.rows(kept)
        levels = Marks(marks.values, marks.codes) if marks else None
        return replace(events_of(subjects, owner, domain.wrap(points), domain, levels), weights=weights)

    def observed(
        self, roles: ColumnRoles, like: Sequence[Coordinate], zone: str | None, drop: bool, log: Log
    ) -> "tuple[Parsed, Observation]":
        """Each subject's zero and window; and these rows, without the subjects that lack one."""
        observation = read_observation(roles.observed, self.roster, like, zone, drop, log)
        if not (unknown := observation.unknown).any():
            return self, observation
        rows = self.rows & ~unknown[self.roster.owners[roles.events]]
        log.drop("missing", int(self.rows.sum() - rows.sum()))
        return replace(self, rows=rows, exposure=np.where(unknown, np.nan, self.exposure)), observation

    def subjects(self, roles: ColumnRoles, counts: Ints, log: Log) -> Subjects:
        """Those whose exposure is known. `counts` has a row for each of the roster."""
        roster, known = self.roster, ~np.isnan(self.exposure)
        if roles.exposure and (impossible := (counts > 0) & (self.exposure == 0)).any():
            raise InputError(
                f"Column {roles.exposure.name!r} of {roles.exposure.table.label} is zero for "
                f"{roster.named(impossible)} with events. Make it positive, or remove their events."
            )
        names = roster.names(roles.name)[known] if roles.name else None
        truth = roster.truth(roles.truth, known, log) if roles.truth else None
        others = {name: column[known] for name, column in self._other_columns(roles, log).items()}
        return Subjects(roster.ids[known], self.exposure[known], counts[known], names, truth, others)

    def _other_columns(self, roles: ColumnRoles, log: Log) -> dict[str, Values]:
        table, roster = roles.subjects, self.roster
        if table is None:
            return {}
        return read_other_columns(table, list(table.columns), roster.owners[table], len(roster.ids), log)


def parse(roles: ColumnRoles, wanted: DomainRequest, drop_missing: bool, log: Log) -> Parsed:
    table = roles.events
    roles.load(table, roles.subject, roles.coords)
    roster = _roster(roles, drop_missing, log)
    coordinates = _coordinates(roles, wanted, drop_missing, log)
    rows = roster.owners[table] >= 0
    for coordinate in coordinates:
        rows &= ~coordinate.missing
    marks = None
    if roles.mark:
        marks = read_marks(table, roles.mark.name, drop_missing, log)
        check_filled(roles, {roles.mark.name: marks.missing}, drop_missing)
        rows &= ~marks.missing
    counts = None
    if roles.count:
        counts, uncounted = read_counts(table, roles.count.name, drop_missing)
        rows &= ~uncounted
    exposure = _exposure(roles, roster, rows, drop_missing, log)
    log.drop("missing", table.n_rows - int(rows.sum()))
    return Parsed(roster, coordinates, marks, exposure, rows, counts)


def assemble(
    roles: ColumnRoles, wanted: DomainRequest, drop_missing: bool, drop_outside: bool, log: Log
) -> Events:
    table, parsed = roles.events, parse(roles, wanted, drop_missing, log)
    parsed, observation = parsed.observed(roles, parsed.coordinates, wanted.time_zone, drop_missing, log)
    rows, owner, known = parsed.rows, parsed.roster.owners[table], ~np.isnan(parsed.exposure)
    # New subjects for a known domain may all be without events.
    may_be_empty = isinstance(wanted.given, Domain) and roles.subjects is not None and known.any()
    if not rows.any() and not may_be_empty:
        reason = "every row has a missing value" if table.n_rows else "it has column names, but no rows"
        raise InputError(f"{table.title} is empty of events: {reason}.")

    warn_of_gaps(roles, parsed.gaps(roles.columns.mark), table.n_rows, log)
    observation = observation.meeting(parsed.coordinates, owner, rows)
    aligned = observation.aligned(parsed.coordinates, owner, wanted)
    domain, points, windows = observation.take(known).lay_out(wanted, aligned, rows, log)
    places = owner if known.all() else (np.cumsum(known, dtype=np.int32) - 1)[owner]
    rows = parsed.with_events(rows)
    if windows is not None and (outside := rows & unwatched(windows, places, points, domain)).any():
        rows &= ~outside
        where = f"at {table.rows(outside)}, of {parsed.roster.named(parsed.totals(owner, outside) > 0)}"
        settle_unwatched(
            table.title, where, int(outside.sum()), drop_outside, bool(rows.any() or may_be_empty), log
        )
    outside = rows & ~domain.contains(points)
    rows &= ~outside
    if outside.any():
        where = _outside_message(table, domain, points, outside)
        settle_outside(where, int(outside.sum()), drop_outside, bool(rows.any() or may_be_empty), log)

    subjects = replace(parsed.subjects(roles, parsed.totals(owner, rows), log), windows=windows)
    check_windows(subjects, domain, roles.columns.exposure, log)
    glance = Glance.of(places, points, rows, len(subjects))
    columns = replace(roles.columns, choices=found_layout(parsed.coordinates))
    events = replace(parsed.events(subjects, places, points, domain, rows), columns=columns)
    marks, dropped = events.marks.values if events.marks else None, int(outside.sum())
    log.warnings += look(Scene(glance, domain, subjects, columns, marks, dropped, wanted.ranged(domain)))
    if roles.mark and events.marks and not isinstance(wanted.given, Domain):
        check_levels(roles.mark.name, events.marks.values, log)
    return events


def settle_outside(where: str, number: int, drop: bool, any_inside: bool, log: Log) -> None:
    """Events outside the domain are an error, unless the user lets them be dropped."""
    if not drop:
        raise InputError(
            f"{where}. Leave them out with {setting('outside', 'drop')}, or fit on a wider data.domain."
        )
    if not any_inside:
        raise InputError(f"{where}. None is inside: check data.domain.")
    log.drop("outside", number)


def _roster(roles: ColumnRoles, drop: bool, log: Log) -> Roster:
    ids = checked_ids(roles.events, roles.subject, drop)
    table = roles.subjects
    if table is None:
        check_lookalikes(ids.values, roles.subject, log)
        return Roster(ids.values, {roles.events: ids.codes})
    with readable(table.label):
        name = roles.subjects_id or id_column(table, roles.subject, ids, roles.columns_of(table), log)
    roles.load(table, name, [])
    if not table.n_rows:
        raise InputError(f"{table.title} is empty: it has column names, but no rows of subjects.")
    return joined(Located(roles.events, roles.subject), ids, Located(table, name), drop, log)


def _coordinates(roles: ColumnRoles, wanted: DomainRequest, drop: bool, log: Log) -> list[Coordinate]:
    table, expected = roles.events, wanted.expected(roles.coords)
    coordinates = read_coordinates(table, expected, log)
    check_filled(roles, {coordinate.name: coordinate.missing for coordinate in coordinates}, drop)
    return [without_dateless(table, c, one, drop, log) for c, one in zip(coordinates, expected, strict=True)]


def _exposure(roles: ColumnRoles, roster: Roster, rows: Bools, drop: bool, log: Log) -> Floats:
    """NaN for a subject that is left out for want of one. Its events are struck from `rows`."""
    if roles.exposure is None:
        log.notes.append("Every subject has exposure 1. If they differ, name the column in data.exposure.")
        return np.ones(len(roster.ids))
    exposure, missing = roster.exposure(roles.exposure, drop, log)
    if roles.exposure.table is roles.events:
        rows &= ~missing
    if (unknown := np.isnan(exposure)).any():
        log.warnings.append(f"For want of an exposure, {roster.named(unknown)} had to be left out.")
        rows &= ~unknown[roster.owners[roles.events]]
    return exposure


def check_levels(name: str, levels: Values, log: Log) -> None:
    if len(levels) == 1:
        log.warnings.append(
            f"Column {name!r} has only one mark level, {first(levels)}, so marks tell no subjects "
            "apart. Were the other events filtered out? If not, ignore it with data.mark=false."
        )


def _outside_message(table: Table, domain: Domain, points: Floats, outside: Bools) -> str:
    reach = [
        f"{axis.name!r} runs from {axis.show(values.min())} to {axis.show(values.max())}"
        for axis, values in zip(domain.axes, points[outside].T, strict=True)
        if not axis.periodic and (domain.polygon or values.min() < axis.low or values.max() > axis.high)
    ]
    as_degrees = replace(domain, lonlat=True)
    is_turned = len(domain.axes) > 1 and not domain.lonlat and as_degrees.contains(points[outside]).all()
    return (
        f"{table.title} has {counted(int(outside.sum()), 'event')} outside the domain ({domain}), at "
        f"{table.rows(outside)}; among them {' and '.join(reach)}"
        + ". As longitudes they lie inside it, across the 180th meridian: if so, set data.lonlat=true"
        * bool(is_turned and np.abs(domain.bounds[1]).max() <= 90 and np.abs(domain.bounds[0]).max() >= 180)
    )
