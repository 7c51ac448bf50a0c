"""Rounded events as the model sees them: each spread evenly over its cell, by quadrature.

An event then adds the mean of log λ over its cell. At a single point, it would draw a spike there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, row_weights, with_rows
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.data.ties import merged_rows

# In units of the spacing of the basis's functions. No surface can tell a shorter cell from its middle.
_SHORT_CELL = 0.25
_NODES_A_FUNCTION = 2.0


@dataclass(frozen=True, eq=False)
class Nodes:
    """Places in the cells of some rows of events."""

    rows: Ints  # (nodes,) ascending
    points: Floats  # (nodes, axes) in the user's units
    shares: Floats  # (nodes,) which sum to 1 for each row


def node_counts(domain: Domain, functions: Sequence[int]) -> list[int]:
    """Along each axis, for a basis with so many functions there. 0 where the values are exact."""
    counts = []
    for axis, count in zip(domain.axes, functions, strict=False):
        length = count * axis.lattice.step / (axis.high - axis.low) if axis.lattice else 0.0
        nodes = max(2, round(_NODES_A_FUNCTION * min(length, count))) if length > _SHORT_CELL else 1
        counts.append(nodes if axis.lattice else 0)
    return counts


def spread_events(events: Events, counts: Sequence[int]) -> Events:
    """A row for each node, with a fraction of its events. Where all is rounded, many events share a cell."""
    if all(counts) and max(counts) > 1:
        events = merged_rows(events)
    nodes = spread(events, counts)
    weights: Any = events.weights if max(counts) == 1 else row_weights(events)[nodes.rows] * nodes.shares
    return replace(with_rows(events, nodes.rows), points=nodes.points, weights=weights)


def spread(events: Events, counts: Sequence[int]) -> Nodes:
    """Only the part of a cell that was watched can have held the event."""
    n, domain = len(events.owner), events.domain
    points, shares = np.array(events.points[:, None, :], dtype=float), np.ones(1)
    for place, (axis, count) in enumerate(zip(domain.axes, counts, strict=True)):
        if count:
            window = None if events.windows is None else events.windows[events.owner, place]
            lows, highs = _watched_cells(axis, events.points[:, place], window)
            nodes, weights = leggauss(count)
            along = lows[:, None] + np.outer(highs - lows, (nodes + 1) / 2)
            points = points.repeat(count, axis=1)
            points[:, :, place] = np.tile(along, len(shares))
            shares = np.outer(shares, weights / 2).ravel()
    rows, places = np.arange(n).repeat(len(shares)), points.reshape(-1, len(domain.axes))
    if domain.polygon is None:
        return Nodes(rows, places, np.tile(shares, n))
    inside = domain.contains(places).reshape(n, len(shares))
    missed = ~inside.any(axis=1)
    points[missed, 0], inside[missed, 0] = events.points[missed], True
    kept = inside * shares
    return Nodes(rows[inside.ravel()], points[inside], (kept / kept.sum(axis=1, keepdims=True))[inside])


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
