"""Mᵢ = ∫g²BBᵀ over each subject's own box, without a matrix for each subject.

A rule writes Mᵢ as a fixed linear map of a tensor, which is a product of one vector for each axis.
"""

from math import prod
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.grid import cell_numbers
from mpppfw.data.geometry.quadrature import interval_rule
from mpppfw.data.geometry.windows import Boxes, batches, coverage
from mpppfw.model.baseline import Baseline
from mpppfw.model.layout import Layout
from mpppfw.numerics import band
from mpppfw.numerics.bernstein import bernstein_polynomials, tensor_design
from mpppfw.numerics.design import Encoded
from mpppfw.numerics.expected_log import expected_log_square
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.numerics.separable import Pieces
from mpppfw.plugin import PiecewiseBasis

_BINS = {1: 1024, 2: 96, 3: 30, 4: 14}  # along each axis, by dimensions
_BINS_A_FUNCTION = 3  # at least


class WindowRule(Protocol):
    def vectors(self, axis: int, ranges: Floats) -> Floats:
        """Of (n, 2) ranges along an axis of the unit cube: (n, length)."""

    def bands(self, tensors: Floats) -> Floats:
        """The matrices of (n, *shape) tensors that are sums of boxes."""

    def tensors(self, bands: Floats) -> Floats:
        """For each semidefinite A, the tensor whose inner product with a box's is tr(AMᵢ)."""

    def products(self, boxes: Boxes, which: Ints, vectors: Floats) -> Floats:
        """Each box's matrix times its (functions, columns) vectors, or times the only ones given."""


def window_rule(layout: Layout, baseline: Baseline | None) -> WindowRule:
    pieces = layout.survey.pieces
    if isinstance(layout.basis, PiecewiseBasis):
        pieces = Pieces(layout.basis.pieces(layout.space))
    if pieces is None or baseline is not None or layout.domain.polygon is not None:
        return GridRule(layout, baseline, pieces)
    return ProductRule(layout, pieces)


class ProductRule:
    """Exact where all is a product over the axes. A vector holds ∫BⱼBₖ for each pair that overlaps there."""

    def __init__(self, layout: Layout, pieces: Pieces) -> None:
        self._shape, self._order = (layout.size, layout.width), 2 * pieces.axes[0].shape[2] + 1
        self._edges = pieces.edges or [np.linspace(0, 1, len(along) + 1) for along in pieces.axes]
        self._integrands: list[Any] = []
        self._pairs: list[Ints] = []
        for axis, (along, edges) in enumerate(zip(pieces.axes, self._edges, strict=True)):
            alive = np.asarray(along.any(axis=2), dtype=float)
            first, second = np.nonzero(np.triu(alive.T @ alive))
            pairs = np.full((along.shape[1],) * 2, -1)
            pairs[first, second] = pairs[second, first] = np.arange(len(first))
            within = interval_rule(np.array([0.0, 1.0]), self._order)[0][:, 0]
            values = along @ bernstein_polynomials(along.shape[2] - 1, within).T
            at_nodes = sparse.csc_array(values.transpose(0, 2, 1).reshape(-1, along.shape[1]))
            weights = self._weights(layout, axis, edges)[:, None]
            self._integrands.append(sparse.csr_array(at_nodes[:, first] * at_nodes[:, second] * weights))
            self._pairs.append(pairs)
        self._lengths = [integrand.shape[1] for integrand in self._integrands]
        self._in_band, self._in_tensor = self._entries()

    def vectors(self, axis: int, ranges: Floats) -> Floats:
        integrand = self._integrands[axis]
        runs = row_ranges(len(ranges), integrand.shape[0])
        covered = (coverage(ranges[rows], self._edges[axis], self._order) for rows in runs)
        return np.vstack([np.asarray(weights) @ integrand for weights in covered])

    def bands(self, tensors: Floats) -> Floats:
        bands = np.zeros((len(tensors), prod(self._shape)))
        for target, tensor in zip(bands, tensors, strict=True):
            target[self._in_band] = tensor.ravel().take(self._in_tensor)
        return bands.reshape(-1, *self._shape)

    def tensors(self, bands: Floats) -> Floats:
        copies, size = np.where(self._in_band % self._shape[1], 2.0, 1.0), prod(self._lengths)
        sums = [np.bincount(self._in_tensor, one.take(self._in_band) * copies, size) for one in bands]
        return np.reshape(sums, (-1, *self._lengths))

    def products(self, boxes: Boxes, which: Ints, vectors: Floats) -> Floats:
        product, before = vectors, 1
        for axis, pairs in enumerate(self._pairs):
            matrices = boxes.vectors(axis, which)[:, pairs] * (pairs >= 0)
            product = product.reshape(len(product), before, len(pairs), -1)
            product = product[..., 0] @ matrices if product.shape[-1] == 1 else matrices[:, None] @ product
            before *= len(pairs)
        return product.reshape(len(which), *vectors.shape[1:])

    def _weights(self, layout: Layout, axis: int, edges: Floats) -> Floats:
        """Of the Gauss points along an axis. They sum to 1, and on a sphere they fall with the latitude."""
        nodes, weights = interval_rule(edges, self._order)
        if axis == 1:
            weights = weights * layout.domain.density(layout.domain.from_unit(nodes))
        return np.asarray(weights / weights.sum())

    def _entries(self) -> tuple[Ints, Ints]:
        """For each two functions that overlap, their place in a band and in a tensor."""
        rows = columns = places = np.zeros(1, np.int64)
        for pairs, length in zip(self._pairs, self._lengths, strict=True):
            first, second = np.nonzero(pairs >= 0)
            rows = np.add.outer(rows * len(pairs), first).ravel()
            columns = np.add.outer(columns * len(pairs), second).ravel()
            places = np.add.outer(places * length, pairs[first, second]).ravel()
        upper = (columns >= rows) & (columns - rows < self._shape[1])
        return (rows * (self._shape[1] - 1) + columns)[upper], places[upper]


