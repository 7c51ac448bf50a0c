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

    def edges(self, low: float, high: float) -> Floats:
        """The ends of a range, and the cuts between cells that lie well inside it."""
        start = float(self.cells(np.array(low))[0])
        cuts = start + self.step * np.arange(np.ceil((high - start) / self.step) + 1)
        margin = SLACK * self.step
        return np.concatenate([[low], cuts[(cuts > low + margin) & (cuts < high - margin)], [high]])
