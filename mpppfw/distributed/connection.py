"""Reaching a cluster: the user's, or one on this machine that lasts as long as the connection."""

import logging
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryFile
from typing import Any

from mpppfw.distributed.pool import WorkerPool
from mpppfw.errors import InputError, import_extra
from mpppfw.inference.options import Dask
from mpppfw.inference.workers import SharedSetting

CONNECT_SECONDS = 10
WORKER_SECONDS = 120  # a cluster that was just started may still be waiting for its machines
_STOP_SECONDS = 10
# A shard's recipe holds its events.
_LARGE_TASKS = SharedSetting(
    lambda: import_module("dask.config").set({"distributed.admin.large-graph-warning-threshold": "1 PB"})
)


@contextmanager
def connect(backend: Dask, threads: int) -> Iterator[WorkerPool]:
    distributed = import_extra("distributed", "dask", "backend=dask")
    if backend.address is not None and backend.workers is not None:
        raise InputError("backend.workers sizes a local cluster, so it has no effect with backend.address.")
    with ExitStack() as stack:
        stack.enter_context(_LARGE_TASKS)
        address = backend.address
        if address is None:
            address = stack.enter_context(local_cluster(backend.workers or threads))
        try:
            _knock(address)
            # Not entered as a context, which would make it the default client of the user's own Dask work.
            client = distributed.Client(
                address, set_as_default=False, direct_to_workers=backend.address is None
            )
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Check backend.address, which looks "
                "like tcp://HOST:8786, or leave it out to start a local cluster."
            ) from error
        stack.callback(_close, client)
        _check_workers(client, address)
        stack.enter_context(_one_blas_thread(client))
        yield WorkerPool(client, sum(client.nthreads().values()))


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """The scheduler's address. The cluster ends with this process, even if that is killed."""
    command = [sys.executable, "-P", "-m", f"{__package__}.host", str(workers)]
    paths = os.pathsep.join(path or os.curdir for path in sys.path)  # for plugins in the user's own modules
    with TemporaryFile() as log:
        host = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"PYTHONPATH": paths},
            # Out of reach of Ctrl-C, which is the fit's to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert host.stdin and host.stdout
        with host:
            try:
                if not (address := host.stdout.readline().decode().strip()):
                    log.seek(0)
                    reason = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise InputError(
                        f"The local Dask cluster did not start ({reason}). Use backend=local, or start a "
                        "cluster yourself and give backend.address."
                    )
                yield address
            finally:
                host.stdin.close()
                try:
                    host.wait(_STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    host.kill()  # its workers notice, and exit


def _knock(address: str) -> None:
    """Dask itself would retry a refused connection for half a minute."""
    from distributed.comm.addressing import get_address_host_port, parse_address

    if parse_address(address)[0] in ("tcp", "tls"):
        socket.create_connection(get_address_host_port(address), CONNECT_SECONDS).close()


def _close(client: Any) -> None:
    """Quietly: a client that has lost its scheduler would log a traceback."""
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL):
        client.close()


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start some with: dask worker {address}"
        ) from error
    ours = version("mpppfw")
    for worker, theirs in client.run(version, "mpppfw", on_error="return").items():
        if theirs != ours:
            found = f"mpppfw {theirs}" if isinstance(theirs, str) else "no mpppfw"
            raise InputError(
                f"The Dask worker at {worker} has {found}. Install mpppfw {ours} and your plugins on the "
                "scheduler and on every worker."
            )


@contextmanager
def _one_blas_thread(client: Any) -> Iterator[None]:
    from mpppfw.distributed.blas import OneBlasThread

    name = f"mpppfw-{client.id}"
    client.register_plugin(OneBlasThread(), name)
    try:
        yield
    finally:
        if client.status == "running":
            with suppress(OSError):  # a worker that has just died, or hangs, must not cost the result
                client.sync(client.unregister_worker_plugin, name, callback_timeout=_STOP_SECONDS)
