"""How the clusters relate to one another."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from mpppfw.arrays import Floats
from mpppfw.report.grid import Grid


def differences(grid: Grid) -> Floats:
    """The total variation distance between each two clusters' patterns: (clusters, clusters).

    It is the share of one's events that would have to change place or mark to give the other's pattern.
    """
    rates = grid.where_watched().rates.reshape(grid.n_clusters, -1)
    return np.asarray(squareform(pdist(rates / rates.sum(axis=1, keepdims=True), "cityblock") / 2))
