import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import nnls

from mpppfw.numerics import band

# Sizes and half-bandwidths on both sides of the tile's and the vector's lengths.
SHAPES = [(1, 0), (3, 2), (5, 1), (17, 7), (18, 8), (33, 32), (50, 15), (61, 23), (196, 45)]


@pytest.fixture(params=SHAPES, ids=str)
def case(request):
    size, reach = request.param
    rng = np.random.default_rng(size)
    roots = np.triu(np.tril(rng.normal(size=(3, size, size))), -reach)
    matrices = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)
    return matrices, np.array([band.from_matrix(matrix, band.width_for(reach)) for matrix in matrices]), rng


def test_dense_and_sparse_matrices_round_trip(case):
    matrices, bands, _ = case
    assert_allclose(band.to_dense(bands[0]), matrices[0])
    assert_allclose(band.from_matrix(sparse.csr_array(matrices[0]), bands.shape[2]), bands[0])


def test_products_and_traces_match_dense_algebra(case):
    matrices, bands, rng = case
    vectors = rng.normal(size=(2, len(matrices[0])))
    assert_allclose(band.multiply(bands, vectors), vectors @ matrices, atol=1e-11)
    assert_allclose(
        band.trace_of_products(bands[0], bands), np.trace(matrices[0] @ matrices, axis1=1, axis2=2)
    )


def test_combination_matches_dense_algebra(case):
    matrices, bands, _ = case
    (found,) = band.combine(2.0, bands, np.array([2]), np.array([[3.0], [5.0]]), bands[:2], 7.0)
    expected = 2 * matrices[2] + 3 * matrices[0] + 5 * matrices[1] + 7 * np.eye(len(found))
    assert_allclose(band.to_dense(found), expected, atol=1e-11)


def test_the_band_of_the_inverse_matches_lapack(case):
    matrices, bands, _ = case
    inverses, log_determinants = band.invert(bands)
    expected = [band.from_matrix(inverse, bands.shape[2]) for inverse in np.linalg.inv(matrices)]
    assert_allclose(inverses, expected, atol=1e-10)
    assert_allclose(log_determinants, np.linalg.slogdet(matrices)[1])


def test_the_step_within_a_box_matches_non_negative_least_squares(case):
    matrices, bands, rng = case
    slopes, lowest = rng.normal(size=bands.shape[:2]), -0.05 * rng.random(bands.shape[:2])
    steps = band.maximize_quadratics(bands, slopes, lowest)
    for matrix, slope, low, step in zip(matrices, slopes, lowest, steps, strict=True):
        root = np.linalg.cholesky(matrix)
        assert_allclose(step, low + nnls(root.T, np.linalg.solve(root, slope) - root.T @ low)[0], atol=1e-8)
