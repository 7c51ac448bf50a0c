"""The keywords of `read_events`, checked, and matched to the columns of the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from mpppfw.data.choices import date_layout, missing_codes
from mpppfw.data.compound import split_name
from mpppfw.data.domain_request import DomainRequest
from mpppfw.data.events import Columns
from mpppfw.data.formats.opening import open_table, readable
from mpppfw.data.formats.table import Dialect, Table, folded
from mpppfw.data.geometry.clock import MICROSECONDS, check_zone
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.messages import Log
from mpppfw.data.observation_request import Parts, as_keys, find_parts
from mpppfw.data.rounding import Rounding
from mpppfw.data.selection import (
    DEFAULT_COORDINATES,
    IfPresent,
    Located,
    column_name,
    column_names,
    coordinate_columns,
    id_name,
    locate,
    required,
)
from mpppfw.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ColumnRoles:
    """The tables, and the column that plays each part."""

    events: Table
    subject: str
    coords: list[str]
    mark: Located | None
    subjects: Table | None
    subjects_id: str | None
    exposure: Located | None
    name: Located | None
    truth: Located | None
    count: Located | None = None
    observed: Parts = field(default_factory=dict)  # data.window and data.origin

    @property
    def columns(self) -> Columns:
        parts = self.mark, self.exposure, self.name, self.truth, self.count
        mark, exposure, name, truth, count = (part.name if part else None for part in parts)
        return Columns(self.subject, mark, exposure, name, truth, count, *as_keys(self.observed))

    def columns_of(self, table: Table) -> list[str]:
        parts = (self.mark, self.exposure, self.name, self.truth, self.count, *self.observed.values())
        return [part.name for part in parts if isinstance(part, Located) and part.table is table]

    def load(self, table: Table, ids: str, coords: list[str]) -> None:
        labels = [ids, *(part.name for part in (self.mark, self.name, self.truth) if part)]
        names = [ids, *coords, *self.columns_of(table)]
        with readable(table.label):
            table.load(names, numeric=[name for name in names if name not in labels or name in coords])


@dataclass(frozen=True)
class Request:
    """All that is asked for, apart from the tables themselves. It can be sent to a worker."""

    subject: str
    coords: list[str]
    mark: str | None
    exposure: str | None
    name: str | None
    truth: str | None
    subjects_id: str | None
    sheet: str | None
    subjects_sheet: str | None
    dialect: Dialect
    domain: DomainRequest
    drop_missing: bool
    drop_outside: bool
    count: str | None
    window: Any
    origin: Any

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> Self:
        """From keywords of `read_events`. Those left out take their defaults."""
        domain = _domain_request(keys)
        return cls(
            subject=id_name(keys.get("subject"), "subject") or "subject",
            coords=_coordinate_names(keys.get("coords"), axis_names(domain.given)),
            mark=column_name(keys.get("mark"), "mark", "mark"),
            exposure=column_name(keys.get("exposure"), "exposure", "exposure"),
            name=column_name(keys.get("name"), "name"),
            truth=column_name(keys.get("truth"), "truth"),
            subjects_id=id_name(keys.get("subjects_id"), "subjects_id"),
            sheet=column_name(keys.get("sheet"), "sheet"),
            subjects_sheet=column_name(keys.get("subjects_sheet"), "subjects_sheet"),
            dialect=_dialect(
                *map(keys.get, ("encoding", "delimiter", "decimal", "date_format", "na_values"))
            ),
            domain=domain,
            drop_missing=_choice(keys.get("missing", "error"), "missing", ["error", "drop"]) == "drop",
            drop_outside=_choice(keys.get("outside", "error"), "outside", ["error", "drop"]) == "drop",
            count=column_name(keys.get("count"), "count"),
            window=keys.get("window"),
            origin=keys.get("origin"),
        )

    def open_events(self, source: Any, log: Log) -> Table:
        wanted = [
            name
            for name in (self.subject, *split_name(self.subject), *self.coords, self.mark, self.count)
            if name
        ]
        return open_table(source, "events", wanted, self.dialect, self.sheet, log)

    def find_columns(self, events: Table, subjects: Any, log: Log) -> ColumnRoles:
        """`subjects` is the user's table of subjects, not yet opened, or None."""
        listed, ids = None, None
        if subjects is not None:
            key = self.subjects_id or self.subject
            wanted = [n for n in (key, *split_name(key), self.exposure, self.name, self.truth) if n]
            listed = open_table(subjects, "subjects", wanted, self.dialect, self.subjects_sheet, log)
            ids = found.name if (found := locate(self.subjects_id, "subjects_id", [listed])) else None
        tables = [events] if listed is None else [listed, events]
        subject, coords = (
            required(events, self.subject, "data.subject"),
            coordinate_columns(events, self.coords),
        )
        return ColumnRoles(
            events=events,
            subject=subject,
            coords=coords,
            mark=locate(self.mark, "mark", [events]),
            subjects=listed,
            subjects_id=ids,
            exposure=locate(self.exposure, "exposure", tables),
            name=locate(self.name, "name", tables),
            truth=locate(self.truth, "truth", tables),
            count=Located(events, events.require(self.count, "data.count")) if self.count else None,
            observed=find_parts(self.window, self.origin, coords, tables),
        )


def axis_names(domain: Any) -> list[str]:
    """Those of a ready-made domain, and otherwise none."""
    return [axis.name for axis in domain.axes] if isinstance(domain, Domain) else []


def _domain_request(keys: Mapping[str, Any]) -> DomainRequest:
    unit, zone = keys.get("time_unit"), keys.get("time_zone")
    if unit is not None:
        unit = _choice(f"{str(unit).removesuffix('s')}s", "time_unit", list(MICROSECONDS))
    if zone is not None:
        check_zone(zone := str(zone))
    lonlat = _choice(keys.get("lonlat", False), "lonlat", [False, True])
    rounding = Rounding(keys.get("step"), is_counted=column_name(keys.get("count"), "count") is not None)
    return DomainRequest(
        keys.get("domain"),
        keys.get("periodic"),
        lonlat,
        unit,
        zone,
        date_layout(keys.get("date_format")),
        rounding,
    )


def _choice(value: Any, key: str, choices: Sequence[Any]) -> Any:
    if not np.isscalar(value) or value not in choices:
        raise InputError(f"data.{key} is {value!r}. Choose from {', '.join(map(repr, choices))}.")
    return choices[choices.index(value)]


def _dialect(encoding: Any, delimiter: Any, decimal: Any, date_format: Any, na_values: Any) -> Dialect:
    if delimiter is not None:
        delimiter = _DELIMITERS.get(str(delimiter), str(delimiter))
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise InputError(f"data.delimiter is {delimiter!r}. Give one character, or a word such as tab.")
    return Dialect(
        encoding=None if encoding is None else str(encoding),
        delimiter=delimiter,
        decimal=None if decimal is None else _DECIMALS[_choice(decimal, "decimal", list(_DECIMALS))],
        date_format=date_layout(date_format),
        na_values=missing_codes(na_values),
    )


def _coordinate_names(coords: Any, axes: list[str]) -> list[str]:
    if coords is None:
        return axes or [IfPresent(name) for name in DEFAULT_COORDINATES]
    names = column_names(coords, "coords")
    if sorted(map(folded, names)) == sorted(map(folded, axes)):
        return sorted(names, key=lambda name: list(map(folded, axes)).index(folded(name)))
    return names
