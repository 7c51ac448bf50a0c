"""Random points to evaluate surfaces at."""

import numpy as np


def points_in(domain, n, seed):
    """Uniform in the coordinates, by rejection. The domain must fill a fair part of its box."""
    points = domain.from_unit(np.random.default_rng(seed).random((10 * n, len(domain.axes))))
    inside = points[domain.contains(points)]
    assert len(inside) >= n
    return inside[:n]
