"""The chamber's optimizer, against the box's and against the problem as one exponential-cone program."""

from itertools import count

import cvxpy
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from mpppfw_plugins import LBFGSB, BSpline, Chamber, KernelBasis
from mpppfw_plugins.optimizer import chamber
from mpppfw_plugins.optimizer.warm_start import step_from_binding
from scipy.optimize import nnls

from mpppfw import InputError, MpppfwWarning
from mpppfw.numerics.bernstein import control_points
from mpppfw.plugin import Space
from mpppfw.plugin.dense import DenseObjective

SQUARE = Space(("x", "y"), (False, False))
BASES = [BSpline(knots=2), KernelBasis(points=5)]


def problem(basis, peaked):
    shape = (6, 14) if peaked else (1, 1)
    return DenseObjective(basis, SQUARE, np.random.default_rng(1).beta(*shape, (200 if peaked else 5000, 2)))


def solve(optimizer, objective):
    theta = optimizer.maximize(objective, np.ones(objective.size))
    return theta, objective.value_and_gradient(theta)[0]


def feasible(objective, theta):
    matrix, bounds = objective.chamber()
    return (matrix @ theta >= bounds).all()


@pytest.mark.parametrize("basis", BASES, ids=repr)
@pytest.mark.parametrize("optimizer", [Chamber(), LBFGSB()], ids=repr)
def test_with_no_bound_active_all_find_one_mode(basis, optimizer):
    objective = problem(basis, peaked=False)
    mode = objective.box_mode()
    assert mode.min() > 10 * objective.floor
    np.testing.assert_allclose(solve(optimizer, objective)[0], mode, atol=5e-3)


@pytest.mark.parametrize("basis", BASES, ids=repr)
def test_the_chamber_beats_the_box_and_matches_the_cone_program(basis):
    objective = problem(basis, peaked=True)
    theta, value = solve(Chamber(), objective)
    assert value > solve(LBFGSB(), objective)[1] + 1
    assert theta.min() < 0
    assert feasible(objective, theta)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 151)] * 2), axis=-1).reshape(-1, 2)
    assert (basis.evaluate(SQUARE, grid) @ theta).min() >= objective.floor * (1 - 1e-9)

    x, (matrix, bounds) = cvxpy.Variable(objective.size), objective.chamber()
    gain = 2 * cvxpy.sum(cvxpy.log(objective.design @ x)) - cvxpy.quad_form(x, objective.quadratic)
    assert value == pytest.approx(
        cvxpy.Problem(cvxpy.Maximize(gain), [matrix @ x >= bounds]).solve("CLARABEL"), abs=1e-3
    )


def test_a_step_from_the_binding_constraints_is_the_solvers():
    objective = problem(BASES[0], peaked=True)
    theta, (matrix, bounds) = solve(Chamber(), objective)[0], objective.chamber()
    gradient = objective.value_and_gradient(theta)[1] + np.random.default_rng(0).normal(0, 3, objective.size)
    program = gradient, -objective.hessian(theta), matrix, matrix @ theta - bounds
    np.testing.assert_allclose(step_from_binding(*program), chamber._solve_quadratic(*program), atol=1e-4)


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_the_chamber_implies_every_control_point(degree):
    (pieces,) = axes = BSpline(4, degree).pieces(Space(("t",), (False,)))
    kept = control_points(axes).toarray()
    for row in pieces.transpose(0, 2, 1).reshape(-1, pieces.shape[1]):
        assert nnls(kept.T, row)[1] < 1e-9


def test_a_solver_that_gives_up_falls_back_to_the_box(monkeypatch):
    monkeypatch.setitem(chamber._CLARABEL_SETTINGS, "max_iter", 1)
    objective = problem(BASES[0], peaked=True)
    with pytest.warns(MpppfwWarning, match=r"could not solve a step \(user_limit\)"):
        theta, value = solve(Chamber(), objective)
    assert feasible(objective, theta)
    assert value == pytest.approx(solve(LBFGSB(), objective)[1], abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_inaccurate_steps_still_end_exactly_feasible(monkeypatch):
    objective = problem(BASES[0], peaked=True)
    best, invert, calls = solve(Chamber(), objective)[1], SolvingChain.invert, count()

    def roughly(*arguments):
        solution, rng = invert(*arguments), np.random.default_rng(next(calls))
        solution.status = cvxpy.OPTIMAL_INACCURATE
        solution.primal_vars = {k: v + rng.normal(0, 1e-5, v.shape) for k, v in solution.primal_vars.items()}
        return solution

    monkeypatch.setattr(SolvingChain, "invert", roughly)
    theta, value = solve(Chamber(), objective)
    assert next(calls) > 0
    assert feasible(objective, theta)
    assert value == pytest.approx(best, abs=0.01)


def test_a_useless_step_falls_back_to_the_box(monkeypatch):
    solve_quadratic = chamber._solve_quadratic
    monkeypatch.setattr(chamber, "_solve_quadratic", lambda *arguments: -solve_quadratic(*arguments))
    objective = problem(BASES[0], peaked=True)
    with pytest.warns(MpppfwWarning, match="inaccurate step"):
        assert solve(Chamber(), objective)[1] >= solve(LBFGSB(), objective)[1] - 1e-3


@pytest.mark.parametrize("cls", [Chamber, LBFGSB])
@pytest.mark.parametrize("option", ["tolerance", "max_steps"])
def test_stopping_options_must_be_positive(cls, option):
    with pytest.raises(InputError, match=f"optimizer.{option} is 0"):
        cls(**{option: 0})
