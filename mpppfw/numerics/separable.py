"""Polynomial pieces for a basis that gives only its values, where it is a product of one factor per axis.

Each axis is cut where a function starts or ends, and further until a cubic fits every function in every
cell. Splines up to the third degree are recovered exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Matrix
from mpppfw.numerics.bernstein import bernstein_polynomials, tensor_design

Factor = Callable[[Floats], Floats]  # (points,) to (points, functions)

TOLERANCE = 2e-5  # of the highest function's peak, on each axis
_DEGREE = 3  # that of the built-in bases, so their compiled kernels serve
_ROUNDING = 1e-9
_SAME_EDGE = 1e-6
_SECTIONS = 16
_MOST_ROUNDS = 40
_MOST_CELLS = 2000  # on one axis
_MOST_TERMS = 20_000_000  # of the variance's polynomials in all cells: four work arrays of 160 MB
_CHECKED_AT = np.r_[1e-5, (np.arange(9) + 0.5) / 9, 1 - 1e-5]  # within a cell


class NoPieces(Exception):
    """The argument says why the basis has none."""


@dataclass(frozen=True, eq=False)
class Pieces:
    axes: Sequence[Floats]  # Bernstein coefficients: (cells, functions, degree + 1)
    edges: Sequence[Floats] | None = None  # of the cells; None if they are equal

    def on_equal_cells(self, points: Floats) -> Floats:
        """The points, with each cell stretched to the same length."""
        if self.edges is None:
            return points
        moved = np.empty(points.shape)
        for axis, edges in enumerate(self.edges):
            at = np.ascontiguousarray(points[:, axis])
            cell = np.searchsorted(edges[1:-1], at, side="right")
            within = (at - edges[cell]) / np.diff(edges)[cell]
            # Rounding must not carry a point over an edge, where a function may jump.
            moved[:, axis] = (cell + within.clip(1e-12, 1 - 1e-12)) / (len(edges) - 1)
        return moved


def fit_pieces(
    evaluate: Callable[[Floats], Matrix],
    counts: Sequence[int],
    breakpoints: Sequence[Floats],
    probes: Floats,
    values: "sparse.csr_array",
) -> Pieces:
    """`counts` are the functions on each axis. The result must give the `values` at the `probes`."""
    totals = values.sum(axis=1)
    through, scale = probes[totals.argmax()], totals.max() ** (1 / len(counts) - 1)
    factors = [partial(_along, evaluate, counts, through, scale, axis) for axis in range(len(counts))]
    few = slice(-200, None)
    product = np.ones((len(probes[few]), 1))
    for factor, at in zip(factors, probes[few].T, strict=True):
        product = (product[:, :, None] * factor(at)[:, None, :]).reshape(len(at), -1)
    if not np.abs(product - values[few].toarray()).max() <= TOLERANCE * values.max():
        raise NoPieces("its functions are not products of one factor for each axis")

    edges = [_cell_edges(*axis) for axis in zip(factors, counts, breakpoints, strict=True)]
    for degree in range(_DEGREE + 1):  # the lowest that is exact, or else the cubic
        axes, errors = zip(*map(partial(_interpolate, degree=degree), factors, edges), strict=True)
        if max(error.max() for error in errors) < _ROUNDING:
            break
    if prod(len(pieces) * (2 * degree + 1) for pieces in axes) > _MOST_TERMS:
        raise NoPieces("polynomials would need too many cells to follow it")
    pieces = Pieces(axes, edges)
    error = abs(tensor_design(axes, pieces.on_equal_cells(probes)) - values).max()
    if not error <= 5 * len(axes) * TOLERANCE * values.max():
        raise NoPieces("products of polynomials do not follow it everywhere")
    return pieces


def _along(
    evaluate: Callable[[Floats], Matrix],
    counts: Sequence[int],
    through: Floats,
    scale: float,
    axis: int,
    at: Floats,
) -> Floats:
    """One axis's factors: the basis on a line, summed over the other axes' functions."""
    size, lines = prod(counts), []
    own = np.arange(size) // prod(counts[axis + 1 :]) % counts[axis]
    sums = sparse.csr_array((np.full(size, scale), own, np.arange(size + 1)), shape=(size, counts[axis]))
    for part in np.array_split(at, len(at) * size // 2_000_000 + 1):
        points = np.tile(through, (len(part), 1))
        points[:, axis] = part
        line = evaluate(points) @ sums
        lines.append(line if isinstance(line, np.ndarray) else line.toarray())
    return np.concatenate(lines)


def _cell_edges(factor: Factor, count: int, breakpoints: Floats) -> Floats:
    edges, breakpoints = _support_ends(factor, count), np.asarray(breakpoints, float)
    for _ in range(_MOST_ROUNDS):
        errors = _interpolate(factor, edges, _DEGREE)[1]
        if errors.max() <= TOLERANCE:
            return edges
        cuts = [edges]
        for cell in np.flatnonzero(errors > TOLERANCE):
            low, high = edges[cell : cell + 2]
            stated = breakpoints[(breakpoints > low + _SAME_EDGE) & (breakpoints < high - _SAME_EDGE)]
            # A smooth function's error falls with the fourth power of the cell's length.
            parts = int(np.clip(np.ceil((errors[cell] / TOLERANCE) ** 0.25), 2, 4))
            cuts.append(stated if len(stated) else np.linspace(low, high, parts + 1)[1:-1])
        edges = np.unique(np.concatenate(cuts))
        if len(edges) > _MOST_CELLS or not np.isfinite(errors).all():
            break
    raise NoPieces("its functions are too rough for polynomials to follow")


def _support_ends(factor: Factor, count: int) -> Floats:
    """0, 1, and the first number at which any function has become zero or has ceased to be."""
    grid = np.linspace(0, 1, 8 * count + 2)
    alive = factor(grid) > 0
    step, function = np.nonzero(alive[1:] != alive[:-1])
    low, high, after, rows = grid[step], grid[step + 1], alive[step + 1, function], np.arange(len(step))
    for _ in range(14 if len(step) else 0):  # down to the last of 53 bits
        at = np.linspace(low, high, _SECTIONS + 1, axis=1)
        alive = factor(at[:, 1:].ravel()).reshape(len(step), _SECTIONS, count)[rows, :, function] > 0
        first = (alive == after[:, None]).argmax(axis=1)
        low, high = at[rows, first], at[rows, first + 1]
    ends = np.sort(high[(high > _SAME_EDGE) & (high < 1 - _SAME_EDGE)])
    return np.concatenate([[0.0], ends[np.diff(ends, prepend=0.0) > _SAME_EDGE], [1.0]])


def _interpolate(factor: Factor, edges: Floats, degree: int) -> tuple[Floats, Floats]:
    """The pieces, and each cell's error. At Gauss's nodes, so that the errors cancel in a sum over events."""
    nodes = (np.polynomial.legendre.leggauss(degree + 1)[0] + 1) / 2
    at = edges[:-1, None] + np.diff(edges)[:, None] * np.r_[nodes, _CHECKED_AT]
    values = factor(at.ravel()).reshape(*at.shape, -1).transpose(0, 2, 1)
    pieces = values[:, :, : degree + 1] @ np.linalg.inv(bernstein_polynomials(degree, nodes)).T
    # No negative coefficient, so that a surface stays positive; exact zeros, so that the bands stay narrow.
    pieces[pieces < _ROUNDING / 10 * values.max()] = 0
    errors = np.abs(pieces @ bernstein_polynomials(degree, _CHECKED_AT).T - values[:, :, degree + 1 :])
    return pieces, errors.max(axis=(1, 2)) / values.max()
