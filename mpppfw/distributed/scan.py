"""Reading a folder of Parquet files on the workers, and agreeing on its subjects, domain and marks."""

import os
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from inspect import signature
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mpppfw.arrays import Floats, Ints
from mpppfw.data.assemble import check_levels, parse, settle_outside
from mpppfw.data.choices import found_layout, with_choices
from mpppfw.data.counts import check_count_names
from mpppfw.data.domain_request import DomainRequest
from mpppfw.data.events import Columns, Events
from mpppfw.data.formats.frames import FrameTable
from mpppfw.data.formats.table import Table
from mpppfw.data.gaps import warn_of_gaps
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.look import Glance, Scene, look
from mpppfw.data.look.glance import SAMPLE
from mpppfw.data.messages import Log, counted, first
from mpppfw.data.observation import Observation
from mpppfw.data.observation_request import as_keys
from mpppfw.data.read import read_events
from mpppfw.data.request import ColumnRoles, Request
from mpppfw.data.rounding import Rounding
from mpppfw.data.selection import Located
from mpppfw.data.subjects import Subjects
from mpppfw.data.values.coordinates import Coordinate
from mpppfw.data.values.labels import positions_in
from mpppfw.data.window_checks import check_windows, settle_unwatched
from mpppfw.distributed import marks, rows
from mpppfw.distributed.connection import connect
from mpppfw.distributed.folder import Files
from mpppfw.distributed.pool import ShardValues, WorkerPool
from mpppfw.distributed.scanned import ScannedEvents
from mpppfw.distributed.source import DaskSource
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.inference.options import Dask
from mpppfw.inference.source import EventTotals
from mpppfw.inference.workers import thread_count

QUANTILES = 2000  # of each coordinate, from an average shard
_NO_AXES = DomainRequest(Domain(()), None, False, None, None, None)


def scan_events(
    folder: str | os.PathLike[str], *, address: str | None = None, workers: int | None = None, **keys: Any
) -> ScannedEvents:
    """Have Dask workers read and keep a folder of Parquet files, so that `fit` can use events of any size.

    Parameters
    ----------
    folder
        Every worker must see it at the same path. A subject's events may lie in any of its files.
    address
        Of a Dask scheduler. Without one, a cluster is started on this machine until the result is closed.
    workers
        How many processes that local cluster has; by default one for each core.
    **keys
        The keywords of `read_events`.
    """
    if not isinstance(folder, str | os.PathLike) or not Path(folder).expanduser().is_dir():
        raise InputError(
            f"scan_events needs a folder of Parquet files, and {first([folder])} is not a folder. "
            'For any other events, use read_events and backend="dask".'
        )
    signature(read_events).bind(folder, **keys)
    request, log = Request.of(keys), Log()
    roles = request.find_columns(request.open_events(folder, log), keys.get("subjects"), log)
    request = _of_the_files(request, roles)
    columns = [
        *rows.per_subject_columns(request),
        *request.coords,
        *filter(None, [request.mark, request.count]),
    ]
    files = Files.listed(os.fspath(folder), roles.events.stored(columns))
    if keys.get("count") is None:
        check_count_names(roles.events, columns, log)
    with ExitStack() as resources:
        cluster = resources.enter_context(connect(Dask(address, workers), thread_count(None)))
        source, names = _gather(cluster, files, request, roles, log)
        roles.events.columns = {name: pa.chunked_array([], pa.string()) for name in columns}
        names = with_choices(names, keys, (roles.events, roles.subjects), source.totals.domain, log)
        notes, cautions = (tuple(dict.fromkeys(texts)) for texts in (log.notes, log.warnings))
        events = ScannedEvents(names, log.dropped, notes, cautions, address, source, resources.pop_all())
    for message in events.warnings:
        warnings.warn(message, MpppfwWarning, stacklevel=2)
    return events


