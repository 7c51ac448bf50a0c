"""How to cut a group of subjects in two, by the sketch, and what its labels then cost."""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.sketch import Sketch

STICK_COST = 5.0  # nats, roughly
_POWER_STEPS = 12
_REFINEMENTS = 4


@dataclass(frozen=True, eq=False)
class Cut:
    members: Ints
    leaving: Ints
    fit: float  # gained in the sketch
    cost: float

    @property
    def promise(self) -> float:
        """Above 1, the sketch prefers two clusters to one."""
        return self.fit / self.cost


def best_cuts(sketch: Sketch, labels: Ints) -> dict[int, Cut]:
    """By label, for each group that can be cut. Most are unchanged since they were last asked about."""
    cuts = {}
    for label in np.unique(labels).tolist():
        members = np.flatnonzero(labels == label)
        if np.count_nonzero(sketch.precisions[members]) > 1:
            if (key := members.tobytes()) not in sketch.known_cuts:
                sketch.known_cuts[key] = _bisect(sketch, members)
            cuts[label] = sketch.known_cuts[key]
    return cuts


def label_cost(first: Floats, second: Floats) -> Floats:
    """The nats that it takes to say which of two clusters of these sizes each member is in."""
    return np.asarray(entr(first) + entr(second) - entr(first + second))


def net_loss(lost: Floats, first_sizes: Floats, second_sizes: Floats) -> Floats:
    """The likelihood lost by a merge, less the labels saved. Overlapping clusters save only some."""
    lost = np.maximum(lost, 1e-9)
    return np.asarray(lost**2 / (lost + 1.3 * label_cost(first_sizes, second_sizes)))


def _bisect(sketch: Sketch, members: Ints) -> Cut:
    precisions, points = sketch.precisions[members], sketch.points[members]
    mass = precisions.sum()
    damped = points - precisions @ points / mass
    damped *= np.sqrt(mass / (mass + 2 * sketch.prior))  # as the prior will shrink each half's centre
    side = _two_means(damped, precisions)

    weights, signs = np.array([side, ~side, side | ~side]) * precisions, np.array([1.0, 1.0, -1.0])
    summary = sketch.summary(weights.sum(axis=1), weights @ points)
    (first, second, _), sizes = summary.centres, np.array([side.sum(), (~side).sum()])
    margins = points @ (first - second) - (first @ first - second @ second) / 2
    odds = precisions * margins + np.log(sizes[0] / sizes[1])
    # Even noise can be cut with a gain for each subject, but not with one that pays for its label.
    fit = signs @ sketch.fit(summary) - label_cost(*sizes) + np.log1p(np.exp(-np.abs(odds))).sum()
    return Cut(members, members[side], float(fit), float(signs @ sketch.cost(summary)) + STICK_COST)


def _two_means(points: Floats, weights: Floats) -> Bools:
    """Of centred points, from the best threshold along their leading direction."""
    loadings = weights * (points @ points[(weights * np.vecdot(points, points)).argmax()])
    for _ in range(_POWER_STEPS):
        loadings = weights * (points @ (loadings @ points))
        loadings /= np.sqrt(loadings @ loadings) + 1e-300
    side = np.zeros(len(points), dtype=bool)
    for _ in range(_REFINEMENTS):
        previous, side = side, _best_threshold(points @ (loadings @ points), weights)
        if (side == previous).all():
            break
        loadings = weights * side
    return side


def _best_threshold(values: Floats, weights: Floats) -> Bools:
    """The cut of centred values with the most weighted variance between its two sides."""
    order = np.argsort(values)
    below, sums = np.cumsum(weights[order]), np.cumsum((weights * values)[order])
    balance = below[:-1] * (below[-1] - below[:-1])
    between = np.divide(sums[:-1] ** 2, balance, out=np.full(len(balance), -1.0), where=balance > 0)
    side = np.zeros(len(values), dtype=bool)
    side[order[between.argmax() + 1 :]] = True
    return side
