"""Lets optimizers that know only one block share their round trips.

Each job has a thread, but only to keep its place: one runs at a time, in a fixed order, until it asks for
sums. When all have asked, one call serves them. So nothing depends on timing.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Thread
from typing import Generic, TypeVar

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics.design import Selection

R = TypeVar("R")
Sums = tuple[Floats, Floats, Floats]

MOST_AT_ONCE = 128  # each holds a thread and its solver's memory


@dataclass(frozen=True, eq=False)
class _Request:
    which: Ints
    thetas: Floats
    curvature: bool


class _Job(Generic[R]):
    """To its function, this is the selection."""

    result: R

    def __init__(self, function: Callable[[Selection], R]) -> None:
        self._answers: SimpleQueue[Sums | None] = SimpleQueue()
        self._news: SimpleQueue[_Request | BaseException | None] = SimpleQueue()
        self._cancelled = False
        self.thread = Thread(target=self._run, args=(function,), name="mpppfw-block", daemon=True)

    def expand(self, which: Ints, thetas: Floats, curvature: bool) -> Sums:
        self._news.put(_Request(which, thetas, curvature))
        if self._cancelled or (answer := self._answers.get()) is None:
            raise CancelledError
        return answer

    def advance(self, answer: Sums | None = None) -> _Request | None:
        """Start, or go on with an answer, until the next request. None once the job has its result."""
        if answer is None:
            self.thread.start()
        else:
            self._answers.put(answer)
        news = self._news.get()
        if isinstance(news, BaseException):
            raise news
        if news is None:
            self.thread.join()
        return news

    def cancel(self) -> None:
        self._cancelled = True
        self._answers.put(None)

    def _run(self, function: Callable[[Selection], R]) -> None:
        try:
            self.result = function(self)
            self._news.put(None)
        except BaseException as error:
            self._news.put(error)


def run_pooled(selection: Selection, functions: Sequence[Callable[[Selection], R]]) -> list[R]:
    jobs = [_Job(function) for function in functions]
    unstarted = iter(jobs)
    waiting: dict[_Job[R], _Request] = {}
    try:
        while True:
            while len(waiting) < MOST_AT_ONCE and (job := next(unstarted, None)):
                if request := job.advance():
                    waiting[job] = request
            if not waiting:
                return [job.result for job in jobs]
            # Gradients first: jobs that alternate the two kinds then fall into step.
            curvature = all(request.curvature for request in waiting.values())
            served = [job for job, request in waiting.items() if request.curvature == curvature]
            answers = _serve(selection, [waiting.pop(job) for job in served], curvature)
            for job, answer in zip(served, answers, strict=True):
                if request := job.advance(answer):
                    waiting[job] = request
    except BaseException:
        for job in jobs:
            job.cancel()
        for job in jobs:
            if job.thread.is_alive():
                job.thread.join()
        raise


def _serve(selection: Selection, requests: Sequence[_Request], curvature: bool) -> list[Sums]:
    which = np.concatenate([request.which for request in requests])
    sums = selection.expand(which, np.concatenate([request.thetas for request in requests]), curvature)
    ends = np.cumsum([len(request.which) for request in requests])[:-1]
    return list(zip(*(np.split(part, ends) for part in sums), strict=True))
