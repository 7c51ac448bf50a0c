"""Intensities and events on a grid of cells."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import prod

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.geometry.grid import Bins, cell_numbers, edges_of
from mpppfw.model.baseline import Baseline
from mpppfw.model.layout import Layout
from mpppfw.model.spread import Orders, spread_events
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics.design import Encoded

__all__ = ["cell_numbers", "cell_rates", "midpoints", "pieces", "to_tally"]

_ORDERS = {1: 6, 2: 4, 3: 3, 4: 2}  # Gauss points per piece and axis
_LATTICE_SIZES = range(5, 500)


def cell_rates(surfaces: Surfaces, bins: Bins, order: int | None = None) -> Floats:
    """Each intensity's integral over the cells, which cut a mark's axis too: (clusters, marks, *bins).

    `order` 1 is the midpoint rule, which is quick and rough.
    """
    grid = edges_of(bins)
    shape = [len(cuts) - 1 for cuts in grid]
    breaks = list(map(_merged, grid, pieces(surfaces.layout, surfaces.baseline)))
    domain, order = surfaces.layout.domain, order or _ORDERS[len(bins)]
    points, weights = midpoints(domain, breaks) if order == 1 else domain.quadrature(breaks, order)
    rates = np.zeros((surfaces.scales.size, prod(shape)))
    for rows in surfaces.batches(len(points)):
        cells = cell_numbers(points[rows], bins)
        masses = surfaces.intensity(points[rows]) * weights[rows]
        rates += [np.bincount(cells, mass, prod(shape)) for mass in masses.reshape(len(rates), -1)]
    return rates.reshape(*surfaces.scales.shape, *shape)


def midpoints(domain: Domain, breaks: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The midpoint rule. On a sphere, the domain's own takes up to nine times the points, for the cosine."""
    points, weights = replace(domain, lonlat=False).quadrature(breaks, 1)
    return points, weights * domain.density(domain.from_unit(points))


def pieces(layout: Layout, baseline: Baseline | None) -> list[Floats]:
    """Cuts along each axis of the unit cube, between which the intensities are smooth."""
    breaks = list(layout.basis.breakpoints(layout.space))
    if baseline is not None:
        for axis, fine in enumerate(baseline.layout.basis.breakpoints(baseline.layout.space)):
            breaks[axis] = _merged(breaks[axis], fine)
    return breaks


def to_tally(layout: Layout, events: Events) -> Encoded:
    """Events, ready to be counted between the `cell_edges` of the axes.

    A rounded event goes to the middle of its cell, or to both halves where a cycle's end may cut the cell.
    """
    orders = [Orders(1, 1 + axis.periodic) if axis.lattice else None for axis in events.domain.axes]
    encoded = layout.encode_rows(spread_events(events, orders))
    weights = np.ones(len(encoded.owner)) if encoded.weights is None else encoded.weights
    return replace(encoded, points=_unrounded(encoded.points, layout.domain), weights=weights)


def _unrounded(points: Floats, domain: Domain) -> Floats:
    """Points of the unit cube, scattered over any steps that the domain does not know, such as a mark's.

    Otherwise they would fall into some cells and miss others, and pass for a bad fit.
    """
    rng, spread = np.random.default_rng(0), np.array(points)
    for values in compress(spread.T, [axis.lattice is None for axis in domain.axes]):
        distinct = np.unique(values[:: len(values) // 4000 + 1])
        if len(distinct) in _LATTICE_SIZES and len(values) >= 3 * len(distinct):
            values += rng.uniform(-0.5, 0.5, len(values)) * np.median(np.diff(distinct))
    if np.array_equal(spread, points):
        return points
    moved = domain.from_unit(spread)
    return np.where(domain.contains(moved)[:, None], domain.to_unit(moved), points)


def _merged(first: Floats, second: Floats) -> Floats:
    return np.unique(np.r_[first, second].round(12))