def _of_the_files(request: Request, roles: ColumnRoles) -> Request:
    """With each column's exact name, and without those that come from the subjects table."""
    parts = roles.mark, roles.exposure, roles.name, roles.truth
    mark, exposure, name, truth = (p.name if p and p.table is roles.events else None for p in parts)
    request = replace(request, subject=roles.subject, coords=roles.coords, count=roles.columns.count)
    window, origin = as_keys(
        {part: found for part, found in roles.observed.items() if _is_in(found, roles.events)}
    )
    return replace(
        request, mark=mark, exposure=exposure, name=name, truth=truth, window=window, origin=origin
    )


def _is_in(found: Located | str | None, table: Table) -> bool:
    return isinstance(found, Located) and found.table is table


def _gather(
    cluster: WorkerPool, files: Files, request: Request, roles: ColumnRoles, log: Log
) -> tuple[DaskSource, Columns]:
    """The events, on the workers. Each file is read once, unless only some show how times are written."""
    parsed = cluster.hold("rows", partial(rows.read, request=request), files.split(cluster.threads))
    answers = parsed.ask("subjects", partial(rows.subjects_in, mark=request.mark))
    ids, subject_rows, kinds, gaps = zip(*answers, strict=True)
    layout = found_layout([coordinate for shard in kinds for coordinate in shard])
    is_coded = {any(coordinate.spelling.coded for coordinate in shard) for shard in kinds}
    if len(is_coded) > 1 and request.dialect.date_format is None:
        request = replace(request, dialect=replace(request.dialect, date_format=layout["date_format"]))
        log.notes += [
            n
            for notes in parsed.ask("notes", attrgetter("log.notes"))
            for n in notes
            if "(data.date_format=" in n
        ]
        return _gather(cluster, files, request, roles, log)
    warn_of_gaps(roles, sum(map(Counter, gaps), Counter()), files.rows, log)
    subjects, observation = _subjects(roles, subject_rows, kinds[0], request, log)
    places = [positions_in(subjects.ids, own) for own in ids]

    domain, windows, observation, usable = _domain(parsed, places, observation, request.domain, files, log)
    place = partial(
        rows.place,
        wanted=replace(request.domain, given=domain, rounding=Rounding()),
        share=SAMPLE / files.rows,
    )
    own = [(places[shard], observation.take(places[shard])) for shard in usable]
    placed = parsed.only(usable).derive("placed", place, own)
    reports = placed.ask("counts", attrgetter("report"))
    shards, positions, counts = _inside(
        placed, reports, len(subjects), domain, files, request.drop_outside, log
    )
    subjects = replace(subjects, counts=counts, windows=windows)
    check_windows(subjects, domain, roles.columns.exposure, log)

    values, occurrences = np.empty(0), counts[:0]
    if request.mark:
        shards, values, occurrences = marks.tally(shards, request.mark, log)
        if not isinstance(request.domain.given, Domain):
            check_levels(request.mark, values, log)
    glance = Glance.joined([r.glance for r in reports], [r.positions for r in reports], len(subjects))
    columns, outside = replace(roles.columns, choices=layout), sum(report.outside for report in reports)
    log.warnings += look(
        Scene(glance, domain, subjects, columns, values, outside, request.domain.ranged(domain))
    )
    return DaskSource(EventTotals(domain, subjects, values, occurrences), shards, positions), columns


def _subjects(
    roles: ColumnRoles,
    subject_rows: Sequence[pa.Table],
    kinds: Sequence[Coordinate],
    request: Request,
    log: Log,
) -> tuple[Subjects, Observation]:
    """The subjects, read as any table's are, from the shards' distinct rows with no coordinates."""
    joined = pa.concat_tables(subject_rows, promote_options="permissive")
    columns = list(zip(joined.column_names, joined.columns, strict=True))
    table = FrameTable(roles.events.label, columns, roles.events.dialect)

    def moved(part: Any) -> Any:
        return Located(table, part.name) if _is_in(part, roles.events) else part

    observed = {part: moved(found) for part, found in roles.observed.items()}
    exposure, name, truth = map(moved, (roles.exposure, roles.name, roles.truth))
    roles = replace(
        roles, events=table, coords=[], mark=None, count=None, exposure=exposure, name=name, truth=truth
    )
    roles, drop, log = replace(roles, observed=observed), request.drop_missing, Log(log.notes, log.warnings)
    parsed, observation = parse(roles, _NO_AXES, drop, log).observed(
        roles, kinds, request.domain.time_zone, drop, log
    )
    if not parsed.rows.any():
        raise InputError(f"{table.title} is empty of events: every row has a missing value.")
    subjects = parsed.subjects(roles, parsed.totals(parsed.roster.owners[table], parsed.rows), log)
    return subjects, observation.take(~np.isnan(parsed.exposure))


