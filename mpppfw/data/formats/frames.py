"""Tables that are already in memory: data frames, mappings of arrays, and lists of cells."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mpppfw.arrays import Ints
from mpppfw.data.formats.table import HEAD, Dialect, Table
from mpppfw.errors import InputError

NamedColumns = list[tuple[str, Any]]


class FrameTable(Table):
    """Rows are counted from 0, as `iloc` counts them."""

    def __init__(self, label: str, columns: NamedColumns, dialect: Dialect) -> None:
        super().__init__(label, [name for name, _ in columns], dialect)
        self._data = [values for _, values in columns]

    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        columns = [self._to_arrow(p, p in numeric) for p in positions]
        if len({len(column) for column in columns}) > 1:
            lengths = (f"{self.names[p]!r} has {len(c):,}" for p, c in zip(positions, columns, strict=True))
            raise InputError(
                f"The columns of {self.label} differ in length: {', '.join(lengths)}. "
                "Values with one per subject go in the subjects table."
            )
        return columns

    def _peek(self, position: int) -> pa.ChunkedArray:
        return self._to_arrow(position, False, HEAD)

    def _row_numbers(self, positions: Ints) -> Sequence[int]:
        return list(map(int, positions))

    def _to_arrow(self, position: int, numeric: bool, most: int | None = None) -> pa.ChunkedArray:
        values, name = self._data[position], self.names[position]
        if isinstance(values, pa.ChunkedArray):
            return values
        if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
            raise InputError(
                f"Column {name!r} of {self.label} must be one-dimensional, with a value per row."
            )
        if most is not None:
            values = list(islice(values, most))
        dtype = getattr(values, "dtype", None)
        if isinstance(dtype, pd.PeriodDtype):
            values = pd.PeriodIndex(values).to_timestamp()
        elif isinstance(dtype, pd.CategoricalDtype) and isinstance(dtype.categories, pd.IntervalIndex):
            values = pd.Categorical(values).rename_categories(str)  # from pandas.cut
        elif isinstance(values, np.ndarray) and values.dtype.kind in "mM":
            values = pd.Index(values)
        elif _has_several_zones(values):  # Arrow would move them all into the first one's
            values = list(map(cell_text, values))
        try:
            column = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
            column = from_cells(list(values), numeric)
        return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def named_columns(source: Any) -> NamedColumns | None:
    """The columns of anything that names them; otherwise None."""
    if isinstance(source, pd.DataFrame):
        columns: NamedColumns = [(str(name), values) for name, values in source.items()]
        names: list[Any] = [] if isinstance(source.index, pd.RangeIndex) else ["index"]
        names = list(source.index.names) if any(source.index.names) else names
        levels = [(i, name) for i, name in enumerate(names) if name and name not in source]
        return columns + [(str(name), source.index.get_level_values(i)) for i, name in levels]
    if isinstance(source, Mapping):
        return [(str(name), values) for name, values in source.items()]
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(name, source[name]) for name in source.dtype.names]
    if isinstance(source, list) and source and all(isinstance(row, Mapping) for row in source):
        return named_columns(pd.DataFrame(source))
    if hasattr(source, "collect_schema") and hasattr(source, "collect"):  # a lazy Polars frame
        source = source.collect()
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns"):
        table = source.to_arrow() if hasattr(source, "to_arrow") else pa.table(source)
        return list(zip(table.column_names, table.columns, strict=True))
    return None


def _has_several_zones(values: Any) -> bool:
    if not isinstance(values, list | tuple) and str(getattr(values, "dtype", "")) != "object":
        return False
    if not any(getattr(cell, "tzinfo", None) for cell in islice(values, HEAD)):
        return False
    return len({str(cell.tzinfo) for cell in values if getattr(cell, "tzinfo", None)}) > 1


def from_cells(cells: Sequence[Any], numeric: bool) -> pa.Array:
    """Cells of several types become text, to be parsed as a file's would be."""
    return pa.array([cell_text(cell, numeric) for cell in cells], pa.large_string())


def cell_text(cell: Any, numeric: bool = False) -> str:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        if np.isnan(cell):
            return ""
        if float(cell).is_integer():
            return str(int(cell))
        return f"{cell:.17e}" if numeric else str(cell)  # an exponent, so that 1.234 is never taken for 1234
    if isinstance(cell, datetime.timedelta):
        minutes, rest = divmod(abs(cell) // datetime.timedelta(microseconds=1), 60_000_000)
        seconds = f"{rest / 1e6:09.6f}".rstrip("0").rstrip(".")
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds}"
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell).encode(errors="replace").decode()
