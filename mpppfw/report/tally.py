"""The events of any grouping of the subjects, on a grid. It pictures groups that have no fitted surface."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, row_weights
from mpppfw.report.bins import Bins, within_cells
from mpppfw.report.grid import Grid, exposure_of
from mpppfw.report.panel_maker import DOMINANCE, PanelMaker
from mpppfw.report.scales import intensity_scale, ratio_scale
from mpppfw.report.views import Panel

# By the number of coordinates: cells along each axis, then along a continuous mark's.
_CELLS = {1: (96, 16), 2: (40, 40, 12), 3: (32, 32, 12, 8)}
_BLUR = {1: (1.2, 1.6), 2: (0.8, 1.3)}  # by a view's axes, in cells: of an intensity, and of a ratio
# Added to both sides of a ratio, so that it is near 1 where both have few: events, and a share of the mean.
_DOUBT = (3.0, 0.08)
_HARDLY = 0.1  # of the exposure in a group's most watched cell


class Tally:
    def __init__(self, maker: PanelMaker, events: Events) -> None:
        self._maker, grid = maker, maker.grid
        cells = _CELLS[len(grid.result.domain.axes)] + (8,) * len(maker.mark_axes)
        self._cells = cells[: len(grid.domain.axes)]
        self._bins = Bins([axis.cell_edges(n) for axis, n in zip(grid.domain.axes, self._cells, strict=True)])
        encoded, size = grid.result.fit.layout.encode_rows(within_cells(events)), prod(self._bins.shape)
        where = (events.owner, encoded.channel.astype(np.int64) * size + self._bins.numbers(encoded.points))
        self._counts = sparse.csr_array(
            (row_weights(events), where), (events.n_subjects, len(grid.levels) * size)
        )

    def grid(self, labels: Ints, n_groups: int) -> Grid:
        """The groups' events per unit of exposure, as they were counted."""
        whole, membership = self._maker.grid, (labels == np.arange(n_groups)[:, None]).astype(float)
        counts = (sparse.csr_array(membership) @ self._counts).toarray()
        counts = self._bins.evened(counts.reshape(n_groups, -1, *self._bins.shape), self._cells)
        exposure, coverage = exposure_of(whole.result, membership, self._cells)
        watching = (coverage.T * exposure).T[:, None]
        pooled = counts.sum(axis=0) / np.maximum(watching.sum(axis=0), 1e-300)
        # Where a group was hardly watched, all subjects' rate makes up the difference.
        enough = np.maximum(
            watching, _HARDLY * watching.max(axis=tuple(range(1, counts.ndim)), keepdims=True)
        )
        rates = (counts + (enough - watching) * pooled) / np.maximum(enough, 1e-300)
        return replace(whole, rates=rates, exposure=exposure, coverage=coverage)

    def panels(self, grid: Grid) -> list[tuple[Panel, Panel]]:
        """For each group, its smoothed intensity, and the ratio of that to all subjects'."""
        main = self._maker.main
        view, (sharp, soft) = self._maker.views[main], _BLUR[len(main)]
        modes: Any = ["wrap" if axis.periodic else "reflect" for axis in view.axes]

        def blurred(values: Floats, width: float) -> Floats:
            return np.asarray(gaussian_filter(values, width, mode=modes, axes=tuple(range(-len(main), 0))))

        rates, sizes = grid.along(main).sum(axis=1), blurred(grid.cell_sizes(main), sharp)
        intensity = blurred(rates, sharp) / np.maximum(sizes, 0.05 * sizes.max())
        pooled = grid.pooled(intensity)
        scale = intensity_scale(1.05 * float(intensity.max()) or 1, pooled.mean() or 1, DOMINANCE[len(main)])
        smooth = blurred(rates, soft) * (2 * np.sqrt(np.pi) * soft) ** len(
            main
        )  # the events behind each value
        usual = np.broadcast_to(grid.pooled(smooth), smooth.shape)
        expected = grid.events(usual)
        doubt = _DOUBT[0] + _DOUBT[1] * expected.mean(axis=tuple(range(1, expected.ndim)), keepdims=True)
        ratios = (grid.events(smooth) + doubt) / (expected + doubt)
        spread = np.quantile(np.abs(np.log(ratios)), 0.95)
        contrast, same = ratio_scale(min(float(np.exp(spread)), 4)), np.ones_like(pooled)
        return [
            (
                Panel("Intensity", view, scale, own, pooled=pooled),
                Panel("Ratio to pooled", view, contrast, ratio, pooled=same),
            )
            for own, ratio in zip(intensity, ratios, strict=True)
        ]
