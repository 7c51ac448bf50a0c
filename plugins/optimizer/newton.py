"""Newton's method on the box θ ≥ δ: each step maximises the quadratic expansion within the box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpppfw import InputError
from mpppfw.arrays import Floats, Ints
from mpppfw.plugin import Objective, ObjectiveBatch, Optimizer

_SUFFICIENT_RISE = 0.1
_MOST_STEPS = 200


@dataclass(frozen=True)
class Newton(Optimizer):
    """Projected Newton on the box of positive coefficients."""

    tolerance: float = 1e-3  # stop when a step would gain fewer nats than this

    def __post_init__(self) -> None:
        if not self.tolerance > 0:
            raise InputError(f"optimizer.tolerance is {self.tolerance}; give a number above 0.")

    def maximize(self, objective: Objective, start: Floats) -> Floats:
        return np.asarray(self.maximize_batch(_Alone(objective), start[None])[0])

    def maximize_batch(self, batch: ObjectiveBatch, starts: Floats) -> Floats:
        thetas, which = np.maximum(starts, batch.floor), np.arange(len(starts))
        values = batch.values(which, thetas)
        steps, slopes = batch.newton_steps(which, thetas)
        for _ in range(_MOST_STEPS):
            which = np.flatnonzero(slopes > 2 * self.tolerance)
            if len(which) == 0:
                break
            trials = np.maximum(thetas[which] + steps[which], batch.floor)
            reached = batch.values(which, trials)
            rose = reached >= values[which] + _SUFFICIENT_RISE * slopes[which]
            if not rose.all():
                steps[which[~rose]] /= 2
                slopes[which[~rose]] /= 2
                which, trials, reached = which[rose], trials[rose], reached[rose]
            if len(which):
                thetas[which], values[which] = trials, reached
                steps[which], slopes[which] = batch.newton_steps(which, trials)
        return thetas


@dataclass(frozen=True)
class _Alone:
    """One objective as a batch, in dense algebra."""

    objective: Objective

    @property
    def floor(self) -> float:
        return self.objective.floor

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        return maximize(self.objective, starts[0])[None]

    def values(self, which: Ints, thetas: Floats) -> Floats:
        return np.array([self.objective.value_and_gradient(thetas[0])[0]])

    def newton_steps(self, which: Ints, thetas: Floats) -> tuple[Floats, Floats]:
        from scipy.optimize import nnls

        gradient = self.objective.value_and_gradient(thetas[0])[1]
        root, height = np.linalg.cholesky(-self.objective.hessian(thetas[0])), thetas[0] - self.floor
        step = (
            nnls(root.T, root.T @ height + np.linalg.solve(root, gradient), maxiter=100 * len(height))[0]
            - height
        )
        return step[None], np.array([gradient @ step])
