"""The distinct marks of all shards, and how often each occurs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mpppfw.arrays import Ints, Values
from mpppfw.data.events import Events, Marks
from mpppfw.data.formats.table import folded
from mpppfw.data.messages import Log, first
from mpppfw.distributed.pool import ShardValues

MOST_VALUES = 50_000  # a measurement can have as many as there are events


def tally(shards: ShardValues[Events], column: str, log: Log) -> tuple[ShardValues[Events], Values, Ints]:
    """The shards, with one spelling for each level; and the sorted marks, with their counts."""
    answers = shards.ask("marks", partial(_own_marks, most=MOST_VALUES))
    values, counts = _added([(values, counts) for values, counts, _ in answers])
    if len(values) > MOST_VALUES or any(thinned for *_, thinned in answers):
        values, _ = _thinned(values, counts, MOST_VALUES)
        log.notes.append(
            f"Column {column!r} has over {MOST_VALUES:,} distinct values, so its bins or range are chosen "
            f"from {len(values):,} of its quantiles. Each event keeps its exact mark."
        )
        return shards, values, np.sum(shards.ask("marks", partial(_counts_from, edges=values)), axis=0)
    if values.dtype == object and (spellings := _respellings(values, counts)):
        log.warnings.append(
            f"Levels that differ only in letter case or spaces were merged in column {column!r}: "
            f"{first(spellings)} became {first(spellings.values())}. If they differ, rename them."
        )
        return tally(shards.derive("events", partial(_respelt, spellings=spellings)), column, log)
    return shards, values, counts


def _added(parts: Sequence[tuple[Values, Ints]]) -> tuple[Values, Ints]:
    values, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    distinct, inverse = np.unique(values, return_inverse=True)
    return distinct, np.bincount(inverse, counts).astype(np.int64)


def _thinned(values: Values, counts: Ints, most: int) -> tuple[Values, Ints]:
    """Quantiles, with both extremes. Each counts the events from itself up to the next."""
    if len(values) <= most:
        return values, counts
    chosen = np.unique(np.searchsorted(np.cumsum(counts), np.linspace(1, counts.sum(), most)))
    return values[chosen], np.add.reduceat(counts, chosen)


def _respellings(words: Values, counts: Ints) -> dict[str, str]:
    commonest: dict[str, str] = {}
    for word in words[np.argsort(-counts, kind="stable")]:
        commonest.setdefault(folded(word), word)
    return {word: commonest[folded(word)] for word in words if commonest[folded(word)] != word}


# The rest runs on the workers.


def _own_marks(events: Events, most: int) -> tuple[Values, Ints, bool]:
    assert events.marks
    return *_thinned(events.marks.values, events.marks.counts, most), len(events.marks.values) > most


def _counts_from(events: Events, edges: Values) -> Ints:
    assert events.marks
    below = np.searchsorted(edges, events.marks.values, side="right") - 1
    return np.bincount(below, events.marks.counts, len(edges)).astype(np.int64)


def _respelt(events: Events, spellings: Mapping[str, str]) -> Events:
    assert events.marks
    words = np.array([spellings.get(word, word) for word in events.marks.values], dtype=object)
    values, inverse = np.unique(words, return_inverse=True)
    return replace(events, marks=Marks(values, inverse.astype(np.int32)[events.marks.codes]))
