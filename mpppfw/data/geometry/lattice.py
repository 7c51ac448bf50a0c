"""Equally spaced values to which a coordinate was rounded, each of which stands for a cell."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Floats

# In steps: how far values may stray from their places. The first days of months stray by 0.08.
SLACK = 0.15


@dataclass(frozen=True)
class Lattice:
    step: float
    anchor: float  # one of the values
    below: float = 0.5  # the share of a cell that lies below its value: 0 if values were rounded down

    def rounded(self, values: Floats, slack: float = SLACK) -> Floats:
        """The value of the cell that holds each. One within `slack` steps of a value is taken for that."""
        numbers = np.floor((values - self.anchor) / self.step + np.clip(self.below, slack, 1 - slack))
        return np.asarray(self.anchor + numbers * self.step)

    def cells(self, values: Floats) -> tuple[Floats, Floats]:
        """The two ends of each value's cell."""
        lows = self.rounded(values) - self.below * self.step
        return lows, lows + self.step

    def holds(self, values: Floats | float) -> bool:
        """Whether all these are values of the lattice."""
        steps = (np.asarray(values) - self.anchor) / self.step
        return bool((np.abs(steps - np.rint(steps)) <= SLACK).all())

    def around(self, low: float, high: float) -> tuple[float, float]:
        """The least range of whole cells that holds this one."""
        edge, margin = self.anchor - self.below * self.step, 1e-6
        first, last = (low - edge) / self.step + margin, (high - edge) / self.step - margin
        return float(edge + np.floor(first) * self.step), float(edge + np.ceil(last) * self.step)

    def edges(self, low: float, high: float, bins: int) -> Floats:
        """Cuts of a range into at most so many bins of whole cells, apart from its own ends."""
        start, stop = self.around(low, high)
        cells = max(round((stop - start) / self.step), 1)
        cuts = start + self.step * np.arange(0, cells, -(-cells // bins))
        margin = SLACK * self.step
        return np.concatenate([[low], cuts[(cuts > low + margin) & (cuts < high - margin)], [high]])
