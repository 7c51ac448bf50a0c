"""Each quantity worth a picture, as one panel for each cluster on a scale that they share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

from mpppfw.arrays import Floats
from mpppfw.report.bins import Bins
from mpppfw.report.grid import Grid, filled
from mpppfw.report.scales import (
    Scale,
    intensity_scale,
    probability_scale,
    range_scale,
    ratio_scale,
    residual_scale,
)
from mpppfw.report.uncertainty import RelativeVariances, Uncertain, certainty
from mpppfw.report.views import Panel, centres, view_of
from mpppfw.results.checks import ModelCheck, deviance_residuals

Positions = tuple[int, ...]
Bands = tuple[Floats, Floats] | None

_PATCHES = 150  # about how many parts of a map a fit can tell apart
_ENOUGH = ((0, 3, 10, 150), (0.3, 3, 3, 50))  # a cluster's mean events a part, and how many give full colour
_HARDLY = 1 / 8  # the share of that at which a map has faded to white
DOMINANCE = {1: 25.0, 2: 8.0}  # a peak this many times the mean would flatten a curve, or darken a map
_SHARP = {1: 600, 2: 160}  # values along an axis, at which the edges of blocks look sharp
_CLEAR = (0.25, 0.5)  # the relative error up to which a map has full colour: for many events, and for few
_LEEWAY = 1.3  # between those, it is this many times the cluster's usual error
_RARE = 0.05  # a mark's share of the events
_OF_RARE_MARK = 3.0  # its events in a part, from which a rare mark's probability has full colour
_HARDLY_OF_RARE = 1 / 3  # the share of those at which it has faded to white
_GUESSED = 0.7  # the relative error from which an intensity fades. One that is all variance has √2
_BRIGHT = 0.2  # the share of a scale's peak below which an intensity is dark, and so misleads nobody
_ALIKE = 4.0  # marks whose peaks are within this factor share a scale


class PanelMaker:
    """`positions` name the axes of a view. The others are integrated out."""

    def __init__(self, grid: Grid, outlines: list[Floats]) -> None:
        self.grid = grid
        coordinates, axes = len(grid.result.domain.axes), range(len(grid.domain.axes))
        self.main: Positions = tuple(axes[: min(coordinates, 2)])
        self.mark_axes: Positions = tuple(axes[coordinates:])
        self.views = {
            positions: view_of(grid.domain, positions, outlines)
            for positions in [*combinations(axes, 1), *combinations(axes, 2)]
        }
        surfaces = grid.result.surfaces
        self._variances = RelativeVariances(grid, surfaces)
        self._of_marks = (
            self._variances if surfaces.of_marks is surfaces else RelativeVariances(grid, surfaces.of_marks)
        )
        self._plug_ins: dict[Positions, Floats] = {}

    def intensities(self, positions: Positions, for_shares: bool = False) -> Uncertain:
        """Of each cluster and mark: (clusters, marks, *cells). An error of the rate leaves shares alone."""
        mean = self.density(self.grid.along(positions), positions)
        relative = (self._of_marks if for_shares else self._variances).along(positions)
        return Uncertain(mean, relative[:, :-1] * mean**2)

    def totals(self, positions: Positions) -> Uncertain:
        """Of all marks together: (clusters, *cells)."""
        mean = self.density(self.grid.along(positions).sum(axis=1), positions)
        return Uncertain(mean, self._variances.along(positions)[:, -1] * mean**2)

    def intensity(self, positions: Positions) -> list[Panel]:
        """Of all marks together."""
        total = self.totals(positions)
        title = "Intensity" if positions == self.main else f"Intensity by {self.names(positions)}"
        return self._intensity_panels(title, positions, total, self._scale_for(total, positions))

    def mark_intensities(self, positions: Positions, marks: Sequence[int]) -> list[list[Panel]]:
        each = self.intensities(positions)
        peaks = each.mean.max(axis=(0, *range(2, each.mean.ndim)))
        common = self._scale_for(each, positions) if peaks.max() < _ALIKE * peaks.min() else None
        amounts = self.grid.pooled(each.mean).sum(axis=tuple(range(1, each.mean.ndim - 1)))
        # A rare mark's surface is smoother than its events, and spills into places that have none.
        populated = _populated(self._nearby(positions))
        return [
            self._intensity_panels(
                f"{self.grid.mark_name} = {self.grid.levels[m]}",
                positions,
                each[:, m],
                common or self._scale_for(each[:, m], positions),
                populated if amounts[m] < _RARE * amounts.sum() else 1.0,
            )
            for m in marks
        ]

    def mark_probabilities(self, positions: Positions, marks: Sequence[int]) -> list[list[Panel]]:
        each = self.intensities(positions, for_shares=True)
        others, total, pooled = each.others(axis=1), each.mean.sum(axis=1), self.grid.pooled(each.mean)
        series, nearby = [], self._nearby(positions)
        for m in marks:
            own, rest, shares = each[:, m], others[:, m], each.mean[:, m] / total
            usual = _at_events(shares, total)
            usual_size = np.maximum(usual * (1 - usual), 1e-100)
            size = np.maximum(shares * (1 - shares), usual_size)
            opacity = np.minimum(_populated(nearby), _backed(nearby, size, usual_size))
            opacity = opacity * _opacity(own.share_error(rest) / size, total)
            bands = own.share_interval(rest) if len(positions) == 1 else None
            low, high = _extent(np.stack(bands or [shares]), opacity, positions)
            if bands is None and usual.max() < _RARE:
                # The brightest colour is kept for more than chance gives, and from the fading edge.
                noise = np.sqrt(usual_size / np.maximum(_at_events(nearby, nearby), 1e-100))
                by_chance = self.grid.pooled(usual + 3 * np.minimum(noise, 1.5 * usual)).item()
                high = max(by_chance, _extent(shares[None], 3 * opacity, positions)[1])
            scale = probability_scale(low, high)
            title = f"P({self.grid.mark_name} = {self.grid.levels[m]})"
            overall = pooled[m] / pooled.sum(axis=0)
            series.append(self._panels(title, positions, scale, shares, bands, overall, opacity))
        return series

    def ratio(self, positions: Positions) -> list[Panel]:
        """To the intensity of all subjects together, of which the cluster's own is a part."""
        total = self.totals(positions)
        weights = np.maximum(self.grid.exposure / self.grid.exposure.sum(), 1e-12)
        weights = weights.reshape(-1, *[1] * len(positions))
        own, pooled = total.times(weights), self.grid.pooled(total.mean)
        rest, ratios = own.others(axis=0), total.mean / pooled
        errors = own.share_error(rest) / weights / np.maximum(ratios, 1)
        populated = _populated(self._nearby(positions, or_pooled=True))  # an absence shows too
        opacity = _opacity(errors, total.mean) * populated
        opacity = opacity * (self.grid.watched(positions).sum(axis=0) >= min(2, self.grid.n_clusters))
        bands = None
        if len(positions) == 1:
            least, most = own.share_interval(rest)
            bands = least / weights, most / weights
        low, high = _extent(ratios[None], opacity, positions)
        scale, same = ratio_scale(max(high, 1 / low)), np.ones_like(pooled)
        return self._panels("Ratio to pooled", positions, scale, ratios, bands, same, opacity)

    def mark_mean(self, positions: Positions, mark_axis: int) -> list[Panel]:
        """Of a continuous mark. A periodic one has the circular mean."""
        axis, rates = self.grid.domain.axes[mark_axis], self.grid.along((*positions, mark_axis)).sum(axis=1)
        joint = np.moveaxis(self.density(np.moveaxis(rates, -1, 1), positions), 1, -1)
        marks, period = centres(axis, joint.shape[-1]), axis.high - axis.low

        def mean(weights: Floats) -> Floats:
            if not axis.periodic:
                return np.asarray(weights @ marks / weights.sum(axis=-1))
            turns = np.angle(weights @ np.exp(2j * np.pi * (marks - axis.low) / period)) / (2 * np.pi)
            return np.asarray(axis.low + turns % 1 * period)

        values, opacity = mean(joint), _populated(self._nearby(positions))
        scale = range_scale(*_extent(values[None], opacity, positions))
        if axis.periodic:
            scale = replace(range_scale(axis.low, axis.high), colours="twilight_shifted")
        pooled = mean(self.grid.pooled(joint))
        return self._panels(f"Mean {axis.name}", positions, scale, values, None, pooled, opacity)

    def mark_density(self, mark_axis: int) -> list[Panel]:
        """Of a continuous mark, wherever the event falls."""
        rates, cell = self.grid.along((mark_axis,)).sum(axis=1), self.grid.cell_sizes((mark_axis,))
        values, pooled = rates / rates.sum(axis=1, keepdims=True) / cell, self.grid.pooled(rates)
        scale = intensity_scale(1.05 * values.max(), self.grid.pooled(values).mean(), DOMINANCE[1])
        title = f"Density of {self.names((mark_axis,))}"
        return self._panels(title, (mark_axis,), scale, values, None, pooled / pooled.sum() / cell)

    def residuals(self, check: ModelCheck) -> list[Panel]:
        """Over the main view. Each cell is drawn as a block, since nothing is known within it."""
        others = tuple(range(3, check.observed.ndim))
        observed, expected = check.observed.sum(axis=others), check.expected.sum(axis=others)
        of_chance = expected / np.maximum(check.variance.sum(axis=others), 1e-300)
        values = np.nan_to_num(deviance_residuals(observed, expected) * np.sqrt(of_chance))
        edges = [(cuts - cuts[0]) / (cuts[-1] - cuts[0]) for cuts in check.edges[: len(self.main)]]
        values = Bins(edges).blocks(values, _SHARP[len(self.main)])
        zero = np.zeros(values.shape[1:])
        return self._panels("Residuals", self.main, residual_scale(), values, None, zero)

    def _intensity_panels(
        self, title: str, positions: Positions, own: Uncertain, scale: Scale, populated: Floats | float = 1.0
    ) -> list[Panel]:
        pooled = self.grid.pooled(own.mean)
        if len(positions) == 1:
            return self._panels(title, positions, scale, own.mean, own.interval(), pooled)
        # Where few were watched, the variance alone makes a surface bright.
        opacity = certainty(np.sqrt(own.variance) / np.maximum(own.mean, _BRIGHT * scale.high), _GUESSED)
        opacity = np.minimum(opacity, populated)
        return self._panels(title, positions, scale, own.mean, None, pooled, opacity)

    def _scale_for(self, own: Uncertain, positions: Positions) -> Scale:
        known = own.variance < (_GUESSED * own.mean) ** 2
        peak = float(own.mean[known].max() if known.any() else own.mean.max())
        if len(positions) == 1:  # a curve needs room for its band
            peak = 1.05 * min(float(own.interval()[1].max()), 1.3 * peak)
        return intensity_scale(peak, self.grid.usual_height(own.mean), DOMINANCE[len(positions)])

    def names(self, positions: Positions) -> str:
        return " and ".join(self.grid.domain.axes[position].name for position in positions)

    def density(self, rates: Floats, positions: Positions) -> Floats:
        """Per unit of the view's length or area. It is positive everywhere, so that ratios exist."""
        sizes = self.grid.cell_sizes(positions)
        if self.grid.domain.polygon is None:
            return np.asarray(rates / sizes)
        if positions == (0, 1):  # a sliver of a cell is too small to divide by
            inside = sizes > 0.2 * sizes.max()
            return filled(rates / np.where(inside, sizes, 1), inside)
        reached = self.grid.along(positions)[0].sum(axis=0) > 0  # a polygon in parts leaves gaps
        return np.asarray(filled(rates / sizes, reached) * np.where(reached, 1, 1e-12))

    def _nearby(self, positions: Positions, or_pooled: bool = False) -> Floats:
        """Each cluster's events in the part of the view around each cell."""
        if positions not in self._plug_ins:
            self._plug_ins[positions] = self.density(self.grid.plug_in_along(positions), positions)
        intensity = self._plug_ins[positions]
        if or_pooled:
            intensity = np.maximum(intensity, self.grid.pooled(intensity))
        intensity = intensity * self.grid.coverage_along(positions)
        nearby = self.grid.events(intensity) * self.grid.cell_sizes(positions).sum() / _PATCHES
        return np.asarray(gaussian_filter(nearby, [0, *(np.array(nearby.shape[1:]) / 100)]))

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
        view = self.views[positions]

        def panel(k: int) -> Panel:
            if not view.is_map:
                return Panel(
                    title, view, scale, values[k], None, bands and (bands[0][k], bands[1][k]), pooled
                )
            fade = None if opacity is None or opacity[k].min() >= 1 else opacity[k]
            return Panel(title, view, scale, values[k], fade)

        return [panel(k).only_where(watched) for k, watched in enumerate(self.grid.watched(positions))]


