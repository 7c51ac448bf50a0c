"""H(μ, σ²) = E log X² for a Gaussian X, the paper's appendix A, without a hypergeometric function.

H = log s + h(σ²/s) with s = σ² + cμ². The function h is smooth and bounded on [0, 1], so one polynomial
gives it to 1e-8 everywhere. A small c stretches the region of small σ², where h bends most.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import dawsn

from mpppfw.arrays import Floats

STRETCH = 0.05
_DEGREE = 19


def _remainder(share: Floats) -> Floats:
    """H = log(σ²/2) - γ + 4∫Dawson from 0 to |μ|/√(2σ²), at s = 1. Substituting sinh tames the long tail."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    top = np.arcsinh(np.sqrt((1 - share) / (2 * STRETCH * share)))
    at = top[:, None] * (nodes + 1) / 2
    return np.asarray(
        np.log(share / 2) - np.euler_gamma + 2 * top * ((dawsn(np.sinh(at)) * np.cosh(at)) @ weights)
    )


_SHAPE = Chebyshev.interpolate(lambda u: _remainder((u + 1) / 2), _DEGREE).convert(kind=Polynomial)
REMAINDER = tuple(float(c) for c in _SHAPE.coef)  # of h, in powers of 2σ²/s - 1


def expected_log_square(mean: Floats, variance: Floats) -> Floats:
    scale = variance + STRETCH * mean**2
    return np.asarray(np.log(scale) + _SHAPE(2 * variance / scale - 1))
