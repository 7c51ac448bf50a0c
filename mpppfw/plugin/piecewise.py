"""The fast path for bases: products of piecewise polynomials, one factor per axis."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mpppfw.arrays import Floats, Matrix
from mpppfw.plugin.contracts import Basis, Space


@dataclass(frozen=True)
class PiecewiseBasis(Basis):
    """A basis that gets `evaluate`, an exact M, compiled kernels and a wide chamber from `pieces` alone."""

    compiled: bool = field(default=True, kw_only=True)  # False takes the generic path, for comparison

    @abstractmethod
    def pieces(self, space: Space) -> Sequence[Floats]:
        """For each axis, its functions on equal cells: (cells, functions, degree + 1).

        The entries are Bernstein coefficients, none negative, and every axis has the same degree.
        """

    def evaluate(self, space: Space, points: Floats) -> Matrix:
        from mpppfw.numerics.bernstein import tensor_design

        return tensor_design(self.pieces(space), points)

    def gram(self, space: Space) -> Matrix:
        from mpppfw.numerics.bernstein import tensor_gram

        return tensor_gram(self.pieces(space))

    def breakpoints(self, space: Space) -> Sequence[Floats]:
        return [np.linspace(0, 1, len(pieces) + 1) for pieces in self.pieces(space)]