def _populated(nearby: Floats) -> Floats:
    """An opacity. Far from any events a fit is merely smooth, which its variance does not show."""
    typical = nearby.mean(axis=tuple(range(1, nearby.ndim)), keepdims=True)
    return _fading(nearby / np.interp(typical, *_ENOUGH), _HARDLY)


def _backed(nearby: Floats, size: Floats, usual_size: Floats) -> Floats:
    """An opacity for a mark's share p, of size p(1 - p). The rarer a mark, the more events that takes.

    A rare mark's surface is smoother than the others', so its share rises wherever they thin out. If events
    are too few everywhere, the usual number will do for the usual share, but not for a higher one.
    """
    needed = _OF_RARE_MARK * (1 / size - 4)
    needed = np.minimum(needed, _at_events(nearby, nearby) / 2 * (size / usual_size) ** 2)
    return _fading(nearby / np.maximum(needed, 1e-300), _HARDLY_OF_RARE)


def _fading(supply: Floats, none_at: float) -> Floats:
    """From 1 at a supply of 1 down to 0, along its logarithm."""
    return np.asarray(1 - np.log(np.clip(supply, none_at, 1)) / np.log(none_at))


def _opacity(errors: Floats, intensity: Floats) -> Floats:
    """From (clusters, *cells) relative errors. A cluster of few events keeps some colour where they lie."""
    return certainty(errors, np.clip(_LEEWAY * _at_events(errors, intensity), *_CLEAR))


def _at_events(values: Floats, intensity: Floats) -> Floats:
    """Each cluster's mean of (clusters, *cells) values over its events, shaped to broadcast."""
    cells = tuple(range(1, values.ndim))
    totals = np.maximum(intensity.sum(cells, keepdims=True), 1e-300)
    return np.asarray((values * intensity).sum(cells, keepdims=True) / totals)


def _extent(values: Floats, opacity: Floats, positions: Positions) -> tuple[float, float]:
    """The range of (any, clusters, *cells) values: on a map, of nearly all that are not faded."""
    if len(positions) == 1:
        return float(values.min()), float(values.max())
    low, high = np.quantile(values[:, opacity >= min(0.7, float(opacity.max()))], [0.005, 0.995])
    return float(low), float(high)
