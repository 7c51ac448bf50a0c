"""The wrapper around every task on a worker. The scheduler imports this too, so it stays light."""

import pickle
from dataclasses import dataclass
from typing import Any

from mpppfw.errors import InputError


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
    return Kept(call(*(kept.value for kept in shard), *own))


def _array_bytes(value: Any, depth: int = 6) -> int:
    if hasattr(value, "nbytes") or depth == 0:
        return int(getattr(value, "nbytes", 0))
    parts = value if isinstance(value, list | tuple) else getattr(value, "__dict__", {}).values()
    return sum(_array_bytes(part, depth - 1) for part in parts)
