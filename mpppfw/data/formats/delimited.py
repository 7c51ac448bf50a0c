"""CSV and TSV files. Arrow reads the regular ones; Python's csv module reads the ragged ones."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from mpppfw.arrays import Ints
from mpppfw.data.formats.decoding import Opener, chunks, first_bytes
from mpppfw.data.formats.table import HEAD, Dialect, Table, find_header, is_text, trimmed
from mpppfw.data.values.numbers import likely_mark
from mpppfw.errors import InputError

Rows = list[tuple[int, list[str]]]  # each with the line on which it ends

_DELIMITERS = ",;\t|"
_LONGEST_CELL = 2**31 - 1


class DelimitedTable(Table):
    """Rows are numbered as the file's lines, from 1."""

    typed = False
    delimiter: str

    def __init__(self, label: str, opener: Opener, wanted: Collection[str], dialect: Dialect) -> None:
        self._opener = opener
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))  # there is no limit for one reader
        head = first_bytes(opener, 1 << 18).decode("utf-8-sig", errors="ignore")
        if not head.strip():
            raise InputError(f"{label} is empty. It needs a header with the column names, and then the rows.")
        self.delimiter, rows, header = _layout(head, wanted, dialect.delimiter)
        self._header_lines = rows[header][0]
        self._head = [row for _, row in rows[header + 1 :]]
        self.sample = [cell for row in self._head for cell in row]
        self._spaced = self.delimiter == " " or f'{self.delimiter} "' in head
        super().__init__(label, [name.strip() for name in rows[header][1]], dialect)

    def _fetch(self, positions: Sequence[int], numeric: Collection[int]) -> list[pa.ChunkedArray]:
        # Arrow would let a quote that is never closed swallow the rest of the file.
        if not self._spaced and sum(chunk.count(b'"') for chunk in chunks(self._opener)) % 2 == 0:
            mark = None if "%" in (self.dialect.date_format or "") else likely_mark(self)
            for floats in [numeric, ()] if mark and numeric else [()]:
                try:
                    columns = self._read_regular(positions, floats, mark or ".")
                except pa.ArrowInvalid:
                    continue
                if not _has_blank_row(columns):
                    return columns
                break
        return self._read_ragged(positions)

    def _peek(self, position: int) -> pa.ChunkedArray:
        return pa.chunked_array([[row[position] for row in self._head if position < len(row)]], pa.string())

    def _row_numbers(self, positions: Ints) -> Sequence[int]:
        lines = [line for line, _ in islice(self._records(), int(positions.max()) + 1)]
        return [lines[position] for position in positions]

    def _read_regular(
        self, positions: Sequence[int], floats: Collection[int], mark: str
    ) -> list[pa.ChunkedArray]:
        text = pa.dictionary(pa.int32(), pa.string())
        with self._opener() as stream:
            reader = arrow_csv.open_csv(
                stream,
                arrow_csv.ReadOptions(
                    skip_rows=self._header_lines,
                    column_names=list(map(str, range(len(self.names)))),
                    use_threads=False,
                ),
                arrow_csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                arrow_csv.ConvertOptions(
                    decimal_point=mark,
                    include_columns=list(map(str, positions)),
                    column_types={str(p): pa.float64() if p in floats else text for p in positions},
                ),
            )
            with reader:
                return list(reader.read_all().columns)

    def _read_ragged(self, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        records = self._records()
        pieces: list[list[pa.Array]] = [[] for _ in positions]
        while batch := [row for _, row in islice(records, 2000)]:
            for piece, p in zip(pieces, positions, strict=True):
                piece.append(pa.array([row[p] if p < len(row) else "" for row in batch], pa.string()))
        return [pa.chunked_array(piece, pa.string()) for piece in pieces]

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header that are not blank, each with the line on which it starts."""
        with io.TextIOWrapper(self._opener(), encoding="utf-8-sig", newline="") as stream:
            lines = islice(stream, self._header_lines, None)
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            line, width = self._header_lines + 1, len(self.names)
            try:
                for row in reader:
                    if len(row) > width and "".join(row[width:]).strip():
                        raise InputError(
                            f"Row {line} of {self.label} has {len(row)} fields, but the header has {width}. "
                            f"Quote the values that hold {self.delimiter!r}, or set data.delimiter."
                        )
                    if "".join(row).strip() not in ("", "```"):
                        yield line, row
                    line = self._header_lines + reader.line_num + 1
            except csv.Error as error:
                raise InputError(
                    f"Row {line} of {self.label} has a stray double quote ({error}). Close it or remove it."
                ) from error


def _layout(head: str, wanted: Collection[str], given: str | None) -> tuple[str, Rows, int]:
    """The delimiter that shows most of the wanted names, the first rows, and the header's place in them."""
    options: list[tuple[tuple[int, bool, int], str, Rows, int]] = []
    for delimiter in dict.fromkeys([*(given or ""), *_DELIMITERS, " "]):
        reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, row) for row in islice(reader, HEAD)]
        header, matches = find_header([row for _, row in rows], wanted)
        width = int(np.median([len(row) for _, row in rows[header:] if row] or [0]))
        if delimiter == " " != given and (not matches or any(score[0] for score, *_ in options)):
            continue  # spaces are a last resort: titles and names have them too
        score = (matches, delimiter == given, min(width, len(rows[header][1])))
        options.append((score, delimiter, rows, header))
    return max(options, key=lambda option: option[0])[1:]


def _has_blank_row(columns: Sequence[pa.ChunkedArray]) -> bool:
    """Whether some row is empty in all these columns. Only the whole row can show if it is a gap."""
    blank = np.ones(len(columns[0]), dtype=bool)
    for column in sorted(columns, key=is_text):
        blank &= np.asarray(pc.equal(trimmed(column), "") if is_text(column) else column.is_null())
        if not blank.any():
            return False
    return True
