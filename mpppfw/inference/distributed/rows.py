"""One shard's files on a worker: parsed and checked, then made into events once the whole folder is known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mpppfw.arrays import Bools, Ints, Values
from mpppfw.data.assemble import Parsed, parse
from mpppfw.data.clock import in_zone
from mpppfw.data.coordinates import Coordinate
from mpppfw.data.events import Events, Marks
from mpppfw.data.messages import Log
from mpppfw.data.request import Request
from mpppfw.data.table import Table
from mpppfw.data.window import Window
from mpppfw.inference.distributed.folder import Files


@dataclass(frozen=True, eq=False)
class Rows:
    table: Table  # emptied, but it can still say where a row is
    parsed: Parsed
    subject_rows: pa.Table  # the distinct rows of the per-subject columns
    log: Log

    @property
    def owner(self) -> Ints:
        return self.parsed.roster.owners[self.table]

    def usable(self, places: Ints) -> Bools:
        """`places` gives each id's position among all subjects, or -1 for a subject that is left out."""
        return np.asarray(self.parsed.rows & np.append(places >= 0, False)[self.owner])


@dataclass(frozen=True, eq=False)
class Report:
    """What the driver learns of a shard's events."""

    members: Ints  # its subjects' positions among all
    counts: Ints
    outside: int
    outside_at: str  # the first such rows
    log: Log


@dataclass(frozen=True, eq=False)
class Shard:
    events: Events
    report: Report


def per_subject_columns(request: Request) -> list[str]:
    return list(dict.fromkeys(filter(None, [request.subject, request.exposure, request.name, request.truth])))


def read(files: Files, request: Request) -> Rows:
    """`request` names only columns of these files."""
    table, log, names = files.open(request.dialect), Log(), per_subject_columns(request)
    with np.errstate(over="ignore", invalid="ignore"):
        parsed = parse(request.layout(table, None, log), request.window, request.drop_missing, log)
    per_subject = pa.table({name: table.columns[name] for name in names}).unify_dictionaries()
    distinct = per_subject.group_by(names, use_threads=False).aggregate([])
    table.columns = {}
    pa.default_memory_pool().release_unused()
    # What there is to say of subjects, only the driver can: it sees all their rows.
    of_marks = [[text for text in texts if repr(request.mark) in text] for texts in (log.notes, log.warnings)]
    return Rows(table, parsed, distinct, Log(of_marks[0], of_marks[1]))


def subjects_in(rows: Rows) -> tuple[Values, pa.Table]:
    return rows.parsed.roster.ids, rows.subject_rows


def quantiles(rows: Rows, places: Ints, stride: int, zone: str | None) -> list[Coordinate]:
    """Of each coordinate, both extremes and one value in every `stride`."""
    usable = rows.usable(places)
    count = int(usable.sum())
    chosen = np.union1d(np.arange(0, count, stride), np.arange(count)[-1:])
    found = []
    for coordinate in rows.parsed.coordinates:
        values = coordinate.values[usable]
        if isinstance(values, pd.DatetimeIndex):
            values = (in_zone(values, zone) if zone else values).sort_values()
        else:
            values.sort()
        found.append(replace(coordinate, values=values[chosen]))
    return found


def place(rows: Rows, places: Ints, window: Window) -> Shard:
    """The events inside the window, whose domain is by now that of the whole folder."""
    log, usable = Log(list(rows.log.notes), list(rows.log.warnings)), rows.usable(places)
    with np.errstate(over="ignore", invalid="ignore"):
        domain, points = window.lay_out(rows.parsed.coordinates, usable, log)
    outside = usable & ~domain.contains(points)
    kept = usable & ~outside
    members = np.unique(places[places >= 0])
    marks = rows.parsed.marks and rows.parsed.marks.rows(kept)
    events = Events(
        subjects=members,
        exposure=np.ones(len(members)),  # only the driver uses exposures
        owner=np.searchsorted(members, places).astype(np.int32)[rows.owner[kept]],
        points=domain.wrap(points if kept.all() else points[kept]),
        domain=domain,
        marks=Marks(marks.values, marks.codes) if marks else None,
    )
    where = f"{rows.table.label} at {rows.table.rows(outside)}".removesuffix(", ...")
    return Shard(events, Report(members, events.counts, int(outside.sum()), where, log))
