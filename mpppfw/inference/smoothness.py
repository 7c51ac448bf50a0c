"""The prior on one surface's coefficients θ and variance τ², and its part of the ELBO.

The paper's prior is flat on Ω's null space. An empty cluster then has no posterior, and ELBOs with
different numbers of clusters do not compare. Here the density has the further factor exp(-ε|θ|²/2), which
gives the surface's level the prior N(0, 2²). It keeps the precision banded and τ² conjugate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaln, logsumexp

from mpppfw.arrays import Floats, Matrix
from mpppfw.errors import InputError
from mpppfw.inference.smoothing_steps import SecantSteps, SingleStep
from mpppfw.numerics import band

_LEVEL_VARIANCE = 4.0


@dataclass(frozen=True, eq=False)
class Smoothness:
    penalty: Floats  # Ω, as a band
    ridge: float  # ε
    shape: float  # of q(τ²): a₀ + rank/2
    b0: float
    constant: float
    steps: type[SingleStep] = SecantSteps

    def variance_rate(self, roughness: Floats) -> Floats:
        """The rate of the optimal q(τ²), given E θᵀΩθ."""
        return self.b0 + roughness / 2

    def elbo_term(self, roughness: Floats, magnitude: Floats, log_determinant: Floats) -> Floats:
        """E log p(θ, τ²) - E log q at the optimal q(τ²), given E θᵀΩθ, E θᵀθ and log|Σ⁻¹|."""
        penalties = self.shape * np.log(self.variance_rate(roughness)) + self.ridge * magnitude / 2
        return np.asarray(self.constant - penalties - log_determinant / 2)


def make_smoothness(
    omega: Matrix, eigenvalues: Floats | None, width: int, a0: float, b0: float
) -> Smoothness:
    penalty = band.from_matrix(omega, width)
    if eigenvalues is None:
        eigenvalues = np.linalg.eigvalsh(band.to_dense(penalty))
    size, noise = len(penalty), 1e-13 * len(penalty) ** 0.5 * np.abs(eigenvalues).max()
    if not eigenvalues.min() >= -1e4 * noise:
        raise InputError("The prior's precision matrix is not positive semidefinite. Choose another prior.")
    positive = eigenvalues[eigenvalues > noise]
    rank, ridge = len(positive), 1 / (_LEVEL_VARIANCE * size)
    shape = a0 + rank / 2
    # The 2π of the Gaussian prior and of the entropy cancel.
    gaussian = np.log(positive).sum() / 2 + (size - rank) / 2 * np.log(ridge) + size / 2
    inverse_gamma = a0 * np.log(b0) - gammaln(a0) + gammaln(shape)
    constant = gaussian + inverse_gamma - _log_normaliser(positive, ridge, a0, b0)
    return Smoothness(penalty, ridge, shape, b0, float(constant))


def _log_normaliser(eigenvalues: Floats, ridge: float, a0: float, b0: float) -> float:
    """log E exp(-ε|θ|²/2) over the penalised directions: exact given τ², then summed over log τ²."""
    lowest = np.log(b0 / gammainccinv(a0, 1e-14))
    highest = np.log(b0 / max(gammainccinv(a0, 1 - 1e-14), 1e-20))
    at, step = np.linspace(lowest, highest, 160, retstep=True)
    log_density = a0 * (np.log(b0) - at) - gammaln(a0) - b0 * np.exp(-at)
    log_factor = -np.log1p(np.outer(ridge * np.exp(at), 1 / eigenvalues)).sum(axis=1) / 2
    return float(logsumexp(log_density + log_factor) + np.log(step))
