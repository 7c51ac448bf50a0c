"""The events as they were read, counted in small cells, with no model between them and the eye."""

from math import prod

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.data.geometry.domain import Axis
from mpppfw.report.panel_maker import DOMINANCE, PanelMaker
from mpppfw.report.scales import count_scale, intensity_scale
from mpppfw.report.views import Panel, View
from mpppfw.results.cells import cell_numbers

_CELLS = 100  # along an axis; few enough that a lone event can be seen


def raw_panels(maker: PanelMaker, events: Events) -> list[Panel]:
    domain, n_subjects = maker.grid.result.domain, events.n_subjects
    points, axes = domain.to_unit(events.points), range(len(domain.axes))

    def counts(places: Floats, cells: list[int]) -> Floats:
        return (
            np.bincount(cell_numbers(places, cells), events.weights, prod(cells)).reshape(cells).astype(float)
        )

    panels = [
        _map("Events", view, counts(points[:, pair], [_CELLS, _CELLS]))
        for pair, view in maker.views.items()
        if view.is_map and pair[1] in axes
    ]
    places = np.empty(n_subjects)
    places[np.argsort(maker.grid.labels, kind="stable")] = (np.arange(n_subjects) + 0.5) / n_subjects
    by_subject, aspect = [], 0.48 if len(axes) == 1 else 0.8  # as wide as the curves beside them
    for axis in axes:
        view = View((domain.axes[axis], Axis("subjects, by cluster", 0, n_subjects)), aspect, [], [])
        each = counts(
            np.column_stack([points[:, axis], places[events.owner]]), [_CELLS, min(n_subjects, _CELLS)]
        )
        total, name = each.sum(axis=1), maker.names((axis,))
        scale = intensity_scale(1.05 * max(total.max(), 1), total.mean() or 1, DOMINANCE[1])
        panels.append(Panel(f"Events by {name}", maker.views[axis,], scale, np.repeat(total, 4)))
        by_subject.append(_map(f"Each subject's events by {name}", view, each))
    return panels + by_subject


def _map(title: str, view: View, counts: Floats) -> Panel:
    return Panel(title, view, count_scale(float(counts.max())), counts, (counts > 0).astype(float))
