"""Symmetric band matrices, in batches.

A band is (size, width) with band[i, k] = A[i, i + k]. Its width is a multiple of the vector length, and
entries beyond the matrix are zero. A dense matrix is a band of full width.
"""

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints, Matrix
from mpppfw.numerics import band_kernels
from mpppfw.numerics.simd import LANES


def width_for(half_bandwidth: int) -> int:
    return (half_bandwidth // LANES + 1) * LANES


def half_bandwidth(matrix: Matrix) -> int:
    rows, columns = matrix.nonzero()
    return int(np.abs(rows - columns).max(initial=0))


def from_matrix(matrix: Matrix, width: int) -> Floats:
    """The band of a symmetric matrix. What lies beyond `width` is left out."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        return _diagonal_view(np.pad(matrix, ((0, 0), (0, width))).astype(float), width).copy()
    entries = sparse.coo_array(matrix)
    offset = entries.col - entries.row
    kept = (offset >= 0) & (offset < width)
    place = entries.row[kept].astype(np.int64) * width + offset[kept]
    return np.bincount(place, entries.data[kept], size * width).astype(float).reshape(size, width)


def to_dense(band: Floats) -> Floats:
    size, width = band.shape
    padded = np.zeros((size, size + width))
    _diagonal_view(padded, width)[:] = band
    upper = padded[:, :size]
    return upper + np.triu(upper, 1).T


def _diagonal_view(padded: Floats, width: int) -> Floats:
    padded = np.ascontiguousarray(padded)
    row, column = padded.strides
    return np.lib.stride_tricks.as_strided(padded, (len(padded), width), (row + column, column))


def multiply(bands: Floats, vectors: Floats) -> Floats:
    """Each matrix times each row of `vectors`: (matrices, vectors, size)."""
    products, work = np.empty((len(bands), *vectors.shape)), np.zeros((2, sum(bands.shape[1:])))
    band_kernels.multiply_rows(bands, np.array(vectors, dtype=float, order="C"), products, work)
    return products


def trace_of_products(band: Floats, bands: Floats) -> Floats:
    """tr(AB) for one A and each B. Only B's entries within the band matter."""
    upper = np.vecdot(bands.reshape(len(bands), -1), band.ravel())
    return np.asarray(2 * upper - np.vecdot(bands[:, :, 0], band[:, 0]))


def combine(scale: float, bands: Floats, which: Ints, factors: Floats, pair: Floats, ridge: float) -> Floats:
    """scale·bands[which] + factors[0]·pair[0] + factors[1]·pair[1] + ridge·I, in one pass."""
    sums = np.empty((len(which), *bands.shape[1:]))
    band_kernels.combine(scale, bands, which, factors, pair, ridge, sums)
    return sums


def invert(bands: Floats) -> tuple[Floats, Floats]:
    """The band of each inverse, and each log determinant. The matrices are positive definite."""
    _, size, width = bands.shape
    inverses, log_determinants = np.empty_like(bands), np.empty(len(bands))
    symmetric = np.zeros((size + band_kernels.ROWS + 1, 2 * (width + band_kernels.MARGIN) + 1))
    ones = np.ones(size + width)
    band_kernels.invert(bands, inverses, log_determinants, ones, _factor_space(size, width), symmetric)
    return inverses, log_determinants


def maximize_quadratics(bands: Floats, slopes: Floats, lowest: Floats) -> Floats:
    """For each row, the x ≥ lowest that maximises slopeᵀx - xᵀAx/2."""
    _, size, width = bands.shape
    steps = np.empty_like(slopes)
    vectors = np.zeros((3, size + width + band_kernels.MARGIN))
    band_kernels.maximize_quadratics(bands, slopes, lowest, steps, _factor_space(size, width), vectors)
    return steps


def _factor_space(size: int, width: int) -> Floats:
    return np.zeros((size + band_kernels.ROWS + 1, width + band_kernels.MARGIN + 1))
