"""The fitted intensities, integrated over a grid of equal cells. Every view and description sums these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.geometry.windows import watched
from mpppfw.data.messages import counted
from mpppfw.results.cells import cell_numbers, cell_rates, midpoints
from mpppfw.results.result import Result

# By the numbers of coordinates and of the mark's axes: cells along each.
_CELLS = {
    (1, 0): (300,),
    (2, 0): (120, 120),
    (3, 0): (48, 48, 32),
    (1, 1): (160, 48),
    (2, 1): (56, 56, 24),
    (3, 1): (28, 28, 14, 14),
}
_UNWATCHED = 1e-6  # coverage up to this is rounding, or comes from subjects who belong elsewhere
_ROUGH = 6  # cells along an axis that is only summed over
_MOST_VALUES = 1_500_000  # in the maps of all clusters and marks together, which bounds the page's size


@dataclass(frozen=True, eq=False)
class Grid:
    result: Result
    domain: Domain  # with the axis of a continuous mark, named as the user's column is
    rates: Floats  # (clusters, marks, *cells) events per unit of exposure
    exposure: Floats  # of each cluster's members; with `shape_only` it is their events
    coverage: Floats  # (clusters, *cells) the share of that exposure for which each cell was watched

    @classmethod
    def of(cls, result: Result) -> Self:
        extra, name = list(result.fit.layout.mark.axes()), result.columns.mark
        if len(extra) == 1 and name:
            extra = [replace(extra[0], name=name)]
        domain = result.domain.extended(extra)
        cells = _CELLS.get((len(result.domain.axes), len(extra)), (20,) * len(domain.axes))
        surfaces = prod(result.surfaces.means.shape[:2])
        shrink = min(1, _MOST_VALUES / (surfaces * prod(cells[:2]))) ** (1 / len(cells[:2]))
        bins = [max(12, int(n * shrink)) for n in cells]
        rates = cell_rates(result.surfaces, bins, order=1)
        belonging = result.fit.responsibilities.T
        members = belonging == belonging.max(axis=0)
        # Only its members say where a cluster was watched, unless it has none.
        coverage = coverage_of(result, np.where(members.any(axis=1)[:, None], members, belonging), bins)
        return cls(result, domain, rates, exposure_of(result, belonging), coverage)

    @property
    def n_clusters(self) -> int:
        return len(self.rates)

    @property
    def mark_name(self) -> str:
        return self.result.columns.mark or "mark"

    @property
    def levels(self) -> list[str]:
        return [str(level) for level in self.result.fit.layout.mark.channels()]

    @cached_property
    def labels(self) -> Ints:
        return np.asarray(self.result.fit.responsibilities.argmax(axis=1))

    def caption(self, cluster: int) -> str:
        return f"Cluster {cluster} ({counted(np.count_nonzero(self.labels == cluster), 'subject')})"

    def along(self, positions: tuple[int, ...]) -> Floats:
        """The rates with all other axes summed away: (clusters, marks, *cells of these axes)."""
        others = tuple(2 + axis for axis in range(len(self.domain.axes)) if axis not in positions)
        return self.rates.sum(axis=others) if others else self.rates

    def coverage_along(self, positions: tuple[int, ...]) -> Floats:
        """Averaged over all other axes: (clusters, *cells of these axes)."""
        others = tuple(1 + axis for axis in range(len(self.domain.axes)) if axis not in positions)
        return np.asarray(self.coverage.mean(axis=others))

    def watched(self, positions: tuple[int, ...]) -> Bools:
        """Whether any of a cluster's members was watched in a cell: (clusters, *cells of these axes)."""
        return self.coverage_along(positions) > _UNWATCHED

    def where_watched(self) -> Self:
        """With the others' rates where a cluster was not watched, so that no difference rests on a guess."""
        if self.coverage.min() > _UNWATCHED:
            return self
        watching = self.events(self.coverage)[:, None]
        others = (watching * self.rates).sum(axis=0) / np.maximum(watching.sum(axis=0), 1e-300)
        return replace(self, rates=np.where(self.coverage[:, None] > _UNWATCHED, self.rates, others))

    def plug_in_along(self, positions: tuple[int, ...]) -> Floats:
        """Roughly, the plug-in rates of all marks together: (clusters, *cells of these axes).

        The posterior mean adds the variance, which is not small in an empty corner. These show it as empty.
        """
        cells = [n if axis in positions else _ROUGH for axis, n in enumerate(self.rates.shape[2:])]
        points, weights = midpoints(self.domain, [np.linspace(0, 1, n + 1) for n in cells])
        surfaces, shape = self.result.surfaces, [cells[axis] for axis in positions]
        parts = [
            surfaces.intensity(points[rows], plug_in=True).sum(axis=1)
            for rows in surfaces.batches(len(points))
        ]
        numbers = cell_numbers(points[:, positions], shape)
        rates = [np.bincount(numbers, own * weights, prod(shape)) for own in np.hstack(parts)]
        return np.reshape(rates, (-1, *shape))

    def pooled(self, rates: Floats) -> Floats:
        """The clusters' rates, averaged by exposure."""
        return np.asarray(np.tensordot(self.exposure / self.exposure.sum(), rates, 1))

    def usual_height(self, intensity: Floats) -> float:
        """The mean of the pooled intensity, or of the middle cluster's if a few busy ones outweigh it."""
        means = intensity.reshape(len(intensity), -1).mean(axis=1)
        pooled = float(self.pooled(means))
        return float(np.clip(np.median(means), pooled / 10, pooled))

    def events(self, rates: Floats) -> Floats:
        """How many events each cluster's members would have at these (clusters, ...) rates."""
        return np.asarray((rates.T * self.exposure).T)

    def cell_sizes(self, positions: tuple[int, ...]) -> Floats:
        """The length or area of each cell of a view, as far as it lies in the window."""
        axes, cells = (self.domain.axes[p] for p in positions), [self.rates.shape[2 + p] for p in positions]
        if positions == (0, 1) and not self.domain.is_plain_box:
            return self._areas
        return np.full(cells, Domain(tuple(axes)).measure / prod(cells))

    @cached_property
    def _areas(self) -> Floats:
        edges = [np.linspace(0, 1, n + 1) for n in self.rates.shape[2:4]]
        points, weights = midpoints(replace(self.domain, axes=self.domain.axes[:2]), edges)
        return np.asarray(np.histogramdd(points, edges, weights=weights)[0])


