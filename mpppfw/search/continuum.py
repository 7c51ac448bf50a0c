"""Whether clusters of identical members are only slices of one cloud.

Enough slices leave no more than Poisson's noise within each, so the test of evenness passes them. But they
touch, and one Gaussian cloud describes their subjects better than they do.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.special import logsumexp

from mpppfw.arrays import Floats
from mpppfw.model.exposure import Exposure
from mpppfw.numerics import band
from mpppfw.search import constants

TOUCHING = 10.0  # standard deviations of the noise; slices further apart fail the test of evenness
_CLEAR = 3.0  # nats, or odds of 20 to 1
_MINOR = 0.15  # of the variance along the widest direction; narrower ones are mere bends


def slicing_objection(
    logs: Floats, responsibilities: Floats, means: Floats, precisions: Floats, exposure: Exposure
) -> str | None:
    """`logs` are (clusters, subjects) log-likelihoods. `means` and `precisions` are of the surfaces."""
    if len(logs) == 1:
        return None
    is_clear = _evidence(logs, responsibilities, _noise(means, precisions, exposure), exposure) > _CLEAR
    return "some clusters were only slices of one continuous spread of subjects" if is_clear else None


def _evidence(logs: Floats, responsibilities: Floats, noise: Floats, exposure: Exposure) -> float:
    """The nats by which clouds beat the touching clusters that they would replace. 0 if none does."""
    amounts = exposure.amounts * exposure.extents
    rows = np.flatnonzero(amounts > 0)
    if len(rows) > constants.CROWD_SAMPLE:
        rows = np.random.default_rng(0).choice(rows, constants.CROWD_SAMPLE, replace=False)
    logs, shares, amounts = logs[:, rows], responsibilities[:, rows], amounts[rows] / amounts[rows].mean()
    # The squared distance of two clusters, in a typical subject's noise, is their symmetric divergence.
    means = shares @ logs.T / (shares @ amounts + 1e-9)[:, None]
    squares = np.maximum(np.add.outer(means.diagonal(), means.diagonal()) - means - means.T, 0)

    sets, evidence = [[k] for k in range(len(logs))], [0.0] * len(logs)
    distances = np.sqrt(squares / noise)[np.triu_indices(len(logs), 1)]
    for first, second, distance, _ in linkage(distances, "single"):
        sets.append(chosen := sets[int(first)] + sets[int(second)])
        evidence.append(evidence[int(first)] + evidence[int(second)])
        if distance < TOUCHING:
            among = np.ix_(chosen, chosen)
            points = _points(logs[chosen] / amounts, shares[chosen] @ amounts, squares[among])
            as_one = _of_one_cloud(points, shares[chosen], amounts / noise[among].max())
            evidence[-1] = max(evidence[-1], as_one)
    return evidence[-1]


def _noise(roots: Floats, precisions: Floats, exposure: Exposure) -> Floats:
    """For each pair, the log-likelihood ratio's variance over its divergence: 1 unless they differ much."""
    areas = band.multiply(exposure.gram[None], np.ones((1, roots.shape[-1])))[0, 0]
    heights = (roots**2 + 1 / precisions[..., 0]).reshape(len(roots), -1)  # at each basis function, roughly
    masses, logs = heights * np.outer(exposure.scales, areas).ravel(), np.log(heights)
    gaps = logs[:, None] - logs
    variances, divergences = np.vecdot(masses[:, None], gaps**2), np.vecdot(masses[:, None], gaps)
    return np.asarray((variances + variances.T) / (2 * (divergences + divergences.T) + 1e-300)).clip(1)


def _points(logs: Floats, sizes: Floats, squares: Floats) -> Floats:
    """(directions, subjects). The distances place the clusters, and the log-likelihoods each subject."""
    weights = (sizes + 1e-9) / (sizes + 1e-9).sum()
    centring = np.sqrt(weights)[:, None] * (np.eye(len(weights)) - weights)
    variances, axes = np.linalg.eigh(-centring @ squares @ centring.T / 2)
    major = variances > max(_MINOR * variances[-1], 1e-9)
    return np.asarray((centring.T @ axes[:, major] / np.sqrt(variances[major])).T @ logs)


def _of_one_cloud(points: Floats, shares: Floats, precisions: Floats) -> float:
    present, sizes = shares.sum(axis=0), shares.sum(axis=1, keepdims=True)
    if present.sum() < len(shares):  # clusters so small that the sample missed them
        return 0.0
    points = points - (points @ (present * precisions) / (present @ precisions))[:, None]
    centres = (shares * precisions) @ points.T / (shares @ precisions + 1e-9)[:, None]
    squares = (points**2).sum(axis=0) - 2 * centres @ points + np.vecdot(centres, centres)[:, None]
    of_slices = logsumexp(-squares * precisions / 2, axis=0, b=sizes / sizes.sum())
    variances = np.maximum((points**2 * precisions - 1) @ present / (present @ precisions), 0)
    widening = 1 + np.outer(variances, precisions)
    of_cloud = -(points**2 * precisions / widening + np.log(widening)).sum(axis=0) / 2
    # Any d + 1 clusters span d directions. Only further ones lie between others, as slices do.
    between = len(shares) - 1 - len(points)
    doubt = (len(points) + 1) * np.log(present.sum() + 1) / 2 + constants.CLUSTER_DOUBT * present.sum()
    return float(present @ (of_cloud - of_slices) + between * doubt)
