"""The events of any grouping of the subjects, on a grid. It pictures groups that have no fitted surface."""

from dataclasses import replace
from math import prod

import numpy as np
from scipy import sparse

from mpppfw.arrays import Ints
from mpppfw.data.events import Events, row_weights
from mpppfw.report.bins import Bins, within_cells
from mpppfw.report.grid import Grid, coverage_of, exposure_of
from mpppfw.report.groups import group_cells
from mpppfw.report.panel_maker import PanelMaker

_HARDLY = 0.1  # of the exposure in a group's most watched cell


class Tally:
    def __init__(self, maker: PanelMaker, events: Events) -> None:
        self._maker, grid = maker, maker.grid
        self._cells = group_cells(maker)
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
        exposure = exposure_of(whole.result, membership)
        coverage = coverage_of(whole.result, membership, self._cells)
        watching = (coverage.T * exposure).T[:, None]
        pooled = counts.sum(axis=0) / np.maximum(watching.sum(axis=0), 1e-300)
        # Where a group was hardly watched, all subjects' rate makes up the difference.
        enough = np.maximum(
            watching, _HARDLY * watching.max(axis=tuple(range(1, counts.ndim)), keepdims=True)
        )
        rates = (counts + (enough - watching) * pooled) / np.maximum(enough, 1e-300)
        return replace(whole, rates=rates, exposure=exposure, coverage=coverage)
