"""What a picture is made of, whether matplotlib draws it or the browser does."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mpppfw.arrays import Bools, Floats
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.report.outlines import clipped
from mpppfw.report.scales import Scale

_PLANE = (0, 1)


@dataclass(frozen=True, eq=False)
class View:
    """One axis, for a curve, or two, for a map."""

    axes: tuple[Axis, ...]
    aspect: float  # height over width
    window: list[Floats]  # the rings of a polygon, outside which nothing is drawn; none for a box
    outlines: list[Floats]

    @property
    def is_map(self) -> bool:
        return len(self.axes) == 2

    @property
    def bounds(self) -> Floats:
        return Domain(self.axes).bounds


@dataclass(frozen=True, eq=False)
class Panel:
    """Values at the centres of equal cells that fill the view: (x,) or (x, y)."""

    title: str
    view: View
    scale: Scale
    values: Floats
    opacity: Floats | None = None  # of a map: 0 where the value is too uncertain to show
    band: tuple[Floats, Floats] | None = None  # of a curve: its 95% interval
    pooled: Floats | None = None  # of a curve: the same for all subjects together
    unwatched: Bools | None = None  # of a curve: the cells in which no member was watched

    def only_where(self, watched: Bools) -> Self:
        """Elsewhere a map is white and a curve is greyed. `watched` may have cells of another size."""
        if watched.all():
            return self
        cells = zip(watched.shape, self.values.shape, strict=True)
        watched = watched[np.ix_(*(((np.arange(n) + 0.5) * given / n).astype(int) for given, n in cells))]
        if self.view.is_map:
            return replace(self, opacity=watched * (1.0 if self.opacity is None else self.opacity))
        return replace(self, unwatched=~watched)

    def along(self, values: Floats) -> tuple[Floats, Floats]:
        """A curve's places and values, carried on to the axis's ends, where a periodic one meets itself."""
        (axis,) = self.view.axes
        ends = (values[0] + values[-1]) / 2 * np.ones(2)
        if not axis.periodic:
            ends = 1.5 * values[[0, -1]] - 0.5 * values[[1, -2]]
        return np.r_[axis.low, centres(axis, len(values)), axis.high], np.r_[ends[0], values, ends[1]]

    def unwatched_stretches(self) -> Floats:
        """Their starts and stops, as shares of the axis: (stretches, 2)."""
        changes = np.diff(np.r_[0, [] if self.unwatched is None else self.unwatched, 0])
        return np.flatnonzero(changes).reshape(-1, 2) / len(self.values)


def centres(axis: Axis, cells: int) -> Floats:
    return axis.low + (np.arange(cells) + 0.5) * (axis.high - axis.low) / cells


def view_of(domain: Domain, positions: tuple[int, ...], outlines: list[Floats]) -> View:
    """The view along these axes of the domain. Outlines lie in the plane of the first two."""
    axes = tuple(domain.axes[position] for position in positions)
    if positions != _PLANE:
        return View(axes, 0.8, [], [])
    window = [] if domain.polygon is None else domain.outline()
    return View(axes, _aspect(domain), window, clipped(outlines, domain.bounds[:2]))


def _aspect(domain: Domain) -> float:
    """True to scale where the two axes may well share a unit."""
    x, y = domain.axes[:2]
    ratio = (y.high - y.low) / (x.high - x.low)
    if domain.lonlat:
        ratio /= np.cos(np.radians((y.low + y.high) / 2))
    if not domain.is_plain_box:
        return float(np.clip(ratio, 1 / 5, 5))
    alike = not any(axis.periodic or axis.clock or axis.unit for axis in (x, y))
    return ratio if alike and 1 / 3 <= ratio <= 3 else 0.8
