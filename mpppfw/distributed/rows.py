"""One shard's files on a worker: parsed and checked, then made into events once the whole folder is known."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from mpppfw.arrays import Bools, Ints, Values
from mpppfw.data.assemble import Parsed, parse
from mpppfw.data.domain_request import DomainRequest
from mpppfw.data.events import Events
from mpppfw.data.formats.table import Table
from mpppfw.data.geometry.clock import in_zone
from mpppfw.data.look import Glance
from mpppfw.data.messages import Log
from mpppfw.data.observation import Observation
from mpppfw.data.observation_request import Part
from mpppfw.data.request import Request
from mpppfw.data.rounding import MOST_CELLS
from mpppfw.data.subjects import Subjects
from mpppfw.data.values.coordinates import Coordinate
from mpppfw.data.window_checks import unwatched
from mpppfw.distributed.folder import Files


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

    positions: Ints  # its subjects' positions among all
    counts: Ints
    usable: int  # rows with nothing missing
    outside: int
    outside_at: str  # the first such rows
    unwatched: int  # rows outside their subjects' windows
    unwatched_at: str
    glance: Glance
    log: Log


@dataclass(frozen=True, eq=False)
class Shard:
    events: Events
    report: Report


def per_subject_columns(request: Request) -> list[str]:
    observed = [*chain(*(request.window or {}).values()), *(request.origin or {}).values()]
    names = [request.subject, request.exposure, request.name, request.truth, *observed]
    return list(dict.fromkeys(filter(None, names)))


def read(files: Files, request: Request) -> Rows:
    """`request` names only columns of these files."""
    table, log, names = files.open(request.dialect), Log(), per_subject_columns(request)
    with np.errstate(over="ignore", invalid="ignore"):
        parsed = parse(request.find_columns(table, None, log), request.domain, request.drop_missing, log)
    per_subject = pa.table({name: table.columns[name] for name in names}).unify_dictionaries()
    distinct = per_subject.group_by(names, use_threads=False).aggregate([])
    table.columns = {}
    pa.default_memory_pool().release_unused()
    # What there is to say of subjects, only the driver can: it sees all their rows.
    own = [repr(name) for name in (request.mark, *request.coords)]
    said = [[text for text in texts if any(n in text for n in own)] for texts in (log.notes, log.warnings)]
    return Rows(table, parsed, distinct, Log(said[0], said[1]))


def subjects_in(rows: Rows, mark: str | None) -> tuple[Values, pa.Table, list[Coordinate], dict[str, int]]:
    """The ids, the per-subject columns, one row of the coordinates to show their kind, and their gaps."""
    kinds = [replace(coordinate, values=coordinate.values[:1]) for coordinate in rows.parsed.coordinates]
    return rows.parsed.roster.ids, rows.subject_rows, kinds, rows.parsed.gaps(mark)


def quantiles(
    rows: Rows, own: tuple[Ints, Observation], stride: int, wanted: DomainRequest
) -> tuple[list[Coordinate], frozenset[Part]]:
    """Of each coordinate both extremes, one value in every `stride`, and enough others to show a lattice.

    Also the ends of windows on which an event lies.
    """
    (places, observation), zone = own, wanted.time_zone
    usable = rows.usable(places)
    count = int(usable.sum())
    chosen = np.union1d(np.arange(0, count, stride), np.arange(count)[-1:])
    found: list[Coordinate] = []
    length = min(len(chosen) + 2 * MOST_CELLS + 4, count)
    for coordinate in observation.aligned(rows.parsed.coordinates, rows.owner, wanted):
        values = coordinate.values[usable]
        if isinstance(values, pd.DatetimeIndex):
            values = (in_zone(values, zone) if zone else values).sort_values()
        else:
            values.sort()
        changes = np.flatnonzero(values[1:] != values[:-1]) + 1
        spaced = changes[:: len(changes) // (2 * MOST_CELLS) + 1]
        if wanted.lonlat and not found and count and not coordinate.is_time:  # the extremes, if it is turned
            cuts = np.append(np.searchsorted(values, 0), np.searchsorted(values, 180, side="right"))
            spaced = np.union1d(spaced, np.clip([*cuts, *(cuts - 1)], 0, count - 1))
        # The driver lays the coordinates side by side, so further quantiles make them equally long.
        ranks = np.union1d(chosen, spaced)
        ranks = np.append(ranks, np.linspace(0, count - 1, length - len(ranks)).astype(np.int64))
        found.append(replace(coordinate, values=values[np.sort(ranks)]))
    return found, observation.meeting(rows.parsed.coordinates, rows.owner, usable).met


def place(rows: Rows, own: tuple[Ints, Observation], wanted: DomainRequest, share: float) -> Shard:
    """The events inside the window, whose domain is by now that of the whole folder.

    The look at the data gets a `share` of them.
    """
    places, observation = own
    log, usable = Log(list(rows.log.notes), list(rows.log.warnings)), rows.usable(places)
    with np.errstate(over="ignore", invalid="ignore"):
        aligned = observation.aligned(rows.parsed.coordinates, rows.owner, wanted)
        domain, points, windows = observation.lay_out(wanted, aligned, usable, log)
    filled = rows.parsed.with_events(usable)
    strays = filled & (windows is not None and unwatched(windows, rows.owner, points, domain))
    outside = filled & ~strays & ~domain.contains(points)
    positions, firsts = np.unique(places[places >= 0], return_index=True)
    windows = None if windows is None else windows[places >= 0][firsts]
    # Only the driver knows the subjects' columns. Here their positions stand in for the ids.
    subjects = Subjects(positions, np.ones(len(positions)), np.zeros_like(positions), windows=windows)
    owner = np.searchsorted(positions, places).astype(np.int32)[rows.owner]
    events = rows.parsed.events(subjects, owner, points, domain, usable & ~outside & ~strays)
    glance = Glance.of(owner, points, filled & ~outside & ~strays, len(positions), share)

    def found(which: Bools) -> tuple[int, str]:
        return int(which.sum()), f"{rows.table.label} at {rows.table.rows(which)}".removesuffix(", ...")

    return Shard(
        events,
        Report(positions, events.counts, int(usable.sum()), *found(outside), *found(strays), glance, log),
    )
