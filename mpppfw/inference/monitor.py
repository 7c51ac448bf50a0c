"""Watches a fit: reports progress, keeps the best state for an interrupt, and holds the checkpoint."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from mpppfw.inference.checkpoint import Checkpoint
from mpppfw.inference.options import Progress
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import State
from mpppfw.model.members.identical import Identical


class Monitor:
    def __init__(self, report: Callable[[Progress], None] | None, checkpoint: Checkpoint | None) -> None:
        self._report, self._checkpoint, self._iterations = report, checkpoint, 0
        self.best: tuple[Problem, State] | None = None

    def resumable(self, rng: np.random.Generator) -> AbstractContextManager[None]:
        """Put this around all of the fit."""
        return self._checkpoint.kept(rng) if self._checkpoint else nullcontext()

    def announce(self, stage: str) -> None:
        if self._report:
            state = self.best and self.best[1]
            self._report(
                Progress(
                    stage, self._iterations, state.occupied if state else 0, state.elbo if state else None
                )
            )

    def ticker(self, stage: str) -> Callable[[State], None]:
        """For states that are no answer to the problem that was set."""

        def tick(state: State) -> None:
            self._iterations += 1
            self.announce(stage)

        return tick

    def watcher(self, problem: Problem, stage: str) -> Callable[[State], None]:
        def watch(state: State) -> None:
            self._iterations += 1
            if self.best is None or _merit(problem, state) > _merit(*self.best):
                self.best = problem, state
            self.announce(stage)

        return watch


def _merit(problem: Problem, state: State) -> tuple[bool, bool, float]:
    """ELBOs do not compare across kinds of members, but a fit only ever moves on from identical ones."""
    return not isinstance(problem.members, Identical), problem.admits(state.occupied), state.elbo
