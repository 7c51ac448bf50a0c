"""Where the loop starts, under each search, and the last step that all share."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.inference.laplace import flat_component
from mpppfw.inference.loop import Watch, converge, iterate
from mpppfw.inference.options import Restarts, SplitMerge
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft, State
from mpppfw.model.component import Component
from mpppfw.search import constants, moves
from mpppfw.search.crowds import is_crowd
from mpppfw.search.growth import grow
from mpppfw.search.restarts import converge_as_printed, random_start
from mpppfw.search.sketch import Sketch, make_sketch
from mpppfw.search.split_merge import improve, polish
from mpppfw.search.start import Cuts, informed_start, one_hot, with_exactly
from mpppfw.search.trials import MoveTester


class Search:
    def __init__(self, problem: Problem, rng: np.random.Generator, watch: Watch) -> None:
        self._problem, self._rng, self._watch = problem, rng, watch

    def sibling(self, problem: Problem, watch: Watch) -> "Search":
        """A search of the same events under other settings."""
        other = Search(problem, self._rng, watch)
        other.pooled = self.pooled
        return other

    @cached_property
    def pooled(self) -> Component:
        """One cluster of all subjects, from which every other starts."""
        everyone = np.ones((1, self._problem.n_subjects))
        (state,) = iterate(self._problem, [Draft((flat_component(self._problem),), everyone)])
        self._watch(state)
        return state.components[0]

    @cached_property
    def opening(self) -> tuple[Draft, Sketch]:
        """Where split and merge starts, and the sketch that guides it."""
        problem, subjects = self._problem, self._problem.setup.totals.subjects
        if subjects.windows is not None:
            return grow(problem, self.pooled, None, self._watch)
        start = informed_start(self._sketch, problem.settings, subjects.counts, self._cuts)
        return _draft(self.pooled, start), self._sketch

    @property
    def fragments(self) -> Draft | None:
        """The opening's groups before any are joined, where they are so many that joining them takes long."""
        if self._cuts is None or len(self._cuts.groups) <= self._problem.settings.truncation:
            return None
        return _draft(self.pooled, self._cuts.of_everyone(self._sketch))

    @cached_property
    def _sketch(self) -> Sketch:
        return make_sketch(self._problem, self.pooled)

    @cached_property
    def _cuts(self) -> Cuts | None:
        subjects = self._problem.setup.totals.subjects
        if subjects.windows is not None or is_crowd(subjects.counts):
            return None
        return Cuts.of(self._sketch, self._problem.settings)

    def run(self, options: SplitMerge | Restarts, resume: Floats | None) -> State:
        if isinstance(options, SplitMerge):
            return self._split_merge(options.effort, resume)
        if resume is not None:
            return self.from_starts([resume])
        pooled = self.pooled
        drafts = [random_start(self._problem, pooled, self._rng) for _ in range(options.starts)]
        return self._finish(self._best(converge_as_printed(self._problem, drafts, self._watch)), pooled)

    def from_starts(self, starts: list[Floats]) -> State:
        """Run the loop from each, and keep the highest ELBO."""
        pooled = self.pooled
        states = converge(self._problem, [_draft(pooled, start) for start in starts], self._watch)
        return self._finish(self._best(states), pooled)

    def _split_merge(self, effort: int, resume: Floats | None) -> State:
        problem, settings, counts = (
            self._problem,
            self._problem.settings,
            self._problem.setup.totals.subjects.counts,
        )
        pooled = self.pooled
        if resume is None:
            first, sketch = self.opening
        elif problem.setup.totals.subjects.windows is None:
            first, sketch = _draft(pooled, resume), make_sketch(problem, pooled)
        else:
            first, sketch = grow(problem, pooled, resume, self._watch)

        def descend(start: Draft) -> MoveTester:
            tester = MoveTester(problem, sketch, self._watch, start)
            improve(problem, sketch, tester, 1)
            return tester

        tester = descend(first)
        finalists = [polish(sketch, tester, 1)]
        for level in range(2, effort + 1):
            rival = descend(_draft(pooled, informed_start(sketch.resampled(self._rng), settings, counts)))
            tester.challenge([rival.leader], 0.0)
            improve(problem, sketch, tester, level)
            finalists.append(polish(sketch, tester, level))
        return self._finish(self._best(finalists), pooled, sketch)

    def _best(self, states: list[State]) -> State:
        return max(states, key=lambda state: (self._problem.admits(state.occupied), state.elbo))

    def _finish(self, state: State, pooled: Component, sketch: Sketch | None = None) -> State:
        """Leave only clusters that are some subject's first choice, as many as were asked for."""
        problem, wanted = self._problem, self._problem.settings.n_clusters
        for attempts_left in range(constants.REFILLS, -1, -1):
            if wanted is None or state.occupied == wanted:
                break
            sketch = sketch or make_sketch(problem, pooled)
            draft = _draft(pooled, with_exactly(wanted, sketch, one_hot(state.labels)))
            # In the end one iteration must do: it keeps every cluster, even one that nobody chooses.
            (state,) = converge(problem, [draft], self._watch) if attempts_left else iterate(problem, [draft])
        while wanted in (None, state.occupied) and state.occupied < state.n_clusters:
            unchosen = np.setdiff1d(np.arange(state.n_clusters), state.labels).tolist()
            (after,) = converge(problem, [moves.without(unchosen, state.scores, state)], self._watch)
            state = replace(after, trace=state.trace + after.trace)
        return state


def _draft(start: Component, responsibilities: Floats) -> Draft:
    return Draft((start,) * len(responsibilities), responsibilities)
