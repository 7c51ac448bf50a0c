"""From the user's tables to checked events."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mpppfw.data.assemble import assemble
from mpppfw.data.choices import with_choices
from mpppfw.data.counts import check_uncounted
from mpppfw.data.events import Events
from mpppfw.data.messages import Log
from mpppfw.data.request import Request, axis_names
from mpppfw.data.selection import gather_arrays
from mpppfw.errors import MpppfwWarning


def read_events(
    source: Any = None,
    *,
    subject: Any = None,
    coords: Any = None,
    mark: Any = None,
    exposure: Any = None,
    subjects: Any = None,
    subjects_id: str | Sequence[str] | None = None,
    name: str | None = None,
    truth: str | None = None,
    domain: Any = None,
    periodic: str | Sequence[str] | Mapping[str, float] | None = None,
    lonlat: bool = False,
    outside: str = "error",
    missing: str = "error",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    subjects_sheet: str | None = None,
    date_format: str | None = None,
    time_unit: str | None = None,
    time_zone: str | None = None,
    count: Any = None,
    window: Any = None,
    origin: Any = None,
    step: Any = None,
    na_values: Any = None,
) -> Events:
    """Read and check a table with a row per event. Each keyword is also the config key `data.NAME`.

    Parameters
    ----------
    source
        A CSV, TSV, Parquet, JSON or Excel file, compressed or not; a folder of Parquet files; a pandas or
        Polars frame; a mapping of arrays; or a structured array. Omit it to give arrays for the next four.
    subject, coords, mark, exposure
        Column names, or arrays with a value per event. The defaults are `subject`; those of `x`, `y`, `z`
        and `t` that exist; `mark`; and `exposure`. False ignores a mark or exposure column.
        Several columns may together name the subject, as in `["animal", "trial"]`.
    subjects, subjects_id
        A table with a row per subject, and its id column where that has another name.
    name, truth
        Columns of display names and of known labels. Like the exposure, they may be in either table.
    domain
        `[[low, high], ...]`, edges included; a polygon (a GeoJSON file or mapping, or a Shapely geometry);
        or the `domain` of other events. By default, the events' bounding box.
    periodic
        The coordinates that wrap around, or a mapping from each to its period.
    lonlat
        Whether the first two coordinates are longitude and latitude. Areas are then in km².
    outside, missing
        "error" or "drop", for events outside the domain and for rows with a missing or infinite value.
    encoding, delimiter, decimal, sheet, subjects_sheet, date_format
        Needed only where a file is ambiguous; an error then says which to give.
    time_unit, time_zone
        What the numbers of a time axis count, and the zone in which its times are read and shown.
    count
        The column, or an array, that says how many events each row stands for; 0 is none. False says that
        every row is one event, whatever the table looks like.
    window
        For a coordinate, the columns of each subject's own start and stop, as in `{"t": ["start", "stop"]}`.
        They hold raw values, as the events do. An end may also be one value for all, or None.
    origin
        For a coordinate, the column of each subject's own zero, as in `{"t": "onset"}`.
    step
        For a coordinate, the step to which it was rounded, as in `{"hour": 1}`; or False for none. A rounded
        value stands for its cell. By default steps are detected.
    na_values
        Further values that mean missing, as in `[-999, "NA"]`; or for each column, as in `{"x": -999}`.
    """
    keys = dict(locals())
    parts = {key: keys[key] for key in ("subject", "coords", "mark", "exposure", "name", "truth", "count")}
    source, parts = gather_arrays(source, parts, axis_names(domain))
    request, log = Request.of(keys | parts), Log()
    roles = request.find_columns(request.open_events(source, log), subjects, log)
    with np.errstate(over="ignore", invalid="ignore"):
        events = assemble(roles, request.domain, request.drop_missing, request.drop_outside, log)
        if count is None:
            check_uncounted(roles.events, events, log)
    columns = with_choices(events.columns, keys, (roles.events, roles.subjects), events.domain, log)
    del roles
    pa.default_memory_pool().release_unused()  # Arrow would keep the tables' memory from the fit

    for message in log.warnings:
        warnings.warn(message, MpppfwWarning, stacklevel=2)
    return replace(
        events, columns=columns, dropped=log.dropped, notes=tuple(log.notes), warnings=tuple(log.warnings)
    )
