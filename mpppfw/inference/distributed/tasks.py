"""The wrapper around every task on a worker. The scheduler imports this too, so it stays light."""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from threading import Lock
from typing import Any

from mpppfw.errors import InputError
from mpppfw.inference.workers import open_workers


@dataclass(frozen=True, eq=False)
class Kept:
    """A value whose size Dask can see, so that it sends tasks to the value and not the value to tasks."""

    value: Any

    def __sizeof__(self) -> int:
        return _array_bytes(self.value)


def run(function: bytes, arguments: bytes, *shard: Kept) -> Kept:
    """The function and its arguments stay pickled until here, so the scheduler needs no plugin."""
    try:
        call, own = pickle.loads(function), pickle.loads(arguments)
    except ImportError as error:
        raise InputError(
            f"A Dask worker cannot import {error.name}. Install your plugins on every worker."
        ) from error
    with _BLAS.held():
        return Kept(call(*(kept.value for kept in shard), *own))


def _array_bytes(value: Any, depth: int = 6) -> int:
    if hasattr(value, "nbytes") or depth == 0:
        return int(getattr(value, "nbytes", 0))
    parts = value if isinstance(value, list | tuple) else getattr(value, "__dict__", {}).values()
    return sum(_array_bytes(part, depth - 1) for part in parts)


class _OneBlasThread:
    """The limit holds for a whole process, so the first of overlapping tasks sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._tasks, self._limit = Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._tasks == 0:
                self._limit.enter_context(open_workers(1))
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if self._tasks == 0:
                    self._limit.close()


_BLAS = _OneBlasThread()
