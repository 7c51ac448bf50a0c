"""The box within which each subject was watched.

Windows are (subjects, axes, 2) arrays of starts and stops in the domain's units, infinite where the domain
alone sets the end. On a periodic axis a window may pass the end of the cycle, even many times.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.domain import Domain

_ENTRIES_AT_ONCE = 500_000


def unit_windows(windows: Floats, domain: Domain) -> Floats:
    """In the unit cube of a domain that may have further axes. Only on a periodic axis can a stop pass 1."""
    unit = np.tile([0.0, 1.0], (len(windows), len(domain.axes), 1))
    for place, axis in enumerate(domain.axes[: windows.shape[1]]):
        ends = (windows[:, place] - axis.low) / (axis.high - axis.low)
        if axis.periodic:
            bounded = np.isfinite(ends).all(axis=1)
            unit[bounded, place] = ends[bounded] - np.floor(ends[bounded, :1])
        else:
            unit[:, place] = np.clip(ends, 0, 1)
    return unit


def coverage(ranges: Floats, edges: Floats, order: int = 1) -> Floats:
    """How often each of (n, 2) ranges covers each cell between `edges`, from 0 to 1: (n, cells × order).

    With a higher `order` these are factors for the weights of each cell's Gauss points, under which the rule
    integrates over the range, exactly for polynomials of a lower degree than that.
    """
    turns, places = np.divmod(ranges, 1.0)
    cells = np.clip(np.searchsorted(edges, places, side="right") - 1, 0, len(edges) - 2)
    within = 2 * (places - edges[cells]) / (edges[cells + 1] - edges[cells]) - 1
    partial = legendre.legvander(within, order) @ _partial_weights(order)
    numbers, rows = np.arange(len(edges) - 1), np.arange(len(ranges))
    whole = np.diff(turns) + (numbers < cells[:, 1:]) - (numbers < cells[:, :1])
    covered = np.repeat(whole[:, :, None], order, axis=2)
    covered[rows, cells[:, 1]] += partial[:, 1]
    covered[rows, cells[:, 0]] -= partial[:, 0]
    return np.maximum(covered[:, :, 0], 0) if order == 1 else covered.reshape(len(ranges), -1)


@cache
def _partial_weights(order: int) -> Floats:
    """Legendre coefficients of the integral of each Gauss point's Lagrange polynomial, over its weight."""
    nodes, _ = legendre.leggauss(order)
    lagrange = legendre.legvander(nodes, order - 1) * (np.arange(order) + 0.5)
    return np.asarray(legendre.legint(lagrange.T, lbnd=-1))


@dataclass(frozen=True, eq=False)
class Boxes:
    """For each subject a tensor that is a product of one vector for each axis, which is never written out."""

    factors: Sequence[Floats]  # (distinct boxes, length), or one row where all boxes agree along the axis
    box: Ints  # (subjects,) each subject's row there

    @classmethod
    def of(cls, unit: Floats, factor: Callable[[int, Floats], Floats]) -> Self:
        """From windows in the unit cube, and a function that gives the vectors of an axis's (n, 2) ranges."""
        distinct, box = np.unique(unit, axis=0, return_inverse=True)
        ranges = [ends[:1] if (ends == ends[0]).all() else ends for ends in distinct.transpose(1, 0, 2)]
        return cls([np.ascontiguousarray(factor(*along)) for along in enumerate(ranges)], box.ravel())

    @classmethod
    def over_cells(cls, unit: Floats, edges: Sequence[Floats]) -> Self:
        """Each tensor holds the share that was watched of each cell of a grid."""
        return cls.of(unit, lambda axis, ranges: coverage(ranges, edges[axis]))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(factor.shape[1] for factor in self.factors)

    def vectors(self, axis: int, boxes: Ints) -> Floats:
        return self.factors[axis].take(boxes, axis=0, mode="clip")

    def tensors(self, boxes: Ints, axes: Sequence[int] | None = None) -> Floats:
        """The products over some axes, by default all: (boxes, entries)."""
        product: Floats = np.ones((len(boxes), 1))
        for axis in range(len(self.factors)) if axes is None else axes:
            product = (product[:, :, None] * self.vectors(axis, boxes)[:, None, :]).reshape(len(boxes), -1)
        return product

    def summed(self, weights: Floats) -> Floats:
        """The subjects' tensors, added up with each row of (groups, subjects) weights: (groups, *shape)."""
        (first, *others), shared = self._own_and_shared_axes()
        own = np.zeros((len(weights), self.shape[first], prod(self.shape[axis] for axis in others)))
        for total, by_subject in zip(own, weights, strict=True):
            by_box = np.bincount(self.box, by_subject)
            for boxes in batches(np.flatnonzero(by_box), own.shape[1] + own.shape[2]):
                total += (self.vectors(first, boxes).T * by_box[boxes]) @ self.tensors(boxes, others)
        order = [first, *others, *shared]
        sums = own[..., None] * self.tensors(np.zeros(1, np.int64), shared)[0]
        return np.transpose(sums.reshape(-1, *np.take(self.shape, order)), [0, *np.argsort(order) + 1])

    def inner_products(self, tensors: Floats) -> Floats:
        """Of each of (groups, *shape) tensors with each subject's: (groups, subjects)."""
        (first, *others), shared = self._own_and_shared_axes()
        common = self.tensors(np.zeros(1, np.int64), shared)[0]
        ordered = tensors.transpose(0, *(axis + 1 for axis in [*others, first, *shared]))
        own = (ordered.reshape(-1, len(common)) @ common).reshape(-1, self.shape[first])
        products = np.empty((len(self.factors[first]), len(tensors)))
        for boxes in batches(np.arange(len(products)), len(own)):
            partial = (self.vectors(first, boxes) @ own.T).reshape(len(boxes), len(tensors), -1)
            products[boxes] = (partial @ self.tensors(boxes, others)[:, :, None])[:, :, 0]
        return products.T.take(self.box, axis=1)

    def _own_and_shared_axes(self) -> tuple[list[int], list[int]]:
        own = [axis for axis, factor in enumerate(self.factors) if len(factor) > 1] or [0]
        return own, [axis for axis in range(len(self.factors)) if axis not in own]


def batches(rows: Ints, entries_each: int) -> list[Ints]:
    """Runs of rows few enough to hold so many entries for each."""
    length = max(1, _ENTRIES_AT_ONCE // entries_each)
    return [rows[start : start + length] for start in range(0, len(rows), length)]


def watched(windows: Floats | None, domain: Domain, weights: Floats, edges: Sequence[Floats]) -> Floats:
    """Σ weight × the share of each cell that the subject was watched over: (groups, *cells).

    `weights` is (groups, subjects), and `edges` cut each axis of the unit cube.
    """
    if windows is None:
        return np.asarray(np.multiply.outer(weights.sum(axis=1), np.ones([len(cuts) - 1 for cuts in edges])))
    return Boxes.over_cells(unit_windows(windows, domain), edges).summed(weights)
