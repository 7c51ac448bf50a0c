"""A region of the plane, with holes, from GeoJSON or Shapely."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from mpppfw.arrays import Bools, Floats
from mpppfw.data.geometry.meridian import rejoined
from mpppfw.errors import InputError

Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True, repr=False)
class Polygon:
    """Disjoint parts. Each is a closed anticlockwise ring, then the clockwise rings of its holes."""

    parts: tuple[tuple[Ring, ...], ...]

    @classmethod
    def read(cls, source: Any, lonlat: bool = False) -> Self:
        """The union of the polygons in a GeoJSON file, a GeoJSON mapping or a Shapely geometry."""
        import shapely

        label = str(source) if isinstance(source, str | Path) else "data.domain"
        content = _load(Path(source)) if isinstance(source, str | Path) else source
        try:
            with np.errstate(invalid="ignore"):
                shapes = _polygons(getattr(content, "__geo_interface__", content))
        except (KeyError, TypeError, ValueError, IndexError, shapely.errors.ShapelyError) as error:
            raise InputError(f"{label} is not valid GeoJSON: {error!r}.") from error
        if not shapes:
            raise InputError(f"{label} holds no polygon. A domain needs a Polygon or a MultiPolygon.")
        shapes = rejoined(shapes) if lonlat else shapes
        for shape in shapes:
            if not shape.is_valid:
                raise InputError(
                    f"{label} is not a valid polygon: {shapely.is_valid_reason(shape)}. "
                    "Repair it, for example with shapely.make_valid."
                )
        union = shapely.orient_polygons(shapely.normalize(shapely.union_all(shapes)))
        return cls(
            tuple(
                tuple(tuple(ring.coords) for ring in shapely.get_rings(part))
                for part in shapely.get_parts(union)
            )
        )

    def __repr__(self) -> str:
        return f"Polygon({len(self.parts)} part(s), {sum(len(part) - 1 for part in self.parts)} hole(s))"

    def to_geojson(self) -> dict[str, Any]:
        parts = [[np.array(ring).tolist() for ring in part] for part in self.parts]
        return {"type": "MultiPolygon", "coordinates": parts}

    def to_shapely(self) -> Any:
        """A new geometry each time, since threads cannot share a prepared one."""
        import shapely

        return shapely.MultiPolygon([(part[0], part[1:]) for part in self.parts])

    def rings(self) -> list[Floats]:
        return [np.array(ring) for part in self.parts for ring in part]

    @property
    def bounds(self) -> Floats:
        """Low and high of each axis: (2, 2)."""
        corners = np.concatenate(self.rings())
        return np.column_stack([corners.min(axis=0), corners.max(axis=0)])

    def contains(self, points: Floats) -> Bools:
        """Edges are included."""
        import shapely

        shape = self.to_shapely()
        shapely.prepare(shape)
        return np.asarray(shapely.intersects_xy(shape, points[:, 0], points[:, 1]))


def _load(path: Path) -> Any:
    try:
        return json.loads(path.expanduser().read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read the domain {path}: {error.strerror}. "
            "data.domain is a GeoJSON file, or ranges such as [[0,50],[0,47]]."
        ) from error
    except ValueError as error:
        raise InputError(f"{path} is not a GeoJSON file: {error}.") from error


def _polygons(node: Any) -> list[Any]:
    """Points and lines, which have no area, are passed over."""
    import shapely

    if not isinstance(node, Mapping):
        raise TypeError("an object with a 'type' is expected")
    match node["type"]:
        case "FeatureCollection":
            return [shape for feature in node["features"] for shape in _polygons(feature)]
        case "GeometryCollection":
            return [shape for geometry in node["geometries"] for shape in _polygons(geometry)]
        case "Feature" if node["geometry"] is not None:
            return _polygons(node["geometry"])
        case "Polygon" | "MultiPolygon":
            parts = shapely.get_parts(shapely.force_2d(shapely.geometry.shape(dict(node))))
            return [part for part in parts if not part.is_empty]
    return []
