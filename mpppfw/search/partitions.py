"""The search among varying members: how many groups there are, and the partition at any other number."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.loop import Watch, converge, iterate
from mpppfw.inference.options import Restarts, Settings, SplitMerge
from mpppfw.inference.problem import BareProblem
from mpppfw.inference.state import Draft, State, softmax
from mpppfw.model.members.clouds import memberships
from mpppfw.model.members.positions import Positions
from mpppfw.model.members.spreads import of_cuts
from mpppfw.model.members.varying import Varying
from mpppfw.search import constants
from mpppfw.search.bends import bending_gain
from mpppfw.search.gaps import islands
from mpppfw.search.levels import Levels, blank_draft, clouds_of, compact_groups, without_unchosen
from mpppfw.search.start import one_hot
from mpppfw.search.strays import stray_clusters


@dataclass(frozen=True, eq=False)
class Partitions:
    """Searches among the subjects' positions. One object serves any number of clusters."""

    members: Varying
    settings: Settings
    options: SplitMerge | Restarts
    rng: np.random.Generator
    constant: float = 0.0
    watch: Watch = lambda state: None
    tick: Watch = lambda state: None  # sees the states of a sample of the subjects instead
    _merged: dict[int, Levels] = field(default_factory=dict, init=False)

    def best(self, count: int | None) -> State:
        """With `count` clusters, or as many as there are groups."""
        members, (levels, groups) = self.members, self._groups
        wanted = count or groups
        if wanted < groups:
            levels = self._merged_down(wanted).copy()
            levels.reach(wanted, self._splits)
        elif wanted > groups:
            members = replace(members, prior=of_cuts(members.traits.weights))
            levels = self._started(members, wanted, exact=True)
            if wanted not in levels.best:
                levels.reach(wanted, self._splits)
        if wanted not in levels.best:
            return self._held_apart(members, wanted)
        return self._finished(members, levels.best[wanted], count)

    def from_start(self, responsibilities: Floats) -> State:
        return self._converged(self.members, blank_draft(responsibilities), self.settings.n_clusters)

    @cached_property
    def _groups(self) -> tuple[Levels, int]:
        """The levels around the best ELBO, and the number of groups, which is that level or a lower one."""
        most, positions = self.settings.max_clusters, self._sample.positions
        levels = self._started(self.members, min(constants.START_GROUPS, most), exact=False)
        levels.explore(most, self._splits)
        leader, merits, fewest = levels.leader, {}, 1
        levels.start(np.ones((1, len(positions))))
        for count in range(leader, 0, -1):
            if count < fewest or count not in levels.best:
                continue
            merits[count] = _merit(levels.best[count], positions) - constants.FIRST_DOUBT * (count > 1)
            fewest = max(fewest, len(islands(levels.best[count], positions)))
            if count > max(fewest, 2) and merits[count] > max(merits.values()) - constants.CLEARLY_BETTER:
                levels.merge(count)
        count = max(merits, key=lambda count: merits[count])
        for mend in (self._without_strays, self._islands_joined):
            if (mended := mend(levels.best[count])) is not None:
                count = levels.impose(mended)
        return levels, count

    def _without_strays(self, state: State) -> Floats | None:
        """Responsibilities without the tiny clusters, or None if there are none."""
        strays = stray_clusters(np.bincount(state.labels, minlength=state.n_clusters))
        return softmax(np.delete(state.scores, strays, axis=0))[0] if len(strays) else None

    def _islands_joined(self, state: State) -> Floats | None:
        """Responsibilities in which an island is one cluster if it is one cloud, or None if none is.

        Each is judged alone, because the shared spread would cut up long clouds that point different ways.
        """
        found, shares = islands(state, self._sample.positions), state.responsibilities.copy()
        for clusters in found:
            if len(found) > 1 and len(clusters) > 1 and self._is_one_cloud(state, clusters):
                shares[clusters[0]], shares[clusters[1:]] = shares[clusters].sum(axis=0), 0
        kept = shares.any(axis=1)
        return None if kept.all() else shares[kept]

    def _is_one_cloud(self, state: State, clusters: Ints) -> bool:
        rows = np.flatnonzero(np.isin(state.labels, clusters))
        alone = self._sample.take(rows)
        levels = Levels(self._problem(alone, None), alone.positions, lambda state: None)
        levels.start(one_hot(state.labels[rows]))
        levels.start(np.ones((1, len(rows))))
        merits = {count: _merit(best, alone.positions) for count, best in levels.best.items()}
        return merits.pop(1) > max(merits.values(), default=-np.inf) + constants.OVERRULING

    def _merged_down(self, count: int) -> Levels:
        """The same whichever levels were asked for before."""
        levels, groups = self._groups
        if count >= groups:
            return levels
        if count not in self._merged:
            self._merged[count] = self._merged_down(count + 1).copy()
            self._merged[count].merge(count + 1)
        return self._merged[count]

    @property
    def _splits(self) -> bool:
        """Random starts are only ever merged."""
        return isinstance(self.options, SplitMerge)

    @cached_property
    def _sample(self) -> Varying:
        size = len(self.members.positions)
        if size <= constants.MOST_SUBJECTS:
            return self.members
        # Not every nth, which may be in step with the groups, as with days of the week.
        rows = np.random.default_rng(0).choice(size, constants.MOST_SUBJECTS, replace=False)
        return self.members.take(np.sort(rows))

    def _problem(self, members: Varying, count: int | None) -> BareProblem:
        return BareProblem(members, replace(self.settings, n_clusters=count), self.constant)

    def _started(self, members: Varying, count: int, exact: bool) -> Levels:
        sample, options = replace(self._sample, prior=members.prior), self.options
        points, weights = sample.embedding, sample.positions.weights
        most = max(self.settings.max_clusters, count + 1)
        problem = BareProblem(
            sample, replace(self.settings, n_clusters=None, max_clusters=most), self.constant
        )
        effort = options.effort if isinstance(options, SplitMerge) else 1
        watch = self.watch if self._sample is self.members else self.tick
        levels = Levels(problem, sample.positions, watch, effort)
        if not exact:
            count = min(count, max(len(points) // constants.SUBJECTS_A_GROUP, 2))
        if isinstance(options, SplitMerge):
            levels.start(compact_groups(points, weights, count), surplus=not exact)
        for _ in range(options.starts if isinstance(options, Restarts) else effort - 1):
            size = count if exact else min(2 * count, self.settings.max_clusters)
            seeds = points[self.rng.choice(len(points), min(size, len(points)), replace=False, p=weights)]
            levels.start(one_hot((2 * points @ seeds.T - np.vecdot(seeds, seeds)).argmax(axis=1)))
        return levels

    def _held_apart(self, members: Varying, count: int) -> State:
        """The loop empties some of so many clusters. So the clouds are fitted to fixed, compact groups."""
        groups = compact_groups(members.embedding, members.positions.weights, count)
        groups = np.vstack([groups, np.full((count - len(groups), groups.shape[1]), 1e-2)])
        draft = blank_draft(groups / groups.sum(axis=0)).tidied()
        for _ in range(constants.HELD_STEPS):
            (state,) = iterate(self._problem(members, count), [draft])
            draft = replace(draft, components=state.components)
        return state

    def _finished(self, members: Varying, state: State, count: int | None) -> State:
        if self._sample is self.members:
            return self._converged(members, state, count)
        slack = constants.CREEP * len(members.positions) if count else 0.0
        settings = replace(self.settings, tolerance=max(self.settings.tolerance, slack))
        draft = blank_draft(assigned(members, state))
        return replace(self, settings=settings)._converged(members, draft, count)

    def _converged(self, members: Varying, draft: Draft, count: int | None) -> State:
        problem = self._problem(members, count)
        (state,) = converge(problem, [draft], self.watch)
        while problem.admits(state.occupied) and state.occupied < state.n_clusters:
            (state,) = converge(problem, [without_unchosen(state)], self.watch)
        return state


def _merit(state: State, positions: Positions) -> float:
    doubt = constants.CLUSTER_DOUBT * len(positions) * state.n_clusters
    return state.elbo + bending_gain(state, positions) - doubt


def assigned(members: Varying, state: State) -> Floats:
    """The (clusters, subjects) responsibilities of these members, under a state fitted to others."""
    scores = (
        memberships(members.positions, clouds_of(state)).log_densities + state.sticks.log_weights[:, None]
    )
    return softmax(scores)[0]
