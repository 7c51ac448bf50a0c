"""The subjects: who they are, whose each event is, and their exposures, names and known labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints, Values
from mpppfw.data.compound import find_column
from mpppfw.data.formats.table import Table, folded, is_text, unknown_column
from mpppfw.data.messages import Log, counted, first, setting
from mpppfw.data.selection import Located
from mpppfw.data.values.coordinates import read_amounts
from mpppfw.data.values.labels import Labels, as_text, positions_in, read_ids, read_levels, read_names
from mpppfw.errors import InputError

_TOTALS = re.compile(r"(grand )?(total|totals|sum|summe|gesamt|totale|totaal):?", re.IGNORECASE)


@dataclass(frozen=True)
class Roster:
    """The sorted ids, and for each table the subject of each of its rows (-1 for none)."""

    ids: Values
    owners: dict[Table, Ints]

    def named(self, which: Bools) -> str:
        """Such as "2 subjects ('a', 'b')"."""
        return f"{counted(int(which.sum()), 'subject')} ({first(self.ids[which])})"

    def exposure(self, column: Located, drop: bool, log: Log) -> tuple[Floats, Bools]:
        """Each subject's exposure, NaN if it is unknown; and the rows of the column's table that lack one."""
        amounts = read_amounts(column.table, column.name)
        values = np.asarray(amounts.values)
        if amounts.unit:
            log.notes.append(
                f"Column {column.name!r} holds durations, which count in minutes: 27:30 is 27.5."
            )
        missing = ~np.isfinite(values)
        check_present(column.table, column.name, missing, drop)
        exposure = self._per_subject(column, values, ~missing, np.nan, "exposure")
        where = f"Column {column.name!r} of {column.table.label}"
        if (exposure < 0).any():
            raise InputError(f"{where} is negative for {self.named(exposure < 0)}. An exposure cannot be.")
        if not drop and np.isnan(exposure).any():
            raise InputError(
                f"{where} gives no exposure for {self.named(np.isnan(exposure))} with no events. Put the "
                f"exposure in the subjects table, or leave them out with {setting('missing', 'drop')}."
            )
        return exposure, missing

    def names(self, column: Located) -> Values:
        """A subject with several takes the last in sorted order, and one with none takes its id."""
        labels, owner = read_names(column.table, column.name), self.owners[column.table]
        codes = np.full(len(self.ids) + 1, -1, dtype=np.int32)
        np.maximum.at(codes, owner, labels.codes)
        return np.where(codes[:-1] < 0, as_text(self.ids), np.append(labels.values, "")[codes[:-1]])

    def truth(self, column: Located, wanted: Bools, log: Log) -> Values:
        labels = read_levels(column.table, column.name, log)
        codes = self._per_subject(column, labels.codes, ~labels.missing, -1, "known label")
        if (unknown := (codes < 0) & wanted).any():
            raise InputError(
                f"Column {column.name!r} of {column.table.label} (data.truth) is empty for "
                f"{self.named(unknown)}. Give every subject a label."
            )
        return np.asarray(labels.values[codes[wanted]])

    def _per_subject(self, column: Located, values: Values, given: Bools, blank: float, what: str) -> Values:
        owner = self.owners[column.table]
        if not (given := given & (owner >= 0)).all():
            owner, values = owner[given], values[given]
        result = np.full(len(self.ids), blank, dtype=values.dtype)
        result[owner] = values
        varying = np.bincount(owner[result[owner] != values], minlength=len(self.ids)) > 0
        if varying.any():
            raise InputError(
                f"Column {column.name!r} of {column.table.label} varies within {self.named(varying)}. A "
                f"subject has one {what}: repeat it on each row, or give it in a table as data.subjects."
            )
        return result


def check_present(table: Table, name: str, missing: Bools, drop: bool) -> None:
    if drop or not missing.any():
        return
    count = int(missing.sum())
    hint = ""
    if count == len(missing) > 1:
        hint = " Is it the right column?"
    elif count == 1 and not table.typed and (missing[0] or missing[-1]):
        hint = " If that is a row of units, totals or remarks, delete it."
    raise InputError(
        f"Column {name!r} of {table.label} has {counted(count, 'missing or infinite value')}, at "
        f"{table.rows(missing)}.{hint} Fill in the gaps, or leave such rows out with "
        f"{setting('missing', 'drop')}."
    )


def checked_ids(table: Table, name: str, drop: bool) -> Labels:
    ids = read_ids(table, name)
    check_present(table, name, ids.missing, drop)
    last = ids.codes[-1] if len(ids.codes) > 1 else -1
    if not table.typed and last >= 0 and _TOTALS.fullmatch(str(ids.values[last])) and ids.counts[last] == 1:
        raise InputError(
            f"{table.cells(name, ids.codes == last)}, the last, which looks like a row of totals. "
            "Delete it; or, if that is a subject, move the row up."
        )
    return ids


def check_lookalikes(ids: Values, name: str, log: Log) -> None:
    """Ids are the user's, so they are never merged; but a slip of the keyboard makes two subjects of one."""
    if ids.dtype != object:
        return
    if "NA" in ids and len(ids) > 2 and all(text == "NA" or text.isdecimal() for text in ids):
        log.warnings.append(
            f"Column {name!r} has the id 'NA' among numbers, and it counts as one subject. If it means that "
            f"the subject is unknown, set 'data.na_values={{{name}:NA}}' and {setting('missing', 'drop')}."
        )
    groups = defaultdict(list)
    for text in ids:
        groups[folded(unicodedata.normalize("NFKC", text))].append(text)
    if alike := [text for group in groups.values() if len(group) > 1 for text in group]:
        log.warnings.append(
            f"Column {name!r} has ids that differ only in letter case, spaces or width: {first(alike, 6)}. "
            "They count as different subjects. If they are not, spell them alike."
        )


