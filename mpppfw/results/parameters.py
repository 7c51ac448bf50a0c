"""The estimator's parameters as JSON's values, for the model file and the summary."""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from numbers import Integral
from typing import Any

from mpppfw.errors import InputError
from mpppfw.inference.options import ENGINE_GROUPS
from mpppfw.plugin.options import plain
from mpppfw.plugin.registry import KINDS, describe, installed

_PARTS = (*KINDS, *ENGINE_GROUPS)
_UNREGISTERED = "unregistered "


def recorded(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Of parameters that a fit has accepted. A generator and a scheduler's address mean nothing elsewhere."""
    record = {
        name: described(name, value) if name in _PARTS else plain(value) for name, value in parameters.items()
    }
    if not isinstance(parameters["random_state"], Integral):
        record["random_state"] = None
    if isinstance(record["backend"], dict):
        record["backend"].pop("address", None)
    return dict(json.loads(json.dumps(record, default=float)))


def described(kind: str, part: object) -> Any:
    """A name, or a name and options. An unregistered instance gets a name that no plugin can have."""
    if isinstance(part, str | Mapping):
        return plain(part)
    spec = installed().describe(kind, part) if kind in KINDS else describe(ENGINE_GROUPS[kind], part)
    return spec or f"{_UNREGISTERED}{type(part).__name__}"


def is_unregistered(record: object) -> bool:
    return isinstance(record, str) and record.startswith(_UNREGISTERED)


def with_option(kind: str, part: Any, option: str, value: object) -> Any:
    """A copy of a part, given as a name, a mapping or an instance, with one option changed."""
    if kind in _PARTS and isinstance(part, str | Mapping):
        return {**({"name": part} if isinstance(part, str) else part), option: value}
    if is_dataclass(part) and not isinstance(part, type) and hasattr(part, option):
        return replace(part, **{option: value})
    raise InputError(f"{kind} is {part!r}, which has no option {option!r}.")
