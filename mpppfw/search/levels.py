"""Where members vary: the best partition at each number of clusters, improved from its neighbours.

An iteration makes no pass over the events here, so a move is simply run until it is decided. A level that is
only passed on the way down to fewer clusters is left *rough*: short of convergence.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from mpppfw.arrays import Bools, Floats, Ints
from mpppfw.inference.loop import Watch, iterate
from mpppfw.inference.problem import BareProblem
from mpppfw.inference.state import Draft, State
from mpppfw.model.component import Component
from mpppfw.model.members.clouds import Cloud
from mpppfw.model.members.positions import Positions
from mpppfw.search import constants
from mpppfw.search.cuts import label_cost, two_means
from mpppfw.search.start import one_hot


class Levels:
    def __init__(self, problem: BareProblem, positions: Positions, watch: Watch, effort: int = 1) -> None:
        self._problem, self._positions, self._watch, self._effort = problem, positions, watch, effort
        self.best: dict[int, State] = {}  # by the number of clusters
        self._unmerged, self._unsplit, self._rough = set[int](), set[int](), set[int]()
        self._tried: list[tuple[int, Ints]] = []  # each move's level and labels

    @property
    def leader(self) -> int:
        return max(self.best, key=lambda count: self.best[count].elbo)

    def copy(self) -> "Levels":
        """To explore further, without a change to these."""
        other = copy(self)
        other.best, other._tried = dict(self.best), list(self._tried)
        other._unmerged, other._unsplit, other._rough = map(set, (self._unmerged, self._unsplit, self._rough))
        return other

    def start(self, responsibilities: Floats, surplus: bool = False) -> None:
        """With `surplus`, there are likely to be more clusters than will stay."""
        self._run(blank_draft(responsibilities), rough_above=-np.inf if surplus else np.inf)

    def impose(self, responsibilities: Floats) -> int:
        """Make the result of this start the best of its level, whatever its ELBO. Gives that level."""
        alone = Levels(self._problem, self._positions, self._watch)
        alone.start(responsibilities)
        self.best |= alone.best
        self._unmerged |= alone._unmerged
        self._rough -= set(alone.best)
        return alone.leader

    def explore(self, most: int, splitting: bool = True) -> None:
        """Merge and split around the level with the best ELBO, until nothing improves."""
        while self._step(
            self.leader - 1, min(self.leader + 1, most - 1) if splitting else 0, self.leader - 1
        ):
            pass

    def reach(self, count: int, splitting: bool = True) -> None:
        """Merge and split towards one level, and around it."""
        while self._step(count, count if splitting else count - 1, min(count - 1, max(self.best))):
            pass

    def _step(self, lowest_merged: int, highest_split: int, lowest_split: int) -> bool:
        falling = [count for count in self._unmerged if count >= max(lowest_merged, 2)]
        rising = [count for count in self._unsplit if lowest_split <= count <= highest_split]
        if falling:
            self.merge(max(falling))
        elif rising:
            self._split(min(rising))
        return bool(falling or rising)

    def merge(self, count: int) -> None:
        if count not in self._unmerged:
            return
        state = self.best[count]
        for pair in _likely_merges(state, self._positions)[: constants.MERGES * self._effort]:
            self._offer(merged(state, *pair), count - 1, state.elbo + constants.PASSED)
            lead = self._elbo(count - 1) - state.elbo
            if count - 1 in self._rough and lead > constants.PASSED:
                break
            if count in self._rough:
                self._rough.discard(count)
                self._run(self.best[count], least_gain=0.0)
            if lead > constants.CLEARLY_BETTER:
                break
        self._unmerged.discard(count)

    def _split(self, count: int) -> None:
        self._unsplit.discard(count)
        state = self.best[count]
        for _, cluster, leaving in sorted(_likely_splits(state, self._positions), key=lambda s: -s[0])[
            : constants.SPLITS * self._effort
        ]:
            self._offer(_divided(state, cluster, leaving), count + 1)

    def _elbo(self, level: int) -> float:
        return self.best[level].elbo if level in self.best else -np.inf

    def _offer(self, draft: Draft, level: int, rough_above: float = np.inf) -> None:
        """Try a move, unless it is nearly one that was tried, or nearly the best of its level."""
        known = [labels for of, labels in self._tried if of == level]
        known += [self.best[level].labels] if level in self.best else []
        if all(
            _mismatch(draft.labels, labels) >= constants.SAME_PARTITION / self._effort for labels in known
        ):
            self._tried.append((level, draft.labels))
            self._run(draft, self._elbo(level), rough_above)

    def _run(
        self,
        draft: Draft,
        bar: float = -np.inf,
        rough_above: float = np.inf,
        least_gain: float = constants.BETTER,
    ) -> None:
        """Run the loop for as long as it may pass the `bar`, and keep the state if it is its level's best."""
        state, is_rough = None, False
        for _ in range(min(constants.LEVEL_STEPS, self._problem.settings.max_iterations)):
            last, (state,) = state, iterate(self._problem, [draft])
            draft = without_unchosen(state)
            self._watch(state)
            if last and draft is state and last.n_clusters == state.n_clusters:
                gain = abs(state.elbo - last.elbo)
                if gain < constants.STILL or state.elbo + constants.HOPE * gain < bar:
                    break
                if (
                    state.elbo > rough_above
                    and gain < constants.ROUGH / self._effort
                    and state.n_clusters > 1
                ):
                    is_rough = True
                    break
        assert state
        count = state.n_clusters
        if not self.best or (state.occupied == count and state.elbo > self._elbo(count) + least_gain):
            self.best[count] = state
            self._unmerged.add(count)
            self._unsplit.add(count)
            self._rough = self._rough | {count} if is_rough else self._rough - {count}


