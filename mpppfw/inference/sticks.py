"""Step 3 of Algorithm 1: the stick-breaking weights.

Only clusters in use have a stick here. An unused one equals its prior and adds nothing to the ELBO.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma

from mpppfw.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sticks:
    log_weights: Floats  # the paper's ζ = E log π
    weights: Floats  # E π; the unused clusters share what is left of 1
    elbo_term: float


def update_sticks(sizes: Floats, concentration: float, truncation: int) -> Sticks:
    """The optimal Beta factors, given each cluster's expected size. The truncation's last stick is 1."""
    free = min(len(sizes), truncation - 1)
    taken, left = 1 + sizes[:free], concentration + np.maximum(sizes.sum() - np.cumsum(sizes[:free]), 0)
    whole = digamma(taken + left)
    log_taken, log_left = digamma(taken) - whole, digamma(left) - whole
    log_weights, weights = np.zeros(free + 1), np.ones(free + 1)
    log_weights[1:], weights[1:] = np.cumsum(log_left), np.cumprod(left / (taken + left))
    log_weights[:free] += log_taken
    weights[:free] *= taken / (taken + left)
    terms = (
        np.log(concentration)
        + betaln(taken, left)
        - (taken - 1) * log_taken
        - (left - concentration) * log_left
    )
    return Sticks(log_weights[: len(sizes)], weights[: len(sizes)], float(terms.sum()))
