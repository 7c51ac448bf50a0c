"""The methods, and their scores on one labelled set."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from experiments.common import true_labels
from experiments.labelled import peers
from mpppfw import Events, MpppfwWarning, PointProcessMixture
from mpppfw.arrays import Floats, Ints
from mpppfw.data.thin import thin
from mpppfw.simulation.scores import adjusted_rand_index


@dataclass(frozen=True)
class Method:
    title: str
    cluster: Callable[[Events, int | None, int], Ints]  # from the events, the number if told, and a seed
    told: bool = False


@dataclass(frozen=True)
class Scores:
    ari: float
    n_clusters: int
    seconds: float
    agreement: float | None  # the mean ARI between halves; None if no split gave a half two clusters


def methods(options: dict[str, Any]) -> dict[str, Method]:
    """`options` are for PointProcessMixture."""
    default, identical = partial(_fit, options), partial(_fit, options | {"members": "identical"})
    found = {
        "default": Method("mpppfw", default),
        "identical": Method("mpppfw, identical members", identical),
        "default_told": Method("mpppfw", default, told=True),
        "identical_told": Method("mpppfw, identical members", identical, told=True),
    }
    for name, title, peer, told in [
        ("mixture", "Gaussian mixture by BIC", peers.mixture, False),
        ("leiden", "Leiden", peers.leiden, False),
        ("kmeans_told", "k-means", peers.kmeans, True),
        ("mixture_told", "Gaussian mixture", peers.mixture, True),
    ]:
        for view in ("shares", "rates"):
            found[f"{name}_{view}"] = Method(f"{title}, on {view}", partial(_peer, peer, view), told)
    return found


def score(method: Method, events: Events, halves: int, seed: int) -> Scores:
    truth = true_labels(events)
    count = len(np.unique(truth)) if method.told else None
    agreements = []
    for rng in np.random.default_rng(seed).spawn(halves):
        first, second = (method.cluster(half, count, seed) for half in thin(events, 0.5, rng))
        if np.ptp(first) or np.ptp(second):  # two single clusters would agree by construction
            agreements.append(adjusted_rand_index(first, second))
    started = process_time()  # after the halves, which have loaded the kernels
    labels = method.cluster(events, count, seed)
    seconds = process_time() - started
    agreement = float(np.mean(agreements)) if agreements else None
    return Scores(adjusted_rand_index(truth, labels), len(np.unique(labels)), seconds, agreement)


def _fit(options: dict[str, Any], events: Events, n_clusters: int | None, seed: int) -> Ints:
    model = PointProcessMixture(**options, n_clusters=n_clusters, random_state=seed, n_jobs=1)
    with warnings.catch_warnings(action="ignore", category=MpppfwWarning):
        return model.fit(events).labels_


def _peer(
    peer: Callable[[Floats, int | None, int], Ints],
    view: str,
    events: Events,
    n_clusters: int | None,
    seed: int,
) -> Ints:
    return peer(peers.features(events, view), n_clusters, seed)
