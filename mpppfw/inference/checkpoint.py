"""The file that holds a fit's bookmarks. A thread of its own writes it, however long an iteration takes."""

import hashlib
import json
import math
import os
import time
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any
from zipfile import BadZipFile

import numpy as np

from mpppfw import __version__
from mpppfw.arrays import Ints
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.inference.bookmarks import Bookmark, Entry, Place, inside
from mpppfw.inference.packing import pack, unpack
from mpppfw.inference.source import EventTotals

CHECKPOINT_SECONDS = 5.0
_REST = 10  # times as long as a write took, so that a huge checkpoint does not slow the fit
_DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, BadZipFile, zlib.error)


class Checkpoint:
    def __init__(
        self, path: Path, totals: EventTotals, parameters: Mapping[str, Any], start: Ints | None
    ) -> None:
        """`parameters` are the estimator's, as plain values."""
        if not path.parent.is_dir():
            raise InputError(f"The checkpoint's folder {path.parent} does not exist. Create it first.")
        self._path, self._events = path, _digest(totals.subjects.counts.astype("<i8").tobytes())
        bearing = {name: value for name, value in parameters.items() if name not in ("backend", "n_jobs")}
        options = [__version__, bearing, None if start is None else start.tolist()]
        self._options = _digest(json.dumps(options, sort_keys=True).encode())
        self._written: list[Place] = []
        self._failure: Exception | None = None

    @contextmanager
    def kept(self, rng: np.random.Generator) -> Iterator[None]:
        """Bookmarks in this block find their places in the file, and are written to it now and then."""
        generator = type(rng.bit_generator).__name__
        self._root = self._read(generator) or Entry(generator, math.nan, Place(None, rng.bit_generator.state))
        ended = Event()
        writer = Thread(target=self._keep_writing, args=(ended,), name="mpppfw-checkpoint", daemon=True)
        interrupted = False
        try:
            writer.start()
            with inside(Bookmark(self._root, rng)):
                yield
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            ended.set()
            if writer.is_alive():
                writer.join()
            if interrupted or self._path.exists():  # a short fit needs none
                self._write()
            if self._failure:
                _warn(f"The checkpoint {self._path} could not be written: {self._failure}")

    def _read(self, generator: str) -> Entry | None:
        if not self._path.exists():
            return None
        root = None
        try:
            with np.load(self._path, allow_pickle=False) as stored:
                events = str(stored["events"])
                if events == self._events and "options" in stored and stored["options"] == self._options:
                    root = unpack(json.loads(stored["nodes"].tobytes()), stored)
        except _DAMAGE as error:
            raise InputError(
                f"{self._path} is not a readable checkpoint. Delete it, or name another file."
            ) from error
        if events != self._events:
            raise InputError(
                f"The checkpoint {self._path} is of other events. Delete it, or name another file."
            )
        if isinstance(root, Entry) and root.name == generator:
            return root
        _warn(
            f"The checkpoint {self._path} is of other options or of another release of mpppfw, so the fit "
            "starts from the beginning."
        )
        return None

    def _keep_writing(self, ended: Event) -> None:
        took = 0.0
        while not ended.wait(max(CHECKPOINT_SECONDS - took, _REST * took)):
            started = time.monotonic()
            self._write()
            took = time.monotonic() - started

    def _write(self) -> None:
        """A full disk is no reason to give up the fit."""
        if (places := list(_places(self._root))) == self._written:
            return
        unfinished = self._path.with_name(self._path.name + ".part")
        try:
            nodes, arrays = pack(self._root)
            named: dict[str, Any] = {"events": self._events, "options": self._options, **arrays}
            with unfinished.open("wb") as file:
                np.savez(file, nodes=np.frombuffer(json.dumps(nodes).encode(), np.uint8), **named)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(self._path)
            self._written, self._failure = places, None
        except (OSError, MemoryError) as error:
            self._failure = error
        finally:
            with suppress(OSError):
                unfinished.unlink()


def _places(entry: Entry) -> Iterator[Place]:
    yield (place := entry.place)
    for inner in tuple(place.inner):
        yield from _places(inner)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _warn(message: str) -> None:
    warnings.warn(message, MpppfwWarning, stacklevel=1)
