"""Excel and OpenDocument workbooks."""

import datetime
from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa
from python_calamine import CalamineWorkbook

from mpppfw.arrays import Ints
from mpppfw.data.formats.decoding import Opener
from mpppfw.data.formats.frames import cell_text, from_cells
from mpppfw.data.formats.table import HEAD, Dialect, IfPresent, Table, find_header, folded
from mpppfw.data.messages import first
from mpppfw.errors import InputError


class SheetTable(Table):
    """Rows are numbered as the spreadsheet shows them."""

    typed = False  # a column may mix numbers with numbers stored as text

    def __init__(self, label: str, cells: list[list[Any]], header: int, dialect: Dialect) -> None:
        super().__init__(label, [cell_text(cell).strip() for cell in cells[header]], dialect)
        self._rows = [
            (number, row)
            for number, row in enumerate(cells[header + 1 :], start=header + 2)
            if any(not isinstance(cell, str) or cell.strip() for cell in row)
        ]
        self.sample = [cell for _, row in self._rows[:HEAD] for cell in row if isinstance(cell, str)]

    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        columns = []
        for position in positions:
            cells = [row[position] for _, row in self._rows]
            kinds = set(map(type, cells))
            if kinds == {float}:
                columns.append(pa.array(cells))
            else:
                cells = list(map(_past_midnight, cells)) if datetime.time in kinds else cells
                columns.append(from_cells(cells, position in numeric))
        return [pa.chunked_array([column]) for column in columns]

    def _peek(self, position: int) -> pa.ChunkedArray:
        return pa.chunked_array([from_cells([row[position] for _, row in self._rows[:HEAD]], False)])

    def _row_numbers(self, positions: Ints) -> Sequence[int]:
        return [self._rows[position][0] for position in positions]


def _past_midnight(cell: Any) -> Any:
    """Under a format such as h:mm, 24 hours or more come out as a date early in 1900."""
    if not isinstance(cell, datetime.date) or cell.year > 1900:
        return cell
    moment = datetime.datetime.fromisoformat(cell.isoformat())
    # Excel counts a 29 February 1900, which there never was.
    return moment - datetime.datetime(1899, 12, 31 if moment.month < 3 else 30)


def open_sheet(
    label: str, opener: Opener, wanted: Collection[str], dialect: Dialect, sheet: str | None, key: str
) -> SheetTable:
    """The sheet that the config key `key` names, or else the one with most of the wanted columns."""
    with opener() as stream:
        book = CalamineWorkbook.from_filelike(stream)
    names = [name for name in book.sheet_names if sheet is None or folded(name) == folded(sheet)]
    if not names and isinstance(sheet, IfPresent):
        names = book.sheet_names
    if not names:
        raise InputError(
            f"{label} has no sheet {sheet!r} ({key}). Its sheets: {first(book.sheet_names, 30)}."
        )
    found = {}
    for name in names:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if cells:
            header, matches = find_header([list(map(cell_text, row)) for row in cells[:HEAD]], wanted)
            found[name] = (matches, cells, header)
    if not found:
        raise InputError(f"{label} is empty. It needs a header with the column names, and then the rows.")
    most = max(matches for matches, _, _ in found.values())
    best = [name for name, (matches, _, _) in found.items() if matches == most]
    if len(best) > 1:
        raise InputError(f"{label} has several sheets that could be meant: {first(best)}. Name one in {key}.")
    _, cells, header = found[best[0]]
    return SheetTable(f"{label} (sheet {best[0]!r})", cells, header, dialect)
