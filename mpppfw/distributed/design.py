"""The design of sharded events. Each operation runs on every shard; sums are added and rows are stitched."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pyarrow as pa
from scipy import sparse

from mpppfw.arrays import Bools, Floats, Ints, Values
from mpppfw.data.events import Events
from mpppfw.distributed.pool import ShardValues
from mpppfw.model.layout import Layout
from mpppfw.numerics import band
from mpppfw.numerics.design import Design, Selection, theta_rows


@dataclass(frozen=True, eq=False)
class Overlaps:
    """The entries of a band where two basis functions overlap. No others matter to a sum over events."""

    mask: Bools  # (functions, width)

    @classmethod
    def of(cls, layout: Layout) -> "Overlaps":
        if (pieces := layout.survey.pieces) is None:
            return cls(np.add.outer(np.arange(layout.size), np.arange(layout.width)) < layout.size)
        alive = [sparse.csr_array(axis.any(axis=2) * 1.0) for axis in pieces.axes]
        pairs = reduce(partial(sparse.kron, format="csr"), [cells.T @ cells for cells in alive])
        return cls(band.from_matrix(pairs, layout.width) > 0)

    def pack(self, bands: Floats) -> Floats:
        return bands[:, self.mask]

    def unpack(self, entries: Floats) -> Floats:
        bands = np.zeros((len(entries), *self.mask.shape))
        bands[:, self.mask] = entries
        return bands


@dataclass(frozen=True, eq=False)
class _Weights:
    """(blocks, subjects) weights without their zeros, which are most of them."""

    n_subjects: int
    given: Values  # a bit for each weight
    values: Floats

    @classmethod
    def pack(cls, weights: Floats) -> "_Weights":
        given = weights != 0
        return cls(weights.shape[1], np.packbits(given, axis=1), weights[given])

    def unpack(self) -> Floats:
        given = np.unpackbits(self.given, axis=1, count=self.n_subjects).astype(bool)
        weights = np.zeros(given.shape)
        weights[given] = self.values
        return weights


class ShardedDesign:
    """It changes no state, so threads may share it."""

    def __init__(
        self, shards: ShardValues[Events], positions: Sequence[Ints], n_subjects: int, layout: Layout
    ) -> None:
        """`positions` holds, for each shard, the positions of its subjects among all."""
        self._positions, self._n_subjects, self._overlaps = positions, n_subjects, Overlaps.of(layout)
        self._designs = shards.derive("design", partial(_design, layout=layout))

    def select(self, channels: Ints, weights: Floats) -> "_ShardedSelection":
        own = [_Weights.pack(weights[:, positions]) for positions in self._positions]
        selections = self._designs.derive("select", partial(_select, channels=channels), own)
        return _ShardedSelection(selections, self._overlaps)

    def expected_logs(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        entries = self._overlaps.pack(covariances)
        task = partial(_expected_logs, channels=channels, means=means, entries=entries)
        return np.ascontiguousarray(self._stitched(self._designs.ask("logs", task)).T)

    def subject_sums(
        self, channel: int, thetas: Floats, projection: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        rows = theta_rows(thetas, rows, self._n_subjects)
        needed = (np.unique(rows[positions], return_inverse=True) for positions in self._positions)
        own = [(thetas[used], renumbered.astype(np.int32)) for used, renumbered in needed]
        task = partial(_subject_sums, channel=channel, projection=projection)
        sums = self._stitched(self._designs.ask("scores", task, own))
        return sums[:, 0], sums[:, 1:]

    def _stitched(self, parts: Sequence[Floats]) -> Floats:
        """A row for each subject. One whose events lie in several shards gets the sum of its rows."""
        rows = np.zeros((self._n_subjects, parts[0].shape[1]))
        for positions, part in zip(self._positions, parts, strict=True):
            rows[positions] += part
        return rows


@dataclass(frozen=True, eq=False)
class _ShardedSelection:
    selections: ShardValues[tuple[Selection, Overlaps]]
    overlaps: Overlaps

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> tuple[Floats, Floats, Floats]:
        parts = self.selections.ask(
            "expand", partial(_expand, which=which, thetas=thetas, curvature=curvature)
        )
        with np.errstate(
            invalid="ignore", over="ignore"
        ):  # a surface that is not positive has no finite sums
            logs, gradients, entries = (reduce(np.add, sums) for sums in zip(*parts, strict=True))
        return logs, gradients, self.overlaps.unpack(entries)


# The rest runs on the workers.


def _design(events: Events, layout: Layout) -> tuple[Design, Overlaps]:
    pa.default_memory_pool().release_unused()  # Arrow keeps what the files were read into, for reuse
    return layout.design(events), Overlaps.of(layout)


def _select(shard: tuple[Design, Overlaps], weights: _Weights, channels: Ints) -> tuple[Selection, Overlaps]:
    design, overlaps = shard
    return design.select(channels, weights.unpack()), overlaps


def _expand(
    shard: tuple[Selection, Overlaps], which: Ints, thetas: Floats, curvature: bool
) -> tuple[Floats, Floats, Floats]:
    selection, overlaps = shard
    logs, gradients, bands = selection.expand(which, thetas, curvature)
    return logs, gradients, overlaps.pack(bands)


def _expected_logs(shard: tuple[Design, Overlaps], channels: Ints, means: Floats, entries: Floats) -> Floats:
    design, overlaps = shard
    return design.expected_logs(channels, means, overlaps.unpack(entries)).T


def _subject_sums(
    shard: tuple[Design, Overlaps], own: tuple[Floats, Ints], channel: int, projection: Floats | None
) -> Floats:
    return np.column_stack(shard[0].subject_sums(channel, own[0], projection, own[1]))
