"""The events as they were read, counted in small cells, with no model between them and the eye."""

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.data.geometry.domain import Axis
from mpppfw.report.bins import Bins, within_cells
from mpppfw.report.panel_maker import DOMINANCE, PanelMaker
from mpppfw.report.scales import count_scale, intensity_scale
from mpppfw.report.views import Panel, View

_CELLS = 100  # along an axis; few enough that a lone event can be seen
_STEPS = 400  # of a histogram's outline, at which its bars look upright


def raw_panels(maker: PanelMaker, events: Events) -> list[Panel]:
    """A map of each two coordinates, a histogram of each, and then each against the subjects."""
    domain, n_subjects = maker.grid.result.domain, events.n_subjects
    points = domain.to_unit(within_cells(events).points)
    edges = [axis.cell_edges(_CELLS) for axis in domain.axes]

    def counted(title: str, view: View, bins: Bins, places: Floats) -> Panel:
        counts = bins.blocks(bins.counts(places, events.weights), _CELLS if view.is_map else _STEPS)
        if view.is_map:
            return Panel(title, view, count_scale(float(counts.max())), counts, (counts > 0).astype(float))
        return Panel(
            title,
            view,
            intensity_scale(1.05 * max(counts.max(), 1), counts.mean() or 1, DOMINANCE[1]),
            counts,
        )

    panels = [
        counted("Events", view, Bins([edges[axis] for axis in axes]), points[:, axes])
        for axes, view in sorted(maker.views.items(), key=lambda item: -len(item[0]))
        if max(axes) < len(edges)
    ]
    rows, cuts = np.empty(n_subjects), np.linspace(0, 1, min(n_subjects, _CELLS) + 1)
    rows[np.argsort(maker.grid.labels, kind="stable")] = (np.arange(n_subjects) + 0.5) / n_subjects
    aspect = 0.48 if len(edges) == 1 else 0.8  # as wide as the histograms
    for axis, own, values in zip(domain.axes, edges, points.T, strict=True):
        view = View((axis, Axis("subjects, by cluster", 0, n_subjects)), aspect, [], [])
        panels.append(
            counted(
                "Each subject's events",
                view,
                Bins([own, cuts]),
                np.column_stack([values, rows[events.owner]]),
            )
        )
    return panels
