"""From opened tables to events: parse the columns, join the subjects, and leave out what the user allows."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Bools, Floats
from mpppfw.data.coordinates import Coordinate, read_coordinate
from mpppfw.data.domain import Domain
from mpppfw.data.events import Columns, Events, Marks
from mpppfw.data.labels import Labels, read_levels
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.request import Layout
from mpppfw.data.roster import Roster, check_lookalikes, check_present, checked_ids, id_column, joined
from mpppfw.data.selection import Located
from mpppfw.data.table import Table
from mpppfw.data.tables import readable
from mpppfw.data.window import Window
from mpppfw.errors import InputError


@dataclass(frozen=True)
class Parsed:
    """Every row of the events table, before there is a domain."""

    roster: Roster
    coordinates: list[Coordinate]
    marks: Labels | None
    exposure: Floats  # (subjects,) NaN for one that is left out
    rows: Bools  # those with nothing missing


def parse(layout: Layout, window: Window, drop_missing: bool, log: Log) -> Parsed:
    table = layout.events
    layout.load(table, layout.subject, layout.coords)
    roster = _roster(layout, drop_missing, log)
    coordinates = _coordinates(layout, window, drop_missing)
    rows = roster.owners[table] >= 0
    for coordinate in coordinates:
        rows &= ~coordinate.missing
    marks = None
    if layout.mark:
        marks = read_levels(table, layout.mark.name, log)
        check_present(table, layout.mark.name, marks.missing, drop_missing)
        rows &= ~marks.missing
    exposure = _exposure(layout, roster, rows, drop_missing, log)
    log.drop("missing", table.n_rows - int(rows.sum()))
    return Parsed(roster, coordinates, marks, exposure, rows)


def assemble(layout: Layout, window: Window, drop_missing: bool, drop_outside: bool, log: Log) -> Events:
    table, parsed = layout.events, parse(layout, window, drop_missing, log)
    roster, marks, exposure, rows = parsed.roster, parsed.marks, parsed.exposure, parsed.rows
    owner, known = roster.owners[table], ~np.isnan(exposure)
    # New subjects for a known domain may all be without events.
    may_be_empty = isinstance(window.given, Domain) and layout.subjects is not None and known.any()
    if not rows.any() and not may_be_empty:
        reason = "every row has a missing value" if table.n_rows else "it has column names, but no rows"
        raise InputError(f"{table.title} is empty of events: {reason}.")

    domain, points = window.lay_out(parsed.coordinates, rows, log)
    outside = rows & ~domain.contains(points)
    if outside.any() and not drop_outside:
        raise InputError(
            f"{_outside_message(table, domain, points, outside)}. Leave them out with "
            f"{setting('outside', 'drop')}, or fit on a wider data.domain."
        )
    log.drop("outside", int(outside.sum()))
    rows &= ~outside
    if not rows.any() and not may_be_empty:
        raise InputError(
            f"{_outside_message(table, domain, points, outside)}. None is inside: check data.domain."
        )
    if not rows.all():
        owner, points = owner[rows], points[rows]
        marks = marks and marks.rows(rows)

    _check_idle(layout, roster, exposure, rows)
    if layout.mark and marks and not isinstance(window.given, Domain):
        check_levels(layout.mark.name, marks, log)
    return Events(
        subjects=roster.ids[known],
        exposure=exposure[known],
        owner=owner if known.all() else (np.cumsum(known, dtype=np.int32) - 1)[owner],
        points=domain.wrap(points),
        domain=domain,
        marks=Marks(marks.values, marks.codes) if marks else None,
        names=roster.names(layout.name)[known] if layout.name else None,
        truth=roster.truth(layout.truth, known, log) if layout.truth else None,
        columns=Columns(
            layout.subject,
            *(p.name if p else None for p in (layout.mark, layout.exposure, layout.name, layout.truth)),
        ),
    )


def _roster(layout: Layout, drop: bool, log: Log) -> Roster:
    ids = checked_ids(layout.events, layout.subject, drop)
    table = layout.subjects
    if table is None:
        check_lookalikes(ids.values, layout.subject, log)
        return Roster(ids.values, {layout.events: ids.codes})
    with readable(table.label):
        name = layout.subjects_id or id_column(table, layout.subject, ids, layout.columns_of(table), log)
    layout.load(table, name, [])
    if not table.n_rows:
        raise InputError(f"{table.title} is empty: it has column names, but no rows of subjects.")
    return joined(Located(layout.events, layout.subject), ids, Located(table, name), drop, log)


def _coordinates(layout: Layout, window: Window, drop: bool) -> list[Coordinate]:
    units = [axis.unit for axis in window.given.axes] if isinstance(window.given, Domain) else []
    coordinates = []
    for place, name in enumerate(layout.coords):
        unit = units[place] if place < len(units) else None
        coordinates.append(read_coordinate(layout.events, name, unit or window.time_unit))
        check_present(layout.events, name, coordinates[-1].missing, drop)
    return coordinates


def _exposure(layout: Layout, roster: Roster, rows: Bools, drop: bool, log: Log) -> Floats:
    """NaN for a subject that is left out for want of one. Its events are struck from `rows`."""
    if layout.exposure is None:
        log.notes.append("Every subject has exposure 1. If they differ, name the column in data.exposure.")
        return np.ones(len(roster.ids))
    exposure, missing = roster.exposure(layout.exposure, drop)
    if layout.exposure.table is layout.events:
        rows &= ~missing
    if (unknown := np.isnan(exposure)).any():
        log.warnings.append(f"For want of an exposure, {roster.named(unknown)} had to be left out.")
        rows &= ~unknown[roster.owners[layout.events]]
    return exposure


def _check_idle(layout: Layout, roster: Roster, exposure: Floats, rows: Bools) -> None:
    if layout.exposure and (exposure == 0).any():
        active = np.zeros(len(exposure), dtype=bool)
        active[roster.owners[layout.events][rows]] = True
        if (impossible := active & (exposure == 0)).any():
            raise InputError(
                f"Column {layout.exposure.name!r} of {layout.exposure.table.label} is zero for "
                f"{roster.named(impossible)} with events. Make it positive, or remove their events."
            )


def check_levels(name: str, marks: Labels, log: Log) -> None:
    if len(marks.values) == 1:
        log.warnings.append(
            f"Column {name!r} has only one mark level, {first(marks.values)}, so marks tell no subjects "
            "apart. Were the other events filtered out? If not, ignore it with data.mark=false."
        )


def _outside_message(table: Table, domain: Domain, points: Floats, outside: Bools) -> str:
    reach = [
        f"{axis.name!r} runs from {axis.show(values.min())} to {axis.show(values.max())}"
        for axis, values in zip(domain.axes, points[outside].T, strict=True)
        if not axis.periodic and (domain.polygon or values.min() < axis.low or values.max() > axis.high)
    ]
    return (
        f"{table.title} has {counted(int(outside.sum()), 'event')} outside the domain ({domain}), at "
        f"{table.rows(outside)}; among them {' and '.join(reach)}"
    )
