"""Warm timings of one clustering."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from hashlib import sha256
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import mpppfw
from mpppfw.arrays import Ints
from mpppfw.simulation import Cluster, Setting, simulate
from mpppfw.simulation.shapes import Bump, Flat

_PATIENCE = 5.0  # seconds after which a run is not repeated


@dataclass(frozen=True)
class Timing:
    seconds: float
    labels: Ints

    @property
    def n_clusters(self) -> int:
        return len(np.unique(self.labels))


def time_labelling(label: Callable[[], Ints], repeats: int, threads: int = 1) -> Timing:
    times: list[float] = []
    with threadpool_limits(threads):
        while not times or (len(times) < repeats and sum(times) < _PATIENCE):
            started = perf_counter()
            labels = label()
            times.append(perf_counter() - started)
    return Timing(median(times), labels)


def time_fit(events: mpppfw.Events, options: Mapping[str, Any], repeats: int, threads: int = 1) -> Timing:
    """A whole fit, search included, after a small one has imported and compiled what it needs."""
    model = mpppfw.PointProcessMixture(**options, n_jobs=threads)
    with warnings.catch_warnings(action="ignore", category=mpppfw.MpppfwWarning), threadpool_limits(threads):
        model.fit(_warm_up_events(len(events.domain.axes)))
    return time_labelling(lambda: model.fit(events).labels_, repeats, threads)


def second_core_gain() -> float:
    """For two short hashes, which release the GIL. A busy host gives a virtual machine far less than 2."""
    blocks, seconds = [bytes(20_000_000)] * 2, []
    sha256(blocks[0])  # maps the pages
    for threads in (1, 2):
        with ThreadPoolExecutor(threads) as pool:
            started = perf_counter()
            list(pool.map(sha256, blocks))
            seconds.append(perf_counter() - started)
    return seconds[0] / seconds[1]


def _warm_up_events(dimensions: int) -> mpppfw.Events:
    low, high = (0.05 * Flat() + Bump((centre,) * dimensions, 0.2) for centre in (0.3, 0.7))
    return simulate(Setting((Cluster((low, high)), Cluster((high, low))), (4, 4), (2, 3), dimensions))
