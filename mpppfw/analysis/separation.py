"""Whether clusters have gaps between them, or are only cuts through a continuum.

Two clusters' members are laid along the line that best tells them apart. A gap is a valley in their density
between the two centres. Clusters that are linked without one, directly or through others, are one cloud.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from mpppfw.arrays import Floats, Ints
from mpppfw.data.messages import first
from mpppfw.model.members.varying import Varying
from mpppfw.results.result import Result

_GAP = 0.3  # two equal Gaussians have such a valley from about three standard deviations apart
_BANDWIDTH = 0.13  # of the distance between the centres
_FEWEST = 5  # members; fewer have no density to speak of
_MOST_MEMBERS = 2000  # of a cluster, which show its density well enough
_RIDGE = 20  # subjects' worth of a round covariance, so that few subjects cannot be parted by their noise
_MOST = 2 / 3  # of the subjects; a smaller cloud is one of several groups
_CLEAR_TRAIT = 4.0  # times the noise; the widest of many directions can reach three by chance
_GRID = np.linspace(-0.5, 1.5, 41)


@dataclass(frozen=True, eq=False)
class Separation:
    gaps: Floats  # (clusters, clusters) how far the density of subjects falls between two: 0 to 1
    groups: Ints  # (clusters,) equal for the clusters that are cuts through one continuum
    is_continuum: bool  # whether one continuum holds most subjects
    sentence: str | None


def separation_of(result: Result) -> Separation:
    """Subjects without events lie wherever the prior puts them, which may be in the middle of a gap."""
    fit, seen = result.fit, result.subjects.counts > 0
    labels = fit.responsibilities.argmax(axis=1)
    return separation(fit.embedding[seen], labels[seen], len(fit.weights), _vary_clearly(result))


def _vary_clearly(result: Result) -> bool:
    """Bursts, strays or the user's choice also lead to varying members, and make no continuum."""
    members, parameters = result.fit.members, result.parameters
    if not isinstance(members, Varying) or (parameters["n_clusters"] or parameters["max_clusters"]) == 1:
        return False  # a single cluster that was asked for may hold any number of groups
    noise, within = members.positions.typical_noise, max(cloud.variances.max() for cloud in members.clouds)
    return bool(within > noise and members.traits.variances.max() > _CLEAR_TRAIT * noise)


def separation(embedding: Floats, labels: Ints, n_clusters: int, members_vary: bool) -> Separation:
    """Unless `members_vary`, subjects between clusters are there by chance, and form no continuum."""
    members = [embedding[labels == k] for k in range(n_clusters)]
    members = [points[:: max(-(-len(points) // _MOST_MEMBERS), 1)] for points in members]
    sizes, gaps = np.bincount(labels, minlength=n_clusters), 1 - np.eye(n_clusters)
    for a, b in combinations(np.flatnonzero(sizes >= _FEWEST), 2):
        gaps[a, b] = gaps[b, a] = _gap(members[a], members[b], sizes[a] / sizes[b])
    if not members_vary:
        return Separation(gaps, np.arange(n_clusters), False, None)
    groups = connected_components(gaps < _GAP, directed=False)[1]
    clouds = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    cut = sorted((c for c in clouds if len(c) > 1 or n_clusters == 1), key=lambda c: -sizes[c].sum())
    is_continuum = bool(cut) and int(sizes[cut[0]].sum()) > _MOST * len(labels)
    return Separation(gaps, groups, is_continuum, _sentence(cut, n_clusters, is_continuum))


def _gap(one: Floats, other: Floats, odds: float) -> float:
    """By what share the density at the bottom of the deepest valley is below the lower of its two peaks."""
    places = _along_line(one, other)
    start, end = np.median(places[0]), np.median(places[1])
    if not end > start:
        return 0.0
    offsets = (_GRID[:, None] - (own - start) / (end - start) for own in places)
    density = np.array([odds, 1.0]) @ [np.exp(-((d / _BANDWIDTH) ** 2) / 2).mean(axis=1) for d in offsets]
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float((1 - density / np.maximum(peaks, 1e-300))[(_GRID > 0) & (_GRID < 1)].max())


def _along_line(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Places on Fisher's discriminant, which rises from `one` to `other`."""
    residuals = np.vstack([one - one.mean(axis=0), other - other.mean(axis=0)])
    scatter, identity = residuals.T @ residuals, np.eye(one.shape[1])
    ridge = _RIDGE * max(float(np.trace(scatter)) / residuals.size, 1e-300)
    scale = np.trace(scatter) + ridge
    direction = np.linalg.solve((scatter + ridge * identity) / scale, other.mean(axis=0) - one.mean(axis=0))
    return one @ direction, other @ direction


def _sentence(cut: Sequence[Ints], n_clusters: int, is_continuum: bool) -> str | None:
    if not cut:
        return None
    remedy = "To cut it more finely or more coarsely, set model.n_clusters."
    if n_clusters == 1:
        return (
            "The subjects form a continuum: they differ from one another, but fall into no separate groups. "
            "To cut it into parts all the same, set model.n_clusters."
        )
    if len(cut[0]) == n_clusters:
        return (
            f"The subjects form a continuum with no gaps, and the clusters are only cuts through it. {remedy}"
        )
    if is_continuum:
        return (
            f"Most subjects form a continuum with no gaps, and clusters {_listed(cut[0])} are only cuts "
            f"through it. {remedy}"
        )
    pairs = "; nor ".join(f"clusters {_listed(cloud)}" for cloud in cut)
    return f"No gap parts {pairs}. Their members shade into one another, so the borders are only cuts."


def _listed(clusters: Ints) -> str:
    return f"{first(clusters[:-1], len(clusters))} and {clusters[-1]}"
