"""Panels and charts on matplotlib's axes. Nothing here touches pyplot or matplotlib's settings."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator, PercentFormatter
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from mpppfw.arrays import Floats
from mpppfw.report.lettering import lettering, shorten
from mpppfw.report.scales import Scale
from mpppfw.report.ticks import Ticks, axis_ticks, number_ticks
from mpppfw.report.views import Panel

_ACCENT, _QUIET, _RULE = "#3b4d9b", "#666d78", "#c5c9d0"
_MOST_NUMBERED = 16  # clusters, whose differences fit in the matrix as numbers


def draw_panel(ax: Axes, panel: Panel, title: str) -> None:
    if panel.view.is_map:
        _draw_map(ax, panel)
    else:
        _draw_curve(ax, panel, _ACCENT)
    _frame(ax, panel)
    _set_text(ax.set_title("", fontsize=9, y=1, pad=4), title)


def add_curve(ax: Axes, panel: Panel, label: str) -> None:
    """In the next colour, with a legend. The axes keep room for the curves that they already have."""
    is_first, (low, high) = not ax.lines, ax.get_ylim()
    same_quantity = is_first or ax.get_title() == lettering(panel.title)[0]
    _draw_curve(ax, panel, None).set_label(label)
    _frame(ax, panel)
    if not is_first:
        ax.set_ylim(min(low, panel.scale.low), max(high, panel.scale.high))
        if ax.get_ylim() != (panel.scale.low, panel.scale.high):
            _mark(ax.yaxis, number_ticks(*ax.get_ylim(), 5))
    _set_text(ax.set_title("", fontsize=9), panel.title if same_quantity else "")
    for text in ax.legend(frameon=False, fontsize=8).texts:
        _set_text(text, text.get_text())


def draw_colour_bar(cax: Axes, scale: Scale, horizontal: bool = False) -> None:
    norm = FuncNorm((scale.forward, scale.inverse), scale.low, scale.high)
    orientation = "horizontal" if horizontal else "vertical"
    cax.figure.colorbar(ScalarMappable(norm, scale.colours), cax=cax, orientation=orientation)
    _mark(cax.xaxis if horizontal else cax.yaxis, scale.ticks)
    cax.spines["outline"].set_visible(False)


def draw_sheet(figure: Figure, rows: Sequence[Sequence[Panel]], titles: Sequence[Sequence[str]]) -> None:
    """Panels of one view, in rows, with a colour bar under each column. It sets the figure's size.

    They are placed by hand, since matplotlib's own layout would double the time.
    """
    view = rows[0][0].view
    width, height = (min(1.9, 2.6 / view.aspect), min(1.9 * view.aspect, 2.6)) if view.is_map else (2.8, 1.5)
    gap, left, bottom = 0.22 if view.is_map else 0.55, 0.8, 0.95 if view.is_map else 0.55
    size = np.array([left + len(rows[0]) * (width + gap), bottom + len(rows) * (height + 0.32)])
    figure.set_size_inches(*size)

    def add(column: int, y: float, tall: float) -> Axes:
        x, y, wide, tall = np.array([left + column * (width + gap), y, width, tall]) / np.tile(size, 2)
        return figure.add_axes((x, y, wide, tall))

    one_scale = len({panel.scale for panel in rows[0]}) == 1
    for row, (panels, names) in enumerate(zip(rows, titles, strict=True)):
        for column, (panel, name) in enumerate(zip(panels, names, strict=True)):
            ax = add(column, bottom + (len(rows) - 1 - row) * (height + 0.32), height)
            draw_panel(ax, panel, name)
            ax.xaxis.set_visible(row == len(rows) - 1)
            ax.yaxis.set_visible(column == 0 or not (view.is_map or one_scale))
    for column, panel in enumerate(rows[0][: 1 if one_scale else None] if view.is_map else []):
        draw_colour_bar(add(column, 0.3, 0.09), panel.scale, horizontal=True)


def draw_gallery(figure: Figure, panels: Sequence[Panel], titles: Sequence[str]) -> None:
    """Panels that share a scale, wrapped into even rows."""
    n, most = (
        len(panels),
        (5 if len(panels) <= 20 else 8) if panels[0].view.is_map else 3 + (len(panels) > 12),
    )
    columns = math.ceil(n / math.ceil(n / most))
    starts = range(0, n, columns)
    draw_sheet(figure, [panels[i : i + columns] for i in starts], [titles[i : i + columns] for i in starts])


def draw_relations(ax: Axes, differences: Floats) -> None:
    """The matrix, ordered by the tree that is drawn beside it."""
    n, order = len(differences), [0]
    branches = []
    if n > 1:
        links = hierarchy.linkage(squareform(differences), "average", optimal_ordering=True)
        tree, reach = hierarchy.dendrogram(links, no_plot=True), 0.22 * n / max(links[:, 2].max(), 1e-9)
        order = hierarchy.leaves_list(links).tolist()
        branches = [
            np.column_stack([n - 0.5 + 0.01 * n + np.array(heights) * reach, np.array(places) / 10 - 0.5])
            for places, heights in zip(tree["icoord"], tree["dcoord"], strict=True)
        ]
    ordered = np.ma.masked_array(differences[np.ix_(order, order)], np.eye(n, dtype=bool))
    greatest = float(differences.max())
    image = ax.imshow(ordered, cmap="Blues_r", vmin=0, vmax=greatest or 1, interpolation="nearest")
    for (row, column), value in np.ma.ndenumerate(ordered) if n <= _MOST_NUMBERED else []:
        ink = "white" if value < 0.45 * greatest else "black"
        ax.text(column, row, f"{100 * value:.0f}", color=ink, fontsize=7, ha="center", va="center")
    ax.add_collection(LineCollection(branches, colors=_QUIET, linewidths=0.8))
    ax.set_xlim(-0.5, 1.25 * n - 0.5)
    ticks = Ticks(np.arange(n, dtype=float), [str(k) for k in order], "cluster")
    for axis in (ax.xaxis, ax.yaxis):
        _mark(axis, ticks)
    ax.tick_params(length=0, labelsize=8 if n <= 25 else 6)
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.02, 1)), format=PercentFormatter(1, 0))
    bar.set_label("difference in pattern", color=_QUIET, fontsize=8)
    bar.ax.tick_params(labelsize=8, colors=_QUIET)
    bar.ax.spines["outline"].set_visible(False)


def draw_elbo(ax: Axes, trace: Floats) -> None:
    """As the gap to the final value, which is too large a number to show the last steps."""
    gaps = trace - trace[-1]
    ax.plot(np.arange(1, len(trace) + 1), gaps, color=_ACCENT, linewidth=1.3, marker=".", markersize=4)
    ax.set_yscale("symlog", linthresh=1)
    ax.set_ylim(min(gaps.min() * 1.5, -1), max(gaps.max() * 1.5, 0.3))
    ax.set_xlim(0, len(trace) + 1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_xlabel("step", color=_QUIET, fontsize=8)
    ax.set_ylabel("ELBO less its final value (nats)", color=_QUIET, fontsize=8)
    ax.tick_params(labelsize=8, color=_RULE, labelcolor=_QUIET)
    _soften(ax)


def _draw_map(ax: Axes, panel: Panel) -> None:
    view, scale = panel.view, panel.scale
    (left, right), (bottom, top) = view.bounds
    image = ax.imshow(
        np.clip(panel.values.T, scale.low, scale.high),
        cmap=scale.colours,
        norm=FuncNorm((scale.forward, scale.inverse), scale.low, scale.high),
        alpha=None if panel.opacity is None else panel.opacity.T,
        extent=(left, right, bottom, top),
        origin="lower",
        aspect=view.aspect * (right - left) / (top - bottom),
        interpolation="bilinear",
    )
    if view.window:
        shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in view.window))
        image.set_clip_path(ax.add_patch(PathPatch(shape, fill=False, edgecolor=_QUIET, linewidth=0.5)))
    if view.outlines:
        ink, alpha = ("#8b919b", 1.0) if view.window else (scale.ink, 0.55)
        ax.add_collection(LineCollection(view.outlines, colors=ink, alpha=alpha, linewidths=0.6))
    ax.spines[:].set_color(_RULE)


def _draw_curve(ax: Axes, panel: Panel, colour: str | None) -> Line2D:
    if panel.pooled is not None and not ax.lines:
        ax.plot(*panel.along(panel.pooled), color=_QUIET, linewidth=0.8, linestyle="--", label="pooled")
    (line,) = ax.plot(*panel.along(panel.values), color=colour, linewidth=1.2)
    if panel.band is not None:
        (places, low), (_, high) = map(panel.along, panel.band)
        ax.fill_between(places, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ((start, stop),) = panel.view.bounds
    for left, right in start + (stop - start) * panel.unwatched_stretches():
        ax.axvspan(left, right, color=_RULE, alpha=0.4, linewidth=0, zorder=0)
    ax.set_yscale("function", functions=(panel.scale.forward, panel.scale.inverse))
    _soften(ax)
    return line


def _frame(ax: Axes, panel: Panel) -> None:
    view = panel.view
    _mark(ax.xaxis, axis_ticks(view.axes[0], 5 if view.is_map else 8))
    _mark(ax.yaxis, axis_ticks(view.axes[1], 5) if view.is_map else panel.scale.ticks)
    ax.set_xlim(*view.bounds[0])
    ax.set_ylim(*(view.bounds[1] if view.is_map else (panel.scale.low, panel.scale.high)))


def _mark(axis: Axis, ticks: Ticks) -> None:
    axis.set_major_locator(FixedLocator(ticks.values.tolist()))
    axis.set_major_formatter(FixedFormatter(ticks.labels))
    axis.set_minor_locator(NullLocator())
    axis.set_tick_params(labelsize=8, color=_RULE, labelcolor=_QUIET, length=3)
    _set_text(axis.set_label_text("", color=_QUIET, fontsize=8), ticks.title)


def _set_text(artist: Text, text: str) -> None:
    letters, families = lettering(shorten(text, 60))
    artist.set(text=letters, fontfamily=families, parse_math=False, usetex=False)


def _soften(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(_RULE)
