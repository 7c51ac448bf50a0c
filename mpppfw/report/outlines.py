"""Lines to draw over maps, from GeoJSON or Shapely."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.errors import InputError


def read_outlines(source: Any) -> list[Floats]:
    """Every line and every polygon's rings in a file, a mapping or a geometry, each as (corners, 2)."""
    if source is None:
        return []
    label = f"outlines={source}" if isinstance(source, str | Path) else "outlines"
    try:
        if isinstance(source, str | Path):
            source = json.loads(Path(source).expanduser().read_bytes())
        lines = _lines(getattr(source, "__geo_interface__", source))
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Give a GeoJSON file.") from error
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{label} is not valid GeoJSON: {error!r}.") from error
    if not lines:
        raise InputError(f"{label} holds no line and no polygon, so there is nothing to draw.")
    return lines


def clipped(lines: list[Floats], bounds: Floats) -> list[Floats]:
    """The parts within `bounds`, (2, 2), without the detail that no map could show."""
    if not lines:
        return []
    import shapely

    low, size = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    unit = shapely.MultiLineString([(line - low) / size for line in lines])
    inside = shapely.clip_by_rect(unit, -0.01, -0.01, 1.01, 1.01).simplify(5e-4, preserve_topology=False)
    return [low + shapely.get_coordinates(part) * size for part in shapely.get_parts(inside) if part.length]


def _lines(node: Any) -> list[Floats]:
    """Points, which are not lines, are passed over."""
    if not isinstance(node, Mapping):
        raise TypeError("an object with a 'type' is expected")
    match node["type"]:
        case "FeatureCollection":
            return [line for feature in node["features"] for line in _lines(feature)]
        case "GeometryCollection":
            return [line for geometry in node["geometries"] for line in _lines(geometry)]
        case "Feature" if node["geometry"] is not None:
            return _lines(node["geometry"])
        case "LineString":
            paths = [node["coordinates"]]
        case "MultiLineString" | "Polygon":
            paths = node["coordinates"]
        case "MultiPolygon":
            paths = [ring for polygon in node["coordinates"] for ring in polygon]
        case _:
            paths = []
    lines = [np.array([(x, y) for x, y, *_ in path], dtype=float) for path in paths if len(path) > 1]
    if not all(np.isfinite(line).all() for line in lines):
        raise ValueError("a coordinate is not a finite number")
    return lines
