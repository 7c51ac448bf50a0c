"""Rows that hold the same event: one subject, one place and one mark."""

from dataclasses import replace

import numpy as np

from mpppfw.arrays import Ints, Values
from mpppfw.data.events import Events, row_weights, with_rows


def sorted_rows(events: Events) -> Ints:
    """An order of the rows that does not depend on the table's."""
    return np.lexsort(_keys(events))


def merged_rows(events: Events) -> Events:
    """The same events in sorted order, with one weighted row for all that are alike."""
    order = sorted_rows(events)
    differs = np.arange(len(order)) == 0
    for key in _keys(events):
        differs[1:] |= np.diff(key[order]) != 0
    firsts = np.flatnonzero(differs)
    weights = np.add.reduceat(row_weights(events)[order], firsts)
    return replace(with_rows(events, order[firsts]), weights=weights)


def _keys(events: Events) -> list[Values]:
    codes = [] if events.marks is None else [events.marks.codes]
    return [*codes, *events.points.T, events.owner]
