"""How well the intensities of a view are known, and how far a map fades for it."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
from scipy.ndimage import zoom

from mpppfw.arrays import Floats
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.report.grid import Grid, cell_centres, filled, in_domain
from mpppfw.results.squares import matching_gaussian, share_quantile, square_quantile

LEVEL = 0.95
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
_DRAWS = 128  # they give a standard deviation to about 6%
_DRAWN_CELLS = {2: (64, 24), 3: (24, 24, 12), 4: (14, 14, 8, 8)}  # by the number of axes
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


class RelativeVariances:
    """Each intensity's posterior variance over its squared mean, in the cells of any view.

    The marks are followed by their total, since their errors go together where members vary.
    """

    def __init__(self, grid: Grid, surfaces: Surfaces) -> None:
        self._grid, self._surfaces = grid, surfaces
        self.along = cache(self._along)

    def _along(self, positions: tuple[int, ...]) -> Floats:
        """(clusters, marks + 1, *cells of these axes)."""
        cells = [self._grid.rates.shape[2 + position] for position in positions]
        if len(positions) < len(self._grid.domain.axes):
            return resized(self._from_draws[positions], cells)
        each = _with_total(self._surfaces, cell_centres(cells))
        return np.asarray(each.variance / np.maximum(each.mean**2, 1e-300)).reshape(
            *each.mean.shape[:2], *cells
        )

    @cached_property
    def _from_draws(self) -> dict[tuple[int, ...], Floats]:
        """The variance of an integral over the other axes needs covariances, which whole draws carry."""
        surfaces, domain = self._surfaces, self._grid.domain
        axes, finest = range(len(domain.axes)), np.array(_DRAWN_CELLS[len(domain.axes)])
        shrink = min(1, _MOST_DRAWN / (_DRAWS * surfaces.scales.size * finest.prod())) ** (1 / len(axes))
        cells = np.maximum(4, finest * shrink).astype(int).tolist()
        points, rng = cell_centres(cells), np.random.default_rng(0)
        inside = in_domain(domain, points).reshape(cells)
        views = [view for n in (1, 2) if n < len(axes) for view in combinations(axes, n)]
        summed = {view: tuple(axis - len(axes) for axis in axes if axis not in view) for view in views}
        moments: dict[tuple[int, ...], Any] = dict.fromkeys(views, 0.0)
        for draws in row_ranges(_DRAWS, surfaces.scales.size * len(points) // 2):
            values = surfaces.intensity_given(
                surfaces.draw_coefficients(len(range(_DRAWS)[draws]), rng), points
            )
            values = values.reshape(*values.shape[:3], *cells) * inside
            for view in views:
                integrals = values.sum(axis=summed[view])
                integrals = np.concatenate([integrals, integrals.sum(axis=2, keepdims=True)], axis=2)
                moments[view] += np.array([integrals.sum(axis=0), (integrals**2).sum(axis=0)]) / _DRAWS
        return {
            view: filled(
                np.maximum(second / np.maximum(first**2, 1e-300) - 1, 0),
                np.asarray(inside.any(axis=summed[view])),
            )
            for view, (first, second) in moments.items()
        }


def _with_total(surfaces: Surfaces, points: Floats) -> Uncertain:
    """Each mark's intensity and then their sum, over that sum's mean: (clusters, marks + 1, points)."""
    root, noise = surfaces.moments(points)
    unit = np.maximum((root**2 + noise).sum(axis=1, keepdims=True), 1e-300)
    mean, variance = (root**2 + noise) / unit, 2 * noise / unit * (2 * root**2 + noise) / unit
    total = variance.sum(axis=1)
    if surfaces.shifts is not None and root.shape[1] > 1:
        design = surfaces.layout.evaluate(points)
        for k, shifts in enumerate(surfaces.shifts):
            moves = (design @ shifts.reshape(-1, shifts.shape[-1]).T).T.reshape(*shifts.shape[:2], -1)
            slopes = (
                2
                * root[k]
                * moves
                * np.sqrt(np.outer(surfaces.scales[k], surfaces.baseline_at(points)))
                / unit[k]
            )
            total[k] += (slopes.sum(axis=1) ** 2 - (slopes**2).sum(axis=1)).sum(axis=0)  # to first order
    return Uncertain(
        np.concatenate([mean, np.ones_like(unit)], axis=1),
        np.concatenate([variance, total[:, None].clip(0)], axis=1),
    )


def resized(values: Floats, cells: list[int]) -> Floats:
    """(..., *cells), by linear interpolation between the centres of the cells."""
    leading = values.ndim - len(cells)
    factors = [1] * leading + list(np.divide(cells, values.shape[leading:]))
    return np.asarray(zoom(values, factors, order=1, mode="nearest", grid_mode=True))


def certainty(errors: Floats, clear: Floats | float) -> Floats:
    """An opacity: 1 for relative errors up to `clear`, and 0 from twice that."""
    return np.asarray(np.clip(2 - errors / clear, 0, 1))
