"""Columns that the table lacks as such: an id made of several columns, and the parts of a pair or record."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.data.formats.arrow_types import plain
from mpppfw.data.formats.decoding import readable
from mpppfw.data.formats.table import Derived, Table, folded, is_absent, is_text, matching, trimmed
from mpppfw.data.values.labels import id_texts
from mpppfw.errors import InputError

_NUMBER = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|na|null|none)"
_LIST = rf" *{_NUMBER}(?:[,; ]+{_NUMBER})+ *"
_BRACKETED = rf"\[{_LIST}\]|(?:point ?z? ?|c)?\({_LIST}\)|\{{{_LIST}\}}"
_BARE = rf"{_NUMBER}(?:(?:, +|; *){_NUMBER})+|-?\d+\.\d+(?:[, ]-?\d+\.\d+)+"  # 1,5 is one number
_ACCOUNTANTS = r"\(\d{1,3}(?:,\d{3})+(?:\.\d+)?\)"
_PARTS = "xyzt"


def joined_name(parts: Sequence[str]) -> str:
    """Such as `animal|trial`, for the columns' names and for their values alike."""
    return "|".join(map(_escaped, parts))


def split_name(name: str) -> list[str]:
    return [re.sub(r"\\(.)", r"\1", part) for part in re.findall(r"(?:\\.|[^|\\])+", name)]


def find_column(table: Table, name: str) -> str | None:
    """As `Table.find`, but `animal|trial` and `location.x` are columns too."""
    if (found := table.find(name)) is not None:
        return found
    if len(parts := split_name(name)) > 1:
        sources = [source for source in map(table.find, parts) if source is not None]
        if len(sources) < len(parts):
            return None
        found = joined_name(sources)
        table.derived[found] = Derived(tuple(sources), partial(_joined, sources, table.label))
        return found
    if "." in name and (whole := table.find(name.rpartition(".")[0])) is not None:
        return next((part for part in parts_of(table, whole) if folded(part) == folded(name)), None)
    return None


def parts_of(table: Table, name: str) -> list[str]:
    """The columns that a column of pairs or records stands for. Any other column has none."""
    if name in table.derived:
        return []
    if name not in table.names:  # JSON's records are flattened as they are read
        return [column for column in table.names if folded(column).startswith(f"{folded(name)}.")]
    with readable(table.label):
        head = table.peek(name)
    if pa.types.is_struct(head.type):
        makers = {f.name: partial(pc.struct_field, indices=[i]) for i, f in enumerate(head.type)}
    elif len(lengths := _lengths(head)):
        width = int(np.bincount(lengths).argmax())
        makers = {part: partial(_part, table, name, i, width) for i, part in enumerate(_PARTS[:width])}
    else:
        return []
    table.derived |= {f"{name}.{part}": Derived((name,), make) for part, make in makers.items()}
    return [f"{name}.{part}" for part in makers]


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace("|", "\\|")


def _joined(names: Sequence[str], label: str, *columns: pa.ChunkedArray) -> pa.ChunkedArray:
    """Missing where any part is. Text is made once for each combination."""
    codes, missing = np.zeros(len(columns[0]), np.int64), np.zeros(len(columns[0]), bool)
    ids = np.array([""], dtype=object)
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        part = id_texts(plain(column, name, label))
        missing |= part.missing
        texts = np.array(["", *("|" * (place > 0) + _escaped(text) for text in part.values)], dtype=object)
        codes, pairs = pd.factorize(codes * len(texts) + (part.codes + 1))
        ids = ids[pairs // len(texts)] + texts[pairs % len(texts)]
    indices = pa.array(codes.astype(np.int32), mask=missing)
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, pa.array(ids, pa.large_string()))])


def _lengths(head: pa.ChunkedArray) -> np.ndarray:
    """Of the lists in the first cells. There are none unless most of the cells hold lists."""
    if is_text(head):
        text = trimmed(head)
        text = text.filter(~is_absent(text))
        is_list = matching(text, f"{_BRACKETED}|{_BARE}") & ~matching(text, _ACCOUNTANTS)
        if not len(text) or is_list.mean() < 0.9:
            return np.empty(0, int)
    elif "list" not in str(head.type).partition("<")[0]:
        return np.empty(0, int)
    lengths = np.asarray(pc.list_value_length(_as_lists(head)).drop_null(), int)
    return np.asarray(lengths[lengths > 0])


def _as_lists(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not is_text(column):
        return column
    inside = pc.replace_substring_regex(trimmed(column), r"(?i)^(?:point ?z? ?|c)?[\[({] *| *[\])}]$", "")
    return pc.split_pattern_regex(pc.if_else(is_absent(inside), None, inside), " *[,;] *| +")


def _part(table: Table, name: str, index: int, width: int, column: pa.ChunkedArray) -> pa.ChunkedArray:
    lists = _as_lists(column)
    lengths = np.asarray(pc.list_value_length(lists).fill_null(0))
    if (uneven := (lengths != width) & (lengths > 0)).any():
        raise InputError(
            f"Column {name!r} of {table.label} holds lists of {width} numbers, but of another length at "
            f"{table.rows(uneven)}. Correct those cells, or split the lists into columns."
        )
    rows = pa.array(np.cumsum(lengths) - width + index, mask=lengths == 0)
    return pc.list_flatten(lists).take(rows)
