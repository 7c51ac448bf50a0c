"""Bases that give only `evaluate`: the path that they take, its sums, and the messages for unfit ones."""

from dataclasses import dataclass

import numpy as np
import pytest
from mpppfw_plugins.basis.bspline import BSpline
from mpppfw_plugins.optimizer.lbfgsb import LBFGSB
from mpppfw_plugins.prior.gp import GaussianProcess
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline as ScipySpline

import mpppfw
from experiments.benchmark.bases import RadialBumps, SparseSplines
from experiments.example_plugin.mpppfw_cosine import Cosine
from mpppfw.numerics import band
from mpppfw.numerics.design import Encoded
from mpppfw.numerics.expected_log import expected_log_square
from mpppfw.plugin import Basis, Space
from mpppfw.plugin.checks import check_basis, check_optimizer, check_prior
from mpppfw.plugin.dense import dense
from mpppfw.plugin.survey import make_design, survey
from mpppfw.simulation import get_setting, simulate

SQUARE = Space(("x", "y"), (False, False))


@dataclass(frozen=True)
class Product(Basis):
    factor: object
    count: int = 6

    def centres(self, space):
        return [np.linspace(0, 1, self.count)] * 2

    def evaluate(self, space, points):
        first, second = (self.factor(at[:, None]) for at in points.T)
        return (first[:, :, None] * second[:, None, :]).reshape(len(points), -1)


def uneven_splines(at):
    return ScipySpline.design_matrix(at[:, 0], np.r_[[0] * 4, 0.07, 0.4, [1] * 4], 3).toarray()


def gaussians(at):
    return np.exp(-(((at - np.linspace(0, 1, 6)) / 0.15) ** 2))


def steps(at):
    return 1.0 * (np.minimum((6 * at).astype(int), 5) == np.arange(6))


@pytest.fixture(scope="module")
def events():
    return simulate(get_setting("demo").scaled(subjects=0.2), 0)


@pytest.mark.parametrize(
    ("basis", "space", "compiled", "tolerance"),
    [
        (SparseSplines(5), SQUARE, True, 1e-9),
        (Product(uneven_splines), SQUARE, True, 1e-9),
        (Product(steps), SQUARE, True, 1e-9),
        (Product(gaussians), SQUARE, True, 1e-4),
        (Cosine(5, 2.0), SQUARE, True, 1e-4),
        (Cosine(5), Space(("x", "hour"), (False, True)), True, 1e-4),
        (RadialBumps(12), SQUARE, False, 1e-9),
    ],
)
def test_the_sums_are_those_of_evaluate(basis, space, compiled, tolerance):
    rng, found = np.random.default_rng(1), survey(basis, space)
    assert (found.pieces is not None) == compiled
    lattice = rng.integers(0, 13, (300, 2)) / 12  # on the steps' edges too
    points = np.r_[rng.random((700, 2)) ** 2, lattice]
    values, width = dense(basis.evaluate(space, points)), band.width_for(found.reach)
    size, block = values.shape[1], np.zeros(1, np.int64)
    design = make_design(
        basis, space, found, width, Encoded(points, block.repeat(1000), np.arange(1000), 1000, 1), 1
    )
    theta, root = 0.5 + rng.random(size), rng.normal(size=(size, size)) / size
    surface, covariance = values @ theta, root @ root.T
    _, gradient, curvature = design.select(block, np.ones((1, 1000))).expand(block, theta[None], True)
    ratios = values / surface[:, None]
    assert_allclose(gradient[0], ratios.sum(axis=0), atol=10 * tolerance, rtol=tolerance)
    assert_allclose(band.to_dense(curvature[0]), ratios.T @ ratios, atol=10 * tolerance, rtol=tolerance)
    logs = design.expected_logs(block, theta[None], band.from_matrix(covariance, width)[None])[0]
    assert_allclose(
        logs, expected_log_square(surface, np.vecdot(values @ covariance, values)), atol=tolerance
    )


def test_scipys_splines_get_the_built_in_cells_band_and_fit(events):
    found, own = survey(SparseSplines(), SQUARE), survey(BSpline(10), SQUARE)
    assert found.reach == own.reach
    assert_allclose(found.pieces.axes, own.pieces.axes, atol=1e-9)
    fits = [mpppfw.PointProcessMixture(basis=b).fit(events) for b in (SparseSplines(), BSpline(10))]
    assert fits[0].elbo_ == pytest.approx(fits[1].elbo_, abs=1e-4)


@pytest.mark.parametrize("optimizer", ["newton", "lbfgsb", "cvxpy"])
@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (lambda at: np.cos(np.pi * at * np.arange(6)), "is signed: function . ?.? is negative"),
        (lambda at: 1.0 * (np.abs(at - np.linspace(0, 1, 6)) < 0.05), "has a gap"),
    ],
)
def test_a_basis_with_no_positive_surface_is_named_as_the_cause(events, factor, cause, optimizer):
    with pytest.raises(mpppfw.InputError, match=cause):
        mpppfw.PointProcessMixture(basis=Product(factor), optimizer=optimizer).fit(events)


def test_a_slightly_signed_basis_is_fitted_with_a_warning(events):
    with pytest.warns(mpppfw.MpppfwWarning, match="is signed"):
        mpppfw.PointProcessMixture(basis=Product(lambda at: gaussians(at) - 1e-4)).fit(events)


@pytest.mark.parametrize("arrange", [np.asarray, np.transpose, lambda points: np.sort(points.T)])
def test_scattered_centres_are_named_as_the_cause(events, arrange):
    sites = np.random.default_rng(0).random((30, 2))

    @dataclass(frozen=True)
    class Scattered(Basis):
        def centres(self, space):
            return arrange(sites)

        def evaluate(self, space, points):
            return np.exp(-20 * ((points[:, None] - sites) ** 2).sum(axis=2))

    with pytest.raises(mpppfw.InputError, match="Scattered centres"):
        mpppfw.PointProcessMixture(basis=Scattered()).fit(events)


def test_the_kit_says_which_path_a_plugin_takes(capsys):
    assert "compiled path, with pieces fitted" in check_basis(Cosine(5), [SQUARE])
    assert "generic path, because its functions are not products" in check_basis(RadialBumps(6), [SQUARE])
    assert "a wider band" in check_prior(GaussianProcess(), spaces=[SQUARE])
    assert "one surface at a time" in check_optimizer(LBFGSB())
    assert capsys.readouterr().out.count("Cost") == 3
