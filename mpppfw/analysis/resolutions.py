"""The best partition at each number of clusters."""

from dataclasses import dataclass

from mpppfw.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Resolutions:
    n_clusters: Ints  # (levels,) ascending from 1
    labels: Ints  # (levels, subjects), numbered from the largest cluster down
    elbo: Floats  # (levels,)
    chosen: int  # the fit's own number of clusters
