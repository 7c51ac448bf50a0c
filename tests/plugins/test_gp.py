"""The Gaussian-process basis and prior, against scikit-learn's kernels and dense algebra."""

import numpy as np
import pytest
from mpppfw_plugins import BSpline, GaussianProcess, KernelBasis
from scipy.optimize import nnls
from sklearn.gaussian_process.kernels import RBF, Matern

from mpppfw import InputError
from mpppfw.plugin import Space
from mpppfw.plugin.checks import check_basis

KERNELS = {"rbf": RBF, "matern32": lambda s: Matern(s, nu=1.5), "matern52": lambda s: Matern(s, nu=2.5)}
LINE = np.linspace(0, 1, 801)


def space(*periodic):
    return Space(tuple("xyzt"[: len(periodic)]), periodic)


def reference(kernel, scale, left, right, periodic):
    def embed(at):
        angle = 2 * np.pi * at
        return np.c_[np.cos(angle), np.sin(angle)] / (2 * np.pi) if periodic else at[:, None]

    return KERNELS[kernel](scale)(embed(left), embed(right))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("dimensions", "error"), [(1, 0.002), (2, 0.002), (3, 0.015), (4, 0.015)])
def test_the_cubic_pieces_follow_the_kernel(kernel, periodic, dimensions, error):
    where = space(*[periodic] * dimensions)
    (basis,) = KernelBasis(kernel=kernel).candidates(where)
    centres = basis.centres(where)[0]
    exact = reference(kernel, basis.length_scale[0], LINE, centres, periodic)
    points = np.c_[LINE, np.full((len(LINE), dimensions - 1), 0.3)]
    # The other axes' functions sum to 1.
    factor = basis.evaluate(where, points).toarray().reshape(len(LINE), len(centres), -1).sum(axis=2)
    assert np.abs(factor - exact / exact.sum(axis=1, keepdims=True)).max() < error
    np.testing.assert_allclose(factor.sum(axis=1), 1)


@pytest.mark.parametrize(
    "options", [{"points": 3}, {"points": 1000}, {"length_scale": 0.0005}, {"length_scale": 10}]
)
@pytest.mark.parametrize("periodic", [False, True])
def test_what_one_option_implies_is_within_the_others_limits(options, periodic):
    (resolved,) = KernelBasis(**options).candidates(space(periodic))
    assert resolved.candidates(space(periodic)) == [resolved]


def test_tails_are_exact_zeros():
    assert KernelBasis().pieces(space(False))[0].any(axis=2).sum(axis=1).max() == 4


@pytest.mark.parametrize("surface", [0.3 + LINE, 0.1 + np.exp(-LINE / 0.08), 1 + 0.7 * np.sin(6 * LINE)])
def test_positive_coefficients_draw_slopes_up_to_the_edges(surface):
    design = KernelBasis(points=14).evaluate(space(False), LINE[:, None]).toarray()
    assert nnls(design, surface)[1] < 0.01 * np.linalg.norm(surface)


def test_points_and_length_scale_imply_each_other():
    plane = space(False, True)
    (by_scale,) = KernelBasis(length_scale=(0.05, 0.11)).candidates(plane)
    (by_points,) = KernelBasis(points=(13, 5)).candidates(plane)
    assert by_scale.points == (13, 5)
    assert by_points.length_scale == pytest.approx((0.05, 0.11))
    assert by_points.candidates(plane) == [by_points]


@pytest.mark.parametrize(
    "basis", [KernelBasis(points=3), KernelBasis(length_scale=10), KernelBasis(8, "matern32", 0.07)]
)
def test_extreme_options_conform(basis):
    check_basis(basis, [space(False), space(True)])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("basis", [BSpline(knots=(2, 4)), KernelBasis(points=(6, 5))])
def test_the_prior_is_the_inverse_kernel_matrix_with_a_free_level(kernel, basis):
    where, scales = space(False, True), (0.2, 0.4)
    factors = zip(scales, basis.centres(where), where.periodic, strict=True)
    covariance = np.kron(*[reference(kernel, scale, at, at, wraps) for scale, at, wraps in factors])
    prior = GaussianProcess(kernel, scales)
    vague_level = 1e5
    expected = np.linalg.inv(covariance + prior.nugget * np.eye(len(covariance)) + vague_level) / 10
    np.testing.assert_allclose(prior.precision(where, basis), expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize("basis", [BSpline(), KernelBasis()])
@pytest.mark.parametrize("periodic", [(False,), (True,), (False, False), (True, False)])
def test_the_prior_is_well_conditioned_apart_from_the_level(basis, periodic):
    omega = GaussianProcess("rbf").precision(space(*periodic), basis)
    spectrum = np.linalg.eigvalsh(omega)
    assert np.abs(omega.sum(axis=1)).max() < 1e-11 * spectrum[-1]
    assert spectrum[1] > 1e-5 * spectrum[-1]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: KernelBasis(points=2), "basis.points is 2"),
        (lambda: KernelBasis(length_scale=50), "fraction of the axis"),
        (lambda: KernelBasis(points=(4, 4)).candidates(space(False)), "one for each axis"),
        (lambda: KernelBasis(points=5, length_scale=0.01).candidates(space(False)), "too short"),
        (lambda: GaussianProcess(length_scale=0), "prior.length_scale is 0"),
        (lambda: GaussianProcess(nugget=0), "prior.nugget is 0"),
        (lambda: GaussianProcess().precision(space(False, False), BSpline(knots=500)), "prior=pspline"),
    ],
)
def test_bad_options_name_the_remedy(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
