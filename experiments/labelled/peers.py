"""Methods that cluster subjects as vectors, in any number of dimensions."""

import random
import warnings
from itertools import product

import igraph
import numpy as np
from scipy.ndimage import gaussian_filter
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import kneighbors_graph

from mpppfw import Events
from mpppfw.arrays import Floats, Ints

_CELLS = {1: 24, 2: 12, 3: 6}  # along each axis
_COMPONENTS = 10
_NEIGHBOURS = 15
_MOST_CLUSTERS = 15
_COVARIANCES = ("spherical", "diag", "tied", "full")


def features(events: Events, view: str) -> Floats:
    """Square roots of counts in cells, smoothed over one cell, as "shares" of the subject's or as "rates"."""
    axes = events.domain.axes
    cells = _CELLS[len(axes)]
    places = np.minimum(events.domain.to_unit(events.points) * cells, cells - 1).astype(int).T
    levels, marks = (1, 0) if events.marks is None else (len(events.marks.values), events.marks.codes)
    shape = (events.n_subjects, levels, *[cells] * len(axes))
    flat = np.ravel_multi_index((events.owner, marks, *places), shape)
    counts = np.bincount(flat, events.weights, np.prod(shape)).reshape(shape).astype(float)
    modes = ["wrap" if axis.periodic else "reflect" for axis in axes]
    smoothed = gaussian_filter(counts, 1.0, mode=modes, axes=tuple(range(2, counts.ndim)))  # type: ignore[arg-type]
    totals = events.counts if view == "shares" else events.exposure
    return np.asarray(
        np.sqrt(smoothed.reshape(events.n_subjects, -1) / np.where(totals > 0, totals, 1)[:, None])
    )


def kmeans(vectors: Floats, n_clusters: int | None, seed: int) -> Ints:
    return np.asarray(KMeans(n_clusters, n_init=20, random_state=seed).fit_predict(vectors))


def mixture(vectors: Floats, n_clusters: int | None, seed: int) -> Ints:
    """BIC chooses the form of the covariances and, unless it is given, the number of clusters."""
    scores = _leading(vectors)
    counts = [n_clusters] if n_clusters else range(1, min(_MOST_CLUSTERS, len(scores) // 2) + 1)
    # Without a ridge, a component of fewer subjects than directions has an unbounded likelihood.
    ridge = 0.01 * float(scores.var(axis=0).mean())
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        models = [
            GaussianMixture(count, covariance_type=form, reg_covar=ridge, n_init=2, random_state=seed).fit(
                scores
            )
            for count, form in product(counts, _COVARIANCES)
        ]
    return np.asarray(min(models, key=lambda model: model.bic(scores)).predict(scores))


def leiden(vectors: Floats, n_clusters: int | None, seed: int) -> Ints:
    """The partition of highest modularity, on the graph of nearest neighbours."""
    links = kneighbors_graph(_leading(vectors), min(_NEIGHBOURS, len(vectors) - 1)).nonzero()
    graph = igraph.Graph(len(vectors), np.column_stack(links).tolist()).simplify()
    igraph.set_random_number_generator(random.Random(seed))
    return np.array(graph.community_leiden("modularity", n_iterations=10).membership)


def _leading(vectors: Floats) -> Floats:
    return np.asarray(PCA(min(_COMPONENTS, *vectors.shape), svd_solver="full").fit_transform(vectors))
