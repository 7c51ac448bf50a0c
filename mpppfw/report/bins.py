"""Counting events in cells that split no cell of a rounded coordinate, and so may be unequal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events
from mpppfw.data.geometry.windows import coverage


@dataclass(frozen=True, eq=False)
class Bins:
    edges: Sequence[Floats]  # along each axis of the unit cube

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(cuts) - 1 for cuts in self.edges)

    def numbers(self, points: Floats) -> Ints:
        """The last axis varies fastest."""
        along = [_bin_of(values, cuts) for values, cuts in zip(points.T, self.edges, strict=True)]
        return np.asarray(np.ravel_multi_index(along, self.shape))

    def counts(self, points: Floats, weights: Ints | None) -> Floats:
        return np.bincount(self.numbers(points), weights, prod(self.shape)).reshape(self.shape).astype(float)

    def evened(self, counts: Floats, cells: Sequence[int]) -> Floats:
        """(..., *shape) counts, shared out among equal cells: (..., *cells)."""
        for cuts, n in zip(self.edges, cells, strict=True):
            shares = coverage(np.column_stack([cuts[:-1], cuts[1:]]), np.linspace(0, 1, n + 1))
            counts = np.tensordot(counts, shares / shares.sum(axis=1, keepdims=True), (-len(cells), 0))
        return counts

    def blocks(self, values: Floats, least: int) -> Floats:
        """(..., *shape) values as blocks of pixels, with at least so many pixels along each axis."""
        for axis, cuts in enumerate(self.edges, -len(self.edges)):
            pixels = values.shape[axis] * -(-least // values.shape[axis])
            values = values.take(_bin_of((np.arange(pixels) + 0.5) / pixels, cuts), axis)
        return values


def within_cells(events: Events, rng: np.random.Generator | None = None) -> Events:
    """With each rounded value moved to the middle of its cell or, given `rng`, to anywhere in it."""
    if not any(axis.lattice for axis in events.domain.axes):
        return events
    points = np.array(events.points, dtype=float)
    for values, axis in zip(points.T, events.domain.axes, strict=True):
        if axis.lattice is not None:
            ends = axis.lattice.cells(values)
            low, high = ends if axis.periodic else np.clip(ends, axis.low, axis.high)
            values[:] = low + (high - low) * (0.5 if rng is None else rng.random(len(values)))
    return replace(events, points=points)


def _bin_of(values: Floats, cuts: Floats) -> Ints:
    if np.ptp(np.diff(cuts)) < 1e-12:  # several times faster than a search
        return np.clip((values * (len(cuts) - 1)).astype(np.int64), 0, len(cuts) - 2)
    return np.asarray(np.searchsorted(cuts[1:-1], values, side="right"))
