"""Two ways to update η = E τ⁻² within one iteration. They have the same fixed point."""

import numpy as np

from mpppfw.arrays import Floats, Ints

_TOLERANCE = 0.04  # in log η


class SingleStep:
    """The paper's update, once an iteration. η then takes many iterations to forget where it started."""

    rounds = 1

    def __init__(self, values: Floats, shape: float, b0: float) -> None:
        self.values, self._shape, self._b0 = values, shape, b0

    def advance(self, rows: Ints, of_mean: Floats, of_spread: Floats) -> Ints:
        """Update these blocks from μᵀΩμ and tr(ΩΣ), and return those that may move further."""
        self.values[rows] = self._shape / (self._b0 + (of_mean + of_spread) / 2)
        return rows


class SecantSteps(SingleStep):
    """Secant steps in log η towards the fixed point, with the surface fitted again after each."""

    rounds = 6

    def __init__(self, values: Floats, shape: float, b0: float) -> None:
        super().__init__(values, shape, b0)
        self._last_gap, self._last_step = np.zeros((2, len(values)))

    def advance(self, rows: Ints, of_mean: Floats, of_spread: Floats) -> Ints:
        # The paper's equation for η, rearranged so that it is approached faster.
        proposed = np.maximum(self._shape - self.values[rows] * of_spread / 2, 1e-9) / (
            self._b0 + of_mean / 2
        )
        gap = np.log(proposed / self.values[rows])
        moving = np.abs(gap) > _TOLERANCE
        rows, gap = rows[moving], gap[moving]
        shrinkage = self._last_gap[rows] - gap
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(
                self._last_step[rows] == 0, 1.4, np.clip(self._last_step[rows] / shrinkage, 1.0, 4.0)
            )
        step = np.clip(gap * reach, -3.0, 3.0)
        self._last_gap[rows], self._last_step[rows] = gap, step
        self.values[rows] *= np.exp(step)
        return rows
