"""The design of any basis, from its values alone, by dense algebra."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints, Matrix
from mpppfw.numerics import band
from mpppfw.numerics.design import Encoded, theta_rows
from mpppfw.numerics.expected_log import expected_log_square

_ENTRIES_AT_ONCE = 2_000_000


def row_ranges(rows: int, columns: int) -> list[slice]:
    """Runs of rows small enough to hold as a dense matrix."""
    length = max(1, _ENTRIES_AT_ONCE // max(columns, 1))
    return [slice(start, start + length) for start in range(0, rows, length)]


def weighted_gram(values: Any, weights: Floats) -> Floats:
    """Bᵀdiag(w)B, dense."""
    gram = values.T @ (values * weights[:, None])
    return np.asarray(gram if isinstance(gram, np.ndarray) else gram.toarray())


def variances(values: Any, covariance: Floats) -> Floats:
    """diag(BΣBᵀ)."""
    result = np.empty(values.shape[0])
    for rows in row_ranges(*values.shape):
        result[rows] = (values[rows] * (values[rows] @ covariance)).sum(axis=1)
    return result


def _values_at(evaluate: Callable[[Floats], Matrix], points: Floats, size: int) -> Floats:
    values = np.empty((len(points), size))
    for rows in row_ranges(len(points), size):
        part = evaluate(points[rows])
        values[rows] = part if isinstance(part, np.ndarray) else part.toarray()
    return values


class GenericDesign:
    def __init__(self, evaluate: Callable[[Floats], Matrix], size: int, width: int, events: Encoded) -> None:
        members = [events.channel == channel for channel in range(events.n_channels)]
        self._values = [_values_at(evaluate, events.points[member], size) for member in members]
        self._owners = [events.owner[member] for member in members]
        weights = np.ones(len(events.owner)) if events.weights is None else events.weights
        self._weights = [weights[member] for member in members]
        self._n_subjects, self._width = events.n_subjects, width

    def select(self, channels: Ints, weights: Floats) -> "_Selection":
        blocks = []
        for channel, by_subject in zip(channels, weights, strict=True):
            values, by_event = (
                self._values[channel],
                by_subject[self._owners[channel]] * self._weights[channel],
            )
            used = np.flatnonzero(by_event)
            blocks.append((values if len(used) == len(by_event) else values[used], by_event[used]))
        return _Selection(blocks, self._width)

    def expected_logs(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        sums = np.empty((len(channels), self._n_subjects))
        for block, channel in enumerate(channels):
            values, covariance = self._values[channel], band.to_dense(covariances[block])
            logs = expected_log_square(values @ means[block], variances(values, covariance))
            sums[block] = np.bincount(self._owners[channel], logs * self._weights[channel], self._n_subjects)
        return sums

    def subject_sums(
        self, channel: int, thetas: Floats, projection: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        values, owner, weights = self._values[channel], self._owners[channel], self._weights[channel]
        by_event = theta_rows(thetas, rows, self._n_subjects)[owner]
        surface = values @ thetas[0] if len(thetas) == 1 else _own_surfaces(values, thetas, by_event)
        entries = weights / surface, (owner, np.arange(len(owner)))
        sums = sparse.csr_array(entries, shape=(self._n_subjects, len(owner))) @ values
        sums = sums if projection is None else sums @ projection
        return np.bincount(owner, weights * np.log(surface), self._n_subjects).astype(float), np.asarray(sums)


def _own_surfaces(values: Floats, thetas: Floats, owner: Ints) -> Floats:
    """Each event's row of the basis times its owner's coefficients."""
    parts = [np.vecdot(values[rows], thetas[owner[rows]]) for rows in row_ranges(*values.shape)]
    return np.concatenate([np.empty(0), *parts])


@dataclass(frozen=True)
class _Selection:
    blocks: list[tuple[Floats, Floats]]
    width: int

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> tuple[Floats, Floats, Floats]:
        logs, gradients = np.full(len(which), -np.inf), np.zeros(thetas.shape)
        bands = np.zeros((len(which) if curvature else 0, thetas.shape[1], self.width))
        for row, block in enumerate(which):
            values, weights = self.blocks[block]
            surface = values @ thetas[row]
            if (surface > 0).all():
                logs[row], gradients[row] = weights @ np.log(surface), values.T @ (weights / surface)
                if curvature:
                    bands[row] = band.from_matrix(weighted_gram(values, weights / surface**2), self.width)
        return logs, gradients, bands
