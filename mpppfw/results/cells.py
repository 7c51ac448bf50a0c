"""Intensities and events on a grid of equal cells."""

from collections.abc import Sequence
from math import prod

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.domain import Domain
from mpppfw.model.baseline import Baseline
from mpppfw.model.layout import Layout
from mpppfw.model.surfaces import Surfaces

_ORDERS = {1: 6, 2: 4, 3: 3, 4: 2}  # Gauss points per piece and axis
_LATTICE_SIZES = range(5, 500)


def cell_rates(surfaces: Surfaces, bins: Sequence[int], order: int | None = None) -> Floats:
    """Each intensity's integral over the cells, which cut a mark's axis too: (clusters, marks, *bins).

    `order` 1 is the midpoint rule, which is quick and rough.
    """
    grid = [np.linspace(0, 1, count + 1) for count in bins]
    breaks = list(map(_merged, grid, pieces(surfaces.layout, surfaces.baseline)))
    points, weights = surfaces.layout.domain.quadrature(breaks, order or _ORDERS[len(bins)])
    rates = np.zeros((surfaces.scales.size, prod(bins)))
    for rows in surfaces.batches(len(points)):
        cells = cell_numbers(points[rows], bins)
        masses = surfaces.intensity(points[rows]) * weights[rows]
        rates += [np.bincount(cells, mass, prod(bins)) for mass in masses.reshape(len(rates), -1)]
    return rates.reshape(*surfaces.scales.shape, *bins)


def pieces(layout: Layout, baseline: Baseline | None) -> list[Floats]:
    """Cuts along each axis of the unit cube, between which the intensities are smooth."""
    breaks = list(layout.basis.breakpoints(layout.space))
    if baseline is not None:
        for axis, fine in enumerate(baseline.layout.basis.breakpoints(baseline.layout.space)):
            breaks[axis] = _merged(breaks[axis], fine)
    return breaks


def cell_numbers(points: Floats, bins: Sequence[int]) -> Ints:
    """Of points in the unit cube. The last axis varies fastest."""
    along = np.clip((points * bins).astype(np.int64), 0, np.subtract(bins, 1))
    return np.asarray(np.ravel_multi_index(tuple(along.T), tuple(bins)))


def unrounded(points: Floats, domain: Domain) -> Floats:
    """Points of the unit cube, with coordinates that lie on a lattice spread over its step.

    Otherwise whole hours or feet would fall into some cells and miss others, and pass for a bad fit.
    """
    rng, spread = np.random.default_rng(0), np.array(points)
    for values in spread.T:
        distinct = np.unique(values[:: len(values) // 4000 + 1])
        if len(distinct) in _LATTICE_SIZES and len(values) >= 3 * len(distinct):
            values += rng.uniform(-0.5, 0.5, len(values)) * np.median(np.diff(distinct))
    if np.array_equal(spread, points):
        return points
    moved = domain.from_unit(spread)
    return np.where(domain.contains(moved)[:, None], domain.to_unit(moved), points)


def _merged(first: Floats, second: Floats) -> Floats:
    return np.unique(np.r_[first, second].round(12))
