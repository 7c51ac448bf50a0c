"""Kernel functions centred on a grid of inducing points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Floats, PiecewiseBasis, Space

from ..kernels import Kernel, check_length_scale, correlations

_DEFAULT_POINTS = {1: 24, 2: 14, 3: 8, 4: 5}
_MOST_POINTS = 1000
# Length scales in spacings. With positive coefficients, a longer one costs contrast.
# A shorter one makes steps.
_WIDTH = 0.55
_LEAST_WIDTH = 0.4
_NEGLIGIBLE = 2e-3  # of a function's peak
_CELLS_PER_SPACING = {1: 2, 2: 2, 3: 1, 4: 1}  # the engine's work grows with the number of cells


@dataclass(frozen=True)
class KernelBasis(PiecewiseBasis):
    """Gaussian-process kernels on a grid of inducing points."""

    points: int | Sequence[int] | None = None  # inducing points; one number or one per axis
    kernel: Kernel = "rbf"  # rbf, or matern52 or matern32 for sharper peaks and longer tails
    length_scale: float | Sequence[float] | None = None  # a fraction of the axis; one or one per axis

    def __post_init__(self) -> None:
        if self.points is not None and not all(3 <= n <= _MOST_POINTS for n in np.atleast_1d(self.points)):
            raise InputError(f"basis.points is {self.points}; give numbers from 3 to {_MOST_POINTS}.")
        if self.length_scale is not None:
            check_length_scale("basis.length_scale", self.length_scale)

    def candidates(self, space: Space) -> Sequence[Self]:
        points, scales, _ = zip(*self._axes(space), strict=True)
        return [replace(self, points=points, length_scale=scales)]

    def centres(self, space: Space) -> Sequence[Floats]:
        return [_centres(points, periodic) for points, _, periodic in self._axes(space)]

    def pieces(self, space: Space) -> Sequence[Floats]:
        return [
            _pieces(self.kernel, *axis, _CELLS_PER_SPACING[space.dimensions]) for axis in self._axes(space)
        ]

    def _axes(self, space: Space) -> list[tuple[int, float, bool]]:
        """Each axis's points, length scale and periodicity. Either of the first two implies the other."""
        counts: tuple[int | None, ...] = space.per_axis(self.points, "basis.points")
        scales: tuple[float | None, ...] = space.per_axis(self.length_scale, "basis.length_scale")
        axes = []
        for name, points, scale, periodic in zip(space.names, counts, scales, space.periodic, strict=True):
            if points is None and scale is not None:
                points = min(max(round(_WIDTH / scale), 3) + (0 if periodic else 2), _MOST_POINTS)
            points = points or _DEFAULT_POINTS[space.dimensions]
            spacings = _spacings(points, periodic)
            if scale is None:
                scale = _WIDTH / spacings
            if scale * spacings < _LEAST_WIDTH:
                raise InputError(
                    f"basis.length_scale is {scale:g} along {name}, too short for {points} inducing "
                    f"points. Give more than {_LEAST_WIDTH / spacings:.3g}, or leave basis.points out."
                )
            axes.append((points, scale, periodic))
        return axes


def _spacings(points: int, periodic: bool) -> int:
    return points if periodic else points - 2


def _centres(points: int, periodic: bool) -> Floats:
    """The outermost lie half a spacing beyond the edges, so that a surface can slope there."""
    return (np.arange(points) + (0.5 if periodic else -0.5)) / _spacings(points, periodic)


@lru_cache(maxsize=32)
def _pieces(
    kernel: Kernel, points: int, length_scale: float, periodic: bool, cells_per_spacing: int
) -> Floats:
    """k(y, z) / Σ k(y, z'), interpolated by a cubic in each cell. The division keeps a constant flat."""
    cells = round(cells_per_spacing * _spacings(points, periodic))
    t = np.array([0, 1 - 0.5**0.5, 0.5**0.5, 1])  # Chebyshev's nodes, stretched so that the cubics join
    at = (np.arange(cells)[:, None] + t) / cells
    values = correlations(kernel, at.ravel(), _centres(points, periodic), length_scale, periodic)
    values /= values.sum(axis=1, keepdims=True)
    # Exact zeros in the tails narrow the band of the engine's matrices.
    values[values < _NEGLIGIBLE * values.max(axis=0)] = 0
    bernstein = np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    values = values.reshape(cells, 4, points).transpose(0, 2, 1)
    pieces = values.copy()
    pieces[:, :, 1:3] = np.maximum(values @ np.linalg.inv(bernstein)[:, 1:3], 0)
    pieces /= pieces.sum(axis=1, keepdims=True)
    pieces.flags.writeable = False
    return pieces
