"""The time of a piece of work, apart from that spent compiling kernels or loading them from the cache."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from numba.core import event


class Stopwatch(event.Listener):
    """It listens to Numba's one lock on the compiler, which nests and which several threads may wait for."""

    def __init__(self) -> None:
        self.seconds, self.compile_seconds = 0.0, 0.0
        self._depth, self._since, self._lock = 0, 0.0, Lock()

    def on_start(self, event: Any) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, event: Any) -> None:
        with self._lock:
            if self._depth == 1:
                self.compile_seconds += time.perf_counter() - self._since
            self._depth = max(self._depth - 1, 0)


@contextmanager
def timing() -> Iterator[Stopwatch]:
    """The figures are ready once the block has ended."""
    watch, started = Stopwatch(), time.perf_counter()
    with event.install_listener("numba:compiler_lock", watch):
        yield watch
    watch.seconds = time.perf_counter() - started - watch.compile_seconds
