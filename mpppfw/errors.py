"""The one error and the one warning that mpppfw raises on purpose."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Data, a file or an option that cannot be used. The message names it and the remedy."""


class MpppfwWarning(UserWarning):
    """The result stands, but the user should know something about it."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}, which is not installed. "
            f"In mpppfw's source folder, run: pip install '.[{extra}]'"
        ) from error
