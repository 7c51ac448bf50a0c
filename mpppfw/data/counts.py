"""Rows that stand for several events or none (`data.count`), and tables that seem to have such rows."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.events import Events
from mpppfw.data.formats.table import Table, folded
from mpppfw.data.messages import Log, first, setting
from mpppfw.data.roster import check_present
from mpppfw.data.ties import merged_rows
from mpppfw.data.values.coordinates import read_numbers
from mpppfw.errors import InputError

_MOST_EVENTS = 2.0**53  # beyond this, sums of floats skip whole numbers
_COUNT_NAMES = re.compile(
    r"n|(.*[ _.-])?(counts?|cnt|freq|frequency|tally)|(n|num|no|number|count)[ _.-]?(of[ _.-])?"
    r"(events|cases|obs|spikes|visits|trips|calls)|(event|spike|case)counts?"
)
_LEAST_TIES = 12  # expected of single events; none at all then happens once in 160,000 tables
_MOST_ROWS_TO_TEST = 2_000_000


def read_counts(table: Table, name: str, drop_missing: bool) -> tuple[Ints, Bools]:
    """Each row's number of events, and the rows that lack one."""
    values = read_numbers(table, name)
    missing = ~np.isfinite(values)
    check_present(table, name, missing, drop_missing)
    values = np.where(missing, 0.0, values)
    if (invalid := ~_are_counts(values)).any():
        raise InputError(
            f"{table.cells(name, invalid)}, but data.count must hold whole numbers of events, 0 or more. "
            "For rates, give the events in data.count and what they were divided by in data.exposure."
        )
    if values.sum() > _MOST_EVENTS:
        raise InputError(
            f"Column {name!r} of {table.label} (data.count) adds up to {values.sum():.3g} events, which is "
            "too many to count exactly. Is it the right column?"
        )
    return np.rint(values).astype(np.int64), missing


def check_uncounted(table: Table, events: Events, log: Log) -> None:
    """Warn if a column that was not read seems to say how many events each row stands for.

    Its name may say so. Or the rows may: they fall on few places, yet no subject has two at one place.
    """
    used = dict(table.columns)
    unused = [name for name in table.names if name and name not in used and table.names.count(name) == 1]
    named = [name for name in unused if _COUNT_NAMES.fullmatch(folded(name))]
    is_tabulated = bool(unused) and _is_tabulated(events)
    found = [
        name for name in dict.fromkeys(named + unused * is_tabulated) if _could_count(table, name, events)
    ]
    table.columns = used
    if found:
        sign = "no subject has two rows at one place, and " if is_tabulated else ""
        log.warnings.append(
            f"The rows of {table.label} look like counts: {sign}{first(found)} "
            f"{'holds' if len(found) == 1 else 'hold'} whole numbers. {_remedy(found[0])}"
        )


def check_count_names(table: Table, used: Collection[str], log: Log) -> None:
    """The same warning by the columns' names alone, for a table too large to look into."""
    if found := [name for name in table.names if name not in used and _COUNT_NAMES.fullmatch(folded(name))]:
        log.warnings.append(
            f"The rows of {table.label} may be counts: it has {first(found)}. {_remedy(found[0])}"
        )


def _remedy(column: str) -> str:
    return (
        f"Each row was taken for one event. If a row stands for that many, set {setting('count', column)}; "
        "if not, data.count=false."
    )


def _are_counts(values: Floats) -> Bools:
    return np.asarray((values >= 0) & (np.abs(values - np.rint(values)) < 1e-6))


def _is_tabulated(events: Events) -> bool:
    rows = len(events.owner)
    head = events.points[:: rows // 2000 + 1]
    if rows > _MOST_ROWS_TO_TEST or len(np.unique(head, axis=0)) > 0.75 * len(head):
        return False
    marked = events.points if events.marks is None else np.c_[events.points, events.marks.codes]
    at_places = np.unique(marked, axis=0, return_counts=True)[1]
    chance = at_places @ (at_places - 1.0) / max(rows * (rows - 1), 1)
    ties = chance * (events.counts @ (events.counts - 1.0)) / 2
    return bool(ties >= _LEAST_TIES and len(merged_rows(events).owner) == rows)


def _could_count(table: Table, name: str, events: Events) -> bool:
    """Row numbers never repeat, and a column with one value for each subject describes the subject."""
    with suppress(InputError, ValueError, NotImplementedError):
        table.load([name], numeric=[name])
        values = read_numbers(table, name)
        if len(values) == len(events.owner):
            of_subject = np.empty(events.n_subjects)
            of_subject[events.owner] = values
            if np.array_equal(of_subject[events.owner], values):
                return False
        distinct = np.unique(values := values[np.isfinite(values)])
        is_index = len(distinct) == len(values) > 0 and np.ptp(values) < len(values)
        return bool(len(distinct) > 1 and _are_counts(distinct).all() and not is_index)
    return False
