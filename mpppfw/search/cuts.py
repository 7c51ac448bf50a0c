"""How to cut a group of subjects in two, by the sketch, and what its labels then cost."""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.search import constants
from mpppfw.search.sketch import Sketch


@dataclass(frozen=True, eq=False)
class Cut:
    subjects: Ints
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
        subjects = np.flatnonzero(labels == label)
        if np.count_nonzero(sketch.information[subjects]) > 1:
            if (key := subjects.tobytes()) not in sketch.known_cuts:
                sketch.known_cuts[key] = _cut(sketch, subjects, two_means(*_centred(sketch, subjects)))
            cuts[label] = sketch.known_cuts[key]
    return cuts


def outlier_cut(sketch: Sketch, subjects: Ints) -> Cut:
    """A few members who differ in the same way. A large group's leading direction does not show them."""
    cuts = [_cut(sketch, subjects, side) for side in _outlying_sides(*_centred(sketch, subjects))]
    return max(cuts, key=lambda cut: cut.promise)


def label_cost(first: Floats, second: Floats) -> Floats:
    """The nats that it takes to say which of two clusters of these sizes each member is in."""
    return np.asarray(entr(first) + entr(second) - entr(first + second))


def net_loss(lost: Floats, first_sizes: Floats, second_sizes: Floats) -> Floats:
    """The likelihood lost by a merge, less the labels saved. Overlapping clusters save only some."""
    lost = np.maximum(lost, 1e-9)
    return np.asarray(lost**2 / (lost + constants.LABELS_SAVED * label_cost(first_sizes, second_sizes)))


def _centred(sketch: Sketch, subjects: Ints) -> tuple[Floats, Floats]:
    """The members' points around their mean, and their weights."""
    information, points = sketch.information[subjects], sketch.points[subjects]
    mass = information.sum()
    damped = points - information @ points / mass
    damped *= np.sqrt(mass / (mass + 2 * sketch.prior))  # as the prior will shrink each half's centre
    return damped, information


def _cut(sketch: Sketch, subjects: Ints, side: Bools) -> Cut:
    information, points = sketch.information[subjects], sketch.points[subjects]
    weights, signs = np.array([side, ~side, side | ~side]) * information, np.array([1.0, 1.0, -1.0])
    summary = sketch.summary(weights.sum(axis=1), weights @ points)
    (first, second, _), sizes = summary.centres, np.array([side.sum(), (~side).sum()])
    margins = points @ (first - second) - (first @ first - second @ second) / 2
    odds = information * margins + np.log(sizes[0] / sizes[1])
    # Even noise can be cut with a gain for each subject, but not with one that pays for its label.
    fit = signs @ sketch.fit(summary) - label_cost(*sizes) + np.log1p(np.exp(-np.abs(odds))).sum()
    return Cut(
        subjects, subjects[side], float(fit), float(signs @ sketch.cost(summary)) + constants.STICK_COST
    )


def two_means(points: Floats, weights: Floats) -> Bools:
    """Of centred points, from the best threshold along their leading direction."""
    loadings = weights * (points @ points[(weights * np.vecdot(points, points)).argmax()])
    for _ in range(constants.POWER_STEPS):
        loadings = weights * (points @ (loadings @ points))
        loadings /= np.sqrt(loadings @ loadings) + 1e-300
    side = np.zeros(len(points), dtype=bool)
    for _ in range(constants.CUT_REFINEMENTS):
        previous, side = side, _best_threshold(points @ (loadings @ points), weights)
        if (side == previous).all():
            break
        loadings = weights * side
    return side


def _outlying_sides(points: Floats, weights: Floats) -> list[Bools]:
    """Around each of the farthest centred points, those so far its way that they pay for their labels."""
    present = int(np.count_nonzero(weights))
    directions = points[np.argsort(-weights * np.vecdot(points, points))[: constants.OUTLIER_SEEDS]]
    sizes = np.arange(1.0, min(constants.MOST_OUTLIERS, present // 2) + 1)
    for _ in range(constants.CUT_REFINEMENTS):
        values = directions @ points.T
        # In units of the group's own spread, or the tail of its widest direction would pass for outliers.
        values /= np.sqrt(values**2 @ weights / present)[:, None] + 1e-300
        ranked = np.argsort(-np.sqrt(weights) * values)[:, : len(sizes)]
        sums = np.cumsum(np.take_along_axis(weights * values, ranked, axis=1), axis=1)
        fits = sums**2 / (2 * np.cumsum(weights[ranked], axis=1) + 1e-300)
        counts = (fits - label_cost(sizes, len(points) - sizes)).argmax(axis=1) + 1
        groups = [row[:count] for row, count in zip(ranked, counts, strict=True)]
        directions = np.array([weights[group] @ points[group] for group in groups])
    return [np.isin(np.arange(len(points)), group) for group in groups]


def _best_threshold(values: Floats, weights: Floats) -> Bools:
    """The cut of centred values with the most weighted variance between its two sides."""
    order = np.argsort(values)
    below, sums = np.cumsum(weights[order]), np.cumsum((weights * values)[order])
    balance = below[:-1] * (below[-1] - below[:-1])
    between = np.divide(sums[:-1] ** 2, balance, out=np.full(len(balance), -1.0), where=balance > 0)
    side = np.zeros(len(values), dtype=bool)
    side[order[between.argmax() + 1 :]] = True
    return side
