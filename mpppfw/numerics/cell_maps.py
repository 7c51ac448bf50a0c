"""Linear maps between a piecewise basis's coefficients and the polynomial that they give in each cell.

Within a cell, a surface Bᵀθ is a polynomial in the local coordinates, and its variance BᵀΣB is one of
twice the degree. The transposed maps turn the events' moments into gradients and Hessians. Each map is a
Kronecker product, applied one axis at a time.
"""

from collections.abc import Sequence
from functools import cache, reduce
from math import comb, prod
from typing import NamedTuple

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics.bernstein import local_functions
from mpppfw.numerics.jit import Count, count
from mpppfw.numerics.simd import LANES


class Kronecker(NamedTuple):
    """Sparse factors, one for each axis, with their rows stacked."""

    shapes: Ints  # (axes, 2)
    row_starts: Ints
    columns: Ints
    entries: Floats


class CellMap(NamedTuple):
    """From coefficients to a (cell, power, cell, power, ...) tensor, and back."""

    forward: Kronecker
    transposed: Kronecker
    cell_offsets: Ints  # where each cell's polynomial starts in the tensor
    term_offsets: Ints  # where each of its terms lies from there
    powers: Count


class Pairs(NamedTuple):
    """Where each band entry lies in the tensor of pairs of functions, which has one pair from each axis."""

    in_band: Ints
    in_tensor: Ints
    multiplicity: Floats  # 2 off the diagonal, where the band holds one of two equal entries
    size: int


class CellMaps:
    def __init__(self, axes: Sequence[Floats], width: int) -> None:
        self.cells = np.array([len(pieces) for pieces in axes])
        self.size, self.width = prod(pieces.shape[1] for pieces in axes), width
        order = axes[0].shape[2]
        local = [local_functions(pieces) for pieces in axes]
        monomials = [coefficients @ _to_monomials(order) for _, coefficients in local]
        surface = [
            (pieces @ _to_monomials(order)).transpose(0, 2, 1).reshape(-1, pieces.shape[1]) for pieces in axes
        ]
        products, pair_numbers = zip(
            *(_pair_products(local[a][0], monomials[a], axes[a].shape[1]) for a in range(len(axes))),
            strict=True,
        )
        self.surface = _cell_map(surface, self.cells, order)
        self.variance = _cell_map(products, self.cells, 2 * order - 1)
        self.pairs = _pairs(pair_numbers, [product.shape[1] for product in products], width)
        self.tensor_size = max(prod(max(m.shape) for m in maps) for maps in (surface, products)) + 2 * LANES

        # For sums by subject: the functions alive in each cell of each axis, padded to a common shape.
        self.alive = np.array([functions.shape[1] for functions, _ in local])
        self.functions = np.zeros((len(axes), self.cells.max(), self.alive.max()), dtype=np.int64)
        self.polynomials = np.zeros((*self.functions.shape, order))
        for axis, (functions, _) in enumerate(local):
            stride = prod(pieces.shape[1] for pieces in axes[axis + 1 :])
            self.functions[axis, : self.cells[axis], : self.alive[axis]] = functions * stride
            self.polynomials[axis, : self.cells[axis], : self.alive[axis]] = monomials[axis]


def half_bandwidth(axes: Sequence[Floats]) -> int:
    """How far apart two functions that overlap can be numbered."""
    reach = 0
    for pieces in axes:
        alive = np.asarray(pieces.any(axis=2))
        spans = pieces.shape[1] - 1 - alive[:, ::-1].argmax(axis=1) - alive.argmax(axis=1)
        reach = reach * pieces.shape[1] + int(spans.max())
    return reach


@cache
def _to_monomials(order: int) -> Floats:
    """Bernstein polynomials in powers of the distance from the cell's centre, which is well conditioned."""
    power = np.polynomial.polynomial.polypow
    rising, falling, degree = [0.5, 1.0], [0.5, -1.0], order - 1
    return np.array(
        [comb(degree, k) * np.convolve(power(rising, k), power(falling, degree - k)) for k in range(order)]
    )


def _pair_products(functions: Ints, monomials: Floats, size: int) -> tuple[Floats, Ints]:
    """The products of overlapping functions, (cells × powers, pairs), and each pair's number, or -1."""
    cells, alive, order = monomials.shape
    first, second = np.triu_indices(alive)
    products = np.zeros((cells, len(first), 2 * order - 1))
    for power in range(order):
        products[:, :, power : power + order] += monomials[:, first, power, None] * monomials[:, second]
    cell, pair = np.nonzero(products.any(axis=2))
    keys, number = np.unique(
        functions[cell, first[pair]] * size + functions[cell, second[pair]], return_inverse=True
    )
    matrix = np.zeros((cells, 2 * order - 1, len(keys)))
    matrix[cell, :, number] = products[cell, pair]
    numbers = np.full((size, size), -1)
    numbers[keys // size, keys % size] = numbers[keys % size, keys // size] = np.arange(len(keys))
    return matrix.reshape(-1, len(keys)), numbers


def _pairs(numbers: Sequence[Ints], sizes: Sequence[int], width: int) -> Pairs:
    row, column, place = (np.zeros(1, dtype=np.int64) for _ in range(3))
    for number, size in zip(numbers, sizes, strict=True):
        i, j = np.nonzero(number >= 0)
        row, column = (
            np.add.outer(row * len(number), i).ravel(),
            np.add.outer(column * len(number), j).ravel(),
        )
        place = np.add.outer(place * size, number[i, j]).ravel()
        upper = column >= row
        row, column, place = row[upper], column[upper], place[upper]
    return Pairs(row * width + column - row, place, 2.0 - (row == column), prod(sizes))


def _kronecker(factors: Sequence[Floats]) -> Kronecker:
    lengths = np.concatenate([[0], *(np.count_nonzero(factor, axis=1) for factor in factors)])
    columns = np.concatenate([np.nonzero(factor)[1] for factor in factors])
    entries = np.concatenate([factor[factor != 0] for factor in factors])
    return Kronecker(np.array([factor.shape for factor in factors]), np.cumsum(lengths), columns, entries)


def _cell_map(factors: Sequence[Floats], cells: Ints, order: int) -> CellMap:
    strides = [prod(cells[axis + 1 :] * order) for axis in range(len(cells))]
    cell_offsets = reduce(
        np.add.outer, [np.arange(n) * order * s for n, s in zip(cells, strides, strict=True)]
    )
    term_offsets = reduce(np.add.outer, [np.arange(order) * stride for stride in strides])
    transposed = _kronecker([factor.T for factor in factors])
    return CellMap(_kronecker(factors), transposed, cell_offsets.ravel(), term_offsets.ravel(), count(order))
