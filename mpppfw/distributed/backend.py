"""Opens the events on the chosen backend."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpppfw.data.events import Events
from mpppfw.distributed.connection import connect
from mpppfw.distributed.scanned import ScannedEvents, source_of
from mpppfw.distributed.source import ship
from mpppfw.inference.options import Dask, Local
from mpppfw.inference.source import LocalSource, Source


@contextmanager
def open_source(events: Events | ScannedEvents, backend: Local | Dask, threads: int) -> Iterator[Source]:
    """Scanned events are on a cluster already, and are fitted there."""
    if isinstance(events, ScannedEvents):
        yield source_of(events, backend.address if isinstance(backend, Dask) else None)
    elif isinstance(backend, Dask):
        with connect(backend, threads) as cluster:
            yield ship(events, cluster)
    else:
        yield LocalSource(events, threads)
