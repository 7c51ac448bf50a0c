"""Events in shards on a cluster, as inference sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.data.events import Events, Marks
from mpppfw.inference.distributed.cluster import Cluster, Held
from mpppfw.inference.distributed.design import ShardedDesign
from mpppfw.inference.distributed.pooling import run_pooled
from mpppfw.inference.layout import Layout
from mpppfw.inference.source import Census, LocalSource
from mpppfw.numerics.design import Design, Selection

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class DaskSource:
    census: Census
    shards: Held[Events]
    members: Sequence[Ints]  # for each shard, the positions of its subjects among all
    is_remote: bool = True

    def design(self, layout: Layout) -> Design:
        return ShardedDesign(self.shards, self.members, len(self.census.counts), layout)

    def run_together(self, selection: Selection, jobs: Sequence[Callable[[Selection], R]]) -> list[R]:
        return run_pooled(selection, jobs)


def ship(events: Events, cluster: Cluster) -> DaskSource:
    """Give each of the workers' threads a run of subjects, with about equally many events."""
    census = LocalSource(events).census
    runs = balanced_runs(census.counts, cluster.threads)
    shard = np.repeat(np.arange(len(runs), dtype=np.int32), [len(run) for run in runs])[events.owner]
    rows = np.split(np.argsort(shard, kind="stable"), np.cumsum(np.bincount(shard, minlength=len(runs)))[:-1])
    # Not scattered: scattered data has no recipe, and would be lost with its worker.
    parts = [_part(events, run, own) for run, own in zip(runs, rows, strict=True)]
    return DaskSource(census, cluster.hold("events", _unchanged, parts), runs)


def balanced_runs(sizes: Ints, most: int) -> list[Ints]:
    """Consecutive positions, in at most so many runs of about equal total size."""
    middles = np.cumsum(sizes) - sizes / 2
    cuts = np.searchsorted(middles, np.linspace(0, sizes.sum(), most + 1)[1:-1])
    return [np.arange(start, end) for start, end in pairwise(np.unique([0, *cuts, len(sizes)]))]


def _part(events: Events, subjects: Ints, rows: Ints) -> Events:
    marks = None
    if events.marks is not None:
        used, codes = np.unique(events.marks.codes[rows], return_inverse=True)
        marks = Marks(events.marks.values[used], codes.astype(np.int32))
    owner = (events.owner[rows] - subjects[0]).astype(np.int32)
    return Events(subjects, events.exposure[subjects], owner, events.points[rows], events.domain, marks)


def _unchanged(events: Events) -> Events:
    return events
