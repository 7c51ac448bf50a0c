"""Rounded events as the model sees them: each spread evenly over its cell, by quadrature.

An event then adds the mean of log λ over its cell. At a single point, it would draw a spike there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, row_weights, with_rows
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.ties import merged_rows

# Lengths of cells, in spacings of the basis's functions.
_SHORT = 0.5  # no surface can tell such a cell from its middle, but for the steep functions at the ends
_SHORT_AT_AN_END = 0.15
_NODES_A_FUNCTION = 2.0


@dataclass(frozen=True, eq=False)
class Nodes:
    """Places in the cells of some rows of events."""

    rows: Ints  # (nodes,) ascending
    points: Floats  # (nodes, axes) in the user's units
    shares: Floats  # (nodes,) which sum to 1 for each row


class Orders(NamedTuple):
    """Gauss points for each cell along an axis."""

    inside: int
    at_the_ends: int


def orders_for(domain: Domain, functions: Sequence[int]) -> list[Orders | None]:
    """For a basis with so many functions along each axis. None where the values are exact."""
    found: list[Orders | None] = []
    for axis, count in zip(domain.axes, functions, strict=False):
        length = count * min(axis.lattice.step / (axis.high - axis.low), 1) if axis.lattice else 0.0
        inside = max(2, round(_NODES_A_FUNCTION * length)) if length > _SHORT else 1
        is_steep = length > _SHORT_AT_AN_END and not axis.periodic
        found.append(Orders(inside, max(inside, 2) if is_steep else inside) if axis.lattice else None)
    return found


def spread_events(events: Events, orders: Sequence[Orders | None]) -> Events:
    """A row for each node, with a fraction of its events. Where all is rounded, many events share a cell."""
    if not any(orders):
        return events
    if all(orders) and any(order and order.inside > 1 for order in orders):
        events = merged_rows(events)
    nodes = spread(events, orders)
    is_split = len(nodes.rows) > len(events.owner)
    weights: Any = row_weights(events)[nodes.rows] * nodes.shares if is_split else events.weights
    return replace(with_rows(events, nodes.rows), points=nodes.points, weights=weights)


def spread(events: Events, orders: Sequence[Orders | None]) -> Nodes:
    """Only the part of a cell that was watched can have held the event."""
    n, domain = len(events.owner), events.domain
    rows, points, shares = np.arange(n), np.array(events.points, dtype=float), np.ones(n)
    for place, (axis, order) in enumerate(zip(domain.axes, orders, strict=True)):
        if order is None:
            continue
        window = None if events.windows is None else events.windows[events.owner, place]
        lows, highs = _watched_cells(axis, events.points[:, place], window)
        is_end = (np.minimum(lows - axis.low, axis.high - highs) < (highs - lows) / 2)[rows]
        counts = np.where(is_end, order.at_the_ends, order.inside)
        # Each new node's place in the two rules, one after the other.
        within = np.arange(counts.sum()) - (np.cumsum(counts) - counts - is_end * order.inside).repeat(counts)
        nodes, weights = np.hstack([leggauss(order.inside), leggauss(order.at_the_ends)])[:, within]
        rows, points, shares = rows.repeat(counts), points.repeat(counts, axis=0), shares.repeat(counts)
        points[:, place] = lows[rows] + (highs - lows)[rows] * (nodes + 1) / 2
        shares *= weights / 2
    if domain.polygon is None:
        return Nodes(rows, points, shares)
    inside = domain.contains(points)
    missed = np.bincount(rows, inside, n)[rows] == 0
    points[missed], kept = events.points[rows[missed]], inside | missed
    return Nodes(rows[kept], points[kept], shares[kept] / np.bincount(rows, shares * kept, n)[rows[kept]])


def _watched_cells(axis: Axis, values: Floats, window: Floats | None) -> tuple[Floats, Floats]:
    assert axis.lattice is not None
    lows, highs = axis.lattice.cells(values)
    if not axis.periodic:
        if window is not None:
            lows, highs = lows.clip(*window.T), highs.clip(*window.T)
        return lows.clip(axis.low, axis.high), highs.clip(axis.low, axis.high)
    if window is None or np.isinf(window).all():
        return lows, highs
    # The first turn of the cycle in which the cell meets the window. Near a whole turn, it may meet it twice.
    period, (starts, stops) = axis.high - axis.low, window.T
    shift = np.ceil((starts - highs) / period + 1e-9) * period
    whole = lows + shift + period < stops
    starts, stops = np.where(whole, -np.inf, starts - shift), np.where(whole, np.inf, stops - shift)
    return lows.clip(starts, stops), highs.clip(starts, stops)
