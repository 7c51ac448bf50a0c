"""The objective of one cluster and mark, as the paper's section 4.3 writes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from mpppfw.arrays import Floats, Matrix, Values
from mpppfw.plugin import Basis, Optimizer, Prior, Space
from mpppfw.plugin.registry import installed
from mpppfw.simulation import Cluster, Setting, simulate
from mpppfw.simulation.shapes import Bump, Flat

FLOOR = 1e-3  # δ
_PRECISION = 1.0  # η, held fixed so that the penalty's share vanishes as the exposure grows
_SPACE = Space(("x", "y"), (False, False))
_SURFACE = 0.3 * Flat() + Bump((0.5, 0.5), 0.1, radius=0.32) + 1.5 * Bump((0.25, 0.7), 0.12)
TRUTH = Setting((Cluster((_SURFACE,), rate=1.0),), sizes=(1,), exposure=(1.0, 1.0))


@dataclass(frozen=True)
class Criterion:
    """2 Σ weight · log|Bθ| − θᵀAθ, in nats. The absolute value lets it score sign-changing surfaces too."""

    design: "sparse.csr_array[Any]"
    weights: Floats
    quadratic: Floats
    floor: float = FLOOR

    def chamber(self) -> tuple[Matrix, Floats]:
        return np.eye(len(self.quadratic)), np.full(len(self.quadratic), self.floor)

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        surface, pull = self.design @ theta, self.quadratic @ theta
        value = 2 * self.weights @ np.log(np.abs(surface)) - theta @ pull
        return float(value), 2 * (self.design.T @ (self.weights / surface) - pull)

    def hessian(self, theta: Floats) -> Floats:
        curvature = sparse.diags_array(self.weights / (self.design @ theta) ** 2)
        return np.asarray(-2 * ((self.design.T @ curvature @ self.design).toarray() + self.quadratic))

    def constrained_mode(self, start: Floats | None = None) -> Floats:
        """Over θ ≥ δ, by mpppfw's default optimizer."""
        start = np.ones(len(self.quadratic)) if start is None else start
        optimizer: Optimizer = installed().create("optimizer", {"name": "newton", "tolerance": 1e-8})
        return optimizer.maximize(self, start)

    def unconstrained_mode(self, start: Floats) -> Floats:
        """By L-BFGS, whose steps can cross sign changes, and then by a trust region down to a true mode."""

        def loss(theta: Values) -> tuple[float, Values]:
            value, gradient = self.value_and_gradient(theta)
            return -value, -gradient

        def curvature(theta: Values) -> Values:
            return -self.hessian(theta)

        near = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
        mode = minimize(loss, near, jac=True, hess=curvature, method="trust-exact")
        return np.asarray(mode.x)


@dataclass(frozen=True)
class Block:
    """Cubic splines on the unit square, fitted to events from `TRUTH`."""

    knots: int

    @cached_property
    def gram(self) -> Floats:
        points, weights = self._quadrature
        design = self.design(points)
        return np.asarray((design.T @ sparse.diags_array(weights) @ design).toarray())

    def design(self, points: Floats) -> "sparse.csr_array[Any]":
        return sparse.csr_array(self._basis.evaluate(_SPACE, points))

    def empirical(self, exposure: float, seed: int) -> Criterion:
        """J, on one simulated data set."""
        points = simulate(TRUTH.scaled(exposure=exposure), seed).points
        prior: Prior = installed().create("prior", "pspline")
        penalty = sparse.csr_array(prior.precision(_SPACE, self._basis)).toarray()
        quadratic = exposure * self.gram + _PRECISION / 2 * penalty
        return Criterion(self.design(points), np.ones(len(points)), quadratic)

    def population(self) -> Criterion:
        """Q, the limit of J per unit of exposure, times a million to sharpen its mode."""
        points, weights = self._quadrature
        return Criterion(self.design(points), 1e6 * weights * TRUTH.intensity(points)[0, 0], 1e6 * self.gram)

    @cached_property
    def _basis(self) -> Basis:
        basis: Basis = installed().create("basis", {"name": "bspline", "knots": self.knots})
        return basis

    @property
    def _quadrature(self) -> tuple[Floats, Floats]:
        return TRUTH.domain.quadrature([np.linspace(0, 1, self.knots + 2)] * 2, order=8)
