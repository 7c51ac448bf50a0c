"""Columns of labels: ids, names and marks. Work is done once for each distinct value, not for each row."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpppfw.arrays import Bools, Ints, Values
from mpppfw.data.formats.frames import cell_text
from mpppfw.data.formats.table import Table, folded, is_absent, is_text, matching, trimmed
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.values.numbers import parse_numbers

_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}
_NOT_AVAILABLE = {"na", "n/a", "n.a.", "nan", "null", "<na>", "\\n"}
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[., ][0-9]{3})+")
_INTEGER = re.compile(rf"(?!{_GROUPED.pattern}$)(0|-?[1-9][0-9]*)(?:[.,]0+)?")  # 1.000 may be a thousand


@dataclass(frozen=True)
class Labels:
    """Row j holds `values[codes[j]]`, or nothing where its code is -1."""

    values: Values  # distinct and sorted
    codes: Ints

    @property
    def missing(self) -> Bools:
        return self.codes < 0

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def as_text(self) -> "Labels":
        return _recoded(as_text(self.values), np.ones(len(self.values), dtype=bool), self.codes)

    def rows(self, which: Bools) -> "Labels":
        """These rows, and only the values that they have."""
        part = Labels(self.values, self.codes[which])
        used = part.counts > 0
        return _recoded(self.values[used], used, part.codes)


def read_ids(table: Table, name: str) -> Labels:
    """Integers if every id is plainly one, and otherwise text. Text in a data frame stays text."""
    values, codes = _distinct(table.columns[name])
    if pa.types.is_signed_integer(values.type):
        return _recoded(np.asarray(values, dtype=np.int64), np.ones(len(values), dtype=bool), codes)
    texts = _texts(values)
    present = texts != ""
    integers = None if table.typed and is_text(values) else _integers(texts[present])
    return _recoded(texts[present] if integers is None else integers, present, codes)


def id_texts(column: pa.ChunkedArray) -> Labels:
    """As one part of an id. It is spelt alike whatever the column's type, so `3.0` is `3`."""
    values, codes = _distinct(column)
    texts = np.array([m[1] if (m := _INTEGER.fullmatch(t)) else t for t in _texts(values)], dtype=object)
    return _recoded(texts[texts != ""], texts != "", codes)


def read_names(table: Table, name: str) -> Labels:
    values, codes = _distinct(table.columns[name])
    texts = _texts(values)
    return _recoded(texts[texts != ""], texts != "", codes)


def read_marks(table: Table, name: str, drop: bool, log: Log) -> Labels:
    """`NA` among words is missing if such rows may be dropped. Otherwise it is a level, with a warning."""
    marks = read_levels(table, name, log)
    if marks.values.dtype != object or table.dialect.codes_for(name) is not None:
        return marks
    is_na = np.array([folded(word) in _NOT_AVAILABLE for word in marks.values], dtype=bool)
    if not is_na.any():
        return marks
    words, where = marks.values[is_na], f"column {name!r} of {table.label}"
    as_level = f"'data.na_values={{{name}:[]}}'"
    # Among codes such as EU and AS, NA is likely to be one more.
    among_codes = list(words) == ["NA"] and all(re.fullmatch("[A-Z]{2}", word) for word in marks.values)
    if drop and not among_codes:
        log.warnings.append(
            f"{first(words)} in {where} counts as missing, in {counted(marks.counts[is_na].sum(), 'row')}. "
            f"To keep it as a level, set {as_level}."
        )
        return _recoded(marks.values[~is_na], ~is_na, marks.codes)
    remedy = f"'data.na_values={{{name}:NA}}' and " * among_codes + setting("missing", "drop")
    (log.notes if among_codes and not drop else log.warnings).append(
        f"{first(words)} in {where} is a level, not a missing value. To leave those rows out, set {remedy}. "
        f"To confirm the level, set {as_level}."
    )
    return marks


def read_levels(table: Table, name: str, log: Log) -> Labels:
    """Integers, floats, booleans or words. `NA` is missing among numbers, and a level among words."""
    values, codes = _distinct(table.columns[name])
    if pa.types.is_boolean(values.type):
        return _recoded(np.asarray(values, dtype=bool), np.ones(len(values), dtype=bool), codes)
    if pa.types.is_signed_integer(values.type):
        return _recoded(np.asarray(values, dtype=np.int64), np.ones(len(values), dtype=bool), codes)
    if not (is_text(values) or pa.types.is_temporal(values.type)):
        return _numeric_levels(np.asarray(values.cast(pa.float64(), safe=False)), codes)
    if not table.typed:
        text = trimmed(pa.chunked_array([values]))
        present = ~is_absent(text)
        if present.any() and matching(text, "true|false")[present].all():
            return _recoded(matching(text, "true")[present], present, codes)
        if present.any() and not matching(text, r"0\d+|\d{16,}|\(.*|.*-|\+\d+").any():  # codes, not amounts
            numbers, invalid = parse_numbers(text, table, name)
            if not invalid.any():
                return _numeric_levels(numbers, codes)
    return _merged_words(values, codes, f"column {name!r} of {table.label}", log)


