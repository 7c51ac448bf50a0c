"""J(θ) = -θᵀAθ + 2Σν·log Bᵀθ with A = G + (ηΩ + εI)/2, the paper's appendix C, as optimizers see it."""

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

    def __init__(self, problem: Problem, channels: Ints, of_events: Floats, of_exposure: Floats) -> None:
        self.problem, self.selection = problem, problem.design.select(channels, of_events)
        self.grams = problem.exposure.grams(channels, of_exposure)
        n, (size, width) = len(channels), problem.exposure.gram.shape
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
            self.problem.setup.workers.check()
            which, thetas = which[moved], thetas[moved]
            self.logs[which], self.gradients[which], self.curvatures[which] = self.selection.expand(
                which, thetas, True
            )
            self.gram_products[which] = self.grams.times(which, thetas)
            self.penalty_products[which] = band.multiply(self.problem.smoothness.penalty[None], thetas)[0]
            self._at[which] = thetas

    def negative_hessians(self, which: Ints, curvatures: Floats, rows: Ints, smoothing: Floats) -> Floats:
        prior = self.problem.smoothness
        return self.grams.negative_hessians(which, curvatures, rows, smoothing, prior.penalty, prior.ridge)


@dataclass(frozen=True, eq=False)
class Objectives:
    """The `ObjectiveBatch` of some blocks, each at its own η."""

    blocks: Blocks
    rows: Ints
    smoothing: Floats
    floor: float = FLOOR

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        blocks = self.blocks

        def solve(index: int, selection: Selection) -> Floats:
            return maximize(
                _Single(blocks, selection, self.rows[[index]], self.smoothing[[index]]), starts[index].copy()
            )

        jobs = [partial(solve, index) for index in range(len(starts))]
        return np.array(blocks.problem.setup.source.run_together(blocks.selection, jobs), dtype=float)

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
        return blocks.negative_hessians(rows, blocks.curvatures, rows, self.smoothing[which])

    def _pulls(self, which: Ints, thetas: Floats) -> Floats:
        """2Aθ."""
        blocks, rows = self.blocks, self.rows[which]
        blocks.move_to(rows, thetas)
        pulls = 2 * blocks.gram_products[rows] + self.smoothing[which, None] * blocks.penalty_products[rows]
        return np.asarray(pulls + blocks.problem.smoothness.ridge * thetas)


@dataclass(frozen=True, eq=False)
class _Single:
    """The `Objective` of one block."""

    blocks: Blocks
    selection: Selection
    row: Ints  # (1,)
    smoothing: Floats  # (1,)
    floor: float = FLOOR

    def chamber(self) -> tuple[Matrix, Floats]:
        return self.blocks.problem.chamber

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        problem = self.blocks.problem
        problem.setup.workers.check()
        logs, gradients, _ = self.selection.expand(self.row, theta[None], False)
        if not np.isfinite(logs[0]):
            return -np.inf, np.zeros(len(theta))
        pull = 2 * self.blocks.grams.times(self.row, theta[None])[0] + problem.smoothness.ridge * theta
        pull += self.smoothing * band.multiply(problem.smoothness.penalty[None], theta[None])[0, 0]
        return float(2 * logs[0] - theta @ pull / 2), 2 * gradients[0] - pull

    def hessian(self, theta: Floats) -> Floats:
        _, _, curvatures = self.selection.expand(self.row, theta[None], True)
        return -band.to_dense(
            self.blocks.negative_hessians(self.row, curvatures, 0 * self.row, self.smoothing)[0]
        )
