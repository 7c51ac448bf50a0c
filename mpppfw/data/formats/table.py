"""What every source of rows has in common: named columns, and rows that a message can point to."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Ints
from mpppfw.data.messages import SHOWN, first
from mpppfw.errors import InputError

HEAD = 200  # rows searched for a header, and sampled for a decimal mark


@dataclass(frozen=True)
class Dialect:
    """The user's word on what a file leaves ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None


class Table(ABC):
    """Columns are matched by name first, and only those needed are loaded."""

    typed = True  # False where text may stand for a number, as in a CSV file
    delimiter: str | None = None
    sample: Sequence[str] = ()  # text cells from the first rows

    def __init__(self, label: str, names: Sequence[str], dialect: Dialect) -> None:
        self.label, self.names, self.dialect = label, list(names), dialect
        self.columns: dict[str, pa.ChunkedArray] = {}

    @abstractmethod
    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        """The columns at `positions`. Those in `numeric` are expected to hold numbers or dates."""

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
        names = list(dict.fromkeys(names))
        columns = self._fetch([self.names.index(n) for n in names], {self.names.index(n) for n in numeric})
        self.columns = dict(zip(names, columns, strict=True))

    def find(self, name: str) -> str | None:
        """The column of that name; failing that, the one that differs only in case or spaces."""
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
