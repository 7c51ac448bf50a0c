"""Small pictures of groups of subjects that are no fitted clusters, such as a level's or a cluster's ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from mpppfw.arrays import Floats
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import DOMINANCE, PanelMaker
from mpppfw.report.scales import intensity_scale, ratio_scale
from mpppfw.report.views import Panel
from mpppfw.report.words import describe

# By the number of coordinates: cells along each axis, then along a continuous mark's.
_CELLS = {1: (96, 16), 2: (40, 40, 12), 3: (32, 32, 12, 8)}
_BLUR = {1: (1.2, 1.6), 2: (0.8, 1.3)}  # by a view's axes, in cells: of an intensity, and of a ratio
# Added to both sides of a ratio, so that it is near 1 where both have few: events, and a share of the mean.
_DOUBT = (3.0, 0.08)


@dataclass(frozen=True)
class Group:
    size: int
    members: list[str]  # a few names
    sentences: list[str]
    intensity: Panel
    ratio: Panel


def group_cells(maker: PanelMaker) -> tuple[int, ...]:
    cells = _CELLS[len(maker.grid.result.domain.axes)] + (8,) * len(maker.mark_axes)
    return cells[: len(maker.grid.domain.axes)]


def group_sentences(grid: Grid, rest: str = "the rest") -> list[list[str]]:
    """There are many groups, so with several axes a sentence has fewer values at which to cut each."""
    return describe(grid, 12 if len(grid.domain.axes) == 1 else 8, rest)


def group_panels(maker: PanelMaker, grid: Grid) -> list[tuple[Panel, Panel]]:
    """For each group, its smoothed intensity, and the ratio of that to all the groups' together."""
    main = maker.main
    view, (sharp, soft) = maker.views[main], _BLUR[len(main)]
    modes: Any = ["wrap" if axis.periodic else "reflect" for axis in view.axes]

    def blurred(values: Floats, width: float) -> Floats:
        return np.asarray(gaussian_filter(values, width, mode=modes, axes=tuple(range(-len(main), 0))))

    rates, watched = grid.along(main).sum(axis=1), grid.watched(main)
    sizes = blurred(grid.cell_sizes(main) * watched.any(axis=0), sharp)
    intensity = blurred(rates, sharp) / np.maximum(sizes, 0.05 * sizes.max())
    pooled = grid.pooled(intensity)
    peak = 1.05 * float(intensity.max())
    scale = intensity_scale(peak or 1, grid.usual_height(intensity) or 1, DOMINANCE[len(main)])
    smooth = blurred(rates, soft) * (2 * np.sqrt(np.pi) * soft) ** len(main)  # the events behind each value
    usual = np.broadcast_to(grid.pooled(smooth), smooth.shape)
    expected = grid.events(usual)
    doubt = _DOUBT[0] + _DOUBT[1] * expected.mean(axis=tuple(range(1, expected.ndim)), keepdims=True)
    ratios = (grid.events(smooth) + doubt) / (expected + doubt)
    spread = np.quantile(np.abs(np.log(ratios)), 0.95)
    contrast, same = ratio_scale(min(float(np.exp(spread)), 4)), np.ones_like(pooled)
    return [
        (
            Panel("Intensity", view, scale, own, pooled=pooled).only_where(seen),
            Panel("Ratio to pooled", view, contrast, ratio, pooled=same).only_where(seen),
        )
        for own, ratio, seen in zip(intensity, ratios, watched, strict=True)
    ]
