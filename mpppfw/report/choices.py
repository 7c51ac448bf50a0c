"""The cluster, mark and axes that a user asks a plot for."""

from collections.abc import Sequence
from numbers import Integral

from mpppfw.errors import InputError
from mpppfw.plugin.contracts import Level
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker, Positions


def cluster_number(grid: Grid, cluster: object) -> int:
    if not isinstance(cluster, Integral) or not 0 <= int(cluster) < grid.n_clusters:
        raise InputError(f"There is no cluster {cluster!r}. They are numbered 0 to {grid.n_clusters - 1}.")
    return int(cluster)


def mark_number(grid: Grid, mark: Level) -> int:
    for number, level in enumerate(grid.result.fit.layout.mark.channels()):
        if level == mark or str(level) == mark:
            return number
    raise InputError(f"There is no mark {mark!r}. The model's marks are {', '.join(grid.levels)}.")


def view_positions(maker: PanelMaker, coords: str | Sequence[str] | None) -> Positions:
    if coords is None:
        return maker.main
    names = [axis.name for axis in maker.grid.domain.axes]
    asked = [coords] if isinstance(coords, str) else list(coords)
    if len(asked) not in (1, 2) or asked != [name for name in names if name in asked]:
        raise InputError(f"coords is {coords!r}. Give one or two of {', '.join(names)}, in that order.")
    return tuple(names.index(name) for name in asked)
