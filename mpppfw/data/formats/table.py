"""What every source of rows has in common: named columns, and rows that a message can point to."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Ints
from mpppfw.data.formats.arrow_types import plain
from mpppfw.data.messages import SHOWN, first
from mpppfw.errors import InputError

HEAD = 200  # rows searched for a header, and sampled for a decimal mark
EVERY_COLUMN = "*"


class IfPresent(str):
    """The name of a column that need not exist, or the value of a key that need not apply."""


@dataclass(frozen=True)
class Dialect:
    """The user's word on what a file leaves ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    na_values: Mapping[str, Sequence[str]] | None = None  # by column; those under EVERY_COLUMN serve all

    def codes_for(self, name: str) -> list[str] | None:
        """What stands for a missing value in this column. None if the user has not said."""
        listed = self.na_values or {}
        keys = [key for key in listed if key == EVERY_COLUMN or folded(key) == folded(name)]
        return [code for key in keys for code in listed[key]] if keys else None


@dataclass(frozen=True)
class Derived:
    """A column that is made from others, such as one half of a pair."""

    sources: tuple[str, ...]
    make: Callable[..., pa.ChunkedArray]  # given those columns


class Table(ABC):
    """Columns are matched by name first, and only those needed are loaded."""

    typed = True  # False where text may stand for a number, as in a CSV file
    is_decoded = False  # from the bytes of a text file
    delimiter: str | None = None
    sample: Sequence[str] = ()  # text cells from the first rows
    unread: Sequence[Path] = ()  # tables of other formats in a folder of Parquet files

    def __init__(self, label: str, names: Sequence[str], dialect: Dialect) -> None:
        self.label, self.names, self.dialect = label, list(names), dialect
        self.columns: dict[str, pa.ChunkedArray] = {}
        self.derived: dict[str, Derived] = {}

    @abstractmethod
    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        """The columns at `positions`. Those in `numeric` are expected to hold numbers or dates."""

    @abstractmethod
    def _peek(self, position: int) -> pa.ChunkedArray:
        """The first cells of a column."""

    @abstractmethod
    def _row_numbers(self, positions: Ints) -> Sequence[int | str]:
        """How the user would find these rows."""

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def title(self) -> str:
        """The label, to start a sentence with."""
        return re.sub("^the ", "The ", self.label)

    def load(self, names: Sequence[str], numeric: Collection[str]) -> None:
        stored, place = self.stored(names), self.names.index
        sources = self.stored([name for name in names if name in self.derived])
        numbers = {place(name) for name in numeric if name in stored and name not in sources}
        found = dict(zip(stored, self._fetch(list(map(place, stored)), numbers), strict=True))
        self.columns = {}
        for name in dict.fromkeys(names):
            recipe = self.derived.get(name)
            column = recipe.make(*map(found.get, recipe.sources)) if recipe else found[name]
            self.columns[name] = _blanked(plain(column, name, self.label), self.dialect.codes_for(name))

    def stored(self, names: Sequence[str]) -> list[str]:
        """The table's own columns that these are, or are made from."""
        sources = (self.derived[name].sources if name in self.derived else (name,) for name in names)
        return list(dict.fromkeys(source for group in sources for source in group))

    def peek(self, name: str) -> pa.ChunkedArray:
        return self._peek(self.names.index(name))

    def find(self, name: str) -> str | None:
        """The column of that name; failing that, the one that differs only in case or spaces."""
        if name in self.derived:
            return name
        found = [n for n in self.names if n == name] or [n for n in self.names if folded(n) == folded(name)]
        if len(found) > 1:
            raise InputError(f"{self.title} has {len(found)} columns called {name!r}. Rename all but one.")
        return found[0] if found else None

    def require(self, name: str, key: str) -> str:
        found = self.find(name)
        if found is None:
            raise unknown_column(name, key, [self])
        return found

    def rows(self, which: Bools) -> str:
        """Such as "rows 3, 8"."""
        positions = np.flatnonzero(which)
        numbers = ", ".join(map(str, self._row_numbers(positions[:SHOWN])))
        return f"{'row' if len(positions) == 1 else 'rows'} {numbers}{', ...' * (len(positions) > SHOWN)}"

    def cells(self, name: str, which: Bools) -> str:
        """Such as "Column 'x' of a.csv has 'abc' at row 3"."""
        values = (self.columns[name][int(row)].as_py() for row in islice(np.flatnonzero(which), SHOWN + 1))
        return f"Column {name!r} of {self.label} has {first(values)} at {self.rows(which)}"


def _blanked(column: pa.ChunkedArray, codes: Sequence[str] | None) -> pa.ChunkedArray:
    """With nothing in the cells that hold one of the codes. The code -999 stands for -999.0 too."""
    if not codes:
        return column
    if pa.types.is_dictionary(column.type):
        whole = column.combine_chunks()
        gone = _blanked(pa.chunked_array([trimmed(whole.dictionary)]), codes).is_null().combine_chunks()
        indices = pc.if_else(gone.take(whole.indices), None, whole.indices)
        return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, whole.dictionary)])
    numbers = [float(code) for code in codes if re.fullmatch(r"[-+]?[\d]*\.?\d+(e[-+]?\d+)?", code)]
    if pa.types.is_floating(column.type):
        coded = np.isin(np.asarray(column), np.array(numbers, column.type.to_pandas_dtype()))
    elif pa.types.is_integer(column.type):
        coded = np.isin(np.asarray(column), numbers)
    else:
        spellings = [re.escape(code) + r"(?:[.,]0+)?" * code.lstrip("-").isdecimal() for code in codes]
        spellings += [re.escape(code.replace(".", ",")) for code in codes if "." in code]
        midnight = r"(?:[ T]00:00(?::00(?:\.0+)?)?Z?)?"
        coded = matching(trimmed(column), f"(?:{'|'.join(spellings)}){midnight}")
    return pc.if_else(coded, None, column)


def unknown_column(name: str, key: str, tables: Sequence[Table]) -> InputError:
    names = {folded(n): n for table in tables for n in table.names if n}
    near = get_close_matches(folded(name), names, n=1, cutoff=0.5)
    near += [n for n in names if folded(name) in n]
    return InputError(
        f"There is no column {name!r} ({key}) in {' or '.join(table.label for table in tables)}. "
        + (f"Did you mean {names[near[0]]!r}? " if near else "")
        + f"The columns are {first(names.values(), 30)}."
    )


def folded(text: str) -> str:
    """Without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[int, int]:
    """The row that has most of the wanted names, else the first full row; and how many names it has."""
    keys = {folded(name) for name in wanted}
    matches = [len(keys.intersection(map(folded, row))) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    most = max(matches)
    candidates = [i for i, count in enumerate(matches) if count == most]
    widest = max(filled[i] for i in candidates)
    # A header may leave a column unnamed; a title or a line of details is much narrower than the table.
    return next(i for i in candidates if filled[i] > widest / 2 or not widest), most


def is_text(column: pa.ChunkedArray) -> bool:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_trim_whitespace(column.cast(pa.large_string()))


def matching(text: pa.ChunkedArray, pattern: str) -> Bools:
    """Which values match in full, in any letter case."""
    found = pc.match_substring_regex(text, f"^(?:{pattern})$", ignore_case=True)
    return np.array(found.fill_null(False), dtype=bool)


def is_absent(text: pa.ChunkedArray) -> Bools:
    """Which values are empty, or the way some program writes a missing number."""
    words = r"|na|n/a|n\.a\.|nan|nat|null|none|<na>|\\N|[-–—.?]|--|#[a-z/0]+[!?]?"
    return matching(text.fill_null(""), words)
