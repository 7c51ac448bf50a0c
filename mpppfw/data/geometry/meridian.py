"""Regions that cross the line where longitudes jump by 360 degrees."""

from typing import Any

import numpy as np

from mpppfw.arrays import Floats


def around_the_back(longitudes: Floats) -> Floats | None:
    """From 0 to 360, or from -180 to 180, if in the other convention they lie at both ends of the map."""
    low, high = np.nanmin(longitudes), np.nanmax(longitudes)
    if not (300 < high - low <= 360 and low >= -180 and high <= 360):
        return None
    turned = np.where(longitudes < 0, longitudes + 360, longitudes - 360 * (longitudes > 180))
    return turned if np.nanmax(turned) - np.nanmin(turned) < 240 else None


def into_range(longitudes: Floats, low: float, high: float) -> Floats:
    """Each as the number that names its meridian between `low` and `high`, if one does."""
    turned = longitudes + 360.0 * (longitudes < low) - 360.0 * (longitudes > high)
    return np.where((turned >= low) & (turned <= high), turned, longitudes)


def rejoined(shapes: list[Any]) -> list[Any]:
    """Shapely polygons that GeoJSON cuts at the 180th meridian, or that run across it, in one piece."""
    import shapely

    corners = shapely.get_coordinates(shapes)[:, 0]
    if corners.min() >= 0 or corners.max() > 180 or around_the_back(corners) is None:
        return shapes
    # A band around the whole globe has corners at both ends too, but on the line itself.
    if any(shape.bounds[0] == -180 and shape.bounds[2] == 180 for shape in shapes):
        return shapes
    return [shapely.transform(shape, lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0])) for shape in shapes]
