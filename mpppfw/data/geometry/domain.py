"""The observation window, and its map onto the unit cube."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mpppfw.arrays import Bools, Floats
from mpppfw.data.geometry import quadrature
from mpppfw.data.geometry.clock import MICROSECONDS, Clock, check_zone
from mpppfw.data.geometry.lattice import Lattice
from mpppfw.data.geometry.meridian import into_range
from mpppfw.data.geometry.polygon import Polygon
from mpppfw.errors import InputError

_KM_PER_DEGREE = 6371.0088 * np.pi / 180  # on a sphere of the Earth's mean radius


@dataclass(frozen=True)
class Axis:
    """One coordinate, with its range in the user's units."""

    name: str
    low: float
    high: float
    periodic: bool = False
    clock: Clock | None = None  # where the column holds dates
    unit: str | None = None  # where it holds durations or times of day
    lattice: Lattice | None = None  # where its values were rounded

    @property
    def label(self) -> str:
        """The name, and for a time axis what its numbers count."""
        if self.clock is None:
            return f"{self.name} ({self.unit})" if self.unit else self.name
        origin = "Monday 00:00" if self.clock.wall else self.clock.origin
        zone = f", {self.clock.zone}" if self.clock.zone else ""
        return f"{self.name} ({self.clock.unit} since {origin}{zone})"

    def show(self, value: float) -> str:
        """A place on the axis, as the user would write it."""
        if self.clock is None or self.clock.wall:
            return f"{value:.10g}"
        return self.clock.to_timestamps(value).tz_localize(None)[0].isoformat().removesuffix("T00:00:00")

    def cell_edges(self, bins: int) -> Floats:
        """Cuts from 0 to 1 into at most so many bins, which split no cell of a lattice."""
        if self.lattice is None:
            return np.linspace(0, 1, bins + 1)
        return (self.lattice.edges(self.low, self.high, bins) - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Domain:
    """The window in which every subject was observed."""

    axes: tuple[Axis, ...]
    polygon: Polygon | None = None  # over the first two axes, whose ranges are its bounding box
    lonlat: bool = False  # the first two axes are degrees of longitude and latitude

    def __str__(self) -> str:
        box = ", ".join(f"{axis.name} {axis.show(axis.low)} to {axis.show(axis.high)}" for axis in self.axes)
        return box if self.polygon is None else f"a polygon within {box}"

    @property
    def bounds(self) -> Floats:
        """Low and high of each axis: (axes, 2)."""
        return np.array([[axis.low, axis.high] for axis in self.axes], dtype=float)

    @property
    def is_plain_box(self) -> bool:
        """Whether the window fills the unit cube, and equal parts of the cube have equal area."""
        return self.polygon is None and not self.lonlat

    @property
    def measure(self) -> float:
        """Length, area or volume, in the user's units. Longitude and latitude count in km²."""
        widths = np.diff(self.bounds).ravel()
        if self.is_plain_box:
            return float(widths.prod())
        area = 0.0
        for ring in self.outline():  # Green's theorem: -∮ F(y) dx, where F' is the density
            dx, dy = np.diff(ring, axis=0).T
            middle = ring[:-1, 1] + dy / 2
            if self.lonlat:
                height = _KM_PER_DEGREE**2 * np.degrees(np.sin(np.radians(middle))) * np.sinc(dy / 360)
            else:
                height = middle - self.axes[1].low
            area -= dx @ height
        return float(area * widths[2:].prod())

    def density(self, points: Floats) -> Floats:
        """Measure per unit of coordinate volume: km² per square degree, or else 1."""
        if not self.lonlat:
            return np.ones(len(points))
        return np.asarray(_KM_PER_DEGREE**2 * np.cos(np.radians(points[:, 1])))

    def outline(self) -> list[Floats]:
        """Closed (corners, 2) rings around the first two axes: anticlockwise, and clockwise for holes."""
        if self.polygon is not None:
            return self.polygon.rings()
        if len(self.axes) < 2:
            return []
        (left, right), (bottom, top) = self.bounds[:2]
        return [np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])]

    def extended(self, axes: Sequence[Axis]) -> "Domain":
        """The product of this window and further axes, such as a continuous mark."""
        return replace(self, axes=(*self.axes, *axes))

    def turned(self, points: Floats) -> Floats:
        """The same places, with longitudes in this domain's convention: -170 is also 190."""
        if not self.lonlat or not np.size(points) or (x := self.axes[0]).periodic:
            return points
        longitudes = np.asarray(points)[..., 0]
        if longitudes.min() >= x.low and longitudes.max() <= x.high:
            return points
        moved = np.array(points, dtype=float)
        moved[..., 0] = into_range(longitudes, x.low, x.high)
        return moved

    def contains(self, points: Floats) -> Bools:
        """Edges are included, and a periodic axis has no outside."""
        points, inside = self.turned(points), np.ones(len(points), dtype=bool)
        for axis, values in zip(self.axes, points.T, strict=True):
            inside &= np.isfinite(values) if axis.periodic else (values >= axis.low) & (values <= axis.high)
        if self.polygon is not None:
            inside &= self.polygon.contains(points)
        return inside

    def wrap(self, points: Floats) -> Floats:
        """The same places, with periodic coordinates brought into [low, high)."""
        points = self.turned(points)
        if not any(axis.periodic for axis in self.axes):
            return points
        wrapped = np.array(points, dtype=float)
        for axis, values in zip(self.axes, np.moveaxis(wrapped, -1, 0)[..., None], strict=True):
            if axis.periodic:
                beyond = (values < axis.low) | (values >= axis.high)
                values[beyond] = axis.low + (values[beyond] - axis.low) % (axis.high - axis.low)
                values[values >= axis.high] = axis.low  # by rounding
        return wrapped

    def to_unit(self, points: Floats) -> Floats:
        wrapped, unit = np.asarray(self.wrap(points)), np.empty(np.shape(points))
        for index, axis in enumerate(self.axes):  # NumPy is slow to broadcast along so short an axis
            unit[..., index] = (wrapped[..., index] - axis.low) / (axis.high - axis.low)
        return unit

    def from_unit(self, points: Floats) -> Floats:
        low, high = self.bounds.T
        # Exact at both ends, so that the cube's edges stay inside the window.
        return np.asarray(np.where(points == 1, high, low + points * (high - low)))

    def quadrature(self, breaks: Sequence[Floats], order: int) -> tuple[Floats, Floats]:
        """Points of the unit cube and positive weights that sum to `measure`.

        `breaks` cuts each axis of the cube into cells, from 0 to 1. The rule integrates a function that is
        a polynomial of degree 2 * order - 1 along each axis within each cell. On a polygon it is exact too,
        and all points lie inside.
        """
        orders = [order] * len(breaks)
        if self.lonlat:
            orders[1] += 2  # for the cosine
        rules = [quadrature.interval_rule(edges, n) for edges, n in zip(breaks, orders, strict=True)]
        if self.polygon is not None:
            copies = math.prod(len(weights) for _, weights in rules[2:])
            rules[:2] = [quadrature.polygon_rule(self._unit_shape(), breaks[0], breaks[1], orders[1], copies)]
        points, weights = quadrature.product_rule(rules)
        weights = weights * np.diff(self.bounds).prod()
        return points, weights * self.density(self.from_unit(points)) if self.lonlat else weights

    def checked(self) -> "Domain":
        """This window, if it can be one."""
        for axis in self.axes:
            if not 0 < axis.high - axis.low < np.inf:
                raise InputError(
                    f"The range of {axis.name!r} is {axis.show(axis.low)} to {axis.show(axis.high)}. "
                    "In data.domain, give [low, high] with both finite and low below high."
                )
        if not self.is_plain_box:
            self._check_plane()
        with np.errstate(over="ignore"):
            if not 1e-200 < self.measure < 1e200:
                raise InputError(f"The domain ({self}) is too large or too small. Rescale the coordinates.")
        return self

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        return {
            "axes": [asdict(axis) | {"low": float(axis.low), "high": float(axis.high)} for axis in self.axes],
            "polygon": None if self.polygon is None else self.polygon.to_geojson(),
            "lonlat": self.lonlat,
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Domain":
        """The inverse of `to_dict`. It trusts nothing, and opens no file."""
        try:
            axes = tuple(_axis_from_dict(**axis) for axis in saved["axes"])
            if not axes or not isinstance(saved["lonlat"], bool):
                raise ValueError("it needs axes, and lonlat true or false")
            polygon = None if saved["polygon"] is None else Polygon.read(dict(saved["polygon"]))
            return cls(axes, polygon, saved["lonlat"]).checked()
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"The saved domain is damaged: {error}") from error

    def _unit_shape(self) -> Any:
        import shapely

        assert self.polygon is not None
        return shapely.transform(self.polygon.to_shapely(), Domain(self.axes[:2]).to_unit)

    def _check_plane(self) -> None:
        if len(self.axes) < 2 or any(axis.clock for axis in self.axes[:2]):
            raise InputError("A polygon, and data.lonlat, need two numeric columns first in data.coords.")
        x, y = self.axes[:2]
        if self.polygon is not None and (x.periodic or y.periodic):
            raise InputError(f"{x.name!r} and {y.name!r} lie in a polygon, so cannot be in data.periodic.")
        if self.polygon is not None and not np.array_equal(self.polygon.bounds, self.bounds[:2]):
            raise InputError(f"The ranges of {x.name!r} and {y.name!r} are not those of the polygon.")
        swapped = x.name.casefold().startswith("lat") or y.name.casefold().startswith(("lon", "lng"))
        if self.lonlat and (swapped or y.low < -90 or y.high > 90 or x.high - x.low > 360 or y.periodic):
            raise InputError(
                "With data.lonlat, data.coords must start with longitude and then latitude (-90 to 90, not "
                f"periodic), in degrees. The domain is {self}."
            )


def _axis_from_dict(
    name: Any, low: Any, high: Any, periodic: Any, clock: Any, unit: Any, lattice: Any = None
) -> Axis:
    if not isinstance(name, str) or not isinstance(periodic, bool) or unit not in (None, *MICROSECONDS):
        raise ValueError(f"axis {name!r} is malformed")
    if clock is not None:
        clock = Clock(**clock)
        if str(np.datetime64(clock.origin, "D")) != clock.origin or clock.unit not in MICROSECONDS:
            raise ValueError(f"the clock of axis {name!r} is malformed")
        if clock.zone is not None:
            check_zone(clock.zone)
    if lattice is not None:
        lattice = Lattice(**{key: float(value) for key, value in dict(lattice).items()})
        if not (0 < lattice.step < np.inf and np.isfinite(lattice.anchor) and 0 <= lattice.below <= 1):
            raise ValueError(f"the lattice of axis {name!r} is malformed")
    return Axis(name, float(low), float(high), periodic, clock, unit, lattice)