def _domain(
    parsed: ShardValues[rows.Rows],
    places: Sequence[Ints],
    observation: Observation,
    wanted: DomainRequest,
    files: Files,
    log: Log,
) -> tuple[Domain, Floats | None, Observation, list[int]]:
    """One domain for all files, the subjects' windows in it, and the shards that have any row to use."""
    stride = -(-files.rows // (QUANTILES * len(places)))
    own = [(positions, observation.take(positions)) for positions in places]
    found, met = zip(
        *parsed.ask("quantiles", partial(rows.quantiles, stride=stride, wanted=wanted), own), strict=True
    )
    observation = replace(observation, met=frozenset().union(*met))
    usable = [shard for shard, coordinates in enumerate(found) if len(coordinates[0].values)]
    if not usable:
        raise InputError(f"{files.label} is empty of events: every row has a missing value.")
    coordinates = [_joined(parts, files) for parts in zip(*(found[shard] for shard in usable), strict=True)]
    sampled = Log(log.notes)
    with np.errstate(over="ignore", invalid="ignore"):
        domain, _, windows = observation.lay_out(
            wanted, coordinates, np.ones(len(coordinates[0].values), dtype=bool), sampled
        )
    caveat = f" This was judged from one value in every {stride:,}." if stride > 1 else ""
    log.warnings += [message + caveat for message in sampled.warnings]
    return domain, windows, observation, usable


def _joined(parts: Sequence[Coordinate], files: Files) -> Coordinate:
    one = parts[0]
    if any((part.values.dtype, part.unit) != (one.values.dtype, one.unit) for part in parts):
        raise InputError(
            f"The files in {files.label} differ in what column {one.name!r} holds: numbers, times, or dates "
            "with or without a time zone. Write it alike in all."
        )
    values = pd.Index(one.values).append([pd.Index(part.values) for part in parts[1:]])
    return replace(one, values=values if isinstance(values, pd.DatetimeIndex) else values.to_numpy())


def _inside(
    placed: ShardValues[rows.Shard],
    reports: Sequence[rows.Report],
    n_subjects: int,
    domain: Domain,
    files: Files,
    drop: bool,
    log: Log,
) -> tuple[ShardValues[Events], list[Ints], Ints]:
    """The shards that have events, their subjects, and everyone's number of events."""
    counts, outside = np.zeros(n_subjects, np.int64), sum(report.outside for report in reports)
    for report in reports:
        counts[report.positions] += report.counts
        log.notes += report.log.notes
        log.warnings += report.log.warnings
    log.drop("missing", files.rows - sum(report.usable for report in reports))
    if strays := sum(report.unwatched for report in reports):
        where = f"such as in {next(report.unwatched_at for report in reports if report.unwatched)}"
        settle_unwatched(files.label, where, strays, drop, bool(counts.any() or outside), log)
    if outside:
        where = f"{files.label} has {counted(outside, 'event')} outside the domain ({domain}), such as in "
        where += next(report.outside_at for report in reports if report.outside)
        settle_outside(where, outside, drop or not counts.any(), bool(counts.any()), log)
    filled = [shard for shard, report in enumerate(reports) if report.counts.any()]
    shards = placed.only(filled).derive("events", attrgetter("events"))
    return shards, [reports[shard].positions for shard in filled], counts
