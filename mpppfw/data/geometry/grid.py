"""Grids on the unit cube."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mpppfw.arrays import Floats, Ints

Bins: TypeAlias = Sequence[int | Floats]  # for each axis, a number of equal cells or the cuts from 0 to 1


def edges_of(bins: Bins) -> list[Floats]:
    return [cuts if isinstance(cuts, np.ndarray) else np.linspace(0, 1, cuts + 1) for cuts in bins]


def cell_numbers(points: Floats, bins: Bins) -> Ints:
    """Of points in the unit cube. The last axis varies fastest."""
    numbers = np.zeros(len(points), np.int64)
    for values, cuts in zip(points.T, edges_of(bins), strict=True):
        count = len(cuts) - 1
        if np.allclose(np.diff(cuts), 1 / count, rtol=1e-9):  # much quicker than a search
            along = np.clip((values * count).astype(np.int64), 0, count - 1)
        else:
            along = np.searchsorted(cuts[1:-1], values, side="right")
        numbers = numbers * count + along
    return numbers
