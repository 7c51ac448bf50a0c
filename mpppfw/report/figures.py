"""The report's matplotlib figures, which are the same whatever the user's matplotlib settings."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from mpppfw.arrays import Floats
from mpppfw.report import drawing
from mpppfw.report.grid import Grid
from mpppfw.report.views import Panel

_DPI = 160  # sharp on a dense screen, where the page shows a figure at 96 pixels an inch
_SETTINGS = threading.RLock()  # they are global, so two reports at once would restore each other's


@dataclass(frozen=True)
class Picture:
    png: bytes
    width: int  # on the page


@contextmanager
def default_settings() -> Iterator[None]:
    with _SETTINGS, matplotlib.rc_context():
        matplotlib.rcdefaults()
        yield


def pictures(grid: Grid, totals: list[Panel], differences: Floats) -> dict[str, Picture]:
    figures = {"clusters": Figure(), "elbo": Figure((5.6, 2.8))}
    drawing.draw_gallery(figures["clusters"], totals, [grid.caption(k) for k in range(grid.n_clusters)])
    drawing.draw_elbo(figures["elbo"].add_axes((0.13, 0.16, 0.85, 0.81)), grid.result.fit.elbo_trace)
    if grid.n_clusters > 1:
        side = float(np.clip(0.34 * grid.n_clusters, 2.2, 7.5))
        size = (1.25 * 1.06 * side + 1.3, side + 0.6)
        figures["relations"] = Figure(size)
        box = np.array([0.55, 0.48, 1.25 * side, side]) / np.tile(size, 2)
        drawing.draw_relations(figures["relations"].add_axes(tuple(box)), differences)
    drawn = {}
    for name, figure in figures.items():
        figure.savefig(file := io.BytesIO(), format="png", dpi=110 if name == "clusters" else _DPI)
        drawn[name] = Picture(file.getvalue(), round(96 * figure.get_figwidth()))
    return drawn
