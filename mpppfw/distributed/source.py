"""Events in shards on a cluster, as inference sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.data.events import Events, Marks, with_subjects
from mpppfw.distributed.design import ShardedDesign
from mpppfw.distributed.pool import ShardValues, WorkerPool
from mpppfw.distributed.pooling import run_pooled
from mpppfw.inference.source import EventTotals, LocalSource
from mpppfw.model.layout import Layout
from mpppfw.numerics.design import Design, Selection

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class DaskSource:
    totals: EventTotals
    shards: ShardValues[Events]
    positions: Sequence[Ints]  # for each shard, the positions of its subjects among all
    is_remote: bool = True

    def design(self, layout: Layout, subjects: Ints | None = None) -> Design:
        if subjects is None:
            return ShardedDesign(self.shards, self.positions, len(self.totals.subjects), layout)
        chosen = {shard: np.flatnonzero(np.isin(own, subjects)) for shard, own in enumerate(self.positions)}
        holders = [shard for shard, rows in chosen.items() if len(rows)] or [0]
        shards = self.shards.only(holders).derive("some", with_subjects, [chosen[s] for s in holders])
        positions = [np.searchsorted(subjects, self.positions[s][chosen[s]]) for s in holders]
        return ShardedDesign(shards, positions, len(subjects), layout)

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        return run_pooled(selection, jobs)


def ship(events: Events, cluster: WorkerPool) -> DaskSource:
    """Give each of the workers' threads a run of subjects, with about equally many events."""
    totals = LocalSource(events).totals
    runs = balanced_runs(totals.subjects.counts, cluster.threads)
    # Not scattered: scattered data has no recipe, and would be lost with its worker.
    return DaskSource(totals, cluster.hold("events", _unchanged, [_part(events, run) for run in runs]), runs)


def balanced_runs(sizes: Ints, most: int) -> list[Ints]:
    """Consecutive positions, in at most so many runs of about equal total size."""
    middles = np.cumsum(sizes) - sizes / 2
    cuts = np.searchsorted(middles, np.linspace(0, sizes.sum(), most + 1)[1:-1])
    return [np.arange(start, end) for start, end in pairwise(np.unique([0, *cuts, len(sizes)]))]


def _part(events: Events, subjects: Ints) -> Events:
    """A measurement can have as many values as there are events, so a shard gets only its own."""
    part = replace(
        with_subjects(events, subjects), subjects=subjects, names=None, truth=None, other_columns={}
    )
    if part.marks is None:
        return part
    used, codes = np.unique(part.marks.codes, return_inverse=True)
    return replace(part, marks=Marks(part.marks.values[used], codes.astype(np.int32)))


def _unchanged(events: Events) -> Events:
    return events
