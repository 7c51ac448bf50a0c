"""The search's start: a clustering of the sketch."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.options import Settings
from mpppfw.inference.state import softmax
from mpppfw.search import constants
from mpppfw.search.crowds import is_crowd
from mpppfw.search.cuts import best_cuts, net_loss
from mpppfw.search.sketch import Sketch


@dataclass(frozen=True, eq=False)
class Cuts:
    """Groups that were cut more often than pays. Of very many subjects, only a sample is."""

    sample: Sketch
    groups: Floats

    @classmethod
    def of(cls, sketch: Sketch, settings: Settings) -> "Cuts":
        sample = _sample(sketch, constants.START_SUBJECTS, settings)
        return cls(sample, _cut(sample, settings))

    def of_everyone(self, sketch: Sketch) -> Floats:
        return self.groups if self.sample is sketch else _following(sketch, self.sample, self.groups)


def informed_start(sketch: Sketch, settings: Settings, counts: Ints, cuts: Cuts | None = None) -> Floats:
    """Responsibilities to start from, given each subject's number of events."""
    if is_crowd(counts):
        groups = _crowd_groups(sketch, settings)
    else:
        groups = _distinct_groups(sketch, settings, cuts or Cuts.of(sketch, settings))
    return groups if settings.n_clusters is None else with_exactly(settings.n_clusters, sketch, groups)


def _crowd_groups(sketch: Sketch, settings: Settings) -> Floats:
    """Many groups in a few directions, most of which the full ELBO is left to judge.

    The noise of a few events has heavy tails. Among all directions, subjects would be grouped by its size.
    """
    condensed = sketch.condensed(constants.CROWD_DIRECTIONS)
    sample = _sample(condensed, constants.CROWD_SAMPLE, settings)
    count = settings.n_clusters or min(constants.CROWD_GROUPS, settings.truncation)
    groups = with_exactly(count, sample, np.ones((1, len(sample.information))))
    groups = _join(sample, _reassign(sample, groups, constants.START_SWEEPS), settings)
    return groups if sample is condensed else _following(condensed, sample, groups)


def _distinct_groups(sketch: Sketch, settings: Settings, cuts: Cuts) -> Floats:
    joined = Cuts(cuts.sample, _join(cuts.sample, cuts.groups.copy(), settings))
    return _reassign(sketch, joined.of_everyone(sketch), constants.START_SWEEPS)


def _sample(sketch: Sketch, size: int, settings: Settings) -> Sketch:
    step = -(-len(sketch.information) // max(size, constants.START_SUBJECTS_A_CLUSTER * settings.truncation))
    return sketch.every(step) if step > 1 and sketch.information[::step].any() else sketch


def _following(sketch: Sketch, sample: Sketch, groups: Floats) -> Floats:
    return softmax(sketch.log_likelihoods(sample.summarise(groups)) + np.log(groups.sum(axis=1))[:, None])[0]


def _cut(sketch: Sketch, settings: Settings) -> Floats:
    groups: Floats = np.ones((1, len(sketch.information)))
    while len(groups) < 2 * settings.truncation:
        labels = groups.argmax(axis=0)
        for cut in best_cuts(sketch, labels).values():
            if cut.promise > constants.HOPEFUL_CUT:
                labels[cut.leaving] = labels.max() + 1
        if (before := len(groups)) > labels.max():
            break
        if len(groups := _reassign(sketch, one_hot(labels), constants.SWEEPS_BETWEEN_CUTS)) <= before:
            break
    return groups


def _join(sketch: Sketch, groups: Floats, settings: Settings) -> Floats:
    while len(groups) > (settings.n_clusters or 1):
        first, second, promises = _merge_promises(sketch, groups)
        best = promises.argmax()
        if promises[best] < constants.SURE_MERGE and len(groups) <= settings.truncation:
            break
        groups[first[best]] += groups[second[best]]
        groups = _reassign(sketch, np.delete(groups, second[best], axis=0), 1)
    return groups


def with_exactly(count: int, sketch: Sketch, groups: Floats) -> Floats:
    """Too few groups, cut until there are `count`."""
    labels = one_hot(groups.argmax(axis=0)).argmax(axis=0)
    while labels.max() + 1 < count and (cuts := best_cuts(sketch, labels)):
        cut = max(cuts.values(), key=lambda cut: cut.fit - cut.cost)
        labels[cut.leaving] = labels.max() + 1
    return one_hot(labels)


def one_hot(labels: Ints) -> Floats:
    """A row for each label that occurs."""
    return np.asarray(labels == np.unique(labels)[:, None], dtype=float)


def _merge_promises(sketch: Sketch, groups: Floats) -> tuple[Ints, Ints, Floats]:
    """All pairs, and for each the cost saved over the fit lost. Above 1, the sketch prefers one cluster."""
    summary, sizes = sketch.summarise(groups), groups.sum(axis=1)
    first, second = np.triu_indices(len(groups), 1)
    joined = sketch.summary(
        summary.masses[first] + summary.masses[second], summary.sums[first] + summary.sums[second]
    )
    fit, cost = sketch.fit(summary), sketch.cost(summary)
    lost = fit[first] + fit[second] - sketch.fit(joined)
    saved = cost[first] + cost[second] - sketch.cost(joined) + constants.STICK_COST
    return first, second, saved / net_loss(lost, sizes[first], sizes[second])


def _reassign(sketch: Sketch, groups: Floats, sweeps: int) -> Floats:
    for _ in range(sweeps):
        summary = sketch.summarise(groups)
        scores = sketch.log_likelihoods(summary) + sketch.leave_one_out(summary, groups)
        scores += np.log(groups.sum(axis=1))[:, None]
        previous, (groups, _) = groups, softmax(scores)
        sizes = groups.sum(axis=1)
        if (faded := sizes < min(0.5, float(sizes.max()))).any():
            groups, _ = softmax(scores[~faded])
        elif np.abs(groups - previous).max() < 0.1:
            break
    return groups
