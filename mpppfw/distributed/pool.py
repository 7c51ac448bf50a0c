"""Running a task for each shard. Dask remembers how each held value was made, and makes a lost one again."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from uuid import uuid4

from mpppfw.distributed import tasks, waiting
from mpppfw.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class WorkerPool:
    client: Any
    threads: int  # of all workers together

    def hold(self, name: str, function: Callable[..., T], *by_shard: Sequence[Any]) -> "ShardValues[T]":
        """function(*a shard's arguments), left on the workers. The scheduler keeps the arguments."""
        return _submit(self.client, name, function, list(zip(*by_shard, strict=True)))


@dataclass(frozen=True, eq=False)
class ShardValues(Generic[T]):
    """A value for each shard, on the workers. They are freed when this object is."""

    client: Any
    futures: list[Any]

    def derive(self, name: str, function: Callable[..., R], *by_shard: Sequence[Any]) -> "ShardValues[R]":
        """function(value, *a shard's arguments), left on the workers. This does not wait."""
        arguments = list(zip(*by_shard, strict=True)) or [()] * len(self.futures)
        return _submit(self.client, name, function, arguments, self.futures)

    def merged(self, name: str, function: Callable[..., R]) -> "ShardValues[R]":
        """function(*all the values), left on one worker."""
        return _submit(self.client, name, function, [()], *([future] for future in self.futures))

    def ask(self, name: str, function: Callable[..., R], *by_shard: Sequence[Any]) -> list[R]:
        """One round trip."""
        return self.derive(name, function, *by_shard).fetch()

    def only(self, shards: Sequence[int]) -> "ShardValues[T]":
        return ShardValues(self.client, [self.futures[shard] for shard in shards])

    def fetch(self) -> list[T]:
        """In the shards' order, whichever came first."""
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        waiting.check_connected(self.client)
        try:
            return [kept.value for kept in waiting.gather(self.client, self.futures)]
        except KilledWorker as error:
            raise InputError(
                "Several Dask workers died in turn on the same shard, most likely for want of memory. "
                "Use more workers, or larger ones."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise waiting.cut_off(self.client) from error


def _submit(
    client: Any, name: str, function: Callable[..., R], arguments: Sequence[Any], *inputs: list[Any]
) -> ShardValues[R]:
    from cloudpickle import dumps  # type: ignore[import-untyped]  # it can send a notebook's own classes

    waiting.check_connected(client)
    # A group of its own for each call: Dask places the tasks of a large group without regard to their data.
    group = f"mpppfw-{name}-{uuid4().hex}"
    keys = [(group, shard) for shard in range(len(arguments))]
    functions, own = [dumps(function)] * len(keys), [dumps(row) for row in arguments]
    try:
        return ShardValues(client, client.map(tasks.run, functions, own, *inputs, key=keys, pure=False))
    except Exception:  # Dask has several errors for a connection that ends just now
        waiting.check_connected(client)
        raise
