"""Piecewise polynomials on equal cells of [0, 1], as Bernstein coefficients: (cells, functions, order)."""

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints, Matrix


def bernstein_polynomials(degree: int, at: Floats) -> Floats:
    """(points, degree + 1)."""
    k, t = np.arange(degree + 1), at[:, None]
    return np.asarray(np.array([comb(degree, i) for i in k]) * t**k * (1 - t) ** (degree - k))


def local_functions(pieces: Floats) -> tuple[Ints, Floats]:
    """The functions alive in each cell, (cells, alive), and their coefficients, (cells, alive, order)."""
    alive = pieces.any(axis=2)
    functions = np.argsort(~alive, axis=1, kind="stable")[:, : alive.sum(axis=1).max()]
    return functions, np.take_along_axis(pieces, functions[:, :, None], axis=1)


def tensor_design(axes: Sequence[Floats], points: Floats) -> "sparse.csr_array[Any]":
    """The products of one function from each axis, at (points, axes)."""
    n, size = len(points), 1
    values, columns = np.ones((n, 1)), np.zeros((n, 1), dtype=np.int64)
    for pieces, at in zip(axes, points.T, strict=True):
        cells, count, order = pieces.shape
        cell = np.clip((at * cells).astype(np.int64), 0, cells - 1)
        functions, coefficients = local_functions(pieces)
        factor = np.einsum(
            "nfk,nk->nf", coefficients[cell], bernstein_polynomials(order - 1, at * cells - cell)
        )
        width = values.shape[1] * factor.shape[1]
        values = (values[:, :, None] * factor[:, None, :]).reshape(n, width)
        columns = (columns[:, :, None] * count + functions[cell][:, None, :]).reshape(n, width)
        size *= count
    return sparse.csr_array((values.ravel(), columns.ravel(), np.arange(n + 1) * width), shape=(n, size))


def tensor_gram(axes: Sequence[Floats]) -> Matrix:
    return _kron([axis_gram(pieces) for pieces in axes])


def axis_gram(pieces: Floats) -> Floats:
    """The integrals of all products of two functions."""
    cells, count, order = pieces.shape
    nodes, weights = np.polynomial.legendre.leggauss(order)
    values = pieces @ bernstein_polynomials(order - 1, (nodes + 1) / 2).T * np.sqrt(weights / (2 * cells))
    rows = values.transpose(1, 0, 2).reshape(count, -1)
    return np.asarray(rows @ rows.T)


def _kron(factors: Sequence[Floats]) -> Matrix:
    product = sparse.coo_array(factors[0])
    for factor in factors[1:]:
        product = sparse.coo_array(sparse.kron(product, sparse.coo_array(factor), format="coo"))
    return sparse.csr_array(product)


def control_points(axes: Sequence[Floats]) -> Matrix:
    """The map from coefficients to the surface's own Bernstein coefficients, which bound it from below."""
    return _kron(
        [_without_implied(pieces.transpose(0, 2, 1).reshape(-1, pieces.shape[1])) for pieces in axes]
    )


def _without_implied(rows: Floats) -> Floats:
    """Cells share an end point where a surface is continuous, and it lies midway where it is smooth."""
    rows = rows[np.r_[True, np.abs(np.diff(rows, axis=0)).max(axis=1) > 1e-12]]
    kept = np.ones(len(rows), dtype=bool)
    kept[1:-1] = np.abs(np.diff(rows, 2, axis=0)).max(axis=1, initial=0) > 1e-12
    return np.asarray(rows[kept])
