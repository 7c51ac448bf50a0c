"""How the members of a simulated cluster differ from one another.

Every random factor has mean 1 at every point, so only shifts make a cluster's mean intensity differ from the
surface that its members start from.
"""

from dataclasses import dataclass
from itertools import product
from math import exp

import numpy as np

from mpppfw.simulation.shapes import Flat, Product, Shape, Shifted, WeightedWaves

_FIELD_WAVES = 12
_FIELD_FREQUENCIES = (0.3, 2.0)  # cycles across the cube
_STRAY_SPREAD = 1.0
_SHIFT_NODES = 7


@dataclass(frozen=True)
class Variation:
    """The first three are standard deviations of the logarithm of a member's intensity. All 0: identical."""

    rate: float = 0.0  # of one factor on the whole surface
    shape: float = 0.0  # of a smooth random field, the member's own for each mark
    traits: float = 0.0  # of the member's tilt along each axis, a direction that all members share
    shift: float = 0.0  # the standard deviation of the surface's displacement along each axis
    burst: float = 0.0  # the mean number of further events that follow an event, close to it
    strays: float = 0.0  # the chance that a member's own field is a very strong one

    def member(
        self, surfaces: tuple[Shape, ...], dimensions: int, rng: np.random.Generator
    ) -> tuple[Shape, ...]:
        """One member's intensity for each mark, around its cluster's `surfaces`."""
        shared = exp(self.rate * rng.normal() - self.rate**2 / 2) * _tilt(self.traits, dimensions, rng)
        offset = tuple(self.shift * rng.normal(size=dimensions))
        spread = _STRAY_SPREAD if rng.random() < self.strays else self.shape
        return tuple(
            Product((Shifted(surface, offset), shared, _field(spread, dimensions, rng)))
            for surface in surfaces
        )

    def mean(self, surface: Shape, dimensions: int) -> Shape:
        """The mean of `member`. Shifts are averaged by Gauss-Hermite quadrature."""
        if not self.shift:
            return surface
        nodes, weights = np.polynomial.hermite_e.hermegauss(_SHIFT_NODES)
        total: Shape = 0.0 * Flat()
        for index in map(list, product(range(_SHIFT_NODES), repeat=dimensions)):
            weight = float(np.prod(weights[index] / weights.sum()))
            total += weight * Shifted(surface, tuple(self.shift * nodes[index]))
        return total


def _field(spread: float, dimensions: int, rng: np.random.Generator) -> Shape:
    """A lognormal field: a Rayleigh amplitude and a uniform phase make each wave normal at every point."""
    if not spread:
        return Flat()
    directions = rng.normal(size=(_FIELD_WAVES, dimensions))
    lengths = rng.uniform(*_FIELD_FREQUENCIES, _FIELD_WAVES) / np.linalg.norm(directions, axis=1)
    amplitudes = rng.rayleigh(spread / _FIELD_WAVES**0.5, _FIELD_WAVES)
    waves = WeightedWaves(amplitudes, lengths[:, None] * directions, rng.random(_FIELD_WAVES))
    return exp(-(spread**2) / 2) * waves


def _tilt(spread: float, dimensions: int, rng: np.random.Generator) -> Shape:
    """exp Σ (score · cos πy − ½ spread² cos² πy) over the axes; cos² πy is ½ + ½ cos 2πy."""
    if not spread:
        return Flat()
    amplitudes = np.append(spread * rng.normal(size=dimensions), np.full(dimensions, -(spread**2) / 4))
    frequencies = np.vstack([np.eye(dimensions) / 2, np.eye(dimensions)])
    return exp(-dimensions * spread**2 / 4) * WeightedWaves(amplitudes, frequencies, np.zeros(2 * dimensions))
