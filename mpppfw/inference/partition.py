"""Clustering in the sketch: how to cut a group in two, which pairs to join, and the search's start."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.options import Settings
from mpppfw.inference.sketch import Sketch, Summary
from mpppfw.inference.state import softmax

_POWER_STEPS = 12
_SWEEPS = 12
_STICK_COST = 5.0  # nats, roughly
_HOPEFUL = 0.6  # a cut this promising is tried, since further cuts may make it pay


@dataclass(frozen=True, eq=False)
class Cut:
    side: Bools  # for each member
    fit: float  # gained in the sketch
    cost: float

    @property
    def promise(self) -> float:
        """Above 1, the sketch prefers two clusters to one."""
        return self.fit / self.cost


def bisect(sketch: Sketch, members: Ints) -> Cut | None:
    """The best threshold along the members' leading direction, refined as two means."""
    precisions, points = sketch.precisions[members], sketch.points[members]
    mass = precisions.sum()
    if np.count_nonzero(precisions) < 2:
        return None
    damped = (points - precisions @ points / mass) * np.sqrt(mass / (mass + 2 * sketch.prior))
    loadings = precisions * (damped @ damped[(precisions * np.vecdot(damped, damped)).argmax()])
    for _ in range(_POWER_STEPS):
        loadings = precisions * (damped @ (loadings @ damped))
        loadings /= np.abs(loadings).max() + 1e-300
    side = np.zeros(len(members), dtype=bool)
    for _ in range(4):
        previous, side = side, _best_threshold(damped @ (loadings @ damped), precisions)
        if (side == previous).all():
            break
        loadings = precisions * side
    weights = np.array([side, ~side, side | ~side]) * precisions
    summary = sketch.summary(weights.sum(axis=1), weights @ points)
    signs = np.array([1.0, 1.0, -1.0])
    return Cut(side, float(signs @ sketch.fit(summary)), float(signs @ sketch.cost(summary)) + _STICK_COST)


def _best_threshold(values: Floats, weights: Floats) -> Bools:
    """The cut of centred values with the most weighted variance between its two sides."""
    order = np.argsort(values)
    below, sums = np.cumsum(weights[order]), np.cumsum((weights * values)[order])
    balance = below[:-1] * (below[-1] - below[:-1])
    between = np.divide(sums[:-1] ** 2, balance, out=np.full(len(balance), -1.0), where=balance > 0)
    side = np.zeros(len(values), dtype=bool)
    side[order[between.argmax() + 1 :]] = True
    return side


def _merge_promises(sketch: Sketch, summary: Summary) -> tuple[Ints, Ints, Floats]:
    """All pairs, and for each the cost saved over the fit lost. Above 1, the sketch prefers one cluster."""
    first, second = np.triu_indices(len(summary.masses), 1)
    joined = sketch.summary(
        summary.masses[first] + summary.masses[second], summary.sums[first] + summary.sums[second]
    )
    fit, cost = sketch.fit(summary), sketch.cost(summary)
    lost = fit[first] + fit[second] - sketch.fit(joined)
    saved = cost[first] + cost[second] - sketch.cost(joined) + _STICK_COST
    return first, second, saved / np.maximum(lost, 1e-9)


def informed_start(sketch: Sketch, settings: Settings) -> Floats:
    """Responsibilities to start from: cut more often than pays, then join what should be one."""
    groups = np.ones((1, len(sketch.precisions)))
    while len(groups) < 2 * settings.truncation:
        labels = groups.argmax(axis=0)
        cuts = _cuts(sketch, labels)
        for leaving, cut in cuts:
            if cut.promise > _HOPEFUL:
                labels[leaving] = labels.max() + 1
        before, groups = len(groups), _reassign(sketch, one_hot(labels), 4)
        if len(groups) <= before or all(cut.promise < 1 for _, cut in cuts):
            break
    while len(groups) > (settings.n_clusters or 1):
        first, second, promises = _merge_promises(sketch, sketch.summarise(groups))
        best = promises.argmax()
        if promises[best] < 1 and len(groups) <= settings.truncation:
            break
        groups[first[best]] += groups[second[best]]
        groups = _reassign(sketch, np.delete(groups, second[best], axis=0), 1)
    groups = _reassign(sketch, groups, _SWEEPS)
    return groups if settings.n_clusters is None else with_exactly(settings.n_clusters, sketch, groups)


def with_exactly(count: int, sketch: Sketch, groups: Floats) -> Floats:
    """Too few groups, cut until there are `count`."""
    labels = one_hot(groups.argmax(axis=0)).argmax(axis=0)
    while labels.max() + 1 < count and (cuts := _cuts(sketch, labels)):
        leaving, _ = max(cuts, key=lambda pair: pair[1].fit - pair[1].cost)
        labels[leaving] = labels.max() + 1
    return one_hot(labels)


def one_hot(labels: Ints) -> Floats:
    """A row for each label that occurs."""
    return np.asarray(labels == np.unique(labels)[:, None], dtype=float)


def _cuts(sketch: Sketch, labels: Ints) -> list[tuple[Ints, Cut]]:
    """For each group that can be cut, the subjects that would leave it."""
    groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
    return [(members[cut.side], cut) for members in groups if (cut := bisect(sketch, members))]


def _reassign(sketch: Sketch, groups: Floats, sweeps: int) -> Floats:
    for _ in range(sweeps):
        summary = sketch.summarise(groups)
        scores = sketch.log_likelihoods(summary) + sketch.leave_one_out(summary, groups)
        scores += np.log(groups.sum(axis=1))[:, None]
        previous, (groups, _) = groups, softmax(scores)
        if (faded := groups.sum(axis=1) < min(0.5, groups.sum(axis=1).max())).any():
            groups, _ = softmax(scores[~faded])
        elif np.abs(groups - previous).max() < 0.1:
            break
    return groups
