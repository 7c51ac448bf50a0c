"""From the user's tables to checked events."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mpppfw.data.assemble import Layout, assemble
from mpppfw.data.clock import MICROSECONDS, check_zone
from mpppfw.data.domain import Domain
from mpppfw.data.events import Events
from mpppfw.data.messages import Log
from mpppfw.data.selection import (
    DEFAULT_COORDINATES,
    IfPresent,
    column_name,
    column_names,
    coordinate_columns,
    gather_arrays,
    locate,
)
from mpppfw.data.table import Dialect, folded
from mpppfw.data.tables import open_table
from mpppfw.data.window import Window
from mpppfw.errors import InputError, MpppfwWarning

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def read_events(
    source: Any = None,
    *,
    subject: Any = None,
    coords: Any = None,
    mark: Any = None,
    exposure: Any = None,
    subjects: Any = None,
    subjects_id: str | None = None,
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
) -> Events:
    """Read and check a table with a row per event. Each keyword is also the config key `data.NAME`.

    Parameters
    ----------
    source
        A CSV, TSV, Parquet or Excel file, compressed or not; a folder of Parquet files; a pandas or Polars
        frame; a mapping of arrays; or a structured array. Omit it to give arrays for the next four.
    subject, coords, mark, exposure
        Column names, or arrays with a value per event. The defaults are `subject`; those of `x`, `y`, `z`
        and `t` that exist; `mark`; and `exposure`. False ignores a mark or exposure column.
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
    """
    drop_outside = _choice(outside, "outside", ["error", "drop"]) == "drop"
    drop_missing = _choice(missing, "missing", ["error", "drop"]) == "drop"
    dialect = _dialect(encoding, delimiter, decimal, date_format)
    if time_unit is not None:
        time_unit = _choice(f"{str(time_unit).removesuffix('s')}s", "time_unit", list(MICROSECONDS))
    if time_zone is not None:
        check_zone(time_zone := str(time_zone))
    window = Window(
        domain, periodic, _choice(lonlat, "lonlat", [False, True]), time_unit, time_zone, date_format
    )

    axes = [axis.name for axis in domain.axes] if isinstance(domain, Domain) else []
    given = {"subject": subject, "coords": coords, "mark": mark, "exposure": exposure}
    source, given = gather_arrays(source, given | {"name": name, "truth": truth}, axes)
    subject = str(column_name(given["subject"], "subject", "subject"))
    coords = _coordinate_names(given["coords"], axes)
    mark = column_name(given["mark"], "mark", "mark")
    per_subject = {
        "exposure": column_name(given["exposure"], "exposure", "exposure"),
        "name": column_name(given["name"], "name"),
        "truth": column_name(given["truth"], "truth"),
    }
    subjects_id = column_name(subjects_id, "subjects_id")

    log = Log()
    wanted = [n for n in (subject, subjects_id, *per_subject.values()) if n]
    sheet, subjects_sheet = column_name(sheet, "sheet"), column_name(subjects_sheet, "subjects_sheet")
    events = open_table(source, "events", [subject, *coords, mark or subject], dialect, sheet, log)
    listed = (
        None if subjects is None else open_table(subjects, "subjects", wanted, dialect, subjects_sheet, log)
    )
    tables = [events] if listed is None else [listed, events]
    layout = Layout(
        events=events,
        subject=events.require(subject, "data.subject"),
        coords=coordinate_columns(events, coords),
        mark=locate(mark, "mark", [events]),
        subjects=listed,
        subjects_id=listed.require(subjects_id, "data.subjects_id") if listed and subjects_id else None,
        **{key: locate(column, key, tables) for key, column in per_subject.items()},
    )
    with np.errstate(over="ignore", invalid="ignore"):
        result = assemble(layout, window, drop_missing, drop_outside, log)
    del events, listed, tables, layout
    pa.default_memory_pool().release_unused()

    for message in log.warnings:
        warnings.warn(message, MpppfwWarning, stacklevel=2)
    return replace(result, dropped=log.dropped, notes=tuple(log.notes), warnings=tuple(log.warnings))


def _choice(value: Any, key: str, choices: Sequence[Any]) -> Any:
    if not np.isscalar(value) or value not in choices:
        raise InputError(f"data.{key} is {value!r}. Choose from {', '.join(map(repr, choices))}.")
    return choices[choices.index(value)]


def _dialect(encoding: Any, delimiter: Any, decimal: Any, date_format: Any) -> Dialect:
    if delimiter is not None:
        delimiter = _DELIMITERS.get(str(delimiter), str(delimiter))
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise InputError(f"data.delimiter is {delimiter!r}. Give one character, or a word such as tab.")
    if date_format not in (None, "dayfirst", "monthfirst") and "%" not in str(date_format):
        raise InputError(
            f"data.date_format is {date_format!r}. Give dayfirst, monthfirst, or a pattern such as %d/%m/%Y."
        )
    return Dialect(
        encoding=None if encoding is None else str(encoding),
        delimiter=delimiter,
        decimal=None if decimal is None else _DECIMALS[_choice(decimal, "decimal", list(_DECIMALS))],
        date_format=date_format,
    )


def _coordinate_names(coords: Any, axes: list[str]) -> list[str]:
    if coords is None:
        return axes or [IfPresent(name) for name in DEFAULT_COORDINATES]
    names = column_names(coords, "coords")
    if sorted(map(folded, names)) == sorted(map(folded, axes)):
        return sorted(names, key=lambda name: list(map(folded, axes)).index(folded(name)))
    return names
