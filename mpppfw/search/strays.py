"""Clusters so small that they are strays which happen to lie together."""

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.model.members.clouds import MOST_STRAYS

_FEWEST_MEMBERS = 3.0
_ONE_MORE_FOR = 150  # subjects; among more strays, more meet by chance


def stray_clusters(sizes: Ints) -> Ints:
    """The smallest first, while they hold no more than the largest share of strays."""
    order, total = np.argsort(sizes, kind="stable"), sizes.sum()
    tiny = sizes[order] < _FEWEST_MEMBERS + total / _ONE_MORE_FOR
    return np.asarray(order[tiny & (np.cumsum(sizes[order]) <= MOST_STRAYS * total)])
