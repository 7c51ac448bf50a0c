"""The paper's optimizer: L-BFGS-B on the box θ ≥ δ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpppfw.plugin import Floats, Objective, Optimizer

from .stopping import check_stopping


@dataclass(frozen=True)
class LBFGSB(Optimizer):
    """SciPy's L-BFGS-B on the box of positive coefficients, as in the paper."""

    tolerance: float = 1e-6  # stop when a step gains fewer nats
    max_steps: int = 1000  # for one surface

    def __post_init__(self) -> None:
        check_stopping(self.tolerance, self.max_steps)

    def maximize(self, objective: Objective, start: Floats) -> Floats:
        from scipy.optimize import Bounds, minimize

        theta = np.maximum(start, objective.floor).astype(np.float64)
        origin, _ = objective.value_and_gradient(theta)

        def loss(theta: Floats) -> tuple[float, Floats]:
            value, gradient = objective.value_and_gradient(theta)
            return origin - value, -gradient

        # In place of SciPy's ftol, which is relative to the value and so depends on the units.
        last = 0.0

        def stop_when_flat(intermediate_result: Any) -> None:
            nonlocal last
            gain, last = last - intermediate_result.fun, intermediate_result.fun
            if gain < self.tolerance:
                raise StopIteration

        result = minimize(
            loss,
            theta,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(objective.floor, np.inf),
            callback=stop_when_flat,
            options={"maxiter": self.max_steps, "ftol": 0.0, "gtol": 0.0, "maxls": 50},
        )
        return np.maximum(result.x, objective.floor)
