"""The half court, in NBA.com's units: tenths of a foot from the hoop."""

from typing import Any

import numpy as np

from mpppfw.arrays import Floats

HALF_COURT = [[-250.0, 250.0], [-52.5, 417.5]]

_BASELINE, _MIDCOURT = HALF_COURT[1]
_FREE_THROW = _BASELINE + 190
_THREE, _CORNER_THREE = 237.5, 220.0


def court_lines() -> list[Floats]:
    """Each marking as (corners, 2)."""
    corner = np.degrees(np.arccos(_CORNER_THREE / _THREE))
    arc = _arc(0, _THREE, corner, 180 - corner)
    return [
        _arc(0, 7.5, 0, 360),  # hoop
        np.array([[-30, -12.5], [30, -12.5]]),  # backboard
        np.vstack([[40, -12.5], _arc(0, 40, 0, 180), [-40, -12.5]]),  # restricted area
        np.array([[-80, _BASELINE], [-80, _FREE_THROW], [80, _FREE_THROW], [80, _BASELINE]]),  # lane
        _arc(_FREE_THROW, 60, 0, 180),
        np.vstack([[_CORNER_THREE, _BASELINE], arc, [-_CORNER_THREE, _BASELINE]]),
        _arc(_MIDCOURT, 60, 180, 360),
    ]


def court_geojson() -> dict[str, Any]:
    """The markings, for the `outlines` of a report or a plot."""
    return {"type": "MultiLineString", "coordinates": [line.round(2).tolist() for line in court_lines()]}


def _arc(centre_y: float, radius: float, first: float, last: float) -> Floats:
    angles = np.radians(np.linspace(first, last, 49))
    return np.column_stack([radius * np.cos(angles), centre_y + radius * np.sin(angles)])
