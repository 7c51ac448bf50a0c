"""The best that any method can do: each subject's most probable cluster under the true model."""

import numpy as np

from mpppfw import Events
from mpppfw.arrays import Ints
from mpppfw.simulation import Setting


def oracle_labels(setting: Setting, events: Events) -> Ints:
    marks = np.zeros(events.n_events, dtype=int) if events.marks is None else events.marks.codes
    log_posterior = np.log(setting.sizes) - np.outer(events.exposure, [c.rate for c in setting.clusters])
    for mark, surfaces in enumerate(zip(*setting.surfaces, strict=True)):
        points, owner = events.points[marks == mark], events.owner[marks == mark]
        for cluster, surface in enumerate(surfaces):
            log_posterior[:, cluster] += np.bincount(owner, np.log(surface(points)), events.n_subjects)
    return np.asarray(log_posterior.argmax(axis=1))
