"""Each quantity worth a picture, as one panel for each cluster on a scale that they share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

from mpppfw.arrays import Floats
from mpppfw.report.grid import Grid, filled
from mpppfw.report.scales import (
    Scale,
    intensity_scale,
    probability_scale,
    range_scale,
    ratio_scale,
    residual_scale,
)
from mpppfw.report.views import Panel, centres, view_of
from mpppfw.results.checks import ModelCheck, deviance_residuals
from mpppfw.results.places import Places
from mpppfw.results.squares import matching_gaussian, square_quantile

Positions = tuple[int, ...]
Bands = tuple[Floats, Floats] | None

_LEVEL = 0.95
_PATCHES = 150  # about how many parts of a map a fit can tell apart
_ENOUGH = ((0, 3, 10, 150), (0.3, 3, 3, 50))  # a cluster's mean events a part, and how many give full colour
_HARDLY = 1 / 8  # the share of that at which a map has faded to white
_DOMINANCE = {1: 25.0, 2: 8.0}  # a peak this many times the mean would flatten a curve, or darken a map
_SHARP = {1: 600, 2: 160}  # values along an axis, at which the edges of blocks look sharp
_ALIKE = 4.0  # marks whose peaks are within this factor share a scale


class PanelMaker:
    """`positions` name the axes of a view. The others are integrated out."""

    def __init__(self, grid: Grid, outlines: list[Floats]) -> None:
        self.grid = grid
        coordinates, axes = len(grid.result.domain.axes), range(len(grid.domain.axes))
        self.main: Positions = tuple(axes[: min(coordinates, 2)])
        self.mark_axes: Positions = tuple(axes[coordinates:])
        self._views = {
            positions: view_of(grid.domain, positions, outlines)
            for positions in [*combinations(axes, 1), *combinations(axes, 2)]
        }

    def intensity(self, positions: Positions) -> list[Panel]:
        """Of all marks together."""
        values = self._density(self.grid.along(positions).sum(axis=1), positions)
        bands = self._total_interval() if self._has_bands(positions) else None
        title = "Intensity" if positions == self.main else f"Intensity by {self._names(positions)}"
        scale = self._intensity_scale(values, bands, positions)
        return self._panels(title, positions, scale, values, bands, self.grid.pooled(values))

    def mark_intensities(self, positions: Positions, marks: Sequence[int]) -> list[list[Panel]]:
        values = self._density(self.grid.along(positions), positions)
        bands = self._places.intensity_interval(_LEVEL) if self._has_bands(positions) else None
        peaks = np.array([values[:, m].max() for m in range(values.shape[1])])
        alike, pooled = peaks.max() < _ALIKE * peaks.min(), self.grid.pooled(values)
        common = self._intensity_scale(values, bands, positions) if alike else None
        series = []
        for m in marks:
            own = bands and (bands[0][:, m], bands[1][:, m])
            scale = common or self._intensity_scale(values[:, m], own, positions)
            title = f"{self.grid.mark_name} = {self.grid.levels[m]}"
            series.append(self._panels(title, positions, scale, values[:, m], own, pooled[m]))
        return series

    def mark_probabilities(self, positions: Positions, marks: Sequence[int]) -> list[list[Panel]]:
        values = self._density(self.grid.along(positions), positions)
        shares, pooled = values / values.sum(axis=1, keepdims=True), self.grid.pooled(values)
        bands = self._places.mark_probability_interval(_LEVEL) if self._has_bands(positions) else None
        opacity, series = self._opacity(positions), []
        for m in marks:
            own = bands and (bands[0][:, m], bands[1][:, m])
            scale = probability_scale(*_extent(np.stack(own or [shares[:, m]]), opacity, positions))
            title = f"P({self.grid.mark_name} = {self.grid.levels[m]})"
            overall = pooled[m] / pooled.sum(axis=0)
            series.append(self._panels(title, positions, scale, shares[:, m], own, overall, opacity))
        return series

    def ratio(self, positions: Positions) -> list[Panel]:
        """To the intensity of all subjects together."""
        values = self._density(self.grid.along(positions).sum(axis=1), positions)
        pooled = self.grid.pooled(values)
        opacity = self._opacity(positions, or_pooled=True)  # an absence shows too
        low, high = _extent((values / pooled)[None], opacity, positions)
        scale, same = ratio_scale(max(high, 1 / low)), np.ones_like(pooled)
        return self._panels("Ratio to pooled", positions, scale, values / pooled, None, same, opacity)

    def mark_mean(self, positions: Positions, mark_axis: int) -> list[Panel]:
        """Of a continuous mark. A periodic one has the circular mean."""
        axis, rates = self.grid.domain.axes[mark_axis], self.grid.along((*positions, mark_axis)).sum(axis=1)
        joint = np.moveaxis(self._density(np.moveaxis(rates, -1, 1), positions), 1, -1)
        marks, period = centres(axis, joint.shape[-1]), axis.high - axis.low

        def mean(weights: Floats) -> Floats:
            if not axis.periodic:
                return np.asarray(weights @ marks / weights.sum(axis=-1))
            turns = np.angle(weights @ np.exp(2j * np.pi * (marks - axis.low) / period)) / (2 * np.pi)
            return np.asarray(axis.low + turns % 1 * period)

        values, opacity = mean(joint), self._opacity(positions)
        scale = range_scale(*_extent(values[None], opacity, positions))
        if axis.periodic:
            scale = replace(range_scale(axis.low, axis.high), colours="twilight_shifted")
        pooled = mean(self.grid.pooled(joint))
        return self._panels(f"Mean {axis.name}", positions, scale, values, None, pooled, opacity)

    def mark_density(self, mark_axis: int) -> list[Panel]:
        """Of a continuous mark, wherever the event falls."""
        rates, cell = self.grid.along((mark_axis,)).sum(axis=1), self.grid.cell_sizes((mark_axis,))
        values, pooled = rates / rates.sum(axis=1, keepdims=True) / cell, self.grid.pooled(rates)
        scale = self._intensity_scale(values, None, (mark_axis,))
        title = f"Density of {self._names((mark_axis,))}"
        return self._panels(title, (mark_axis,), scale, values, None, pooled / pooled.sum() / cell)

    def residuals(self, check: ModelCheck) -> list[Panel]:
        """Over the main view. Each cell is drawn as a block, since nothing is known within it."""
        others = tuple(range(3, check.observed.ndim))
        observed, expected = check.observed.sum(axis=others), check.expected.sum(axis=others)
        values = np.nan_to_num(deviance_residuals(observed, expected))
        for axis in range(1, values.ndim):
            values = np.repeat(values, math.ceil(_SHARP[len(self.main)] / values.shape[axis]), axis=axis)
        zero = np.zeros(values.shape[1:])
        return self._panels("Residuals", self.main, residual_scale(), values, None, zero)

    @cached_property
    def _places(self) -> Places:
        points = centres(self.grid.domain.axes[0], self.grid.rates.shape[2])
        return Places.read(self.grid.result, points[:, None])

    def _total_interval(self) -> tuple[Floats, Floats]:
        """Exact for one mark. For more, the sum stands in as one square with its mean and variance."""
        mean, variance = self._places.view.moments(self._places.points)
        total = matching_gaussian(
            (mean**2 + variance).sum(axis=1), (2 * variance * (2 * mean**2 + variance)).sum(axis=1)
        )
        return square_quantile(*total, (1 - _LEVEL) / 2), square_quantile(*total, (1 + _LEVEL) / 2)

    def _has_bands(self, positions: Positions) -> bool:
        return positions == self.main == (0,)

    def _names(self, positions: Positions) -> str:
        return " and ".join(self.grid.domain.axes[position].name for position in positions)

    def _density(self, rates: Floats, positions: Positions) -> Floats:
        """Per unit of the view's length or area. It is positive everywhere, so that ratios exist."""
        sizes = self.grid.cell_sizes(positions)
        if self.grid.domain.polygon is None:
            return np.asarray(rates / sizes)
        if positions == (0, 1):  # a sliver of a cell is too small to divide by
            inside = sizes > 0.2 * sizes.max()
            return filled(rates / np.where(inside, sizes, 1), inside)
        reached = self.grid.along(positions)[0].sum(axis=0) > 0  # a polygon in parts leaves gaps
        return np.asarray(filled(rates / sizes, reached) * np.where(reached, 1, 1e-12))

    def _opacity(self, positions: Positions, or_pooled: bool = False) -> Floats:
        """From the events that a cluster has near each place, which matter both in number and as a share."""
        intensity = self._density(self.grid.plug_in_along(positions), positions)
        if or_pooled:
            intensity = np.maximum(intensity, self.grid.pooled(intensity))
        nearby = self.grid.events(intensity) * self.grid.cell_sizes(positions).sum() / _PATCHES
        nearby = gaussian_filter(nearby, [0, *(np.array(nearby.shape[1:]) / 100)])
        typical = nearby.mean(axis=tuple(range(1, nearby.ndim)), keepdims=True)
        enough = np.interp(typical, *_ENOUGH)
        return np.asarray(1 + np.log(np.clip(nearby / enough, _HARDLY, 1)) / -np.log(_HARDLY)).clip(0, 1)

    def _intensity_scale(self, values: Floats, bands: Bands, positions: Positions) -> Scale:
        peak = values.max() if bands is None else min(bands[1].max(), 1.3 * values.max())
        peak *= 1.05 if len(positions) == 1 else 1  # a curve needs room above it
        return intensity_scale(
            float(peak), float(self.grid.pooled(values).mean()), _DOMINANCE[len(positions)]
        )

    def _panels(
        self,
        title: str,
        positions: Positions,
        scale: Scale,
        values: Floats,
        bands: Bands,
        pooled: Floats,
        opacity: Floats | None = None,
    ) -> list[Panel]:
        view = self._views[positions]
        if view.is_map:
            fades = [None] * len(values) if opacity is None else list(opacity)
            return [Panel(title, view, scale, own, fade) for own, fade in zip(values, fades, strict=True)]
        return [
            Panel(title, view, scale, own, band=bands and (bands[0][k], bands[1][k]), pooled=pooled)
            for k, own in enumerate(values)
        ]


def _extent(values: Floats, opacity: Floats, positions: Positions) -> tuple[float, float]:
    """The range of (any, clusters, *cells) values: on a map, of nearly all that are not faded."""
    if len(positions) == 1:
        return float(values.min()), float(values.max())
    low, high = np.quantile(values[:, opacity >= min(0.7, float(opacity.max()))], [0.005, 0.995])
    return float(low), float(high)
