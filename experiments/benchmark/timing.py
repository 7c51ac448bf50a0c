"""Warm timings of one clustering."""

import resource
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import mpppfw
from mpppfw.arrays import Ints
from mpppfw.simulation import Cluster, Setting, simulate
from mpppfw.simulation.shapes import Bump, Flat

Labeller = Callable[[], Ints]

_PATIENCE = 4.0  # seconds after which a run is not repeated


@dataclass(frozen=True)
class Timing:
    seconds: float
    labels: Ints

    @property
    def n_clusters(self) -> int:
        return len(np.unique(self.labels))


def take_turns(labellers: Sequence[Labeller], repeats: int) -> list[Timing]:
    """They run in turn, so that a slow spell of the machine falls on all of them alike."""
    times = [list[float]() for _ in labellers]
    labels: list[Ints] = [np.empty(0, np.int64)] * len(labellers)
    with threadpool_limits(1):
        for _ in range(repeats):
            for number, label in enumerate(labellers):
                if sum(times[number]) < _PATIENCE:
                    started = perf_counter()
                    labels[number] = label()
                    times[number].append(perf_counter() - started)
    return [Timing(median(seconds), found) for seconds, found in zip(times, labels, strict=True)]


def fitter(events: mpppfw.Events, options: Mapping[str, Any], threads: int = 1) -> Labeller:
    """A whole fit, search included, after a small one has imported and compiled what it needs."""
    model = mpppfw.PointProcessMixture(**options, n_jobs=threads)

    def labels_of(events: mpppfw.Events) -> Ints:
        with warnings.catch_warnings(action="ignore", category=mpppfw.MpppfwWarning):
            return model.fit(events).labels_

    labels_of(warm_up_events(len(events.domain.axes)))
    return partial(labels_of, events)


def peak_bytes() -> int:
    """Of the whole process. On Linux getrusage would also count the parent's peak, so /proc is read."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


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


def warm_up_events(dimensions: int) -> mpppfw.Events:
    low, high = (0.05 * Flat() + Bump((centre,) * dimensions, 0.2) for centre in (0.3, 0.7))
    return simulate(Setting((Cluster((low, high)), Cluster((high, low))), (4, 4), (2, 3), dimensions))
