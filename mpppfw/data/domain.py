"""The observation window, and its map onto the unit cube."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpppfw.arrays import Bools, Floats


@dataclass(frozen=True)
class Axis:
    """One coordinate, with its range in the user's units."""

    name: str
    low: float
    high: float
    periodic: bool = False


@dataclass(frozen=True)
class Domain:
    """The window in which every subject was observed."""

    axes: tuple[Axis, ...]

    @property
    def bounds(self) -> Floats:
        """Low and high of each axis: (axes, 2)."""
        return np.array([[axis.low, axis.high] for axis in self.axes], dtype=float)

    @property
    def is_plain_box(self) -> bool:
        """Whether the window fills the unit cube, and equal parts of the cube have equal area."""
        return True

    @property
    def measure(self) -> float:
        """Length, area or volume, in the user's units."""
        return float(np.prod(np.diff(self.bounds)))

    def extended(self, axes: Sequence[Axis]) -> "Domain":
        """The product of this window and further axes, such as a continuous mark."""
        return replace(self, axes=(*self.axes, *axes))

    def contains(self, points: Floats) -> Bools:
        low, high = self.bounds.T
        return np.asarray(((points >= low) & (points <= high)).all(axis=1))

    def to_unit(self, points: Floats) -> Floats:
        low, high = self.bounds.T
        return np.asarray((points - low) / (high - low))

    def from_unit(self, points: Floats) -> Floats:
        low, high = self.bounds.T
        return np.asarray(low + points * (high - low))

    def quadrature(self, breaks: Sequence[Floats], order: int) -> tuple[Floats, Floats]:
        """Points of the unit cube and weights that sum to `measure`.

        `breaks` cuts each axis of the cube into cells, from 0 to 1. The rule integrates a function that is
        a polynomial of degree 2 * order - 1 along each axis within each cell.
        """
        nodes, weights = np.polynomial.legendre.leggauss(order)
        at = [(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel() for edges in breaks]
        sizes = [(np.diff(edges)[:, None] * weights / 2).ravel() for edges in breaks]
        points = np.stack(np.meshgrid(*at, indexing="ij"), axis=-1).reshape(-1, len(breaks))
        return points, np.prod(np.meshgrid(*sizes, indexing="ij"), axis=0).ravel() * self.measure
