"""J(θ) = -θᵀAθ + 2Σν·log Bᵀθ with A = aM + (ηΩ + εI)/2, the paper's appendix C, as optimizers see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mpppfw.arrays import Floats, Ints, Matrix
from mpppfw.inference.problem import FLOOR, Problem
from mpppfw.numerics import band
from mpppfw.numerics.design import Selection
from mpppfw.plugin import Objective


class Blocks:
    """Some blocks, with the sums over their events at the point last asked about.

    Those sums do not depend on η, so they outlive a change of it.
    """

    def __init__(self, problem: Problem, channels: Ints, weights: Floats) -> None:
        self.problem, self.selection = problem, problem.design.select(channels, weights)
        self.expected = np.vecdot(weights, problem.shares) * problem.totals[channels]  # the paper's a
        n, (size, width) = len(channels), problem.gram.shape
        self._at = np.full((n, size), np.nan)
        self.logs, self.gradients, self.curvatures = (
            np.empty(n),
            np.empty((n, size)),
            np.empty((n, size, width)),
        )
        self.gram_products, self.penalty_products = np.empty((n, size)), np.empty((n, size))

    def move_to(self, which: Ints, thetas: Floats) -> None:
        moved = (self._at[which] != thetas).any(axis=1)
        if moved.any():
            self.problem.method.workers.check()
            which, thetas = which[moved], thetas[moved]
            self.logs[which], self.gradients[which], self.curvatures[which] = self.selection.expand(
                which, thetas, True
            )
            self.gram_products[which], self.penalty_products[which] = band.multiply(
                self.problem.quadratic_terms, thetas
            )
            self._at[which] = thetas


@dataclass(frozen=True, eq=False)
class Objectives:
    """The `ObjectiveBatch` of some blocks, each at its own η."""

    blocks: Blocks
    rows: Ints
    precisions: Floats
    floor: float = FLOOR

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        blocks = self.blocks

        def solve(index: int, selection: Selection) -> Floats:
            row = self.rows[index : index + 1]
            factors = np.array([2 * blocks.expected[row[0]], self.precisions[index]])
            return maximize(_Single(blocks.problem, selection, row, factors), starts[index].copy())

        jobs = [partial(solve, index) for index in range(len(starts))]
        return np.array(blocks.problem.method.source.run_together(blocks.selection, jobs), dtype=float)

    def values(self, which: Ints, thetas: Floats) -> Floats:
        pulls = self._pulls(which, thetas)
        values = 2 * self.blocks.logs[self.rows[which]] - np.vecdot(thetas, pulls) / 2
        return np.where(np.isfinite(values), values, -np.inf)

    def newton_steps(self, which: Ints, thetas: Floats) -> tuple[Floats, Floats]:
        pulls = self._pulls(which, thetas)
        gradients = 2 * self.blocks.gradients[self.rows[which]] - pulls
        steps = band.maximize_quadratics(self.negative_hessians(which), gradients, self.floor - thetas)
        return steps, np.vecdot(steps, gradients)

    def negative_hessians(self, which: Ints) -> Floats:
        """At the points last asked about, as bands."""
        blocks, rows = self.blocks, self.rows[which]
        factors = np.array([2 * blocks.expected[rows], self.precisions[which]])
        return _negative_hessians(blocks.problem, blocks.curvatures, rows, factors)

    def _pulls(self, which: Ints, thetas: Floats) -> Floats:
        """2Aθ."""
        blocks, rows = self.blocks, self.rows[which]
        blocks.move_to(rows, thetas)
        pulls = 2 * blocks.expected[rows, None] * blocks.gram_products[rows]
        pulls += self.precisions[which, None] * blocks.penalty_products[rows]
        return np.asarray(pulls + blocks.problem.smoothness.ridge * thetas)


@dataclass(frozen=True, eq=False)
class _Single:
    """The `Objective` of one block."""

    problem: Problem
    selection: Selection
    row: Ints  # (1,)
    factors: Floats  # of M and Ω in 2A
    floor: float = FLOOR

    def chamber(self) -> tuple[Matrix, Floats]:
        return self.problem.chamber

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        self.problem.method.workers.check()
        logs, gradients, _ = self.selection.expand(self.row, theta[None], False)
        if not np.isfinite(logs[0]):
            return -np.inf, np.zeros(len(theta))
        products = band.multiply(self.problem.quadratic_terms, theta[None])[:, 0]
        pull = self.factors @ products + self.problem.smoothness.ridge * theta
        return float(2 * logs[0] - theta @ pull / 2), 2 * gradients[0] - pull

    def hessian(self, theta: Floats) -> Floats:
        _, _, curvatures = self.selection.expand(self.row, theta[None], True)
        return -band.to_dense(
            _negative_hessians(self.problem, curvatures, 0 * self.row, self.factors[:, None])[0]
        )


def _negative_hessians(problem: Problem, curvatures: Floats, rows: Ints, factors: Floats) -> Floats:
    return band.combine(2.0, curvatures, rows, factors, problem.quadratic_terms, problem.smoothness.ridge)
