"""Analytic, non-negative functions on the unit cube, from which true intensities are built.

Every shape can bound itself near a point, which is what makes thinning both exact and cheap.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import hypot, tau

import numpy as np

from mpppfw.arrays import Floats

Vector = tuple[float, ...]


class Shape(ABC):
    """Shapes add, and scale by non-negative numbers: `0.1 * Flat() + 4 * Bump((0.5, 0.5), 0.1)`."""

    @abstractmethod
    def ceiling(self, points: Floats, reach: float) -> Floats:
        """An upper bound within `reach` of each of (points, axes). At reach 0 it is the value itself."""

    def __call__(self, points: Floats) -> Floats:
        return self.ceiling(points, 0.0)

    def __add__(self, other: "Shape") -> "Shape":
        return _Sum(((1.0, self), (1.0, other)))

    def __rmul__(self, weight: float) -> "Shape":
        return _Sum(((weight, self),))


@dataclass(frozen=True)
class _Sum(Shape):
    terms: tuple[tuple[float, Shape], ...]

    def ceiling(self, points: Floats, reach: float) -> Floats:
        return np.asarray(sum(weight * shape.ceiling(points, reach) for weight, shape in self.terms))


@dataclass(frozen=True)
class Flat(Shape):
    """1 everywhere."""

    def ceiling(self, points: Floats, reach: float) -> Floats:
        return np.ones(len(points))


@dataclass(frozen=True)
class Bump(Shape):
    """A Gaussian of height 1 around a point, or with a `radius` a ring around it."""

    centre: Vector
    width: float
    radius: float = 0.0

    def ceiling(self, points: Floats, reach: float) -> Floats:
        distance = np.sqrt(sum((axis - at) ** 2 for axis, at in zip(points.T, self.centre, strict=True)))
        gap = np.maximum(np.abs(distance - self.radius) - reach, 0)
        return np.asarray(np.exp(-0.5 * (gap / self.width) ** 2))


@dataclass(frozen=True)
class Waves(Shape):
    """exp Σ amplitude · cos 2π(frequency · y + phase): stripes from one wave, a random field from many."""

    amplitude: float
    frequencies: tuple[Vector, ...]  # cycles across the cube
    phases: tuple[float, ...]  # in cycles

    def ceiling(self, points: Floats, reach: float) -> Floats:
        waves = np.cos(tau * (points @ np.transpose(self.frequencies) + self.phases)).sum(axis=1)
        steepest = tau * sum(hypot(*frequency) for frequency in self.frequencies)
        return np.asarray(np.exp(self.amplitude * (waves + steepest * reach)))


@dataclass(frozen=True, eq=False)
class WeightedWaves(Shape):
    """`Waves` with an amplitude of either sign for each wave."""

    amplitudes: Floats
    frequencies: Floats  # (waves, axes)
    phases: Floats

    def ceiling(self, points: Floats, reach: float) -> Floats:
        waves = np.cos(tau * (points @ self.frequencies.T + self.phases)) @ self.amplitudes
        steepest = tau * np.abs(self.amplitudes) @ np.linalg.norm(self.frequencies, axis=1)
        return np.asarray(np.exp(waves + steepest * reach))


@dataclass(frozen=True)
class Product(Shape):
    factors: tuple[Shape, ...]

    def ceiling(self, points: Floats, reach: float) -> Floats:
        return np.asarray(np.prod([factor.ceiling(points, reach) for factor in self.factors], axis=0))


@dataclass(frozen=True)
class Shifted(Shape):
    shape: Shape
    offset: Vector

    def ceiling(self, points: Floats, reach: float) -> Floats:
        return self.shape.ceiling(points - self.offset, reach)


def stripes(amplitude: float, frequency: Vector, phase: float = 0.0) -> Shape:
    return Waves(amplitude, (frequency,), (phase,))


def checkerboard(amplitude: float, frequency: float, phase: float = 0.0) -> Shape:
    """exp(amplitude · cos 2πfx · cos 2πfy), which is two diagonal waves. A phase of ½ swaps the squares."""
    return Waves(amplitude / 2, ((frequency, frequency), (frequency, -frequency)), (phase, phase))


def random_field(spread: float, frequencies: tuple[float, float], seed: int) -> Shape:
    """A near-lognormal field in 2-D, whose logarithm has the standard deviation `spread`."""
    waves = 12
    # NumPy promises that RandomState's stream never changes, so neither does the field.
    draw = np.random.RandomState(seed)
    lengths = draw.uniform(*frequencies, waves)
    angles = np.pi * (np.arange(waves) + draw.uniform(size=waves)) / waves
    vectors = lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    phases = draw.uniform(size=waves)
    return Waves(spread * (2 / waves) ** 0.5, tuple(map(tuple, vectors.tolist())), tuple(phases.tolist()))
