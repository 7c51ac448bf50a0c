"""How kernels are compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar, cast

from numba import njit
from numba.core import event

from mpppfw.numerics.kernel_cache import keep_compiled
from mpppfw.numerics.pipeline import FOR_KERNELS, FOR_SUBROUTINES

F = TypeVar("F", bound=Callable[..., Any])

Pointer: TypeAlias = Any  # a raw address inside a kernel: indexed like an array, with no checks
Count: TypeAlias = tuple[int, ...]  # only its length matters, which Numba knows when it compiles

# Kernels allocate nothing, so they need no reference counting, and they compile faster without it.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache beside the source or in the user's cache folder."""
    dispatcher = njit(nogil=True, pipeline_class=FOR_KERNELS, **_OPTIONS)(function)
    keep_compiled(dispatcher, function)
    return cast(F, dispatcher)


def subroutine(function: F) -> F:
    """Compile a function that only kernels call. It is cached as part of them."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": FOR_SUBROUTINES}
    return cast(F, njit(**options)(function))


@subroutine
def copy(source: Pointer, target: Pointer, length: int) -> None:
    for j in range(length):
        target[j] = source[j]


def count(length: int) -> Count:
    """A number that is a constant to the compiler."""
    return (0,) * length


@contextmanager
def on_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled. Loading from the cache does not count."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, event: Any) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
