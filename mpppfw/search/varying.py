"""Fitting members that vary: their traits, their partition, and then each cluster's mean surfaces."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.laplace import refit
from mpppfw.inference.loop import Watch, converge, iterate
from mpppfw.inference.options import Restarts, Settings, SplitMerge
from mpppfw.inference.problem import BareProblem, Problem
from mpppfw.inference.state import Draft, State, softmax
from mpppfw.model.component import Component
from mpppfw.model.members.clouds import memberships
from mpppfw.model.members.learning import learn_traits
from mpppfw.model.members.observed import SUBJECTS_AT_ONCE, Observed, subject_runs
from mpppfw.model.members.positions import Positions
from mpppfw.model.members.spreads import CUTS
from mpppfw.model.members.varying import Varying
from mpppfw.model.windows import OwnWindows
from mpppfw.search import constants_varying as tuning
from mpppfw.search.bends import bending_gain
from mpppfw.search.levels import Levels, blank_draft, compact_groups, without_unchosen
from mpppfw.search.start import one_hot


def observe(problem: Problem, rows: Ints | None = None) -> Observed:
    """All subjects, or those at some ascending positions."""
    counts, exposure = problem.setup.totals.subjects.counts, problem.exposure
    if rows is None or len(rows) == len(counts):
        return Observed(problem.design, exposure, counts, exposure.gram)
    design = problem.setup.source.design(problem.layout, rows)
    return Observed(design, exposure.take(rows), counts[rows], exposure.gram)


def varying_members(problem: Problem, pooled: Component) -> Varying:
    """The only part of the search that visits the events. A sample of a crowd gives the traits."""
    everyone, root = observe(problem), np.array([surface.mean for surface in pooled.surfaces])
    sample = None
    if problem.n_subjects > SUBJECTS_AT_ONCE:
        sample = np.sort(
            np.random.default_rng(0).permutation(np.flatnonzero(everyone.counts))[:SUBJECTS_AT_ONCE]
        )
    with_rate = problem.setup.volume.is_modelled
    traits = learn_traits(observe(problem, sample), root, problem.directions[0], with_rate)
    parts = [traits.locate(observe(problem, run)) for run in subject_runs(problem.n_subjects)]
    windows = problem.exposure if isinstance(problem.exposure, OwnWindows) else None
    return Varying(traits, Positions.joined(parts), everyone.expected, windows=windows)


def with_surfaces(problem: Problem, state: State, pooled: Component) -> State:
    """Steps 1 and 2 of the loop, which wait until the end because no other step depends on them."""
    components = [replace(component, surfaces=pooled.surfaces) for component in state.components]
    for _ in range(2):
        unsettled = [k for k, c in enumerate(components) if c.surfaces is pooled.surfaces or not c.settled]
        jobs = [(components[k], state.responsibilities[k]) for k in unsettled]
        for k, fitted in zip(unsettled, refit(problem, jobs) if jobs else [], strict=True):
            components[k] = replace(components[k], surfaces=fitted.surfaces, fitted_to=fitted.fitted_to)
    return replace(state, components=tuple(components))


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

    def best(self, count: int | None) -> State:
        """With `count` clusters, or as many as there are groups."""
        levels, natural = self._groups
        if count is None or count == natural:
            return self._finished(self.members, levels.best[natural], count)
        # More clusters than groups are cuts through them, which are of most use if they are compact.
        members = self.members if count < natural else replace(self.members, prior=CUTS)
        levels = levels.copy() if count < natural else self._started(members, count, exact=True)
        levels.reach(count, self._splits)
        if count in levels.best:
            return self._finished(members, levels.best[count], count)
        # The loop empties some of so many clusters. One iteration keeps them, even if nobody chooses them.
        groups = compact_groups(members.embedding, members.positions.weights, count)
        groups = np.vstack([groups * (1 - 1e-2), np.full((count - len(groups), groups.shape[1]), 1e-2)])
        return iterate(self._problem(members, count), [blank_draft(groups / groups.sum(axis=0))])[0]

    def from_start(self, responsibilities: Floats) -> State:
        return self._converged(
            self._problem(self.members, self.settings.n_clusters), blank_draft(responsibilities)
        )

    @cached_property
    def _groups(self) -> tuple[Levels, int]:
        """The levels around the best, and the number of groups: the best once clouds may bend."""
        most = self.settings.max_clusters
        levels = self._started(self.members, min(tuning.START_GROUPS, most), exact=False)
        levels.explore(most, self._splits)
        leader, positions, merits = levels.leader, self._sample.positions, {}
        levels.start(np.ones((1, len(positions))))
        for count in range(leader, 0, -1):
            if count in levels.best:
                doubt = tuning.CLUSTER_DOUBT * count + tuning.FIRST_DOUBT * (count > 1)
                merits[count] = levels.best[count].elbo + bending_gain(levels.best[count], positions) - doubt
                if count > 2 and merits[count] > max(merits.values()) - tuning.CLEARLY_BETTER:
                    levels.merge(count)
        return levels, max(merits, key=lambda count: merits[count])

    @property
    def _splits(self) -> bool:
        """Random starts are only ever merged."""
        return isinstance(self.options, SplitMerge)

    @cached_property
    def _sample(self) -> Varying:
        size = len(self.members.positions)
        if size <= tuning.MOST_SUBJECTS:
            return self.members
        return self.members.take(np.linspace(0, size - 1, tuning.MOST_SUBJECTS).astype(np.int64))

    def _problem(self, members: Varying, count: int | None) -> BareProblem:
        return BareProblem(members, replace(self.settings, n_clusters=count), self.constant)

    def _started(self, members: Varying, count: int, exact: bool) -> Levels:
        sample, options = replace(self._sample, prior=members.prior), self.options
        points, weights = sample.embedding, sample.positions.weights
        problem = BareProblem(
            sample,
            replace(self.settings, n_clusters=None, max_clusters=max(self.settings.max_clusters, count + 1)),
            self.constant,
        )
        effort = options.effort if isinstance(options, SplitMerge) else 1
        levels = Levels(
            problem, sample.positions, self.watch if self._sample is self.members else self.tick, effort
        )
        count = count if exact else max(min(count, len(points) // tuning.SUBJECTS_A_GROUP), min(count, 2))
        if isinstance(options, SplitMerge):
            levels.start(compact_groups(points, weights, count))
        for _ in range(options.starts if isinstance(options, Restarts) else effort - 1):
            size = count if exact else min(2 * count, self.settings.max_clusters)
            seeds = points[self.rng.choice(len(points), min(size, len(points)), replace=False, p=weights)]
            levels.start(one_hot((2 * points @ seeds.T - np.vecdot(seeds, seeds)).argmax(axis=1)))
        return levels

    def _finished(self, members: Varying, state: State, count: int | None) -> State:
        draft: Draft = state
        if self._sample is not self.members:
            clouds = [component.cloud[0] for component in state.components if component.cloud]
            scores = memberships(members.positions, clouds).log_densities + state.sticks.log_weights[:, None]
            draft = blank_draft(softmax(scores)[0])
        return self._converged(self._problem(members, count), draft)

    def _converged(self, problem: BareProblem, draft: Draft) -> State:
        (state,) = converge(problem, [draft], self.watch)
        while problem.admits(state.occupied) and state.occupied < state.n_clusters:
            (state,) = converge(problem, [without_unchosen(state)], self.watch)
        return state
