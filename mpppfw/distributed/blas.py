"""Holds the workers' BLAS to one thread: its own would compete with Dask's, and change the rounding."""

from contextlib import ExitStack

from distributed import Worker, WorkerPlugin

from mpppfw.inference.workers import open_workers


class OneBlasThread(WorkerPlugin):
    """A plugin, since the limit is one for a whole process, and a worker that joins later needs it too."""

    def setup(self, worker: Worker) -> None:
        self._limit = ExitStack()
        self._limit.enter_context(open_workers(1))

    def teardown(self, worker: Worker) -> None:
        self._limit.close()
