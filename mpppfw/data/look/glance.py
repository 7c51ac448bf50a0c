"""What the look at the data works from: each subject's exact extent, and a sample of the rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints, Values
from mpppfw.data.events import Columns
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.messages import counted, first
from mpppfw.data.subjects import Subjects

SAMPLE = 100_000  # rows
ROWS = 5  # that a subject needs before its extent says anything


@dataclass(frozen=True, eq=False)
class Glance:
    """Periodic coordinates are as they were read, since folding would hide a code such as -999."""

    rows: Ints  # (subjects,)
    lows: Floats  # (axes, subjects), infinite for a subject with no events
    highs: Floats
    owner: Ints  # (sample,)
    points: Floats  # (sample, axes)

    @classmethod
    def of(
        cls, owner: Ints, points: Floats, kept: Bools, n_subjects: int, share: float | None = None
    ) -> Self:
        """Of the `kept` rows. The shards of one table must all sample the same `share` of theirs."""
        lows, highs = (np.full((points.shape[1], n_subjects), end) for end in (np.inf, -np.inf))
        rows = np.zeros(n_subjects, np.int64)
        step = max(1 << 18, n_subjects)
        for start in range(0, len(owner), step):  # in pieces, so that nothing large is copied
            piece = slice(start, start + step)
            whose, places, wanted = owner[piece], points[piece], kept[piece]
            if not wanted.all():
                whose, places = whose[wanted], places[wanted]
            whose = whose.astype(np.intp)
            rows += np.bincount(whose, minlength=n_subjects)
            for low, high, values in zip(lows, highs, np.ascontiguousarray(places.T), strict=True):
                np.minimum.at(low, whose, values)
                np.maximum.at(high, whose, values)
        share = SAMPLE / max(rows.sum(), 1) if share is None else share
        if share >= 1:
            chosen = np.flatnonzero(kept)
        else:  # at random, since a stride could fall in step with trials of one length
            runs = np.arange(0, len(owner), 1 / share)
            chosen = (runs + np.random.default_rng(0).random(len(runs)) / share).astype(int)
            chosen = chosen[(chosen < len(owner)) & (np.diff(chosen, prepend=-1) > 0)]
            chosen = chosen[kept[chosen]]
        return cls(rows, lows, highs, owner[chosen], points[chosen])

    @classmethod
    def joined(cls, parts: Sequence[Self], positions: Sequence[Ints], n_subjects: int) -> Self:
        """Of several shards, whose subjects have these `positions` among all."""
        lows, highs = (np.full((len(parts[0].lows), n_subjects), end) for end in (np.inf, -np.inf))
        rows = np.zeros(n_subjects, np.int64)
        for part, places in zip(parts, positions, strict=True):
            rows[places] += part.rows
            lows[:, places] = np.minimum(lows[:, places], part.lows)
            highs[:, places] = np.maximum(highs[:, places], part.highs)
        owner = np.concatenate([places[part.owner] for part, places in zip(parts, positions, strict=True)])
        return cls(rows, lows, highs, owner, np.concatenate([part.points for part in parts]))

    @property
    def n_rows(self) -> int:
        return int(self.rows.sum())

    def reach(self, axis: int) -> tuple[float, float]:
        return float(self.lows[axis].min()), float(self.highs[axis].max())

    def counted(self, in_sample: int, noun: str = "event") -> str:
        """How many rows so many of the sample stand for."""
        if len(self.owner) == self.n_rows:
            return counted(in_sample, noun)
        if in_sample < 10:
            return f"a few {noun}s"
        return f"about {counted(int(float(f'{in_sample * self.n_rows / len(self.owner):.2g}')), noun)}"


@dataclass(frozen=True, eq=False)
class Scene:
    """The events, and what the user has said of them."""

    glance: Glance
    domain: Domain
    subjects: Subjects
    columns: Columns
    marks: Values | None  # the distinct ones, sorted
    outside: int  # rows that were dropped for lying outside the domain
    ranged: Collection[str] | None  # the axes whose range the user gave; None for a ready-made domain

    @property
    def windowed(self) -> Collection[str]:
        """The axes on which each subject has a window of its own."""
        return self.columns.window or ()

    @property
    def axes(self) -> list[tuple[int, Axis]]:
        return list(enumerate(self.domain.axes))

    @property
    def shared_axes(self) -> list[tuple[int, Axis]]:
        """Those on which all subjects are taken to have been watched alike."""
        return [(i, axis) for i, axis in self.axes if not axis.periodic and axis.name not in self.windowed]

    def named(self, positions: Ints) -> str:
        """Such as "2 subjects ('a', 'b')"."""
        return f"{counted(len(positions), 'subject')} ({first(self.subjects.ids[np.sort(positions)], 3)})"

    def example(self, subject: int, axis: int) -> str:
        """Such as "'a' from 0 to 10"."""
        ends = self.glance.lows[axis, subject], self.glance.highs[axis, subject]
        return f"{first(self.subjects.ids[[subject]])} {between(self.domain.axes[axis], *ends)}"


def is_time(axis: Axis) -> bool:
    return bool(axis.clock or axis.unit or re.search("^t$|time|day|sec|min|hour|year", axis.name.casefold()))


def between(axis: Axis, low: float, high: float) -> str:
    ends = (axis.show(end if axis.clock else round(end, _decimals(high - low))) for end in (low, high))
    return "from {} to {}".format(*ends)


def _decimals(width: float) -> int:
    """Enough to show a range of this width to about four digits."""
    return max(0, 3 - int(np.floor(np.log10(width)))) if 0 < width < np.inf else 10
