"""How much better a cluster's cloud would be described if it could bend.

Members that vary along a trait, by a shift for example, lie on a curve among the root surfaces. A chain of
straight clouds fits a curve better than one does, but the curve has no gap, and is one cluster.
"""

from itertools import combinations_with_replacement

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.inference.state import State
from mpppfw.model.members.positions import Positions

_DEGREES = (4, 3, 2)  # of the polynomials in the widest one, two and three directions
_FEWEST_MEMBERS = 12
_LEAST_NOISE = 0.7  # of the typical; no curve can explain the noise itself


def bending_gain(state: State, positions: Positions) -> float:
    """In nats, over all clusters, after the cost of the polynomials' coefficients."""
    typical = positions.typical_noise
    gain = 0.0
    for component, responsibilities in zip(state.components, state.responsibilities, strict=True):
        assert component.cloud
        weights = responsibilities * component.cloud[1].regular * positions.worth
        if weights.sum() >= _FEWEST_MEMBERS:
            gain += _of_cloud(positions.plain_points[weights > 0.05], weights[weights > 0.05], typical)
    return gain


def _of_cloud(points: Floats, weights: Floats, noise: float) -> float:
    """Each narrower direction is regressed on powers of the widest ones, with the terms chosen by BIC."""
    count, shares = weights.sum(), weights / weights.sum()
    points = points - shares @ points
    variances, axes = np.linalg.eigh((points.T * shares) @ points)
    variances = np.maximum(variances[::-1], 1e-12)
    scores = points @ axes[:, ::-1] / np.sqrt(variances)
    gains, unexplained = np.zeros(len(variances)), np.minimum(_LEAST_NOISE * noise / variances, 1)
    for widest, degree in enumerate(_DEGREES[: len(variances) - 1], 1):
        powers = [c for d in range(degree + 1) for c in combinations_with_replacement(range(widest), d)]
        if len(powers) >= len(points):
            break
        terms = np.array([scores[:, power].prod(axis=1) for power in powers]).T
        curved = np.linalg.qr(terms * np.sqrt(shares)[:, None])[0][:, widest + 1 :]
        explained = np.cumsum(-np.sort(-(((scores[:, widest:].T * np.sqrt(shares)) @ curved) ** 2)), axis=1)
        costs = np.arange(1, curved.shape[1] + 1) * (np.log(count) / 2 + np.log(curved.shape[1]))
        fits = -count / 2 * np.log(np.maximum(1 - explained, unexplained[widest:, None]))
        gains[widest:] = np.maximum(gains[widest:], (fits - costs).max(axis=1))
    return float(gains.sum())
