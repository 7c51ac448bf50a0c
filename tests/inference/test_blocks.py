"""One surface: M, the objective, its mode, and τ²."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from mpppfw_plugins.basis.bspline import BSpline
from mpppfw_plugins.optimizer.lbfgsb import LBFGSB
from mpppfw_plugins.optimizer.newton import Newton
from numpy.testing import assert_allclose
from scipy.integrate import simpson

import mpppfw
from mpppfw.inference.laplace import flat_component, refit
from mpppfw.inference.objective import Blocks, Objectives
from mpppfw.model.baseline import Baseline
from mpppfw.numerics import band
from mpppfw.plugin import Basis, Optimizer


@dataclass(frozen=True)
class ValuesOnly(Basis):
    inner: BSpline

    def centres(self, space):
        return self.inner.centres(space)

    def evaluate(self, space, points):
        return self.inner.evaluate(space, points)


def one_block(problem, weights, smoothing=3.0):
    return Objectives(
        Blocks(problem, np.array([1]), weights[None], weights[None]), np.array([0]), np.array([smoothing])
    )


def single(batch):
    found = []
    batch.solve_each(lambda objective, start: found.append(objective) or start, np.ones((1, 1)))
    return found[0]


def gram_by_simpson(layout, weight):
    at = np.linspace(0, 1, 121)
    points = np.stack(np.meshgrid(at, at, indexing="ij"), axis=-1).reshape(-1, 2)
    rule, values = simpson(np.eye(len(at)), x=at), layout.evaluate(points).toarray()
    return values.T * (np.outer(rule, rule).ravel() * weight(points)) @ values


@pytest.mark.parametrize("basis", [BSpline((2, 3)), BSpline((2, 3), degree=2), ValuesOnly(BSpline((2, 3)))])
def test_m_matches_quadrature(demo, problem_for, basis):
    problem = problem_for(demo, basis)
    assert_allclose(
        band.to_dense(problem.exposure.gram), gram_by_simpson(problem.layout, lambda _: 1), atol=3e-7
    )


def test_m_with_a_shared_baseline_matches_quadrature(demo, problem_for, rng):
    fine = problem_for(replace(demo, marks=None), BSpline(4)).layout
    baseline = Baseline(fine, 0.2 + rng.random(fine.size))
    problem = problem_for(demo, BSpline(2), baseline=baseline)
    assert_allclose(
        band.to_dense(problem.exposure.gram), gram_by_simpson(problem.layout, baseline.at), atol=1e-6
    )


def test_gradient_and_hessian_match_finite_differences(demo, problem_for, rng):
    batch = one_block(problem_for(demo, BSpline(2)), rng.random(demo.n_subjects))
    objective, theta, steps = single(batch), 0.5 + rng.random(36), 1e-5 * np.eye(36)
    value, gradient = objective.value_and_gradient(theta)
    above, below = ([objective.value_and_gradient(theta + sign * step) for step in steps] for sign in (1, -1))
    assert_allclose(gradient, [(a[0] - b[0]) / 2e-5 for a, b in zip(above, below, strict=True)], atol=1e-5)
    hessian = np.array([(a[1] - b[1]) / 2e-5 for a, b in zip(above, below, strict=True)])
    assert_allclose(objective.hessian(theta), hessian, atol=1e-5)
    assert_allclose(batch.values(np.array([0]), theta[None]), value)
    assert_allclose(band.to_dense(batch.negative_hessians(np.array([0]))[0]), -hessian, atol=1e-5)


def test_both_box_optimizers_reach_one_mode_with_most_bounds_active(problem_for, rng):
    x, y = rng.normal(0.3, 0.05, (2, 1500))
    table = {"subject": np.zeros(1500, int), "x": x, "y": y, "mark": np.arange(1500) % 2}
    problem = problem_for(mpppfw.read_events(table, domain=[[0, 1], [0, 1]]))
    batch, start = one_block(problem, np.ones(1), smoothing=0.2), np.ones((1, 196))
    newton, lbfgsb = (o.maximize_batch(batch, start) for o in (Newton(1e-10), LBFGSB(tolerance=1e-11)))
    assert np.mean(newton == batch.floor) > 0.7
    assert_allclose(newton, lbfgsb, atol=2e-3)
    gradient = single(batch).value_and_gradient(newton[0])[1]
    assert_allclose(np.where(newton[0] > batch.floor, gradient, np.maximum(gradient, 0)), 0, atol=1e-4)


def test_the_fast_update_of_tau_ends_at_the_papers_fixed_point(demo, problem_for):
    problem = problem_for(demo)
    (component,) = refit(problem, [(flat_component(problem), (demo.truth == 0).astype(float))])
    omega = band.to_dense(problem.smoothness.penalty)
    for surface in component.surfaces:
        moment = np.linalg.inv(band.to_dense(surface.precision)) + np.outer(surface.mean, surface.mean)
        assert surface.settled
        assert surface.smoothing == pytest.approx(
            (1 + 195 / 2) / (0.005 + np.vdot(omega, moment) / 2), rel=0.03
        )


def test_an_optimizer_that_leaves_the_chamber_is_named(demo):
    @dataclass(frozen=True)
    class Negative(Optimizer):
        def maximize(self, objective, start):
            return -start

    with pytest.raises(mpppfw.InputError, match="Negative found no surface that is positive"):
        mpppfw.PointProcessMixture(optimizer=Negative()).fit(demo)
