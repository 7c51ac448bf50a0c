"""Cluster subjects by their events."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mpppfw.errors import InputError, MpppfwWarning

if TYPE_CHECKING:
    from mpppfw.data.events import Events
    from mpppfw.data.read import read_events
    from mpppfw.distributed.scan import scan_events
    from mpppfw.estimator import PointProcessMixture, load

__version__ = "0.2.0"

__all__ = [
    "Events",
    "InputError",
    "MpppfwWarning",
    "PointProcessMixture",
    "load",
    "read_events",
    "scan_events",
]

# Imported on first use, so that the command line starts without pandas or Numba.
_HOMES = {
    "Events": "mpppfw.data.events",
    "read_events": "mpppfw.data.read",
    "PointProcessMixture": "mpppfw.estimator",
    "load": "mpppfw.estimator",
    "scan_events": "mpppfw.distributed.scan",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mpppfw' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
