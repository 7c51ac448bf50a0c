"""Sequential quadratic programming in the positive chamber, with CVXPY and Clarabel."""

import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from mpppfw import MpppfwWarning
from mpppfw.arrays import Bools, Floats, Matrix
from mpppfw.plugin import Objective, Optimizer

from .lbfgsb import LBFGSB
from .stopping import check_stopping
from .warm_start import step_from_binding

_MODELLING = threading.Lock()  # CVXPY numbers its objects from a global counter
_SLACK = 1e-9  # a constraint missed by less is met by lifting the surface
_NEAR = 0.03  # a constraint this close is likely to bind soon; surfaces are about 1 high
_CLARABEL_SETTINGS = {"max_threads": 1, "iterative_refinement_enable": False}


class _SolverFailed(Exception):
    """No usable step was found. The argument is the reason."""


@dataclass(frozen=True)
class Chamber(Optimizer):
    """CVXPY on the positive chamber: it constrains the surface, not its coefficients."""

    tolerance: float = 0.01  # stop after a step that promises fewer nats
    max_steps: int = 100  # for one surface

    def __post_init__(self) -> None:
        check_stopping(self.tolerance, self.max_steps)

    def maximize(self, objective: Objective, start: Floats) -> Floats:
        constraints = _Constraints(objective)
        theta = constraints.lift(start)
        value, gradient = objective.value_and_gradient(theta)
        try:
            for _ in range(self.max_steps):
                step = constraints.newton_step(theta, gradient, -objective.hessian(theta))
                promise = float(gradient @ step)
                for length in 0.5 ** np.arange(40):
                    trial = constraints.lift(theta + length * step)
                    trial_value, trial_gradient = objective.value_and_gradient(trial)
                    if trial_value >= value + 1e-4 * length * abs(promise):
                        theta, value, gradient = trial, trial_value, trial_gradient
                        break
                    if abs(promise) < self.tolerance:  # converged; the rest is the solver's rounding
                        break
                else:
                    raise _SolverFailed("inaccurate step")
                if abs(promise) < self.tolerance:
                    break
        except _SolverFailed as failure:
            warnings.warn(
                f"optimizer=cvxpy could not solve a step ({failure}), so that surface was finished on "
                "the box of positive coefficients, as with optimizer=lbfgsb.",
                MpppfwWarning,
                stacklevel=2,
            )
            in_box = constraints.lift(LBFGSB().maximize(objective, theta))
            return in_box if objective.value_and_gradient(in_box)[0] > value else theta
        return theta


class _Constraints:
    """Cθ ≥ c. Of its thousands of rows, the solver sees only those that have been in the way."""

    def __init__(self, objective: Objective) -> None:
        from scipy.sparse import csr_array

        matrix, self.bounds = objective.chamber()
        self.matrix = csr_array(matrix)
        self.rise = self.matrix @ np.ones(self.matrix.shape[1])
        self.working: Bools = np.zeros(len(self.bounds), dtype=bool)

    def slack(self, theta: Floats) -> Floats:
        return np.asarray(self.matrix @ theta - self.bounds)

    def lift(self, theta: Floats) -> Floats:
        """Add the constant that makes θ exactly feasible. There is one, as the chamber contains the box."""
        slack = self.slack(theta)
        short = slack < 0
        if not short.any():
            return theta
        return np.asarray(theta + np.max(-slack[short] / self.rise[short]) + 1e-13 * np.abs(theta).max())

    def newton_step(self, theta: Floats, gradient: Floats, curvature: Floats) -> Floats:
        """The step that maximises J's quadratic expansion within the chamber."""
        from scipy.linalg import cho_factor, cho_solve
        from scipy.sparse import csr_array

        slack = self.slack(theta)
        if (warm := step_from_binding(gradient, curvature, self.matrix, slack)) is not None:
            return warm
        step = cho_solve(cho_factor(curvature, check_finite=False), gradient, check_finite=False)
        after = self.slack(theta + step)
        if (after >= 0).all():
            return np.asarray(step)
        scale = np.diag(curvature) ** -0.5
        quadratic = _sparsified(curvature * np.outer(scale, scale))
        while True:
            self.working |= np.minimum(slack, after) < _NEAR
            rows = csr_array(self.matrix[self.working] * scale)
            step = scale * _solve_quadratic(gradient * scale, quadratic, rows, slack[self.working])
            after = self.slack(theta + step)
            if (after[~self.working] >= -_SLACK).all():
                return np.asarray(step)


def _sparsified(curvature: Floats) -> Floats:
    """Without its faint entries, if that changes it by under 10% in every direction.

    A dense prior fills an almost banded matrix with them, which would multiply the solver's time.
    """
    for faint in (1e-2, 1e-3, 1e-4):
        dropped = np.where(np.abs(curvature) < faint, curvature, 0)
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(0.1 * curvature - dropped)
            np.linalg.cholesky(0.1 * curvature + dropped)
            return curvature - dropped
    return curvature


def _solve_quadratic(gradient: Floats, curvature: Floats, rows: Matrix, slack: Floats) -> Floats:
    """Maximise gᵀd − dᵀAd/2 subject to rows·d ≥ −slack."""
    from scipy.sparse import csc_array

    with _MODELLING:
        cvxpy = import_module("cvxpy")  # it takes a second to load, and its own annotations are partial

        step = cvxpy.Variable(len(gradient))
        loss = cvxpy.quad_form(step, csc_array(curvature), assume_PSD=True) / 2 - gradient @ step
        problem = cvxpy.Problem(cvxpy.Minimize(loss), [rows @ step >= -slack])
        data, chain, inverse = problem.get_problem_data(cvxpy.CLARABEL, solver_opts={})
    # `Problem.solve` would hold the lock throughout, and warn of inaccuracy, which the line search judges.
    try:
        answer = chain.solve_via_data(problem, data, solver_opts=dict(_CLARABEL_SETTINGS))
    except cvxpy.SolverError as error:
        raise _SolverFailed(str(error)) from error
    solution = chain.invert(answer, inverse)
    if solution.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise _SolverFailed(solution.status)
    if not np.isfinite(solution.primal_vars[step.id]).all():
        raise _SolverFailed("non-finite step")
    return np.asarray(solution.primal_vars[step.id])