class GridRule:
    """For any basis, polygon and baseline: each small bin's measure sits at its centre.

    A vector holds the share of each bin that was watched. No weight is negative, so each Mᵢ is semidefinite.
    """

    def __init__(self, layout: Layout, baseline: Baseline | None, pieces: Pieces | None) -> None:
        self._layout, space = layout, layout.space
        bins = [max(_BINS[space.dimensions], _BINS_A_FUNCTION * len(c)) for c in layout.basis.centres(space)]
        self._bins, self._edges = bins, [np.linspace(0, 1, count + 1) for count in bins]
        self._masses = self._bin_masses(baseline)
        self._used = np.flatnonzero(self._masses)
        centres = [(cuts[:-1] + cuts[1:]) / 2 for cuts in self._edges]
        points = np.column_stack(list(map(np.take, centres, np.unravel_index(self._used, bins))))
        self._factors = pieces and [_along(pieces, axis, at) for axis, at in enumerate(centres)]
        n, self._ones = len(points), np.ones((1, layout.size))
        self._values = layout.evaluate(points)
        self._design = layout.design_at(Encoded(points, np.zeros(n, np.int32), np.arange(n), n, 1))
        self._squares = (self._values @ self._ones[0]) ** 2

    def vectors(self, axis: int, ranges: Floats) -> Floats:
        return coverage(ranges, self._edges[axis])

    def bands(self, tensors: Floats) -> Floats:
        """By the kernels for Σw·BBᵀ/f², with each bin as a subject and the f of θ = 1 cancelled."""
        n, weights = len(tensors), self._weights(tensors) * self._squares
        selection = self._design.select(np.zeros(n, np.int64), weights)
        return selection.expand(np.arange(n), self._ones.repeat(n, axis=0), True)[2]

    def tensors(self, bands: Floats) -> Floats:
        """By the kernels for E log f², where f is centred and has the covariance A."""
        n, tensors = len(bands), np.zeros((len(bands), prod(self._bins)))
        logs = self._design.expected_logs(np.zeros(n, np.int64), np.zeros(bands.shape[:2]), bands)
        tensors[:, self._used] = np.exp(logs - expected_log_square(np.zeros(1), np.ones(1)))
        return np.reshape(tensors * self._masses, (n, *self._bins))

    def products(self, boxes: Boxes, which: Ints, vectors: Floats) -> Floats:
        parts = []
        for rows in batches(np.arange(len(which)), 4 * prod(self._bins)):
            own = vectors.take(rows, axis=0, mode="clip")
            if self._factors and vectors.shape[2] == 1:
                parts.append(self._axis_by_axis(self._factors, boxes, which[rows], own))
                continue
            tensors = boxes.tensors(which[rows])
            if vectors.shape[2] == 1:
                weighted = (self._values @ own[:, :, 0].T) * self._weights(tensors).T
                parts.append((self._values.T @ weighted).T[:, :, None])
            else:
                pairs = zip(self.bands(tensors), own, strict=True)
                parts.append(np.array([band.multiply(gram[None], v.T)[0].T for gram, v in pairs]))
        return np.concatenate(parts)

    def _axis_by_axis(self, factors: list[Floats], boxes: Boxes, which: Ints, thetas: Floats) -> Floats:
        """For a product basis: onto the grid and back. Each step takes the first axis and puts it last."""
        n, values = len(which), thetas
        for factor in factors:
            values = values.reshape(n, factor.shape[1], -1).mT @ factor.T
        values *= self._masses.reshape(values.shape[1:])
        for axis, factor in enumerate(factors):
            values = values.reshape(n, len(factor), -1).mT @ (boxes.vectors(axis, which)[:, :, None] * factor)
        return values.reshape(thetas.shape)

    def _weights(self, tensors: Floats) -> Floats:
        return np.asarray(tensors.reshape(len(tensors), -1) * self._masses).take(self._used, axis=1)

    def _bin_masses(self, baseline: Baseline | None) -> Floats:
        """∫g² over each bin, as a share of the domain's measure."""
        domain, breaks = self._layout.domain, list(self._edges)
        if baseline is not None:
            for axis, fine in enumerate(baseline.layout.basis.breakpoints(baseline.layout.space)):
                breaks[axis] = np.unique(np.r_[breaks[axis], fine].round(12))
        points, weights = domain.quadrature(breaks, 2 if len(breaks) < 4 else 1)
        if baseline is not None:
            weights = weights * np.concatenate([baseline.at(points[r]) for r in row_ranges(len(points), 64)])
        return np.bincount(cell_numbers(points, self._edges), weights, prod(self._bins)) / domain.measure


def _along(pieces: Pieces, axis: int, at: Floats) -> Floats:
    """One axis's functions: (points, functions)."""
    own = Pieces([pieces.axes[axis]], pieces.edges and [pieces.edges[axis]])
    return np.asarray(tensor_design(own.axes, own.on_equal_cells(at[:, None])).toarray())
