"""Every integral over the domain: how many events a surface gives a subject, and the Gram matrices."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.model.baseline import Baseline
from mpppfw.model.layout import Layout
from mpppfw.numerics import band
from mpppfw.numerics.design import Encoded
from mpppfw.numerics.generic_design import row_ranges, weighted_gram
from mpppfw.plugin import PiecewiseBasis

# By dimensions: Gauss points per cell and axis, for a basis that is not a polynomial there.
_ORDERS = {1: 8, 2: 6, 3: 4, 4: 3}


class Grams(Protocol):
    """G = Σᵢ wᵢTᵢsₘMᵢ of some blocks."""

    def times(self, which: Ints, thetas: Floats) -> Floats:
        """Gθ of the blocks numbered `which`."""

    def negative_hessians(
        self, which: Ints, curvatures: Floats, rows: Ints, smoothing: Floats, penalty: Floats, ridge: float
    ) -> Floats:
        """2G + 2·curvatures[rows] + ηΩ + εI."""


@dataclass(frozen=True, eq=False)
class _Multiples:
    """Where all subjects share a window, each G is a multiple of one band."""

    multiples: Floats
    shared: Floats

    def times(self, which: Ints, thetas: Floats) -> Floats:
        return np.asarray(self.multiples[which, None] * band.multiply(self.shared[None], thetas)[0])

    def negative_hessians(
        self, which: Ints, curvatures: Floats, rows: Ints, smoothing: Floats, penalty: Floats, ridge: float
    ) -> Floats:
        factors = np.array([2 * self.multiples[which], smoothing])
        return band.combine(2.0, curvatures, rows, factors, np.stack([self.shared, penalty]), ridge)


@dataclass(frozen=True, eq=False)
class Exposure:
    """Under the coefficients θ, subject i expects Tᵢ·sₘ·θᵀMθ events in channel m."""

    gram: Floats  # M, as a band
    scales: Floats  # (channels,) sₘ
    amounts: Floats  # (subjects,) Tᵢ
    extents: Floats | float = field(default=1.0, kw_only=True)  # of each subject's window, in domains

    def take(self, rows: Ints) -> Self:
        """Of only these subjects, in the same units."""
        return replace(self, amounts=self.amounts[rows])

    def grams(self, channels: Ints, weights: Floats) -> Grams:
        """Of blocks given by their channels and by (blocks, subjects) weights."""
        return _Multiples(np.vecdot(weights, self.amounts) * self.scales[channels], self.gram)

    def masses(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        """Each subject's expected events under each Gaussian block: (blocks, subjects)."""
        of_means = np.vecdot(means, band.multiply(self.gram[None], means)[0])
        forms = of_means + band.trace_of_products(self.gram, covariances)
        return np.outer(forms * self.scales[channels], self.amounts)

    def levelled(self, weights: Floats, multiples: Floats | float) -> Floats:
        """The weights times multiples of each subject's exposure, scaled to leave the total as it is."""
        scaled = weights * multiples
        return scaled * (weights @ self.amounts / total) if (total := scaled @ self.amounts) > 0 else weights

    def products(self, thetas: Floats, subjects: slice = slice(None)) -> Floats:
        """Mᵢθᵢ for each of these subjects, from its own row of coefficients."""
        return np.asarray(band.multiply(self.gram[None], thetas)[0])

    def projected(self, directions: Floats, subjects: slice = slice(None)) -> Floats | None:
        """WᵀMᵢW for each of these subjects: (subjects, columns, columns). None where every Mᵢ is `gram`."""
        return None


def gram_band(layout: Layout, baseline: Baseline | None = None) -> Floats:
    """M = ∫g²BBᵀ over the domain, as a share of the domain's measure. Without a shared baseline, g = 1."""
    if baseline is None and layout.domain.is_plain_box:
        exact = layout.basis.gram(layout.space)
        if exact is not None:
            return band.from_matrix(exact, layout.width)
    points, weights = quadrature(layout, baseline)
    weights, gram = weights / layout.domain.measure, np.zeros((layout.size, layout.width))
    if isinstance(layout.basis, PiecewiseBasis):
        return sum(
            (_by_kernels(layout, points[rows], weights[rows]) for rows in row_ranges(len(points), 16)), gram
        )
    for rows in row_ranges(len(points), layout.size):
        gram += band.from_matrix(weighted_gram(layout.evaluate(points[rows]), weights[rows]), layout.width)
    return gram


def quadrature(layout: Layout, baseline: Baseline | None = None) -> tuple[Floats, Floats]:
    """Points of the unit cube, and weights that integrate g² times a squared surface in the user's units."""
    breaks, order = list(layout.basis.breakpoints(layout.space)), _ORDERS[layout.space.dimensions]
    if isinstance(layout.basis, PiecewiseBasis):
        order = max(order, layout.basis.pieces(layout.space)[0].shape[2])
    if baseline is not None:
        for axis, fine in enumerate(baseline.layout.basis.breakpoints(baseline.layout.space)):
            breaks[axis] = np.unique(np.r_[breaks[axis], fine].round(12))
    points, weights = layout.domain.quadrature(breaks, order)
    if baseline is not None:
        weights = weights * np.concatenate(
            [baseline.at(points[rows]) for rows in row_ranges(len(points), 64)]
        )
    return points, weights


def _by_kernels(layout: Layout, points: Floats, weights: Floats) -> Floats:
    """Σw·BBᵀ by the kernels for Σw·BBᵀ/f², with each point as a subject and the f of θ = 1 cancelled."""
    n, block, ones = len(points), np.zeros(1, np.int64), np.ones((1, layout.size))
    design = layout.design_at(Encoded(points, np.zeros(n, np.int32), np.arange(n), n, 1))
    squares = np.exp(design.expected_logs(block, ones, np.zeros((1, layout.size, layout.width))))
    gram = np.zeros((layout.size, layout.width))
    for sign in (1, -1):  # a polygon's rule may have negative weights
        selection = design.select(block, np.maximum(sign * weights * squares, 0))
        gram += sign * selection.expand(block, ones, True)[2][0]
    return gram
