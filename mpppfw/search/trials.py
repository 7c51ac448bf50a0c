"""Scoring moves: run the loop from each draft, side by side, and keep the best if it raises the ELBO."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from mpppfw.inference.bookmarks import remembered
from mpppfw.inference.loop import Watch, converge, iterate
from mpppfw.inference.problem import Problem
from mpppfw.inference.stale import stale_clusters
from mpppfw.inference.state import Draft, State
from mpppfw.search import constants, crowds
from mpppfw.search.moves import loosened
from mpppfw.search.sketch import Sketch


@dataclass
class _Trial:
    draft: Draft
    best: State | None = None
    elbos: list[float] = field(default_factory=list)

    @property
    def record(self) -> float:
        return -np.inf if self.best is None else self.best.elbo

    def advance(self, state: State, admitted: bool, following: Draft) -> None:
        self.elbos.append(state.elbo)
        self.best, self.draft = state if admitted and state.elbo > self.record else self.best, following

    def is_hopeful(self, bar: float, optimism: float) -> bool:
        """Whether it may pass the bar, if it goes on gaining for a while as it has lately."""
        leads = self.record >= bar
        window = constants.PROGRESS_STEPS + leads
        if len(self.elbos) <= window:
            return True
        gain = max(self.elbos[-window:]) - max(self.elbos[:-window])
        return gain > constants.WORTHWHILE and self.record + optimism * gain > bar


class MoveTester:
    """Holds the best state so far, and lets drafts challenge it."""

    def __init__(self, problem: Problem, sketch: Sketch, watch: Watch, start: Draft) -> None:
        self._problem, self._sketch, self._watch = problem, sketch, watch
        self._settled: State | None = None
        self.in_large_crowd = crowds.is_large_crowd(problem)
        if self.in_large_crowd:
            shrinking = problem.settings.n_clusters is None
            self.leader = self._settled = crowds.descend(problem, start, watch, shrinking)
        else:
            self.leader = self._race([start], -np.inf, 0.0) or iterate(problem, [start])[0]

    @property
    def standing(self) -> tuple[State, State | None]:
        """All that a challenge can change, for a bookmark."""
        return self.leader, self._settled

    @standing.setter
    def standing(self, standing: tuple[State, State | None]) -> None:
        self.leader, self._settled = standing
        self._watch(self._settled or self.leader)

    @property
    def settled(self) -> State:
        """The leader, run to convergence."""
        self._settled = self._settled or self._settle(self.leader)
        return self._settled

    def challenge(self, drafts: Sequence[Draft], optimism: float) -> bool:
        """Whether one of the drafts has become the leader."""
        rival, settled = self._race(drafts, self.leader.elbo, optimism), None
        if rival is None:
            return False
        gain = rival.elbo - self.leader.elbo if self._problem.admits(self.leader.occupied) else np.inf
        if abs(gain) < constants.CLOSE:
            settled = self._settle(rival)
            gain = settled.elbo - self.settled.elbo
        if gain > constants.WORTHWHILE:
            earlier = self.leader.trace
            self.leader = replace(rival, trace=earlier + rival.trace)
            self._settled = settled and replace(settled, trace=earlier + settled.trace)
        return gain > constants.WORTHWHILE

    def refine(self, changes: Sequence[Callable[[Draft], Draft]]) -> bool:
        """Like `challenge`, for changes to `settled` so small that one iteration judges them."""
        state = self.settled
        outcomes = iterate(self._problem, [change(state) for change in changes], constants.WORTHWHILE / 4)
        gains = {c: outcome.elbo - state.elbo for c, outcome in enumerate(outcomes)}
        winners = sorted((c for c in gains if gains[c] > constants.WORTHWHILE), key=lambda c: -gains[c])
        if not winners:
            return False
        together = reduce(
            lambda draft, c: changes[c](draft), winners, Draft(state.components, state.responsibilities)
        )
        drafts = [outcomes[winners[0]], together] if len(winners) > 1 else [outcomes[winners[0]]]
        for rival in converge(self._problem, drafts, self._watch):
            if self._problem.admits(rival.occupied) and rival.elbo > self.settled.elbo + constants.WORTHWHILE:
                self._settled = replace(rival, trace=state.trace + rival.trace)
        return self.settled is not state

    def _race(self, drafts: Sequence[Draft], to_beat: float, optimism: float) -> State | None:
        """The best state that any draft reaches. Those that fall hopelessly behind are given up."""
        return remembered("race", drafts, lambda: self._run_race(drafts, to_beat, optimism))

    def _run_race(self, drafts: Sequence[Draft], to_beat: float, optimism: float) -> State | None:
        running = trials = [_Trial(draft) for draft in drafts]
        for step in range(min(constants.TRIAL_STEPS, self._problem.settings.max_iterations)):
            states = iterate(self._problem, [trial.draft for trial in running], constants.TRIAL_SLACK)
            for trial, state in zip(running, states, strict=True):
                self._watch(state)
                trial.advance(state, self._problem.admits(state.occupied), loosened(state, self._sketch))
            front = max(trials, key=lambda trial: trial.record)
            if (
                step >= constants.PROGRESS_STEPS and front.record > to_beat + constants.CLOSE
            ):  # the others can be proposed again
                running = [trial for trial in running if trial is front]
            running = [trial for trial in running if trial.is_hopeful(max(to_beat, front.record), optimism)]
            if not (
                running := [
                    t for t in running if stale_clusters(self._problem, t.draft, constants.TRIAL_SLACK)
                ]
            ):
                break
        return front.best

    def _settle(self, state: State) -> State:
        if self.in_large_crowd:
            return crowds.descend(self._problem, state, self._watch, shrinking=False)
        return converge(self._problem, [state], self._watch)[0]
