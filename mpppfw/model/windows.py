"""The exposure of subjects that were each watched over a box of their own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.windows import Boxes, batches, unit_windows
from mpppfw.data.subjects import Subjects
from mpppfw.model.baseline import Baseline
from mpppfw.model.exposure import Exposure, Grams, gram_band
from mpppfw.model.layout import Layout
from mpppfw.model.volume import Volume
from mpppfw.model.window_rules import WindowRule, window_rule
from mpppfw.numerics import band


@dataclass(frozen=True, eq=False)
class Integrals:
    """What a layout's exposures are made from."""

    layout: Layout
    baseline: Baseline | None

    @cached_property
    def gram(self) -> Floats:
        """Over the whole domain."""
        return gram_band(self.layout, self.baseline)

    @cached_property
    def _rule(self) -> WindowRule:
        return window_rule(self.layout, self.baseline)

    def exposure(self, subjects: Subjects, volume: Volume, scales: Floats) -> Exposure:
        if subjects.windows is None:
            return Exposure(self.gram, scales, volume.amounts(subjects))
        rule, flat = self._rule, np.ones((1, self.layout.size))
        boxes = Boxes.of(unit_windows(subjects.windows, self.layout.domain), rule.vectors)
        extents = boxes.inner_products(rule.tensors(outer_bands(flat, self.layout.width)))[0]
        amounts = volume.amounts(subjects, extents)
        exposure = OwnWindows(np.empty(0), scales, amounts, rule, boxes, extents=extents)
        shares = amounts / amounts.sum() if amounts.any() else amounts
        return replace(exposure, gram=exposure.summed(shares[None])[0])


@dataclass(frozen=True, eq=False)
class OwnWindows(Exposure):
    """Mᵢ is the integral over a subject's box, divided by the box's extent, and Tᵢ is multiplied by that.

    So Tᵢ says how much a subject was watched, and Mᵢ where. `gram` is the mean of the Mᵢ, weighted by Tᵢ.
    """

    rule: WindowRule
    boxes: Boxes

    def take(self, rows: Ints) -> Self:
        boxes, extents = replace(self.boxes, box=self.boxes.box[rows]), np.asarray(self.extents)[rows]
        return replace(self, amounts=self.amounts[rows], extents=extents, boxes=boxes)

    def grams(self, channels: Ints, weights: Floats) -> Grams:
        return _OwnGrams(self.summed(weights * self.amounts * self.scales[channels, None]))

    def masses(self, channels: Ints, means: Floats, covariances: Floats) -> Floats:
        moments = covariances + outer_bands(means, covariances.shape[2])
        forms = self.boxes.inner_products(self.rule.tensors(moments))
        return np.asarray(forms * (self.amounts * self._per_extent) * self.scales[channels, None])

    def products(self, thetas: Floats, subjects: slice = slice(None)) -> Floats:
        boxes, products = self.boxes.box[subjects], np.empty(thetas.shape)
        for rows in batches(np.arange(len(boxes)), self._entries(1)):
            products[rows] = self.rule.products(self.boxes, boxes[rows], thetas[rows, :, None])[:, :, 0]
        return products * self._per_extent[subjects, None]

    def projected(self, directions: Floats, subjects: slice = slice(None)) -> Floats:
        distinct, box = np.unique(self.boxes.box[subjects], return_inverse=True)
        matrices = np.empty((len(distinct), directions.shape[1], directions.shape[1]))
        for rows in batches(np.arange(len(distinct)), self._entries(directions.shape[1])):
            matrices[rows] = directions.T @ self.rule.products(self.boxes, distinct[rows], directions[None])
        return np.asarray(matrices[box] * self._per_extent[subjects, None, None])

    def summed(self, weights: Floats) -> Floats:
        """Σ wᵢMᵢ for each row of weights, as bands."""
        return self.rule.bands(self.boxes.summed(weights * self._per_extent))

    def one_in(self, counted: Floats, weights: Floats, whole: Floats) -> Floats:
        """For each function, Σw²/(Σw)² over the `counted` subjects that were watched there, and at most 1.

        It is the variance of their weighted mean, over that of one subject. `whole` is M over the domain.
        """
        grams = self.summed(counted * np.array([weights, weights**2 * np.maximum(self._per_extent, 1)]))
        sums, squares, extents = band.multiply(np.r_[grams, whole[None]], np.ones((1, len(whole))))[:, 0]
        shares: Floats = np.divide(squares * extents, sums**2, out=np.ones(len(sums)), where=sums > 1e-12)
        return np.clip(shares, 0, 1)

    @cached_property
    def _per_extent(self) -> Floats:
        return np.asarray(1 / np.where(self.extents > 0, self.extents, np.inf))

    def _entries(self, columns: int) -> int:
        """About how many numbers one subject's product takes."""
        return len(self.gram) * max(columns, 16)


@dataclass(frozen=True, eq=False)
class _OwnGrams:
    bands: Floats

    def times(self, which: Ints, thetas: Floats) -> Floats:
        pairs = zip(which, thetas, strict=True)
        return np.array([band.multiply(self.bands[b][None], theta[None])[0, 0] for b, theta in pairs])

    def negative_hessians(
        self, which: Ints, curvatures: Floats, rows: Ints, smoothing: Floats, penalty: Floats, ridge: float
    ) -> Floats:
        sums = self.bands[which]
        sums += curvatures[rows]
        factors = np.array([0 * smoothing, smoothing])
        return band.combine(2.0, sums, np.arange(len(which)), factors, np.stack([penalty, penalty]), ridge)


def outer_bands(vectors: Floats, width: int) -> Floats:
    """The band of θθᵀ for each row θ."""
    padded = np.pad(vectors, ((0, 0), (0, width - 1)))
    return np.asarray(vectors[:, :, None] * np.lib.stride_tricks.sliding_window_view(padded, width, axis=1))