def exposure_of(result: Result, membership: Floats) -> Floats:
    """A grid's `exposure`, for groups with this (groups, subjects) membership."""
    return np.asarray(np.maximum(membership @ result.volume.amounts(result.subjects), 1e-300))


def coverage_of(result: Result, membership: Floats, cells: Sequence[int]) -> Floats:
    """A grid's `coverage`, for groups with this (groups, subjects) membership."""
    if result.subjects.windows is None:
        return np.broadcast_to(1.0, (len(membership), *cells))
    weights = membership * result.volume.amounts(result.subjects) / exposure_of(result, membership)[:, None]
    edges = [np.linspace(0, 1, n + 1) for n in cells]
    return watched(result.subjects.windows, result.fit.layout.domain, weights, edges)


def cell_centres(cells: Sequence[int]) -> Floats:
    """Of equal cells of the unit cube. The last axis varies fastest."""
    along = np.meshgrid(*((np.arange(n) + 0.5) / n for n in cells), indexing="ij")
    return np.stack(along, axis=-1).reshape(-1, len(cells))


def in_domain(domain: Domain, points: Floats) -> Bools:
    """Of points of the unit cube. If a thin polygon holds none of them, all stand in for it."""
    inside = domain.contains(domain.from_unit(points))
    return inside if inside.any() else ~inside


def filled(values: Floats, known: Bools) -> Floats:
    """(..., *cells) values, each cell that is not known taking its nearest known one's.

    A polygon is cut from a map afterwards, so its edge is sharp and does not fade.
    """
    if known.all():
        return values
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return values[(..., *nearest)]
