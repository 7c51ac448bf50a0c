"""A population to simulate: its clusters' true intensities, their sizes and the subjects' exposures."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import isfinite

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.errors import InputError
from mpppfw.simulation.shapes import Shape
from mpppfw.simulation.variation import Variation


def unit_cube(dimensions: int) -> Domain:
    return Domain(tuple(Axis(name, 0.0, 1.0) for name in "xyz"[:dimensions]))


@dataclass(frozen=True)
class Cluster:
    """A shape for each mark 0, 1, ..., scaled together to `rate` events per unit of exposure."""

    shapes: tuple[Shape, ...]
    rate: float = 100.0


@dataclass(frozen=True)
class Setting:
    """Clusters of fixed sizes on the unit cube. Each subject's exposure is uniform on `exposure`."""

    clusters: tuple[Cluster, ...]
    sizes: tuple[int, ...]
    exposure: tuple[float, float]
    dimensions: int = 2
    variation: Variation = field(default_factory=Variation)

    @property
    def domain(self) -> Domain:
        return unit_cube(self.dimensions)

    @property
    def n_clusters(self) -> int:
        return len(self.clusters)

    @property
    def expected_events(self) -> float:
        return float(np.dot(self.sizes, [cluster.rate for cluster in self.clusters]) * np.mean(self.exposure))

    @cached_property
    def surfaces(self) -> tuple[tuple[Shape, ...], ...]:
        """The intensity of each cluster and mark, before its members vary."""
        points, weights = self.domain.quadrature([np.linspace(0, 1, 11)] * self.dimensions, order=5)
        surfaces = []
        for cluster in self.clusters:
            scale = cluster.rate / sum(float(shape(points) @ weights) for shape in cluster.shapes)
            surfaces.append(tuple(scale * shape for shape in cluster.shapes))
        return tuple(surfaces)

    def intensity(self, points: Floats) -> Floats:
        """(clusters, marks, points): members' mean, in events per unit of exposure per unit of area."""
        points = np.asarray(points, dtype=float)
        mean = partial(self.variation.mean, dimensions=self.dimensions)
        return np.array([[mean(surface)(points) for surface in marks] for marks in self.surfaces])

    def one_group(self) -> "Setting":
        """As many subjects, all of the first cluster."""
        return replace(self, clusters=self.clusters[:1], sizes=(sum(self.sizes),))

    def scaled(self, subjects: float = 1.0, exposure: float = 1.0) -> "Setting":
        """The same clusters, with that many times the subjects (at least one each) and their exposure."""
        for name, factor in (("subjects", subjects), ("exposure", exposure)):
            if not (isfinite(factor) and factor > 0):
                raise InputError(f"The factor on a simulation's {name} is {factor}; give a positive number.")
        low, high = self.exposure
        sizes = tuple(max(1, round(size * subjects)) for size in self.sizes)
        return replace(self, sizes=sizes, exposure=(low * exposure, high * exposure))
