"""Integration rules with positive weights, on intervals, polygons and their products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from mpppfw.arrays import Floats

Rule = tuple[Floats, Floats]  # points (n, axes) and weights (n,)

_MOST_TRIANGLES = 500  # per cell, counting copies; past this, condensing costs less than it saves


def interval_rule(edges: Floats, order: int) -> Rule:
    """Gauss-Legendre in each cell between `edges`."""
    nodes, weights = leggauss(order)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).reshape(-1, 1), (widths * weights / 2).ravel()


def product_rule(rules: Sequence[Rule]) -> Rule:
    """The last rule's points vary fastest."""
    points, weights = rules[0]
    for more_points, more_weights in rules[1:]:
        points = np.hstack(
            [np.repeat(points, len(more_weights), axis=0), np.tile(more_points, (len(weights), 1))]
        )
        weights = np.outer(weights, more_weights).ravel()
    return points, weights


def polygon_rule(shape: Any, x_edges: Floats, y_edges: Floats, order: int, copies: int) -> Rule:
    """Exact over a Shapely polygon for degree 2 * order - 1 along each axis within each cell.

    `copies` says how often a product with further axes will repeat each point.
    """
    import shapely

    lows = np.stack(np.meshgrid(x_edges[:-1], y_edges[:-1]), axis=-1).reshape(-1, 2)
    highs = np.stack(np.meshgrid(x_edges[1:], y_edges[1:]), axis=-1).reshape(-1, 2)
    cells = shapely.box(*lows.T, *highs.T)
    shapely.prepare(shape)
    whole = shapely.covers(shape, cells)
    cut = shapely.intersects(shape, cells) & ~whole

    nodes, weights = _square_rule(order)
    sides = (highs - lows)[whole]
    rules = [
        (
            (lows[whole, None] + sides[:, None] * nodes).reshape(-1, 2),
            np.outer(sides.prod(1), weights).ravel(),
        )
    ]
    square = _square_rule(2 * order)
    for piece in shapely.intersection(cells[cut], shape):
        corners = _triangles(piece)
        rule = _triangle_rule(corners, square)
        crowded = len(corners) * copies > _MOST_TRIANGLES
        rules.append(_condensed(rule, 2 * order - 1) if crowded else rule)
    return np.concatenate([rule[0] for rule in rules]), np.concatenate([rule[1] for rule in rules])


def _triangles(shape: Any) -> Floats:
    """The corners of triangles that tile a Shapely geometry: (triangles, 3, 2)."""
    import shapely

    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape))
    return np.asarray(corners.reshape(-1, 4, 2)[:, :3])


def _triangle_areas(corners: Floats) -> Floats:
    return np.asarray(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2)


def _onto_triangles(corners: Floats, u: Floats, v: Floats) -> Floats:
    """Duffy's map from the unit square; its Jacobian is 2 * area * u."""
    a, b, c = np.moveaxis(corners, -2, 0)
    return np.asarray(a + u[..., None] * (b - a) + (u * v)[..., None] * (c - b))


def _square_rule(order: int) -> Rule:
    return product_rule([interval_rule(np.array([0.0, 1.0]), order)] * 2)


def _triangle_rule(corners: Floats, square: Rule) -> Rule:
    (u, v), weights = square[0].T, square[1]
    points = _onto_triangles(corners[:, None], u, v).reshape(-1, 2)
    return points, np.outer(2 * _triangle_areas(corners), u * weights).ravel()


def _condensed(rule: Rule, degree: int) -> Rule:
    """A few of the points, reweighted to keep every moment (Tchakaloff's theorem)."""
    from scipy.optimize import nnls

    points, weights = rule
    x, y = (2 * (points - points.min(axis=0)) / np.ptp(points, axis=0) - 1).T
    along_x, along_y = legvander(x, degree), legvander(y, degree)
    area = weights.sum()
    moments = ((along_x.T * weights) @ along_y).ravel() / area
    count = 8 * len(moments)
    while count < len(weights):
        # Candidates spread evenly by area, and evenly over the triangles, which crowd along the edge.
        by_area = np.searchsorted(np.cumsum(weights), area * (np.arange(count) + 0.5) / count)
        chosen = np.union1d(by_area, np.linspace(0, len(weights) - 1, count).astype(int))
        design = (along_x[chosen, :, None] * along_y[chosen, None, :]).reshape(len(chosen), -1)
        try:
            shares, residual = nnls(design.T, moments)
        except RuntimeError:
            break
        if residual < 1e-10:
            return points[chosen[shares > 0]], area * shares[shares > 0]
        count *= 4
    return rule
