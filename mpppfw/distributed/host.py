"""The program that hosts a local cluster. It prints the address, and ends with its standard input.

Dask starts a worker by importing the main module again. Here that is this file, never the user's script.
"""

import logging
import os
import sys
from tempfile import TemporaryDirectory

import dask
from distributed import LocalCluster

LOOPBACK = "127.0.0.1"
_CONFIG = {
    "distributed.scheduler.work-stealing": False,  # a shard stays where it is
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 10,  # logged tasks would keep their arrays alive
    "logging.distributed": "critical",
}


def serve(workers: int) -> None:
    # The driver reads only the address. What a plugin prints must not fill that pipe.
    driver = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with (
        TemporaryDirectory(prefix="mpppfw-dask-") as scratch,
        dask.config.set(_CONFIG),
        LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",  # the scheduler opens a port for HTTP even with no routes
            scheduler_kwargs={"dashboard": False, "local_directory": scratch},
            local_directory=scratch,
            memory_limit=0,  # every pass visits every shard, so spilling or pausing would only stall
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        print(cluster.scheduler_address, file=driver, flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    serve(int(sys.argv[1]))