def positions_in(known: Values, ids: Values) -> Ints:
    """Where each id lies among the distinct `known`, or -1. Failing a match, 1688.0 or 1,688 joins 1688."""
    if known.dtype != object and ids.dtype != object:
        return pd.Index(known).get_indexer(pd.Index(ids))
    places = {text: place for place, text in enumerate(as_text(known))}
    places = {_bare_digits(text): place for text, place in places.items()} | places
    return np.array([places.get(text, places.get(_bare_digits(text), -1)) for text in as_text(ids)], int)


def as_text(ids: Values) -> Values:
    return ids if ids.dtype == object else ids.astype(str).astype(object)


def _distinct(column: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    if not len(column):
        kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
        return pa.array([], kind), np.empty(0, np.int32)
    encoded = (
        column if pa.types.is_dictionary(column.type) else pc.dictionary_encode(column)
    ).combine_chunks()
    values, codes = encoded.dictionary, np.asarray(encoded.indices.fill_null(-1))
    if is_text(values):  # a categorical column may list values that no row has
        used = Labels(np.empty(len(values)), codes).counts > 0
        values = pc.if_else(used, values, None)
    return values, codes


def _recoded(values: Values, present: Bools, codes: Ints) -> Labels:
    """`values` replace the present ones among those that `codes` point to. Equal values merge."""
    distinct, inverse = np.unique(values, return_inverse=True)
    lookup = np.full(len(present) + 1, -1, dtype=np.int32)  # the last entry serves the code -1
    lookup[:-1][present] = inverse
    return Labels(distinct, lookup[codes])


def _texts(values: pa.Array) -> Values:
    cells = (int(v) if isinstance(v, Decimal) and v == int(v) else v for v in values.to_pylist())
    texts = (unicodedata.normalize("NFC", cell_text(cell)) for cell in cells)
    texts = (text.replace("\xa0", " ").strip("\0\ufeff").strip() for text in texts)
    return np.array(["" if text in _SPREADSHEET_ERRORS else text for text in texts], dtype=object)


def _bare_digits(text: str) -> str:
    if _GROUPED.fullmatch(text):
        return re.sub("[., ]", "", text)
    match = _INTEGER.fullmatch(text)
    return match[1] if match else text


def _integers(texts: Values) -> Ints | None:
    if not all(len(text) < 40 and _INTEGER.fullmatch(text) for text in texts):
        return None
    try:
        return np.array([int(_bare_digits(text)) for text in texts], dtype=np.int64)
    except OverflowError:
        return None


def _numeric_levels(numbers: Values, codes: Ints) -> Labels:
    present = np.isfinite(numbers)
    numbers = numbers[present]
    whole = ((numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)).all()
    return _recoded(numbers.astype(np.int64) if whole else numbers + 0.0, present, codes)


def _merged_words(values: pa.Array, codes: Ints, where: str, log: Log) -> Labels:
    """Words that differ only in case or spaces take their commonest spelling."""
    texts = _texts(values)
    present = texts != ""
    words = _recoded(texts[present], present, codes)
    spellings: dict[str, str] = {}
    for word in words.values[np.argsort(-words.counts, kind="stable")]:
        spellings.setdefault(folded(word), word)
    merged = np.array([spellings[folded(word)] for word in words.values], dtype=object)
    changed = merged != words.values
    if changed.any():
        log.warnings.append(
            f"Levels that differ only in letter case or spaces were merged in {where}: "
            f"{first(words.values[changed])} became {first(merged[changed])}. If they differ, rename them."
        )
    elif is_text(values) and (padded := values.filter(pc.not_equal(values, trimmed(values)))):
        log.notes.append(f"Spaces around {first(padded.to_pylist())} in {where} were removed.")
    _check_near_misses(list(spellings.values()), where, log)
    return _recoded(merged, np.ones(len(merged), dtype=bool), words.codes)


def _check_near_misses(levels: list[str], where: str, log: Log) -> None:
    """These are not merged, since `m²` is not `m2`."""
    groups = defaultdict(list)
    for level in levels:
        groups[folded(unicodedata.normalize("NFKC", level)).rstrip(".,; ") or level].append(level)
    if alike := [level for group in groups.values() if len(group) > 1 for level in group]:
        log.warnings.append(
            f"Some levels in {where} differ only in a final stop or in their letters' width: "
            f"{first(alike, 6)}. They count as different levels. If they are not, spell them alike."
        )
