"""Reading a folder of Parquet files on the workers, and agreeing on its subjects, domain and marks."""

import os
import warnings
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

from mpppfw.arrays import Ints
from mpppfw.data.assemble import assemble, check_levels
from mpppfw.data.coordinates import Coordinate
from mpppfw.data.domain import Domain
from mpppfw.data.events import Events
from mpppfw.data.frames import FrameTable
from mpppfw.data.labels import Labels, positions_in
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.read import read_events
from mpppfw.data.request import Layout, Request
from mpppfw.data.selection import Located
from mpppfw.data.window import Window
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.inference.distributed import marks, rows
from mpppfw.inference.distributed.cluster import Cluster, Held
from mpppfw.inference.distributed.connection import connect
from mpppfw.inference.distributed.folder import Files
from mpppfw.inference.distributed.scanned import ScannedEvents
from mpppfw.inference.distributed.source import DaskSource
from mpppfw.inference.options import Dask
from mpppfw.inference.source import Census
from mpppfw.inference.workers import thread_count

QUANTILES = 2000  # of each coordinate, from an average shard
_NO_AXES = Window(Domain(()), None, False, None, None, None)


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
    layout = request.layout(request.open_events(folder, log), keys.get("subjects"), log)
    request = _of_the_files(request, layout)
    columns = [*rows.per_subject_columns(request), *request.coords, *filter(None, [request.mark])]
    files = Files.listed(os.fspath(folder), columns)
    with ExitStack() as resources:
        cluster = resources.enter_context(connect(Dask(address, workers), thread_count(None)))
        roster, source = _gather(cluster, files, request, layout, log)
        events = ScannedEvents(
            subjects=roster.subjects,
            exposure=roster.exposure,
            counts=source.census.counts,
            domain=source.census.domain,
            names=roster.names,
            truth=roster.truth,
            columns=replace(roster.columns, mark=request.mark),
            dropped=log.dropped,
            notes=tuple(dict.fromkeys(log.notes)),
            warnings=tuple(dict.fromkeys(log.warnings)),
            _address=address,
            _source=source,
            _resources=resources.pop_all(),
        )
    for message in events.warnings:
        warnings.warn(message, MpppfwWarning, stacklevel=2)
    return events


def _of_the_files(request: Request, layout: Layout) -> Request:
    """With each column's exact name, and without those that come from the subjects table."""
    parts = layout.mark, layout.exposure, layout.name, layout.truth
    mark, exposure, name, truth = (p.name if p and p.table is layout.events else None for p in parts)
    request = replace(request, subject=layout.subject, coords=layout.coords)
    return replace(request, mark=mark, exposure=exposure, name=name, truth=truth)


def _gather(
    cluster: Cluster, files: Files, request: Request, layout: Layout, log: Log
) -> tuple[Events, DaskSource]:
    """The subjects, with no events; and the events, on the workers. Each file is read once."""
    parsed = cluster.hold("rows", partial(rows.read, request=request), files.split(cluster.threads))
    ids, subject_rows = zip(*parsed.ask("subjects", rows.subjects_in), strict=True)
    roster = _roster(layout, subject_rows, request.drop_missing, log)
    places = [positions_in(roster.subjects, own) for own in ids]

    domain, usable = _domain(parsed, places, request.window, files, log)
    place = partial(rows.place, window=replace(request.window, given=domain))
    placed = parsed.only(usable).derive("placed", place, [places[shard] for shard in usable])
    shards, members, counts = _inside(placed, roster.n_subjects, domain, files, request.drop_outside, log)

    values, occurrences = np.empty(0), counts[:0]
    if request.mark:
        shards, values, occurrences = marks.tally(shards, request.mark, log)
        if not isinstance(request.window.given, Domain):
            check_levels(request.mark, Labels(values, np.arange(len(values))), log)
    return roster, DaskSource(Census(domain, roster.exposure, counts, values, occurrences), shards, members)


def _roster(layout: Layout, subject_rows: Sequence[pa.Table], drop_missing: bool, log: Log) -> Events:
    """The subjects, read as any table's are, from the shards' distinct rows with no coordinates."""
    joined = pa.concat_tables(subject_rows, promote_options="permissive")
    columns = list(zip(joined.column_names, joined.columns, strict=True))
    table = FrameTable(layout.events.label, columns, layout.events.dialect)

    def moved(part: Located | None) -> Located | None:
        return Located(table, part.name) if part and part.table is layout.events else part

    exposure, name, truth = map(moved, (layout.exposure, layout.name, layout.truth))
    layout = replace(layout, events=table, coords=[], mark=None, exposure=exposure, name=name, truth=truth)
    return assemble(layout, _NO_AXES, drop_missing, False, Log(log.notes, log.warnings))


def _domain(
    parsed: Held[rows.Rows], places: Sequence[Ints], window: Window, files: Files, log: Log
) -> tuple[Domain, list[int]]:
    """One domain for all files, and the shards that have any row to use."""
    stride = -(-files.rows // (QUANTILES * len(places)))
    found = parsed.ask("quantiles", partial(rows.quantiles, stride=stride, zone=window.time_zone), places)
    usable = [shard for shard, coordinates in enumerate(found) if len(coordinates[0].values)]
    if not usable:
        raise InputError(f"{files.label} is empty of events: every row has a missing value.")
    coordinates = [_joined(parts, files) for parts in zip(*(found[shard] for shard in usable), strict=True)]
    sampled = Log(log.notes)
    with np.errstate(over="ignore", invalid="ignore"):
        domain, _ = window.lay_out(coordinates, np.ones(len(coordinates[0].values), dtype=bool), sampled)
    caveat = f" This was judged from one value in every {stride:,}." if stride > 1 else ""
    log.warnings += [message + caveat for message in sampled.warnings]
    return domain, usable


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
    placed: Held[rows.Shard], n_subjects: int, domain: Domain, files: Files, drop: bool, log: Log
) -> tuple[Held[Events], list[Ints], Ints]:
    """The shards that have events, their subjects, and everyone's number of events."""
    reports = placed.ask("counts", attrgetter("report"))
    counts, outside = np.zeros(n_subjects, np.int64), sum(report.outside for report in reports)
    for report in reports:
        counts[report.members] += report.counts
        log.notes += report.log.notes
        log.warnings += report.log.warnings
    if outside and not (drop and counts.any()):
        remedy = f"Leave them out with {setting('outside', 'drop')}, or fit on a wider data.domain."
        raise InputError(
            f"{files.label} has {counted(outside, 'event')} outside the domain ({domain}), such as in "
            f"{next(report.outside_at for report in reports if report.outside)}. "
            + (remedy if counts.any() else "None is inside: check data.domain.")
        )
    log.drop("missing", files.rows - outside - int(counts.sum()))
    log.drop("outside", outside)
    filled = [shard for shard, report in enumerate(reports) if report.counts.any()]
    shards = placed.only(filled).derive("events", attrgetter("events"))
    return shards, [reports[shard].members for shard in filled], counts
