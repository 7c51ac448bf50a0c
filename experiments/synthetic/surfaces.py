"""Fitted surfaces against true ones, on a grid."""

import numpy as np

from experiments.features import cell_centres, fine_counts, smooth
from experiments.synthetic.matching import match_clusters
from mpppfw import Events
from mpppfw.arrays import Floats, Ints, Values

SIDE = 40
GRID = np.stack(np.meshgrid(cell_centres(SIDE), cell_centres(SIDE), indexing="ij"), axis=-1).reshape(-1, 2)
_BANDWIDTHS = (0.0125, 0.016, 0.02, 0.025, 0.032, 0.04, 0.05)


def counterparts(truth: Values, labels: Ints) -> Ints:
    """The found cluster for each true one: its match, or failing that where most of its subjects went."""
    chosen = np.array([np.bincount(labels[truth == cluster]).argmax() for cluster in np.unique(truth)])
    matched, found = match_clusters(truth, labels)
    chosen[matched] = found
    return chosen


def relative_error(fitted: Floats, true: Floats) -> float:
    """‖fitted − true‖ / ‖true‖ over a cluster's marks and points, averaged over the clusters."""
    return float(np.mean(np.linalg.norm(fitted - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))))


def coverage(interval: tuple[Floats, Floats], clusters: Ints, true: Floats) -> float:
    low, high = interval
    return float(np.mean((low[clusters] <= true) & (true <= high[clusters])))


def pooled_surfaces(events: Events, labels: Ints, clusters: Ints, true: Floats) -> Floats:
    """Kernel estimates from each cluster's pooled events, with the bandwidth that comes closest to `true`."""
    members = labels == clusters[:, None]
    counts = np.tensordot(members.astype(float), fine_counts(events), axes=1)
    exposure = (members @ events.exposure)[:, None, None]
    estimates = (
        smooth(counts, cell_centres(SIDE), width).reshape(true.shape) / exposure for width in _BANDWIDTHS
    )
    return np.asarray(min(estimates, key=lambda estimate: relative_error(estimate, true)))
