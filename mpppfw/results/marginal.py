"""Surfaces over the coordinates alone, with the axes of a continuous mark integrated out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats
from mpppfw.data.geometry.quadrature import Rule, interval_rule, product_rule
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics import band
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.plugin import PiecewiseBasis
from mpppfw.results.cells import pieces
from mpppfw.results.squares import matching_gaussian

_LEAST_ORDER = 6
_POINTS_AT_ONCE = 16  # neighbours, which share most of their basis functions


@dataclass(frozen=True, eq=False)
class Marginal:
    """Answers as `Surfaces` does, at points of the coordinates' unit cube."""

    surfaces: Surfaces

    @cached_property
    def rule(self) -> Rule:
        """Nodes in the mark's unit cube, and weights in its own units. Exact for a piecewise basis."""
        layout, order = self.surfaces.layout, _LEAST_ORDER
        if isinstance(layout.basis, PiecewiseBasis):
            order = max(order, layout.basis.pieces(layout.space)[0].shape[2])
        breaks = layout.basis.breakpoints(layout.space)[len(layout.region.axes) :]
        nodes, weights = product_rule([interval_rule(edges, order) for edges in breaks])
        return nodes, weights * prod(axis.high - axis.low for axis in layout.mark.axes())

    @property
    def of_marks(self) -> "Marginal":
        return Marginal(self.surfaces.of_marks)

    def intensity(self, points: Floats, plug_in: bool = False) -> Floats:
        return self._integrate(lambda at: self.surfaces.intensity(at, plug_in), points, self.rule[1])

    def intensity_given(self, coefficients: Floats, points: Floats, scales: Floats | None = None) -> Floats:
        return self._integrate(
            lambda at: self.surfaces.intensity_given(coefficients, at, scales), points, self.rule[1]
        )

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        """Of the Gaussian whose square has the integral's exact mean and variance."""
        mean, variance = np.empty((2, self.surfaces.scales.size, len(points)))
        order = np.lexsort(np.floor(points.T * 8))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            rows = order[start : start + _POINTS_AT_ONCE]
            mean[:, rows], variance[:, rows] = self._integral_moments(points[rows])
        factor = self.surfaces.scales[:, :, None] * self.surfaces.baseline_at(points)
        root_mean, root_variance = matching_gaussian(
            mean.reshape(factor.shape), variance.reshape(factor.shape)
        )
        return root_mean * np.sqrt(factor), root_variance * factor

    def mark_density(self, points: Floats, marks: Floats) -> Floats:
        """At (marks, 1) places in the mark's unit cube: (clusters, marks, points)."""
        joint = self.surfaces.intensity(_with_marks(points, marks)).sum(axis=1)
        by_point = joint.reshape(len(joint), len(points), len(marks)).transpose(0, 2, 1)
        return np.asarray(by_point / self.intensity(points).sum(axis=1, keepdims=True))

    def mark_mean(self, points: Floats) -> Floats:
        """(clusters, points)."""
        nodes, weights = self.rule
        integrals = self._integrate(self.surfaces.intensity, points, self._factors(nodes) * weights[:, None])
        return self._mean_from(integrals.sum(axis=1))

    def overall_mark_mean(self) -> Floats:
        """Over the whole domain: (clusters,)."""
        layout = self.surfaces.layout
        points, weights = layout.domain.quadrature(pieces(layout, self.surfaces.baseline), 4)
        factors = self._factors(points[:, -1:]) * weights[:, None]
        parts = [
            self.surfaces.intensity(points[rows]) @ factors[rows]
            for rows in self.surfaces.batches(len(points))
        ]
        return self._mean_from(np.sum(parts, axis=(0, 2)))

    def _factors(self, marks: Floats) -> Floats:
        """The two functions of the mark whose integrals give its mean, or its circular mean."""
        if self.surfaces.layout.mark.axes()[0].periodic:
            return np.hstack([np.sin(2 * np.pi * marks), np.cos(2 * np.pi * marks)])
        return np.hstack([marks, np.ones_like(marks)])

    def _mean_from(self, integrals: Floats) -> Floats:
        (axis,), (first, second) = self.surfaces.layout.mark.axes(), np.moveaxis(integrals, -1, 0)
        share = np.arctan2(first, second) / (2 * np.pi) % 1 if axis.periodic else first / second
        return np.asarray(axis.low + share * (axis.high - axis.low))

    def _integrate(self, function: Callable[[Floats], Floats], points: Floats, weights: Floats) -> Floats:
        nodes, parts = self.rule[0], []
        for rows in row_ranges(max(len(points), 1), len(nodes) * max(self.surfaces.scales.size, 16)):
            values = function(_with_marks(points[rows], nodes))
            parts.append(values.reshape(*values.shape[:-1], len(points[rows]), len(nodes)) @ weights)
        return np.concatenate(parts, axis=-weights.ndim)

    @cached_property
    def _covariances(self) -> Floats:
        """Bands wide enough to link any two marks at one place: (blocks, functions, width)."""
        layout = self.surfaces.layout
        along_marks = prod(map(len, layout.basis.centres(layout.space)[len(layout.region.axes) :]))
        width = max(band.width_for(min(layout.width + along_marks, layout.size)), layout.width)
        return self.surfaces.covariance_bands(width).reshape(-1, layout.size, width)

    def _integral_moments(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of Σw·f², a quadratic form in θ: (blocks, points)."""
        layout, (nodes, weights), bands = self.surfaces.layout, self.rule, self._covariances
        design = sparse.csr_array(layout.evaluate(_with_marks(points, nodes)))
        used = np.unique(design.indices)
        values = design[:, used].toarray().reshape(len(points), len(nodes), -1) * np.sqrt(weights)[:, None]
        first, offset = np.minimum.outer(used, used), np.abs(np.subtract.outer(used, used))
        offset[offset >= bands.shape[2]] = 0  # no one point uses such a pair
        mean, variance = np.empty((2, len(bands), len(points)))
        for block, theta in enumerate(self.surfaces.means.reshape(-1, layout.size)):
            centre = values @ theta[used]
            spread = values @ bands[block][first, offset] @ values.transpose(0, 2, 1)
            mean[block] = np.vecdot(centre, centre) + np.trace(spread, axis1=1, axis2=2)
            variance[block] = 2 * (spread**2).sum(axis=(1, 2)) + 4 * np.einsum(
                "pi,pij,pj->p", centre, spread, centre
            )
        return mean, variance


def _with_marks(points: Floats, marks: Floats) -> Floats:
    """Every point with every mark. The marks vary fastest."""
    return np.hstack([np.repeat(points, len(marks), axis=0), np.tile(marks, (len(points), 1))])
