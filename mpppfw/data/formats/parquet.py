"""Parquet files, one or several with the same columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mpppfw.arrays import Ints
from mpppfw.data.formats.decoding import Opener, readable
from mpppfw.data.formats.table import HEAD, Dialect, Table
from mpppfw.errors import InputError

_UNNAMED_INDEX = "__index_level_0__"


@dataclass(frozen=True)
class ParquetFile:
    label: str
    opener: Opener
    partition: Mapping[str, pa.Scalar] = field(default_factory=dict)  # what its folders' names say

    @cached_property
    def footer(self) -> tuple[pa.Schema, int]:
        """The columns, with those of the partition and of a pandas index; and the number of rows."""
        with readable(self.label), self.opener() as stream:
            file = pq.ParquetFile(stream)
            stored = file.schema_arrow
            added = {name: pa.int64() for name in _ranges(stored)}
            added |= {name: value.type for name, value in self.partition.items()}
            fields = [f.with_name(_shown(f.name, stored)) for f in stored]
            fields += [pa.field(name, kind) for name, kind in added.items() if name not in stored.names]
            return pa.schema(fields), file.metadata.num_rows

    def read(self, names: Sequence[str], most: int | None = None) -> pa.Table:
        with readable(self.label), self.opener() as stream:
            file = pq.ParquetFile(stream)
            stored, ranges = file.schema_arrow, _ranges(file.schema_arrow)
            own = {_shown(name, stored): name for name in stored.names}
            wanted, rows = [own[name] for name in names if name in own], file.metadata.num_rows
            if most is None or not rows or not wanted:
                table = file.read(wanted, use_threads=False)
            else:
                table = pa.table(next(file.iter_batches(most, columns=wanted, use_threads=False)))
        columns = {}
        for name in names:
            if name in own:
                columns[name] = table[own[name]]
            elif name in self.partition:
                columns[name] = pa.repeat(self.partition[name], rows)[:most]
            elif name in ranges and len(index := np.arange(*ranges[name])) == rows:
                columns[name] = pa.array(index[:most])
            else:
                raise InputError(f"{self.label} has no column {name!r}. All files need the same columns.")
        return pa.table(columns)


class ParquetTable(Table):
    """Rows are counted from 0 in each file."""

    def __init__(self, label: str, files: Sequence[ParquetFile], dialect: Dialect) -> None:
        self._files, self._sizes = files, list[int]()
        names = files[0].footer[0].names
        # A column that only later files have must be refused, not overlooked.
        later = dict.fromkeys(name for file in files[1:] for name in file.footer[0].names)
        super().__init__(label, [*names, *(name for name in later if name not in names)], dialect)

    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        names = [self.names[position] for position in positions]
        self._sizes = [file.footer[1] for file in self._files]
        filled = [file for file, size in zip(self._files, self._sizes, strict=True) if size]
        try:
            parts = [file.read(names) for file in filled or self._files[:1]]
            return list(pa.concat_tables(parts, promote_options="permissive").columns)
        except pa.ArrowException as error:
            raise InputError(f"The files in {self.label} differ in a column's type: {error}.") from error

    def _peek(self, position: int) -> pa.ChunkedArray:
        file = next((file for file in self._files if file.footer[1]), self._files[0])
        return file.read([self.names[position]], HEAD)[0]

    def _row_numbers(self, positions: Ints) -> Sequence[int | str]:
        if len(self._files) == 1:
            return list(map(int, positions))
        starts = np.cumsum([0, *self._sizes])
        parts = np.searchsorted(starts, positions, side="right") - 1
        return [f"{p - starts[i]} of {self._short_name(i)}" for p, i in zip(positions, parts, strict=True)]

    def _short_name(self, index: int) -> str:
        path, folder = Path(self._files[index].label), Path(self.label).expanduser()
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


def _shown(name: str, schema: pa.Schema) -> str:
    """As a frame's unnamed index is called."""
    return "index" if name == _UNNAMED_INDEX and "index" not in schema.names else name


def _ranges(schema: pa.Schema) -> dict[str, tuple[int, int, int]]:
    """pandas keeps an evenly spaced index in the metadata, and not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        str(index["name"]): (index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index.get("kind") == "range" and index.get("name") is not None
    }
