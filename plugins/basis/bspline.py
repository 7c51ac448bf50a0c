"""Tensor-product B-splines on equally spaced knots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Floats, PiecewiseBasis, Space

_DEFAULT_KNOTS = {1: 20, 2: 10, 3: 4, 4: 1}
_LADDERS = {1: (5, 10, 20, 40, 80), 2: (3, 6, 10, 15, 22), 3: (1, 2, 4, 6), 4: (0, 1, 2)}
_MOST_KNOTS = 1000
_HIGHEST_DEGREE = 9


@dataclass(frozen=True)
class BSpline(PiecewiseBasis):
    """Tensor-product B-splines."""

    knots: int | Sequence[int] | Literal["auto"] | None = None  # interior knots on each axis
    degree: int = 3  # of the polynomial pieces

    def __post_init__(self) -> None:
        if not 0 <= self.degree <= _HIGHEST_DEGREE:
            raise InputError(f"basis.degree is {self.degree}; give a number from 0 to {_HIGHEST_DEGREE}.")
        if self.knots is not None and not isinstance(self.knots, str):
            counts = np.atleast_1d(self.knots)
            if ((counts < 0) | (counts > _MOST_KNOTS)).any():
                raise InputError(
                    f"basis.knots is {self.knots}; give numbers from 0 to {_MOST_KNOTS}, or auto."
                )

    def candidates(self, space: Space) -> Sequence[Self]:
        if isinstance(self.knots, str):
            return [replace(self, knots=knots) for knots in _LADDERS[space.dimensions]]
        return [replace(self, knots=_DEFAULT_KNOTS[space.dimensions]) if self.knots is None else self]

    def centres(self, space: Space) -> Sequence[Floats]:
        return [_centres(cells, self.degree, periodic) for cells, periodic in self._axes(space)]

    def pieces(self, space: Space) -> Sequence[Floats]:
        return [_pieces(cells, self.degree, periodic) for cells, periodic in self._axes(space)]

    def _axes(self, space: Space) -> list[tuple[int, bool]]:
        knots = (
            _DEFAULT_KNOTS[space.dimensions]
            if self.knots is None or isinstance(self.knots, str)
            else self.knots
        )
        counts: tuple[int, ...] = space.per_axis(knots, "basis.knots")
        return [(int(count) + 1, periodic) for count, periodic in zip(counts, space.periodic, strict=True)]


def _knot_vector(cells: int, degree: int, periodic: bool) -> Floats:
    """In units of cells. The end knots repeat unless the axis wraps around."""
    knots = np.arange(-degree, cells + degree + 1, dtype=float)
    return knots if periodic else np.clip(knots, 0, cells)


def _centres(cells: int, degree: int, periodic: bool) -> Floats:
    """Greville's abscissae: with these as coefficients, the spline is the identity."""
    if periodic or degree == 0:
        return (np.arange(cells) + (0.5 if degree % 2 == 0 else 0.0)) / cells
    knots = _knot_vector(cells, degree, periodic)
    return np.convolve(knots[1:-1], np.ones(degree), mode="valid") / (degree * cells)


@lru_cache(maxsize=32)
def _pieces(cells: int, degree: int, periodic: bool) -> Floats:
    """De Boor's recurrence at a cell's two ends, which is the blossom, gives the Bernstein coefficients."""
    knots, cell = _knot_vector(cells, degree, periodic), np.arange(cells)
    count = cells if periodic else cells + degree
    pieces = np.zeros((cells, count, degree + 1))
    for k in range(degree + 1):
        rows = np.tile(np.eye(degree + 1), (cells, 1, 1))
        for level in range(1, degree + 1):
            first = cell[:, None] + np.arange(level, degree + 1)
            left, right = knots[first], knots[first + degree + 1 - level]
            share = ((cell[:, None] + (level <= k) - left) / (right - left))[:, :, None]
            rows = (1 - share) * rows[:, :-1] + share * rows[:, 1:]
        for local in range(degree + 1):
            function = cell + local - (degree // 2 if periodic else 0)
            pieces[cell, function % count, k] += rows[:, 0, local]
    pieces.flags.writeable = False
    return pieces
