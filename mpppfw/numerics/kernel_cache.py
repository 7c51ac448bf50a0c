"""Numba's cache of compiled kernels, made safe to lose: a full disk or a damaged file costs only time."""

import hashlib
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core import caching, serialize

from mpppfw.errors import MpppfwWarning


def keep_compiled(dispatcher: Any, function: Callable[..., Any]) -> None:
    """What `cache=True` does. With no writable folder, each process compiles for itself."""
    with suppress(RuntimeError, OSError):
        store: Any = caching.FunctionCache(function)  # type: ignore[no-untyped-call]
        store._cache_file = _CheckedFiles(store._cache_file)
        dispatcher._cache = _Forgiving(store)


class _CheckedFiles:
    """Each entry says what it is and has a checksum, since damaged machine code would crash the process.

    Numba writes its index before the entry. If the second write fails, the index names an older entry.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._identity(key), data))  # type: ignore[no-untyped-call]
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        match self._files.load(key):
            case (bytes(checksum), bytes(content)) if checksum == hashlib.sha256(content).digest():
                identity, data = pickle.loads(content)
                return data if identity == self._identity(key) else None
        return None

    def _identity(self, key: Any) -> tuple[Any, ...]:
        return key, self._files._source_stamp, self._files._version


class _Forgiving:
    """Unpickling a damaged file can raise anything."""

    def __init__(self, store: Any) -> None:
        self._store = store

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._store.load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self._store.flush()  # an empty index, so that the kernel can be saved again
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._store.save_overload(signature, compiled)
        except Exception:
            _warn_once(self._store.cache_path)


@cache
def _warn_once(folder: str) -> None:
    warnings.warn(
        f"The compiled kernels cannot be kept in {folder}, so each run compiles them again. Make room "
        "there, or name another folder in the environment variable NUMBA_CACHE_DIR.",
        MpppfwWarning,
        stacklevel=1,
    )
