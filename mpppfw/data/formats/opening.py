"""Open whatever the user gave as a table."""

import io
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyarrow as pa

from mpppfw.data.formats.decoding import Opener, as_utf8, chunks, first_bytes, in_memory, readable, unpacked
from mpppfw.data.formats.delimited import DelimitedTable
from mpppfw.data.formats.folder import list_folder
from mpppfw.data.formats.frames import FrameTable, named_columns
from mpppfw.data.formats.parquet import ParquetFile, ParquetTable
from mpppfw.data.formats.records import is_json, json_columns
from mpppfw.data.formats.table import Dialect, Table
from mpppfw.data.formats.workbook import open_sheet
from mpppfw.data.messages import Log
from mpppfw.errors import InputError

__all__ = ["open_table", "readable"]


def open_table(
    source: Any, role: str, wanted: Collection[str], dialect: Dialect, sheet: str | None, log: Log
) -> Table:
    """`role` is "events" or "subjects". The `wanted` column names show where the header is."""
    label = f"the {role} table"
    if isinstance(source, str | os.PathLike):
        label = os.fspath(source)
        if not label or "\0" in label:
            raise InputError(f"The path of the {role} table is {label!r}. Give a file or a folder.")
    elif not isinstance(source, io.IOBase):
        columns = named_columns(source)
        if columns is None:
            raise InputError(
                f"The {role} table must be a path, a data frame, or a mapping from column names to arrays, "
                f"but it is of type {type(source).__name__}."
            )
        return FrameTable(label, columns, dialect)
    with readable(label):
        if not isinstance(source, io.IOBase) and Path(source).expanduser().is_dir():
            return _open_folder(label, dialect)
        opener = unpacked(_opener(source), label)
        start = first_bytes(opener, 6)
        if start.startswith(b"PAR1"):
            return ParquetTable(label, [ParquetFile(label, opener)], dialect)
        if start == b"ARROW1":
            with opener() as stream:
                return FrameTable(label, named_columns(pa.ipc.open_file(stream).read_all()) or [], dialect)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            key = "data.sheet" if role == "events" else "data.subjects_sheet"
            return open_sheet(label, opener, wanted, dialect, sheet, key)
        opener = as_utf8(opener, label, dialect.encoding, log)
        table: Table
        if is_json(first_bytes(opener, 4096)):
            table = FrameTable(label, json_columns(b"".join(chunks(opener)), label), dialect)
        else:
            table = DelimitedTable(label, opener, wanted, dialect)
        table.is_decoded = True
        return table


def _open_folder(label: str, dialect: Dialect) -> Table:
    listing = list_folder(label)
    files = [ParquetFile(str(path), _opener(path), keys) for path, keys in listing.partitions().items()]
    table = ParquetTable(label, files, dialect)
    table.unread = listing.other_tables
    return table


def _opener(source: Any) -> Opener:
    if isinstance(source, io.IOBase):
        content = source.read()
        return in_memory(content.encode() if isinstance(content, str) else content)
    path = Path(source).expanduser()
    # A pipe can be read only once.
    return (lambda: path.open("rb")) if path.is_file() else in_memory(path.read_bytes())
