"""Holding out a share of events that only the workers have."""

from contextlib import ExitStack
from copy import deepcopy
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.events import Events
from mpppfw.data.thin import thin
from mpppfw.distributed.scanned import ScannedEvents, source_of, whole_subjects
from mpppfw.distributed.source import DaskSource


def thin_scanned(
    events: ScannedEvents, fraction: float, rng: np.random.Generator
) -> tuple[ScannedEvents, ScannedEvents]:
    """As `thin`. Unless a row stands for several events, the same events are held out as there."""
    totals, whole = source_of(events, None).totals, whole_subjects(events)
    starts = np.cumsum(events.counts) - events.counts
    own = [
        (starts[positions], each)
        for positions, each in zip(whole.positions, rng.spawn(len(whole.positions)), strict=True)
    ]
    both = whole.shards.derive("thin", partial(_thin, fraction=fraction, stream=rng.bit_generator), own)

    def part(index: int, share: float) -> ScannedEvents:
        shards = both.derive("part", itemgetter(index))
        counts, marks = zip(*shards.ask("counts", partial(_counts, levels=totals.mark_values)), strict=True)
        subjects = replace(totals.subjects, exposure=events.exposure * share, counts=whole.in_order(counts))
        source = DaskSource(
            replace(totals, subjects=subjects, mark_counts=np.sum(marks, axis=0)), shards, whole.positions
        )
        return replace(events, _source=source, _resources=ExitStack())

    return part(0, 1 - fraction), part(1, fraction)


# The rest runs on the workers.


def _thin(
    events: Events, own: tuple[Ints, np.random.Generator], fraction: float, stream: np.random.BitGenerator
) -> tuple[Events, Events]:
    starts, rng = own
    draws = None if events.weights is not None else _stretches(stream, starts, events.counts)
    return thin(events, fraction, rng, draws)


def _stretches(stream: np.random.BitGenerator, starts: Ints, lengths: Ints) -> Floats:
    """Each subject's part of the uniform numbers that the stream gives for all subjects' events."""
    stream, place, parts = deepcopy(stream), 0, []
    assert isinstance(stream, np.random.PCG64)
    rng = np.random.Generator(stream)
    for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
        stream.advance(start - place)
        parts.append(rng.random(length))
        place = start + length
    return np.concatenate(parts)


def _counts(events: Events, levels: Values) -> tuple[Ints, Ints]:
    """By subject, and by mark. Where the `levels` are quantiles, each counts the marks up to the next."""
    if events.marks is None:
        return events.counts, np.zeros(0, np.int64)
    below = np.searchsorted(levels, events.marks.values, side="right") - 1
    return events.counts, np.bincount(below, events.marks.counts, len(levels)).astype(np.int64)
