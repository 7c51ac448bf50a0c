"""Numbers as people write them: decimal commas, thousands separators, typographic minus signs."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Floats
from mpppfw.data.formats.table import Table, is_absent, matching
from mpppfw.errors import InputError


def _pattern(point: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return rf"[-+]?(?:(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:e[-+]?\d+)?|inf|infinity)"


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def parse_numbers(text: pa.ChunkedArray, table: Table, name: str) -> tuple[Floats, Bools]:
    """The numbers in trimmed text, with NaN where one is absent; and which values are not numbers at all."""
    absent = is_absent(text)
    text = pc.if_else(absent, None, text)
    if not matching(text, _EITHER).any():
        try:
            return np.asarray(text.cast(pa.float64())), np.zeros(len(text), dtype=bool)
        except pa.ArrowInvalid:
            pass
    text = _usual_signs(text)
    point, comma, either = matching(text, _WITH_POINT), matching(text, _WITH_COMMA), matching(text, _EITHER)
    invalid = ~(point | comma | absent)
    use_comma = comma & ~point
    if either.any() and not invalid.any():
        has_comma = bool(matching(text.filter(either), ".*,.*").any())
        mark = _evident_mark(text) or likely_mark(table, has_comma)
        if mark is None:
            raise InputError(
                f"Column {name!r} of {table.label} has {text.filter(either)[0].as_py()!r}, which may have a "
                "decimal mark or a thousands separator. Set data.decimal=comma or data.decimal=point "
                '(in Python, decimal="," or ".").'
            )
        use_comma |= either & (mark == ",")
    swapped = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    digits = pc.replace_substring_regex(pc.if_else(use_comma, swapped, text), "[, '’]", "")
    return np.asarray(pc.if_else(invalid, None, digits).cast(pa.float64())), invalid


def likely_mark(table: Table, has_comma: bool = False) -> str | None:
    """The decimal mark for values such as 1.234, or with `has_comma` 1,234. None if nothing settles it."""
    if table.dialect.decimal:
        return table.dialect.decimal
    if table.delimiter == "," and not has_comma:
        return "."
    sample = pa.chunked_array([[cell.strip() for cell in table.sample]], pa.large_string())
    return _evident_mark(_usual_signs(sample)) or (None if table.delimiter == ";" or has_comma else ".")


def _usual_signs(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Full-width digits, no-break spaces, and negatives written −1, (1) or 1-."""
    powers = matching(text, ".*[²³¹⁰-⁹].*")  # normalising would turn 10² into 102
    text = pc.replace_substring_regex(pc.if_else(powers, text, pc.utf8_normalize(text, "NFKC")), "[−–]", "-")
    return pc.replace_substring_regex(text, r"^(?:\((\d[^()]*)\)|(\d[^-]*)-)$", r"-\1\2")


def _evident_mark(text: pa.ChunkedArray) -> str | None:
    """The decimal mark, if some values can be read with it alone and none with the other alone."""
    point, comma = matching(text, _WITH_POINT), matching(text, _WITH_COMMA)
    marks = [mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()]
    return marks[0] if len(marks) == 1 else None
