"""Open whatever the user gave as a table."""

import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError

from mpppfw.arrays import Ints
from mpppfw.data.formats.decoding import Opener, as_utf8, first_bytes, in_memory, unpacked
from mpppfw.data.formats.delimited import DelimitedTable
from mpppfw.data.formats.frames import FrameTable, named_columns, plain
from mpppfw.data.formats.table import Dialect, Table
from mpppfw.data.formats.workbook import open_sheet
from mpppfw.data.messages import Log
from mpppfw.errors import InputError

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


class ParquetTable(Table):
    """One Parquet file, or several with the same columns. Rows are counted from 0 in each."""

    def __init__(self, label: str, files: dict[str, Opener], dialect: Dialect) -> None:
        self._files = files
        self._sizes: list[int] = []
        with next(iter(files.values()))() as stream:
            super().__init__(label, pq.read_schema(stream).names, dialect)

    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        names, parts = [self.names[position] for position in positions], []
        for file, opener in self._files.items():
            with readable(file), opener() as stream:
                part = pq.ParquetFile(stream).read(names, use_threads=False)
            if absent := [name for name in names if name not in part.column_names]:
                raise InputError(f"{file} has no column {absent[0]!r}. All files need the same columns.")
            parts.append(part)
        self._sizes = [len(part) for part in parts]
        try:
            table = pa.concat_tables([p for p in parts if len(p)] or parts, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"The files in {self.label} differ in a column's type: {error}.") from error
        return [plain(table[name], name, self.label) for name in names]

    def _row_numbers(self, positions: Ints) -> Sequence[int | str]:
        if len(self._files) == 1:
            return list(map(int, positions))
        starts, files = np.cumsum([0, *self._sizes]), list(self._files)
        parts = np.searchsorted(starts, positions, side="right") - 1
        return [f"{p - starts[i]} of {Path(files[i]).name}" for p, i in zip(positions, parts, strict=True)]


def parquet_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The Parquet files in a folder and below it, sorted, without hidden files and writers' side files."""
    root = Path(folder).expanduser()
    files = [
        path
        for path in sorted(root.rglob("*"))
        if path.suffix.lower() in (".parquet", ".parq", ".pq")
        and path.is_file()
        and not any(part.startswith((".", "_")) for part in path.relative_to(root).parts)
    ]
    if not files:
        raise InputError(f"The folder {folder} holds no .parquet file. Give a file, or a folder of them.")
    return files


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
            return ParquetTable(label, {str(f): _opener(f) for f in parquet_files(source)}, dialect)
        opener = unpacked(_opener(source), label)
        start = first_bytes(opener, 4)
        if start == b"PAR1":
            return ParquetTable(label, {label: opener}, dialect)
        if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            key = "data.sheet" if role == "events" else "data.subjects_sheet"
            return open_sheet(label, opener, wanted, dialect, sheet, key)
        return DelimitedTable(label, as_utf8(opener, label, dialect.encoding, log), wanted, dialect)


@contextmanager
def readable(label: str) -> Iterator[None]:
    """Turns the failures of files and their readers into our own error."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"The file {label} does not exist. Check the path.") from error
    except PermissionError as error:
        raise InputError(f"Cannot read {label}: permission denied.") from error
    except (*_DAMAGE, CalamineError, pa.ArrowInvalid) as error:
        raise InputError(f"Cannot read {label}; it may be damaged or cut short: {error}") from error


def _opener(source: Any) -> Opener:
    if isinstance(source, io.IOBase):
        content = source.read()
        return in_memory(content.encode() if isinstance(content, str) else content)
    path = Path(source).expanduser()
    # A pipe can be read only once.
    return (lambda: path.open("rb")) if path.is_file() else in_memory(path.read_bytes())
