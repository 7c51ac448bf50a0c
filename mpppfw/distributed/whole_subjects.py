"""Shards that each hold whole subjects, with their columns. Whatever takes `Events` can run on these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.data.events import Columns, Events, Marks, events_of, row_weights, with_rows
from mpppfw.data.subjects import Subjects
from mpppfw.distributed.pool import ShardValues
from mpppfw.distributed.source import DaskSource, balanced_runs

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class WholeSubjects:
    shards: ShardValues[Events]
    positions: Sequence[Ints]  # for each shard, the ascending positions of its subjects among all

    def each(self, function: Callable[[Events], R]) -> R:
        """What `function` would give for all the events, where that has a row for each subject."""
        return self.in_order(self.shards.ask("each", function))

    def in_order(self, parts: Sequence[R]) -> R:
        joined: R = joined_rows(parts, np.argsort(np.concatenate(self.positions)))
        return joined


def regroup(source: DaskSource, columns: Columns) -> WholeSubjects:
    """A subject whose events lie in one shard stays there. The others move, from worker to worker."""
    subjects = source.totals.subjects
    homes, holders = np.zeros((2, len(subjects)), np.int64)
    for shard, own in enumerate(source.positions):
        homes[own] = shard
        holders[own] += 1
    if len(split := np.flatnonzero(holders > 1)):
        for shard, run in enumerate(balanced_runs(subjects.counts[split], len(source.positions))):
            homes[split[run]] = shard
    return gathered(source, columns, [np.flatnonzero(homes == shard) for shard in np.unique(homes)])


def gathered(source: DaskSource, columns: Columns, groups: Sequence[Ints], stride: int = 1) -> WholeSubjects:
    """A shard for each group of ascending positions, with one row in every `stride`."""
    parts = []
    for group in groups:
        holders = [shard for shard, own in enumerate(source.positions) if np.isin(own, group).any()] or [0]
        places = [_places(source.positions[shard], group) for shard in holders]
        parcels = source.shards.only(holders).derive("parcel", partial(_parcel, stride=stride), places)
        table = replace(source.totals.subjects, other_columns={}).take(group)
        parts.append(parcels.merged("subjects", partial(_unpacked, subjects=table, columns=columns)))
    return WholeSubjects(ShardValues(source.shards.client, [part.futures[0] for part in parts]), groups)


def _places(own: Ints, group: Ints) -> Ints:
    """Where in the group each of a shard's subjects is, or -1."""
    return np.where(np.isin(own, group), np.searchsorted(group, own), -1).astype(np.int32)


def joined_rows(parts: Sequence[Any], order: Ints | slice = slice(None)) -> Any:
    """Arrays, data frames, tables of subjects, or dicts of those."""
    import pandas as pd

    if isinstance(parts[0], Subjects):
        columns = [{key: c for key, c in vars(part).items() if isinstance(c, np.ndarray)} for part in parts]
        return Subjects(**joined_rows(columns, order))
    if isinstance(parts[0], dict):
        return {key: joined_rows([part[key] for part in parts], order) for key in parts[0]}
    if isinstance(parts[0], pd.DataFrame):
        return pd.concat(parts).iloc[order].reset_index(drop=True)
    return np.concatenate(parts)[order]


# The rest runs on the workers.


def _parcel(events: Events, places: Ints, stride: int) -> Events:
    """The rows that go to one group, owned by their subjects' places there."""
    if stride > 1 or (places < 0).any():
        events = with_rows(events, np.flatnonzero((places >= 0).take(events.owner))[::stride])
        if events.marks is not None and len(events.marks.values) > len(events.owner):  # a measurement
            used, codes = np.unique(events.marks.codes, return_inverse=True)
            events = replace(events, marks=Marks(events.marks.values[used], codes.astype(np.int32)))
    return replace(events, owner=places.take(events.owner))


def _unpacked(*parcels: Events, subjects: Subjects, columns: Columns) -> Events:
    def joined(column: Sequence[Any]) -> Any:
        return column[0] if len(column) == 1 or column[0] is None else np.concatenate(column)

    marks = None
    if own := [parcel.marks for parcel in parcels if parcel.marks is not None]:
        values = np.unique(np.concatenate([part.values for part in own]))
        codes = [np.searchsorted(values, part.values).astype(np.int32).take(part.codes) for part in own]
        marks = Marks(values, joined(codes))
    owner, points = joined([p.owner for p in parcels]), joined([p.points for p in parcels])
    weights = None
    if any(parcel.weights is not None for parcel in parcels):
        weights = joined([row_weights(parcel) for parcel in parcels])
    return replace(
        events_of(subjects, owner, points, parcels[0].domain, marks), columns=columns, weights=weights
    )
