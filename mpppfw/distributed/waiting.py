"""Waiting for a cluster in a way that ends: on Ctrl-C, on a restart, and when no worker is left."""

import asyncio
import time
from collections.abc import Sequence
from concurrent import futures
from contextlib import suppress
from typing import Any

from mpppfw.errors import InputError
from mpppfw.inference.workers import check_still_wanted

WORKERLESS_SECONDS = 30.0  # time for a dead worker to be replaced
_POLL_SECONDS = 0.2
_AGAIN = "and start again; resume=true carries on from the checkpoint."


def gather(client: Any, wanted: Sequence[Any]) -> list[Any]:
    """`client.gather`, which would wait for ever and which only the main thread could interrupt."""
    answer = asyncio.run_coroutine_threadsafe(_gather(client, wanted), client.loop.asyncio_loop)
    try:
        while not futures.wait([answer], _POLL_SECONDS).done:
            check_still_wanted()
            check_connected(client)
        return answer.result()
    finally:
        answer.cancel()


def check_connected(client: Any) -> None:
    if client.generation or client.status != "running":
        raise cut_off(client)


def cut_off(client: Any) -> InputError:
    """Why the cluster has dropped our work. A client's generation counts the restarts that it has seen."""
    if client.generation:
        return InputError(
            f"The Dask cluster was restarted, which discards the events on it. Wait for its workers, {_AGAIN}"
        )
    return InputError(f"The connection to the Dask scheduler was lost. Check the cluster, {_AGAIN}")


async def _gather(client: Any, wanted: Sequence[Any]) -> list[Any]:
    values = asyncio.ensure_future(client.gather(list(wanted), asynchronous=True))
    last_seen = time.monotonic()
    try:
        while not (await asyncio.wait([values], timeout=min(1.0, WORKERLESS_SECONDS)))[0]:
            with suppress(OSError):  # a lost scheduler cancels the values
                if await client.scheduler.ncores():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen >= WORKERLESS_SECONDS:
                    raise InputError(
                        f"The Dask cluster has had no workers for {WORKERLESS_SECONDS:g} seconds. Start some "
                        f"with `dask worker {client.scheduler.address}`, {_AGAIN}"
                    )
        return list(values.result())
    finally:
        if not values.done():  # Dask logs tracebacks if the gathering is cancelled, and not if the work is
            values.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
            with suppress(Exception):
                await client.cancel(list(wanted), asynchronous=True)
