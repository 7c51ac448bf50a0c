"""The columns of a subjects table that play no part in the fit, kept to compare with its clusters."""

from collections.abc import Collection
from contextlib import suppress
from copy import copy

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.formats.opening import readable
from mpppfw.data.formats.table import Table, is_text
from mpppfw.data.messages import Log, first
from mpppfw.data.values.coordinates import read_coordinate
from mpppfw.data.values.labels import read_levels
from mpppfw.data.values.numbers import likely_mark
from mpppfw.errors import InputError


def read_other_columns(
    table: Table, taken: Collection[str], owner: Ints, n_subjects: int, log: Log
) -> dict[str, Values]:
    """For each subject a float, a date or text; NaN, NaT or None if it has none. `owner` is by row."""
    names = [name for name in dict.fromkeys(table.names) if name and name not in taken]
    rows = np.full(n_subjects, -1)
    rows[owner[owner >= 0]] = np.flatnonzero(owner >= 0)
    together = _loaded(table, names) if names else None
    columns = {}
    for name in names:
        if (source := together or _loaded(table, [name])) is not None and source.n_rows == len(owner):
            with suppress(InputError):
                columns[name] = _values(source, name)[rows]
    if unread := [name for name in names if name not in columns]:
        log.notes.append(
            f"In {table.label}, {first(unread)} cannot be read as one number, date or word for each subject, "
            "and will not be compared with the clusters."
        )
    return columns


def _loaded(table: Table, names: list[str]) -> Table | None:
    table = copy(table)  # the columns that the fit needs stay as they are
    try:
        with readable(table.label):
            table.load(names, numeric=[])
    except InputError:
        return None
    return table


def _values(table: Table, name: str) -> Values:
    """Each row's value, and after them the blank."""
    if (numbers := _plain_numbers(table, name)) is not None:
        return np.append(np.where(np.isfinite(numbers), numbers, np.nan), np.nan)
    levels = read_levels(table, name, Log())
    rows = np.append(levels.codes, -1)
    if levels.values.dtype.kind in "iuf":
        return np.append(levels.values.astype(float), np.nan).take(rows)
    with suppress(InputError):
        times = read_coordinate(table, name, None) if levels.values.dtype == object else None
        if times and isinstance(times.values, pd.DatetimeIndex):
            return np.append(times.values.tz_localize(None).to_numpy(), np.datetime64("NaT"))
        if times and times.unit:
            return np.append(times.values, np.nan)
    return np.array([*map(str, levels.values.tolist()), None], dtype=object).take(rows)


def _plain_numbers(table: Table, name: str) -> Floats | None:
    """The common case, which needs none of the care that makes a wide table slow to read."""
    column = table.columns[name]
    if is_text(column):
        if table.typed or likely_mark(table) != ".":
            return None
        column = column.cast(pa.large_string())
        if pc.any(pc.match_substring_regex(column, r"^(0\d|\+)")).as_py():  # codes, not amounts
            return None
        column = pc.if_else(pc.equal(column, ""), None, column)
    elif not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return None
    try:
        return np.asarray(column.cast(pa.float64(), safe=False))
    except pa.ArrowInvalid:
        return None
