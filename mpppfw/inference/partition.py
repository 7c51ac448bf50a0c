"""Clustering in the sketch: how to cut a group in two, which pairs to join, and the search's start."""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.options import Settings
from mpppfw.inference.sketch import Sketch
from mpppfw.inference.state import softmax

_POWER_STEPS = 12
_SWEEPS = 12
_STICK_COST = 5.0  # nats, roughly
_SURE = 1.6  # a less promising merge is left for the full ELBO to judge
_HOPEFUL = 0.45  # a cut this promising is tried, since further cuts may make it pay


@dataclass(frozen=True, eq=False)
class Cut:
    side: Bools  # for each member
    fit: float  # gained in the sketch
    cost: float

    @property
    def promise(self) -> float:
        """Above 1, the sketch prefers two clusters to one."""
        noise = 0.45 * min(len(self.side) / 700, 1)  # what a larger group's best cut promises by chance
        return self.fit / self.cost - noise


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
    signs, (first, second, _) = np.array([1.0, 1.0, -1.0]), summary.centres
    sizes = np.array([side.sum(), (~side).sum()])
    odds = precisions * (points @ (first - second) - (first @ first - second @ second) / 2) + np.log(
        sizes[0] / sizes[1]
    )
    # Even noise can be cut with a gain for each subject, but not with one that pays for its label.
    labels = label_cost(*sizes) - np.log1p(np.exp(-np.abs(odds))).sum()
    return Cut(
        side, float(signs @ sketch.fit(summary) - labels), float(signs @ sketch.cost(summary)) + _STICK_COST
    )


def label_cost(first: Floats, second: Floats) -> Floats:
    """The nats that it takes to say which of two clusters of these sizes each member is in."""
    return np.asarray(entr(first) + entr(second) - entr(first + second))


def net_loss(lost: Floats, first_sizes: Floats, second_sizes: Floats) -> Floats:
    """The likelihood lost by a merge, less the labels saved. Overlapping clusters save only some."""
    lost = np.maximum(lost, 1e-9)
    return np.asarray(lost**2 / (lost + 1.3 * label_cost(first_sizes, second_sizes)))


def _best_threshold(values: Floats, weights: Floats) -> Bools:
    """The cut of centred values with the most weighted variance between its two sides."""
    order = np.argsort(values)
    below, sums = np.cumsum(weights[order]), np.cumsum((weights * values)[order])
    balance = below[:-1] * (below[-1] - below[:-1])
    between = np.divide(sums[:-1] ** 2, balance, out=np.full(len(balance), -1.0), where=balance > 0)
    side = np.zeros(len(values), dtype=bool)
    side[order[between.argmax() + 1 :]] = True
    return side


def _merge_promises(sketch: Sketch, groups: Floats) -> tuple[Ints, Ints, Floats]:
    """All pairs, and for each the cost saved over the fit lost. Above 1, the sketch prefers one cluster."""
    summary, sizes = sketch.summarise(groups), groups.sum(axis=1)
    first, second = np.triu_indices(len(groups), 1)
    joined = sketch.summary(
        summary.masses[first] + summary.masses[second], summary.sums[first] + summary.sums[second]
    )
    fit, cost = sketch.fit(summary), sketch.cost(summary)
    lost = fit[first] + fit[second] - sketch.fit(joined)
    saved = cost[first] + cost[second] - sketch.cost(joined) + _STICK_COST
    return first, second, saved / net_loss(lost, sizes[first], sizes[second])


def informed_start(sketch: Sketch, settings: Settings) -> Floats:
    """Responsibilities to start from: cut more often than pays, then join what should be one."""
    groups: Floats = np.ones((1, len(sketch.precisions)))
    while len(groups) < 2 * settings.truncation:
        labels = groups.argmax(axis=0)
        cuts = _cuts(sketch, labels)
        for leaving, cut in cuts:
            if cut.promise > _HOPEFUL:
                labels[leaving] = labels.max() + 1
        before, groups = len(groups), _reassign(sketch, one_hot(labels), 4)
        if len(groups) <= before:
            break
    while len(groups) > (settings.n_clusters or 1):
        first, second, promises = _merge_promises(sketch, groups)
        best = promises.argmax()
        if promises[best] < _SURE and len(groups) <= settings.truncation:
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
