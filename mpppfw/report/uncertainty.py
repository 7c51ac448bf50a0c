"""How well the intensities of a view are known, and how far a map fades for it."""

from dataclasses import dataclass
from math import prod
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.ndimage import zoom

from mpppfw.arrays import Floats
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.report.grid import Grid, filled
from mpppfw.results.cells import cell_numbers
from mpppfw.results.squares import matching_gaussian, share_quantile, square_quantile

LEVEL = 0.95
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
_DRAWS = 128  # they give a standard deviation to about 6%
_DRAWN_CELLS = {1: (100, 12), 2: (24, 10)}  # by the view's axes: cells along each, and along each other axis
_MOST_DRAWN = 3e7  # values of all draws together, which bounds the time


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Independent positive quantities, each taken for the square of a Gaussian with its mean and variance."""

    mean: Floats
    variance: Floats

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.mean[index], self.variance[index])

    def times(self, factor: Floats) -> Self:
        return type(self)(self.mean * factor, self.variance * factor**2)

    def sum(self, axis: int) -> Self:
        return type(self)(self.mean.sum(axis), self.variance.sum(axis))

    def others(self, axis: int) -> Self:
        """For each entry, the sum of the others along the axis."""
        mean, variance = (part.sum(axis, keepdims=True) for part in (self.mean, self.variance))
        return type(self)(np.maximum(mean - self.mean, 0), np.maximum(variance - self.variance, 0))

    @property
    def roots(self) -> tuple[Floats, Floats]:
        return matching_gaussian(self.mean, self.variance)

    def interval(self) -> tuple[Floats, Floats]:
        low, high = (square_quantile(*self.roots, tail) for tail in _TAILS)
        return low, high

    def share_interval(self, rest: "Uncertain") -> tuple[Floats, Floats]:
        """Of self / (self + rest)."""
        low, high = (share_quantile(self.roots, rest.roots, tail) for tail in _TAILS)
        return low, high

    def share_error(self, rest: "Uncertain") -> Floats:
        """The standard deviation of that share, to first order."""
        total = self.mean + rest.mean
        parts = self.variance * (rest.mean / total) ** 2 + rest.variance * (self.mean / total) ** 2
        return np.asarray(np.sqrt(parts) / total)


def relative_variances(grid: Grid, positions: tuple[int, ...]) -> Floats:
    """Each intensity's posterior variance over its squared mean: (clusters, marks, *cells of the view)."""
    cells = [grid.rates.shape[2 + position] for position in positions]
    if len(positions) < len(grid.domain.axes):
        return resized(_from_draws(grid, positions), cells)
    centres = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in cells), indexing="ij"), axis=-1)
    mean, variance = grid.result.surfaces.moments(centres.reshape(-1, len(cells)))
    noise = variance / np.maximum(mean**2 + variance, 1e-300)
    return np.asarray(2 * noise * (2 - noise)).reshape(*mean.shape[:2], *cells)


def resized(values: Floats, cells: list[int]) -> Floats:
    """(..., *cells), by linear interpolation between the centres of the cells."""
    leading = values.ndim - len(cells)
    factors = [1] * leading + list(np.divide(cells, values.shape[leading:]))
    return np.asarray(zoom(values, factors, order=1, mode="nearest", grid_mode=True))


def certainty(errors: Floats, clear: Floats | float) -> Floats:
    """An opacity: 1 for relative errors up to `clear`, and 0 from twice that."""
    return np.asarray(np.clip(2 - errors / clear, 0, 1))


def _from_draws(grid: Grid, positions: tuple[int, ...]) -> Floats:
    """The variance of an integral over the other axes needs covariances, which whole draws carry."""
    surfaces, (shown, summed) = grid.result.surfaces, _DRAWN_CELLS[len(positions)]
    cells = np.array([shown if axis in positions else summed for axis in range(len(grid.domain.axes))])
    shrink = min(1, _MOST_DRAWN / (_DRAWS * surfaces.scales.size * cells.prod())) ** (1 / len(cells))
    cells = np.maximum(4, cells * shrink).astype(int)
    points, weights = grid.domain.quadrature([np.linspace(0, 1, n + 1) for n in cells], 1)
    shape = cells[list(positions)].tolist()
    numbers = cell_numbers(points[:, positions], shape)
    adding = sparse.csr_array((weights, (numbers, np.arange(len(points)))), (prod(shape), len(points)))
    rng, moments = np.random.default_rng(0), np.zeros((2, prod(shape), surfaces.scales.size))
    for draws in row_ranges(_DRAWS, surfaces.scales.size * len(points) // 2):
        n = len(range(_DRAWS)[draws])
        values = surfaces.intensity_given(surfaces.draw_coefficients(n, rng), points)
        sums = (adding @ values.reshape(-1, len(points)).T).reshape(prod(shape), n, -1)
        moments += [sums.sum(axis=1), (sums**2).sum(axis=1)]
    first, second = moments / _DRAWS
    relative = np.maximum(second / np.maximum(first**2, 1e-300) - 1, 0).T
    reached = np.bincount(numbers, minlength=prod(shape)).reshape(shape) > 0
    return filled(relative.reshape(*surfaces.scales.shape, *shape), reached)
