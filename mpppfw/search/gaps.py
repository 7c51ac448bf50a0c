"""Clear gaps between clusters, which no bending of one cloud may bridge."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from mpppfw.arrays import Ints
from mpppfw.inference.state import State
from mpppfw.model.members.positions import Positions

# Two clusters' distance over the sum of their standard deviations. The halves of a Gaussian have 1.3, and
# those of an even spread 1.7. Small clusters must show more, since chance leaves gaps among few points.
_CLEAR, _BY_CHANCE = 2.0, 3.0
_FEWEST_MEMBERS = 4.5  # fewer may be strays that happen to lie together


def islands(state: State, positions: Positions) -> list[Ints]:
    """The sets of clusters that touch. Tiny clusters are in none."""
    clouds = [component.cloud for component in state.components if component.cloud]
    typical, points = positions.typical_noise, positions.plain_points
    weights = (state.labels == np.arange(len(clouds))[:, None]) * np.array([row.regular for _, row in clouds])
    weights *= positions.worth
    sizes = weights.sum(axis=1) + 1e-9
    centres = weights @ points / sizes[:, None]
    offsets = points - centres[state.labels]
    scatters = (offsets.T * weights[:, None]) @ offsets / np.maximum(sizes - 1, 1e-9)[:, None, None]
    modelled = np.array([cloud.covariance for cloud, _ in clouds]) + typical * np.eye(points.shape[1])
    # Each pair is seen along the direction that best tells its two clouds apart.
    between = centres[:, None] - centres
    across = np.linalg.solve(modelled[:, None] + modelled, between[..., None])[..., 0]
    deviations = np.sqrt(np.einsum("abi,aij,abj->ab", across, scatters, across).clip(0))
    needed = _CLEAR + _BY_CHANCE / np.sqrt(np.minimum.outer(sizes, sizes))
    touching = np.vecdot(across, between) <= needed * (deviations + deviations.T)
    counted = np.flatnonzero(sizes >= _FEWEST_MEMBERS)
    count, labels = connected_components(touching[np.ix_(counted, counted)], directed=False)
    return [counted[labels == island] for island in range(count)]
