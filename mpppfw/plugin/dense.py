"""The conformance kit's small problems, in dense algebra that is independent of the engine."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Matrix
from mpppfw.numerics.bernstein import control_points
from mpppfw.plugin.batch import DenseBatch, box_newton_step
from mpppfw.plugin.contracts import Objective, Space
from mpppfw.plugin.piecewise import PiecewiseBasis


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)


@dataclass(frozen=True)
class QuadraticSplines(PiecewiseBasis):
    """The kit's own basis. Its axes differ in size, to expose functions in the wrong order."""

    cells: int = 5

    def centres(self, space: Space) -> Sequence[Floats]:
        return [
            (np.arange(cells) + 0.5) / cells if periodic else (np.arange(cells + 2) - 0.5) / cells
            for cells, periodic in enumerate(space.periodic, self.cells)
        ]

    def pieces(self, space: Space) -> Sequence[Floats]:
        axes = []
        for cells, periodic in enumerate(space.periodic, self.cells):
            pieces, cell = np.zeros((cells, cells if periodic else cells + 2, 3)), np.arange(cells)
            for offset, piece in enumerate([[0.5, 0, 0], [0.5, 1, 0.5], [0, 0, 0.5]], -periodic):
                pieces[cell, (cell + offset) % pieces.shape[1]] += piece
            axes.append(pieces)
        return axes


class DenseObjective:
    """J(θ) = Σ log (Bθ)² − θᵀAθ, where A holds the exposure and a ridge towards the mean."""

    floor = 1e-3

    def __init__(self, basis: PiecewiseBasis, space: Space, points: Floats) -> None:
        self.design = dense(basis.evaluate(space, points))
        self.size = self.design.shape[1]
        self.quadratic = (
            max(len(points), 1) * dense(basis.gram(space)) + (np.eye(self.size) - 1 / self.size) / 4
        )
        self._control_points = control_points(basis.pieces(space))

    def chamber(self) -> tuple[Matrix, Floats]:
        return self._control_points, self.floor * (self._control_points @ np.ones(self.size))

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        surface, pull = self.design @ theta, self.quadratic @ theta
        if not (surface > 0).all():
            return -np.inf, np.zeros(self.size)
        return float(2 * np.log(surface).sum() - theta @ pull), 2 * (self.design.T @ (1 / surface) - pull)

    def hessian(self, theta: Floats) -> Floats:
        scaled = self.design / (self.design @ theta)[:, None]
        return np.asarray(-2 * (scaled.T @ scaled + self.quadratic))

    def box_mode(self) -> Floats:
        """By damped Newton steps, which converge because J is self-concordant."""
        theta, slope = np.ones(self.size), np.inf
        while slope > 1e-9:
            step, slope = box_newton_step(self, theta)
            theta = np.maximum(theta + step / (1 + np.sqrt(max(slope, 0)) if slope > 1e-3 else 1), self.floor)
        return theta


class ThreadedBatch(DenseBatch):
    """Like the engine, it calls an optimizer from several threads at once."""

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        with ThreadPoolExecutor(2) as pool:
            return np.stack(list(pool.map(maximize, self.objectives, starts)))
