"""Opens the events on the chosen backend."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpppfw.data.events import Events
from mpppfw.inference.options import Dask, Local
from mpppfw.inference.source import LocalSource, Source


@contextmanager
def open_source(events: Events, backend: Local | Dask, threads: int) -> Iterator[Source]:
    yield LocalSource(events)
