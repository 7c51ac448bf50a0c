"""Clustering in the sketch: how to cut a group in two, which pairs to join, and the search's start."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.sketch import Sketch, Summary
from mpppfw.inference.state import softmax

_POWER_STEPS = 8
_SWEEPS = 12


@dataclass(frozen=True, eq=False)
class Cut:
    side: Bools  # for each member
    fit: float  # gained in the sketch
    cost: float

    @property
    def promise(self) -> float:
        """Above 1, the sketch prefers two clusters to one."""
        return self.fit / self.cost


def bisect(sketch: Sketch, members: Ints, rng: np.random.Generator) -> Cut | None:
    """The best threshold along the members' leading direction, refined as two means."""
    precisions, points = sketch.precisions[members], sketch.points[members]
    mass = precisions.sum()
    if np.count_nonzero(precisions) < 2:
        return None
    damped = (points - precisions @ points / mass) * np.sqrt(mass / (mass + 2 * sketch.prior))
    loadings = rng.standard_normal(len(members)) * precisions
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


_STICK_COST = 5.0


def _best_threshold(values: Floats, weights: Floats) -> Bools:
    """The cut of centred values with the most weighted variance between its two sides."""
    order = np.argsort(values)
    below, sums = np.cumsum(weights[order]), np.cumsum((weights * values)[order])
    balance = below[:-1] * (below[-1] - below[:-1])
    between = np.divide(sums[:-1] ** 2, balance, out=np.full(len(balance), -1.0), where=balance > 0)
    side = np.zeros(len(values), dtype=bool)
    side[order[between.argmax() + 1 :]] = True
    return side


def merge_promises(sketch: Sketch, summary: Summary) -> tuple[Ints, Ints, Floats]:
    """All pairs, and for each the cost saved over the fit lost. Above 1, the sketch prefers one cluster."""
    first, second = np.triu_indices(len(summary.masses), 1)
    joined = sketch.summary(
        summary.masses[first] + summary.masses[second], summary.sums[first] + summary.sums[second]
    )
    fit, cost = sketch.fit(summary), sketch.cost(summary)
    lost = fit[first] + fit[second] - sketch.fit(joined)
    saved = cost[first] + cost[second] - sketch.cost(joined) + _STICK_COST
    return first, second, saved / np.maximum(lost, 1e-9)


def informed_start(sketch: Sketch, most: int, exact: bool, rng: np.random.Generator) -> Floats:
    """Responsibilities for up to `most` clusters: cut more often than pays, then join what should be one."""
    groups = np.ones((1, len(sketch.precisions)))
    while len(groups) < 2 * most:
        labels = groups.argmax(axis=0)
        members = [np.flatnonzero(labels == k) for k in range(len(groups))]
        cuts = [bisect(sketch, group, rng) for group in members]
        count = len(groups)
        for group, cut in zip(members, cuts, strict=True):
            if cut is not None and (cut.promise > 0.6 or (exact and len(groups) < most)):
                labels[group[cut.side]] = count
                count += 1
        before, groups = len(groups), reassign(sketch, one_hot(labels, count), 4)
        if len(groups) <= before or all(cut is None or cut.promise < 1 for cut in cuts):
            break
    while len(groups) > (most if exact else 1):
        first, second, promises = merge_promises(sketch, sketch.summarise(groups))
        best = promises.argmax()
        if promises[best] < 1 and len(groups) <= most:
            break
        groups[first[best]] += groups[second[best]]
        groups = reassign(sketch, np.delete(groups, second[best], axis=0), 1)
    return reassign(sketch, groups, _SWEEPS)


def reassign(sketch: Sketch, responsibilities: Floats, sweeps: int) -> Floats:
    for _ in range(sweeps):
        responsibilities = responsibilities[responsibilities.sum(axis=1) > 0.5]
        summary = sketch.summarise(responsibilities)
        scores = sketch.log_likelihoods(summary) + sketch.leave_one_out(summary, responsibilities)
        previous, (responsibilities, _) = (
            responsibilities,
            softmax(scores + np.log(responsibilities.sum(axis=1))[:, None]),
        )
        if np.abs(responsibilities - previous).max() < 0.1:
            break
    return responsibilities[responsibilities.sum(axis=1) > 0.5]


def one_hot(labels: Ints, count: int) -> Floats:
    return np.asarray(labels == np.arange(count)[:, None], dtype=float)
