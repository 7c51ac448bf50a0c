"""Subjects chosen by position, as the rows of an array are."""

from typing import Any

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.data.messages import shown


def positions_of(rows: Any, n_subjects: int) -> Ints:
    """From anything that indexes a vector. The errors are those of any Python sequence."""
    if isinstance(rows, tuple) and len(rows) == 2 and rows[1] is Ellipsis:  # scikit-learn's spelling
        rows = rows[0]
    if isinstance(rows, slice):
        return np.arange(n_subjects)[rows]
    key = np.asarray(rows)
    if isinstance(rows, tuple | bool) or key.ndim > 1 or (key.size and key.dtype.kind not in "biu"):
        raise TypeError(
            f"Events are indexed by subjects' positions, not by {shown(rows)}. To choose by id, use "
            "events[np.isin(events.subjects, ids)]."
        )
    try:
        return np.ravel(np.arange(n_subjects)[key if key.size else key.astype(int)])
    except IndexError:
        raise IndexError(
            f"There are {n_subjects:,} subjects, so give positions from 0 to {n_subjects - 1:,}, or a mask "
            f"of that length; not {shown(rows)}. To choose by id, use events[np.isin(events.subjects, ids)]."
        ) from None


def rows_of_each(owner: Ints, n_subjects: int, positions: Ints) -> tuple[Ints, Ints]:
    """The events of the subjects at `positions`, which may repeat, and each event's place among those."""
    places = np.full(n_subjects, -1, np.int32)
    places[positions] = np.arange(len(positions))
    rows = np.flatnonzero((places >= 0).take(owner))
    if np.count_nonzero(places >= 0) == len(positions):
        return rows, places[owner[rows]]
    rows, counts = (
        rows[np.argsort(owner[rows], kind="stable")],
        np.bincount(owner[rows], minlength=n_subjects),
    )
    sizes = counts[positions]
    shifts = np.cumsum(counts)[positions] - np.cumsum(sizes)
    each = np.repeat(np.arange(len(positions), dtype=np.int32), sizes)
    return rows[np.arange(len(each)) + shifts[each]], each
