"""Newton's method on the box θ ≥ δ: each step maximises the quadratic expansion within the box."""

from dataclasses import dataclass

import numpy as np

from mpppfw.plugin import Floats, Objective, ObjectiveBatch, Optimizer, as_batch

from .stopping import check_stopping

_SUFFICIENT_RISE = 0.1
_MOST_STEPS = 200


@dataclass(frozen=True)
class Newton(Optimizer):
    """Projected Newton on the box of positive coefficients."""

    tolerance: float = 1e-3  # stop when a step would gain fewer nats than this

    def __post_init__(self) -> None:
        check_stopping(self.tolerance, _MOST_STEPS)

    def maximize(self, objective: Objective, start: Floats) -> Floats:
        return np.asarray(self.maximize_batch(as_batch(objective), start[None])[0])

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
