"""Pictures of a fitted model: matplotlib plots, and the report.

A plot is a curve with a 95% band for one coordinate, and a map for two. `coords` names the one or two axes to
show, by default the first two coordinates; the others are integrated out. Every cluster is on the same scale.
`outlines` is a GeoJSON file or mapping, or a Shapely geometry, to draw over maps. With no `ax` or `figure`,
a function opens a new pyplot figure.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mpppfw.data.events import Events
from mpppfw.errors import InputError
from mpppfw.estimator import PointProcessMixture, result_of
from mpppfw.plugin.contracts import Level
from mpppfw.report import drawing
from mpppfw.report.choices import cluster_number, mark_number, view_positions
from mpppfw.report.grid import Grid
from mpppfw.report.outlines import read_outlines
from mpppfw.report.page import write_report
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.relations import differences
from mpppfw.report.views import Panel

if TYPE_CHECKING:  # mpppfw.report must be the first to import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "plot_clusters",
    "plot_elbo",
    "plot_intensity",
    "plot_mark_mean",
    "plot_mark_probability",
    "plot_ratio",
    "plot_relations",
    "plot_residuals",
    "write_report",
]

_Coords = str | Sequence[str] | None


def plot_clusters(
    model: PointProcessMixture,
    clusters: Sequence[int] | None = None,
    *,
    coords: _Coords = None,
    outlines: Any = None,
    figure: Figure | None = None,
) -> Figure:
    """The total intensity of every cluster, or of those given, side by side. It sets the figure's size."""
    maker = _panel_maker(model, outlines)
    panels = maker.intensity(view_positions(maker, coords))
    chosen = range(len(panels)) if clusters is None else [cluster_number(maker.grid, k) for k in clusters]
    if not chosen:
        raise InputError("clusters is empty. Give at least one, or leave it out to see them all.")
    figure = _new_figure(layout="none") if figure is None else figure
    drawing.draw_gallery(figure, [panels[k] for k in chosen], [maker.grid.caption(k) for k in chosen])
    return figure


def plot_intensity(
    model: PointProcessMixture,
    cluster: int,
    mark: Level | None = None,
    *,
    coords: _Coords = None,
    outlines: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Events per unit of exposure and of area: of one mark, or of all together."""
    maker = _panel_maker(model, outlines)
    positions = view_positions(maker, coords)
    if mark is None:
        return _plot(maker, maker.intensity(positions), cluster, ax)
    (panels,) = maker.mark_intensities(positions, [mark_number(maker.grid, mark)])
    return _plot(maker, panels, cluster, ax, mark)


def plot_mark_probability(
    model: PointProcessMixture,
    cluster: int,
    mark: Level,
    *,
    coords: _Coords = None,
    outlines: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The chance that an event has this mark. A map fades where that chance is uncertain."""
    maker = _panel_maker(model, outlines)
    (panels,) = maker.mark_probabilities(view_positions(maker, coords), [mark_number(maker.grid, mark)])
    return _plot(maker, panels, cluster, ax, mark)


def plot_mark_mean(
    model: PointProcessMixture,
    cluster: int,
    *,
    coords: _Coords = None,
    outlines: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean of a continuous mark. A map fades where the cluster has hardly any events."""
    maker = _panel_maker(model, outlines)
    positions = view_positions(maker, coords)
    if not maker.mark_axes or maker.mark_axes[0] in positions:
        raise InputError('plot_mark_mean needs a model with mark="continuous", and coords without the mark.')
    return _plot(maker, maker.mark_mean(positions, maker.mark_axes[0]), cluster, ax)


def plot_ratio(
    model: PointProcessMixture,
    cluster: int,
    *,
    coords: _Coords = None,
    outlines: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The cluster's intensity over that of all subjects together."""
    maker = _panel_maker(model, outlines)
    return _plot(maker, maker.ratio(view_positions(maker, coords)), cluster, ax)


def plot_residuals(
    model: PointProcessMixture, events: Events, cluster: int, *, outlines: Any = None, ax: Axes | None = None
) -> Axes:
    """Observed less expected events, in standard deviations, from `model.check(events)`."""
    maker = _panel_maker(model, outlines)
    return _plot(maker, maker.residuals(model.check(events)), cluster, ax)


def plot_relations(model: PointProcessMixture, *, ax: Axes | None = None) -> Axes:
    """How much each two clusters' patterns differ, with a tree that joins the most alike first."""
    matrix = differences(Grid.of(result_of(model)))
    drawing.draw_relations(ax := _axes(ax), matrix)
    return ax


def plot_elbo(model: PointProcessMixture, *, ax: Axes | None = None) -> Axes:
    """The ELBO's trace, as the gap to its final value."""
    trace = result_of(model).fit.elbo_trace
    drawing.draw_elbo(ax := _axes(ax), trace)
    return ax


def _panel_maker(model: PointProcessMixture, outlines: Any) -> PanelMaker:
    return PanelMaker(Grid.of(result_of(model)), read_outlines(outlines))


def _plot(
    maker: PanelMaker, panels: list[Panel], cluster: int, ax: Axes | None, mark: Level | None = None
) -> Axes:
    panel, ax = panels[cluster_number(maker.grid, cluster)], _axes(ax)
    if panel.view.is_map:
        drawing.draw_panel(ax, panel, f"Cluster {cluster}: {panel.title}")
        drawing.draw_colour_bar(ax.inset_axes((1.04, 0, 0.04, 1)), panel.scale)
    else:
        which = "" if mark is None else f", {maker.grid.mark_name} = {mark}"
        drawing.add_curve(ax, panel, f"cluster {cluster}{which}")
    return ax


def _axes(ax: Axes | None) -> Axes:
    return _new_figure(layout="constrained").add_subplot() if ax is None else ax


def _new_figure(layout: str) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(layout=layout)
