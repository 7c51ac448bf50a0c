"""Bases as a third party would write them, with `centres` and `evaluate` alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.spatial import KDTree

from mpppfw.plugin import Basis, Floats, Space


@dataclass(frozen=True)
class SparseSplines(Basis):
    """The built-in basis's functions, from SciPy."""

    knots: int = 10

    def centres(self, space: Space) -> list[Floats]:
        return [np.convolve(self._knots()[1:-1], np.ones(3) / 3, mode="valid")] * space.dimensions

    def evaluate(self, space: Space, points: Floats) -> "sparse.csr_array[Any]":
        n, count = len(points), self.knots + 4
        values, columns = np.ones((n, 1)), np.zeros((n, 1), np.int64)
        for at in points.T:
            factor = BSpline.design_matrix(at, self._knots(), 3)
            values = (values[:, :, None] * factor.data.reshape(n, 1, 4)).reshape(n, -1)
            columns = (columns[:, :, None] * count + factor.indices.reshape(n, 1, 4)).reshape(n, -1)
        starts = np.arange(n + 1) * values.shape[1]
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), (n, count**space.dimensions))

    def _knots(self) -> Floats:
        return np.concatenate([[0.0] * 3, np.linspace(0, 1, self.knots + 2), [1.0] * 3])


@dataclass(frozen=True)
class RadialBumps(Basis):
    """Wendland's round bumps, which are no products of one factor for each axis."""

    bumps: int = 14  # along each axis
    radius: float = 2.25  # in spacings; on a square about 16 bumps overlap, as cubic B-splines do

    def centres(self, space: Space) -> list[Floats]:
        return [np.linspace(0, 1, self.bumps)] * space.dimensions

    def evaluate(self, space: Space, points: Floats) -> "sparse.csr_array[Any]":
        grid = np.stack(np.meshgrid(*self.centres(space), indexing="ij"), -1).reshape(-1, space.dimensions)
        reach = self.radius / (self.bumps - 1)
        near = KDTree(points).sparse_distance_matrix(KDTree(grid), reach, output_type="ndarray")
        distance = near["v"] / reach
        values = (1 - distance) ** 4 * (4 * distance + 1)
        values /= np.bincount(near["i"], values)[near["i"]]
        return sparse.csr_array((values, (near["i"], near["j"])), (len(points), len(grid)))