def blank_draft(responsibilities: Floats) -> Draft:
    return Draft((Component((), np.empty(0), np.empty(0)),) * len(responsibilities), responsibilities)


def compact_groups(points: Floats, weights: Floats, count: int) -> Floats:
    """Cut the widest group in two until there are `count`, with sweeps of k-means between the cuts."""
    labels = np.zeros(len(points), np.int64)
    for new in range(1, count):
        groups = one_hot(labels) * weights
        labels = groups.argmax(axis=0)
        offsets = points - (groups @ points / groups.sum(axis=1)[:, None])[labels]
        widths = np.bincount(labels, weights * np.vecdot(offsets, offsets)) * (np.bincount(labels) > 1)
        if widths.max() <= 0:
            break
        rows = np.flatnonzero(labels == widths.argmax())
        labels[rows[two_means(offsets[rows], weights[rows])]] = new
        for _ in range(2):
            groups = one_hot(labels) * weights
            centres = groups @ points / groups.sum(axis=1)[:, None]
            labels = (2 * points @ centres.T - np.vecdot(centres, centres)).argmax(axis=1)
    return one_hot(labels)


def merged(state: Draft, kept: int, absorbed: int) -> Draft:
    responsibilities, components = state.responsibilities.copy(), list(state.components)
    responsibilities[kept] += responsibilities[absorbed]
    responsibilities[absorbed], components[kept] = 0, replace(components[kept], cloud=None)
    return Draft(tuple(components), responsibilities)


def _divided(state: State, cluster: int, leaving: Bools) -> Draft:
    responsibilities = np.vstack([state.responsibilities, state.responsibilities[cluster] * leaving])
    responsibilities[cluster] *= ~leaving
    return Draft((*state.components, state.components[cluster]), responsibilities)


def without_unchosen(state: State) -> Draft:
    if state.occupied == state.n_clusters:
        return state
    chosen = np.unique(state.labels)
    shares = state.responsibilities[chosen]
    return Draft(tuple(state.components[k] for k in chosen), shares / shares.sum(axis=0), trace=state.trace)


def _mismatch(first: Ints, second: Ints) -> float:
    """The largest share of any cluster, in either partition, that the other one parts from the rest of it."""
    count = max(first.max(), second.max()) + 1
    shared = np.bincount(first * count + second, minlength=count**2).reshape(count, count)
    both = np.vstack([shared, shared.T])
    sizes = both.sum(axis=1)
    return float(((sizes - both.max(axis=1)) / np.maximum(sizes, 1)).max())


def clouds_of(state: State) -> list[Cloud]:
    return [component.cloud[0] for component in state.components if component.cloud]


def _likely_merges(state: State, positions: Positions) -> list[tuple[int, int]]:
    """Pairs, by how much wider one Gaussian over both would be, less the labels saved."""
    clouds, (first, second) = clouds_of(state), np.triu_indices(state.n_clusters, 1)
    centres, sizes = (
        np.array([cloud.centre for cloud in clouds]),
        state.responsibilities @ (positions.weights / positions.weights.max()).clip(0, 1) + 1e-9,
    )
    sizes *= len(positions) / sizes.sum()
    totals = np.array([cloud.covariance for cloud in clouds]) + positions.typical_noise * np.eye(
        centres.shape[1]
    )
    both = sizes[first] + sizes[second]
    share, gaps = (sizes[first] / both)[:, None, None], (centres[first] - centres[second])[:, :, None]
    joined = share * totals[first] + (1 - share) * totals[second] + share * (1 - share) * gaps * gaps.mT
    volumes = sizes * np.linalg.slogdet(totals)[1]
    lost = (both * np.linalg.slogdet(joined)[1] - volumes[first] - volumes[second]) / 2
    order = np.argsort(lost - label_cost(sizes[first], sizes[second]), kind="stable")
    return list(zip(first[order].tolist(), second[order].tolist(), strict=True))


def _likely_splits(state: State, positions: Positions) -> Iterator[tuple[float, int, Bools]]:
    """Cuts along each cluster's widest direction, plainly and against the shared spread, and their gains."""
    for k, component in enumerate(state.components):
        assert component.cloud
        (cloud, membership), rows = component.cloud, np.flatnonzero(state.labels == k)
        if len(rows) < 2:
            continue
        weights = positions.weights[rows] * (membership.regular[rows] + 0.05)
        offsets = positions.shrunken[rows] - weights @ positions.shrunken[rows] / weights.sum()
        whitened = offsets @ np.linalg.inv(np.linalg.cholesky(cloud.shared.covariance)).T
        scatter = (whitened.T * weights) @ whitened / weights.sum()
        inverse = np.linalg.inv((len(rows) * scatter + 10 * np.eye(len(scatter))) / (len(rows) + 10))
        found: list[Bools] = []
        for points in (offsets, whitened):
            side = two_means(points, weights)
            share = weights @ side / weights.sum()
            centre = (weights * side) @ whitened / weights.sum()
            explained = min(centre @ inverse @ centre / max(share * (1 - share), 1e-9), 0.99)
            gain = -len(rows) / 2 * np.log1p(-explained) - label_cost(side.sum(), (~side).sum())
            if not any((side == other).all() or (side != other).all() for other in found):
                found.append(side)
                leaving = np.zeros(len(positions), dtype=bool)
                leaving[rows[side]] = True
                yield float(gain), k, leaving