def id_column(table: Table, subject: str, ids: Labels, taken: Sequence[str], log: Log) -> str:
    """The subjects table's column of that name, or else the only one that lists all the events' ids."""
    if (found := find_column(table, subject)) is not None:
        return found
    fitting = []
    candidates = [n for n in table.names if n and n not in taken and not n.startswith("Unnamed: ")]
    for name in candidates:
        with suppress(InputError):
            table.load([name], numeric=[])
            if (positions_in(read_ids(table, name).values, ids.values) >= 0).all():
                fitting.append(name)
    # A rank or a count can hold small whole numbers by chance, so for those only the first column will do.
    by_chance = fitting and ids.values.dtype != object and ids.values.max(initial=0) <= 2 * table.n_rows
    if len(fitting) != 1 or (by_chance and fitting[0] != candidates[0]):
        error = unknown_column(subject, "data.subject", [table])
        raise InputError(f"{error} Name the one that holds the ids in data.subjects_id.")
    log.notes.append(f"The ids in {table.label} are its column {fitting[0]!r} (data.subjects_id).")
    return fitting[0]


def joined(events: Located, ids: Labels, subjects: Located, drop: bool, log: Log) -> Roster:
    """Everyone in the subjects table, which must list each subject of the events exactly once."""
    table = subjects.table
    listed = checked_ids(table, subjects.name, drop)
    if listed.missing.any():
        log.notes.append(f"In {table.label}, {table.rows(listed.missing)} had no id and went unused.")
    if (repeated := listed.counts > 1).any():
        raise InputError(
            f"Column {subjects.name!r} of {table.label} repeats {first(listed.values[repeated])}, at "
            f"{table.rows(np.append(repeated, False)[listed.codes])}. Keep one row for each subject."
        )
    if events.table.typed and is_text(events.table.columns[events.name]):
        listed = listed.as_text()
    places = positions_in(listed.values, ids.values)
    if (places < 0).any():
        raise InputError(
            f"Column {subjects.name!r} of {table.label} lacks {counted(int((places < 0).sum()), 'subject')} "
            f"with events in {events.table.label}: {first(ids.values[places < 0])}. Add them, or remove "
            f"their events. Its ids look like {first(listed.values, 3)}."
        )
    owner = np.append(places, -1).astype(np.int32)[ids.codes]
    return Roster(listed.values, {events.table: owner, table: listed.codes})
