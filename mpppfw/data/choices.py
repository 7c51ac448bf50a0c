"""The keys that say how to read a table: whether each had an effect, and which a model keeps."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpppfw.data.events import Columns
from mpppfw.data.formats.frames import cell_text
from mpppfw.data.formats.table import EVERY_COLUMN, Table, folded, is_text
from mpppfw.data.formats.workbook import SheetTable
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.messages import Log, first
from mpppfw.data.selection import IfPresent, id_name
from mpppfw.data.values.coded import UNIX
from mpppfw.data.values.coordinates import Coordinate
from mpppfw.errors import InputError

Tables = tuple[Table, Table | None]  # of the events, and of the subjects

_TEXTS = ("encoding", "delimiter", "decimal", "time_zone", "sheet", "subjects_sheet")


def date_layout(given: Any) -> str | None:
    """The value of data.date_format, checked."""
    layout = {"%s": UNIX, "epoch": UNIX, "serial": "excel"}.get(str(given), given)
    if layout not in (None, "dayfirst", "monthfirst", UNIX, "excel") and "%" not in str(layout):
        raise InputError(
            f"data.date_format is {given!r}. Give dayfirst, monthfirst, unix, excel, or a pattern such as "
            "%d/%m/%Y."
        )
    return None if layout is None else str(layout)


def missing_codes(given: Any) -> dict[str, list[str]] | None:
    """The value of data.na_values, as text for each column."""
    if given is None:
        return None
    codes = {}
    for name, listed in (given if isinstance(given, Mapping) else {EVERY_COLUMN: given}).items():
        values = list(listed) if isinstance(listed, list | tuple | set | np.ndarray) else [listed]
        if any(isinstance(value, Mapping | list | tuple) for value in values):
            raise InputError(
                f"data.na_values is {first([given])}. Give a list such as [-999,NA], or one for each column, "
                "as in {x:[-999],mark:[NA]}."
            )
        codes[cell_text(name)] = sorted(cell_text(value).strip() for value in values)
    return codes


def found_layout(coordinates: Sequence[Coordinate]) -> dict[str, str]:
    """The data.date_format in which they were read, whether it was given or found."""
    layouts = [coordinate.spelling.layout for coordinate in coordinates if coordinate.spelling.layout]
    return {"date_format": layouts[0]} if layouts else {}


def with_choices(
    columns: Columns, keys: Mapping[str, Any], tables: Tables, domain: Domain, log: Log
) -> Columns:
    """With the keys that new events are to be read by, in JSON's types. Idle ones are warned of."""
    idle = _idle_keys(keys, tables, domain, columns.choices.get("date_format"))
    for key, reason in idle.items():
        if not isinstance(keys[key], IfPresent):
            log.warnings.append(
                f"data.{key} has no effect, since {reason}. Leave it out, or check the table."
            )
    log.warnings += _unread_files(tables[0], keys.get("subjects"))
    kept: dict[str, Any] = {key: str(keys[key]) for key in _TEXTS if keys.get(key) is not None}
    kept |= {key: "drop" for key in ("outside", "missing") if keys.get(key) == "drop"}
    kept |= {
        key: False for key in ("mark", "exposure", "count", "window", "origin") if keys.get(key) is False
    }
    if (ids := id_name(keys.get("subjects_id"), "subjects_id")) is not None:
        kept["subjects_id"] = str(ids)
    if (codes := missing_codes(keys.get("na_values"))) is not None:
        kept["na_values"] = codes
    return replace(
        columns, choices={key: kept[key] for key in kept if key not in idle} | dict(columns.choices)
    )


def _idle_keys(keys: Mapping[str, Any], given: Tables, domain: Domain, used: str | None) -> dict[str, str]:
    """Why each key that was given did nothing. `used` is the layout in which times were read."""
    (events, subjects), axes = given, domain.axes
    tables = [events] if subjects is None else [events, subjects]
    has_text = any(not t.typed or any(map(is_text, t.columns.values())) for t in tables)
    names = first(axis.name for axis in axes)
    no_times = f"no coordinate ({names}) holds dates or times"
    layout = date_layout(keys.get("date_format"))
    read = {folded(name) for table in tables for name in table.columns} | {EVERY_COLUMN}
    unread = [name for name in missing_codes(keys.get("na_values")) or {} if folded(name) not in read]
    reasons = {
        "na_values": bool(unread) and f"no column {first(unread)} is read",
        "time_unit": not any(axis.clock or axis.unit for axis in axes) and no_times,
        "time_zone": not (keys.get("origin") or any(axis.clock for axis in axes))
        and "no coordinate holds dates",
        "date_format": not (used and str(layout).startswith(used))
        and f"no coordinate ({names}) is written in that way",
        "encoding": not any(table.is_decoded for table in tables) and "no table is a text file",
        "delimiter": not any(table.delimiter for table in tables) and "no table is a CSV file",
        "decimal": not has_text and "no table holds numbers as text",
        "sheet": not isinstance(events, SheetTable) and f"{events.label} is not a workbook",
        "subjects_sheet": not isinstance(subjects, SheetTable) and "data.subjects names no workbook",
        "subjects_id": subjects is None and "data.subjects names no table",
    }
    return {key: reason for key, reason in reasons.items() if reason and keys.get(key) is not None}


def _unread_files(events: Table, subjects: Any) -> Iterator[str]:
    """A warning of tables in a folder that are not Parquet. The table of subjects may well lie there."""
    listed = Path(subjects).expanduser().resolve() if isinstance(subjects, str | os.PathLike) else None
    if unread := [path.name for path in events.unread if path.resolve() != listed]:
        yield (
            f"Only the Parquet files in {events.label} are read, and not {first(unread)}. If those hold "
            f"events, save them as .parquet files; otherwise move them elsewhere."
        )
