"""Threads for the blocks of an iteration. The kernels release the GIL, and no block depends on another."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from threading import Event, Lock
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from mpppfw.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads - 1, "mpppfw") if threads > 1 else None
        self._stopped = Event()

    def map(self, function: Callable[[T], R], tasks: Sequence[T]) -> list[R]:
        """The results in order. The calling thread works too, which saves waking another for small jobs."""
        results: dict[int, R] = {}
        queue = iter(range(len(tasks)))

        def drain() -> None:
            serving = _serving.set(self)
            try:
                for index in queue:
                    self.check()
                    results[index] = function(tasks[index])
            finally:
                _serving.reset(serving)

        others = min(self.threads, len(tasks)) - 1
        helpers = [self._pool.submit(drain) for _ in range(others)] if self._pool else []
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[index] for index in range(len(tasks))]

    def both(self, first: Callable[[], T], second: Callable[[], R]) -> tuple[T, R]:
        jobs: list[Callable[[], Any]] = [first, second]
        one, other = self.map(lambda job: job(), jobs)
        return one, other

    def check(self) -> None:
        """Long tasks call this, so that they end soon after an interrupt or an error."""
        if self._stopped.is_set():
            raise CancelledError

    def close(self) -> None:
        self._stopped.set()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


_serving: ContextVar[Workers | None] = ContextVar("serving", default=None)


def check_still_wanted() -> None:
    """`check`, for a task that waits and does not know whose thread it is on. Ctrl-C reaches only one."""
    if workers := _serving.get():
        workers.check()


def thread_count(n_jobs: int | None) -> int:
    """None and -1 mean all cores, -2 all but one, and so on."""
    if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs is {n_jobs!r}; give a number of threads, or -1 for all cores.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if n_jobs is None else int(n_jobs) if n_jobs > 0 else max(1, cores + 1 + int(n_jobs))


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)

    return ThreadpoolController()


class SharedSetting:
    """A change to the whole process, for fits that may overlap: the first makes it and the last undoes it."""

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo, self._users, self._lock = change, ExitStack(), 0, Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_ONE_BLAS_THREAD = SharedSetting(lambda: _libraries().limit(limits=1, user_api="blas"))


@contextmanager
def open_workers(threads: int) -> Iterator[Workers]:
    """BLAS is held to one thread meanwhile: its own would compete with these, and change the rounding."""
    workers = Workers(threads)
    try:
        with _ONE_BLAS_THREAD:
            yield workers
    finally:
        workers.close()
