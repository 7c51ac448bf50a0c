"""The design of a local basis that has no polynomial pieces: its values, as sparse rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints, Matrix
from mpppfw.numerics import sparse_kernels
from mpppfw.numerics.design import Encoded, theta_rows
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.numerics.simd import LANES
from mpppfw.numerics.sparse_kernels import Rows


class SparseDesign:
    def __init__(self, evaluate: Callable[[Floats], Matrix], size: int, width: int, events: Encoded) -> None:
        weights = np.ones(len(events.owner)) if events.weights is None else events.weights
        members = (events.channel == channel for channel in range(events.n_channels))
        self._rows = [_rows(evaluate, size, events.points[m], events.owner[m], weights[m]) for m in members]
        self._longest = max(int(np.diff(rows.pattern_starts).max(initial=0)) for rows in self._rows)
        self._n_subjects, self._size, self._width = events.n_subjects, size, width

    def select(self, channels: Ints, weights: Floats) -> "_Selection":
        blocks: list[tuple[Rows, Ints, Floats]] = []
        for channel, by_subject in zip(channels, weights, strict=True):
            rows = self._rows[channel]
            chosen = np.flatnonzero((by_subject > 0).take(rows.owners))
            blocks.append((rows, chosen, by_subject[rows.owners[chosen]] * rows.weights[chosen]))
        return _Selection(blocks, self._width, self._longest)

    def expected_logs(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        sums, work = np.zeros((len(channels), self._n_subjects)), _work_space(self._longest)
        for block, channel in enumerate(channels):
            rows, gaussian = self._rows[channel], (_plain(means[block]), _plain(covariances[block]))
            sparse_kernels.expected_logs(rows, *gaussian, sums[block], np.ones((2, len(rows.weights))), work)
        return sums

    def subject_sums(
        self, channel: int, thetas: Floats, projection: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        own, rows = self._rows[channel], theta_rows(thetas, rows, self._n_subjects)
        values, sums = np.empty(len(own.owners)), np.zeros((self._n_subjects, self._size))
        sparse_kernels.subject_sums(own, _plain(thetas), rows, values, sums)
        logs = np.bincount(own.owners, own.weights[:-LANES] * np.log(values), self._n_subjects)
        return logs.astype(float), sums if projection is None else sums @ projection


@dataclass(frozen=True)
class _Selection:
    blocks: list[tuple[Rows, Ints, Floats]]  # each with its chosen events and their weights
    width: int
    longest: int

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> tuple[Floats, Floats, Floats]:
        logs, gradients = np.full(len(which), -np.inf), np.zeros(thetas.shape)
        bands = np.zeros((len(which), thetas.shape[1] if curvature else 0, self.width))
        work = _work_space(self.longest)
        for row, block in enumerate(which):
            rows, chosen, weights = self.blocks[block]
            values = np.empty(len(chosen))
            sparse_kernels.expand(
                rows, chosen, weights, _plain(thetas[row]), values, gradients[row], bands[row], work
            )
            if (values > 0).all():
                logs[row] = weights @ np.log(values)
        return logs, gradients, bands if curvature else np.zeros((0, thetas.shape[1], self.width))


def _rows(
    evaluate: Callable[[Floats], Matrix], size: int, points: Floats, owners: Ints, weights: Floats
) -> Rows:
    parts = [sparse.csr_array(evaluate(points[rows])) for rows in row_ranges(len(points), size)]
    values = sparse.csr_array(sparse.vstack(parts, format="csr") if parts else (0, size))
    values.sum_duplicates()  # which also sorts the columns
    # A sum of random 64-bit numbers, one for each column, tells the patterns apart.
    codes = np.random.default_rng(0).integers(-(2**63), 2**63, size)
    present = sparse.csr_array((np.ones(values.nnz, np.int64), values.indices, values.indptr), values.shape)
    keys = np.asarray(present @ codes)
    order = np.argsort(keys, kind="stable")
    values, keys, is_first = values[order], keys[order], np.ones(len(order), dtype=bool)
    is_first[1:] = keys[1:] != keys[:-1]
    patterns = values[np.flatnonzero(is_first)]
    numbers = values.indptr, np.cumsum(is_first) - 1, patterns.indptr, patterns.indices, owners[order]
    starts, pattern, pattern_starts, columns, owners = (n.astype(np.int64) for n in numbers)
    entries, weights = (np.r_[a, np.zeros(LANES)] for a in (values.data, weights[order]))
    return Rows(entries, starts, pattern, pattern_starts, columns, owners, weights)


def _plain(array: Floats) -> Floats:
    return np.require(array, np.float64, ["C", "W"])


def _work_space(longest: int) -> Floats:
    return np.zeros((longest + 2, (longest // LANES + 2) * LANES))
