"""One cluster's intensity over another's, with a pointwise credible interval."""

from numbers import Integral
from typing import Any

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.errors import InputError
from mpppfw.results.places import Places, masked, tails
from mpppfw.results.result import Result
from mpppfw.results.squares import matching_gaussian, share_quantile

Moments = tuple[Floats, Floats]  # the mean and variance of the Gaussian whose square is an intensity

_TINY = 1e-300


def contrast(result: Result, a: int, b: int, points: Any, level: float) -> tuple[Floats, Floats, Floats]:
    """The ratio of the posterior means, and the interval's ends: each (marks, points)."""
    _check_cluster("a", a, len(result.fit.weights))
    _check_cluster("b", b, len(result.fit.weights))
    places = Places.read(result, points)
    mean, variance = places.view.moments(places.points)
    first, second = (mean[a], variance[a]), (mean[b], variance[b])
    ratio, (low, high) = _intensity(first) / _intensity(second), ratio_interval(first, second, level)
    if a == b:  # the interval is for two independent surfaces
        low, high = ratio.copy(), ratio.copy()
    return masked(ratio, places.inside), masked(low, places.inside), masked(high, places.inside)


def ratio_interval(first: Moments, second: Moments, level: float) -> tuple[Floats, Floats]:
    """The equal-tailed interval of X²/Y², for independent Gaussians."""
    # In units of its own mean each square is about 1, so a huge ratio loses no digits as a share.
    sizes = _intensity(first), _intensity(second)
    own, other = ((mean / np.sqrt(s), var / s) for (mean, var), s in zip((first, second), sizes, strict=True))
    low, high = (share_quantile(own, other, tail) for tail in tails(level))
    ratio = sizes[0] / sizes[1]
    return ratio * low / np.maximum(1 - low, 1e-16), ratio * high / np.maximum(1 - high, 1e-16)


def total_moments(mean: Floats, variance: Floats) -> Moments:
    """From (..., marks, points) to (..., points): the Gaussian that stands in for the sum over marks."""
    unit = _intensity((mean, variance)).sum(axis=-2)  # keeps fourth powers within range
    squared, variance = mean**2 / unit[..., None, :], variance / unit[..., None, :]
    root, spread = matching_gaussian(
        (squared + variance).sum(axis=-2), (2 * variance * (2 * squared + variance)).sum(axis=-2)
    )
    return root * np.sqrt(unit), spread * unit


def _intensity(moments: Moments) -> Floats:
    return np.asarray(np.maximum(moments[0] ** 2 + moments[1], _TINY))


def _check_cluster(name: str, cluster: object, n_clusters: int) -> None:
    if isinstance(cluster, bool) or not isinstance(cluster, Integral) or not 0 <= int(cluster) < n_clusters:
        raise InputError(f"{name} is {cluster!r}; give a cluster's number, from 0 to {n_clusters - 1}.")
