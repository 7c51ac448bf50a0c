"""Watches a fit: reports progress, keeps the best state for an interrupt, and writes checkpoints."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.errors import InputError
from mpppfw.inference.options import Progress
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import State

CHECKPOINT_SECONDS = 10.0


class Checkpoint:
    """A file of the best responsibilities so far. One iteration recovers everything else from them."""

    def __init__(self, path: Path, counts: Ints) -> None:
        self.path, self._written = path, time.monotonic()
        self._fingerprint = hashlib.sha256(counts.astype("<i8").tobytes()).hexdigest()
        if not path.parent.is_dir():
            raise InputError(f"The checkpoint's folder {path.parent} does not exist. Create it first.")

    def read(self) -> Floats | None:
        if not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                fingerprint, responsibilities = str(stored["events"]), stored["responsibilities"]
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
            raise InputError(
                f"{self.path} is not a readable checkpoint. Delete it, or name another file."
            ) from error
        if fingerprint != self._fingerprint:
            raise InputError(
                f"The checkpoint {self.path} is of other events. Delete it, or name another file."
            )
        return np.asarray(responsibilities, dtype=float)

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._written >= CHECKPOINT_SECONDS

    def write(self, state: State) -> None:
        unfinished = self.path.with_name(self.path.name + ".part")
        with unfinished.open("wb") as file:
            np.savez(file, events=self._fingerprint, responsibilities=state.responsibilities)
        unfinished.replace(self.path)
        self._written = time.monotonic()


class Monitor:
    def __init__(self, report: Callable[[Progress], None] | None, checkpoint: Checkpoint | None) -> None:
        self._report, self.checkpoint, self._iterations = report, checkpoint, 0
        self.best: tuple[Problem, State] | None = None

    def announce(self, stage: str) -> None:
        if self._report:
            state = self.best and self.best[1]
            self._report(
                Progress(
                    stage, self._iterations, state.occupied if state else 0, state.elbo if state else None
                )
            )

    def watcher(self, problem: Problem, stage: str) -> Callable[[State], None]:
        def watch(state: State) -> None:
            self._iterations += 1
            if self.best is None or _merit(problem, state) > _merit(*self.best):
                self.best = problem, state
            if self.checkpoint and self.checkpoint.is_due:
                self.checkpoint.write(self.best[1])
            self.announce(stage)

        return watch


def _merit(problem: Problem, state: State) -> tuple[bool, float]:
    return problem.admits(state.occupied), state.elbo
