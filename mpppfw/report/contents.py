"""Which panels a cluster's card shows, for each kind of data."""

from dataclasses import dataclass, replace

import numpy as np

from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker, Positions
from mpppfw.report.views import Panel

MOST_MARKS = 16


@dataclass(frozen=True)
class Fold:
    """Each series has a panel for every cluster."""

    title: str | None  # the first fold has none, and cannot be folded away
    series: list[list[Panel]]


def card_folds(maker: PanelMaker) -> list[Fold]:
    """The first series of all is the total intensity on the main view."""
    grid, main = maker.grid, maker.main
    first = [maker.intensity(main)]
    if grid.n_clusters > 1:
        first.append(maker.ratio(main))
    for axis in range(2, len(grid.result.domain.axes)):
        first += [maker.intensity(view) for view in ((0, axis), (1, axis), (axis,))]
    for axis in maker.mark_axes:
        first += [maker.intensity((0, axis))] if len(main) == 1 else []
        first += [maker.mark_mean(main, axis), maker.mark_density(axis)]
    if len(grid.levels) == 1:
        return [Fold(None, first)]
    marks = drawn_marks(grid)
    intensities = maker.mark_intensities(main, marks)
    if len(marks) == 2:  # the other probability is this one's complement
        return [Fold(None, first + intensities + maker.mark_probabilities(main, [1]))]
    probabilities, levels = maker.mark_probabilities(main, marks), [grid.levels[m] for m in marks]
    return [
        Fold(None, first),
        Fold(f"Intensity of each {grid.mark_name}", _titled(intensities, levels)),
        Fold(f"Probability of each {grid.mark_name}", _titled(probabilities, levels)),
    ]


def side_views(maker: PanelMaker) -> list[Positions]:
    """Those that show a third coordinate or a continuous mark."""
    beyond = range(len(maker.main), len(maker.grid.domain.axes))
    return [view for axis in beyond for view in [*((first, axis) for first in maker.main), (axis,)]]


def mark_shares(grid: Grid) -> list[list[tuple[str, float, float]]]:
    """For each cluster, each mark that is drawn, with its share of the cluster's events and of all events."""
    rates, marks = grid.result.surfaces.event_rates, drawn_marks(grid)
    pooled = grid.pooled(rates)
    return [[(grid.levels[m], own[m] / own.sum(), pooled[m] / pooled.sum()) for m in marks] for own in rates]


def drawn_marks(grid: Grid) -> list[int]:
    commonest = np.argsort(-grid.pooled(grid.result.surfaces.event_rates), kind="stable")
    return sorted(commonest[:MOST_MARKS].tolist())


def _titled(series: list[list[Panel]], titles: list[str]) -> list[list[Panel]]:
    return [
        [replace(panel, title=title) for panel in panels]
        for panels, title in zip(series, titles, strict=True)
    ]
