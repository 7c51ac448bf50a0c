"""Plain objectives as a batch, in dense algebra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.plugin.contracts import Objective, ObjectiveBatch


def as_batch(*objectives: Objective) -> ObjectiveBatch:
    """Lets an optimizer that is written for batches serve `maximize` too."""
    return DenseBatch(objectives)


@dataclass(frozen=True)
class DenseBatch:
    objectives: Sequence[Objective]

    @property
    def floor(self) -> float:
        return self.objectives[0].floor

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        return np.stack(list(map(maximize, self.objectives, starts)))

    def values(self, which: Ints, thetas: Floats) -> Floats:
        return np.array(
            [self.objectives[i].value_and_gradient(thetas[row])[0] for row, i in enumerate(which)]
        )

    def newton_steps(self, which: Ints, thetas: Floats) -> tuple[Floats, Floats]:
        steps, slopes = np.zeros_like(thetas), np.zeros(len(which))
        for row, i in enumerate(which):
            steps[row], slopes[row] = box_newton_step(self.objectives[i], thetas[row])
        return steps, slopes


def box_newton_step(objective: Objective, theta: Floats) -> tuple[Floats, float]:
    """The step, by non-negative least squares in θ + step − δ, and J's slope along it."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    gradient, root = objective.value_and_gradient(theta)[1], np.linalg.cholesky(-objective.hessian(theta))
    target = root.T @ (theta - objective.floor) + solve_triangular(root, gradient, lower=True)
    step = nnls(root.T, target, maxiter=100 * len(theta))[0] + objective.floor - theta
    return step, float(gradient @ step)
