"""Turns the installed plugins, and the engine's own choices into typed Hydra config groups."""

import warnings
from dataclasses import field, make_dataclass
from functools import partial
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING
from omegaconf.errors import OmegaConfBaseException

from mpppfw.errors import MpppfwWarning
from mpppfw.inference.options import ENGINE_GROUPS
from mpppfw.plugin.options import Option, options_of, plain
from mpppfw.plugin.registry import KINDS, installed

GROUPS = (*KINDS, *ENGINE_GROUPS)

# OmegaConf cannot express richer annotations. Those become Any, and the registry checks their values.
_TYPED = [kind for scalar in (int, float, bool, str) for kind in (scalar, scalar | None)]


def choices() -> dict[str, dict[str, type]]:
    """Each group's dataclasses, by name."""
    plugins = {kind: {entry.name: entry.cls for entry in installed().entries(kind)} for kind in KINDS}
    return plugins | ENGINE_GROUPS


def store_groups() -> None:
    for group, classes in choices().items():
        for name, cls in classes.items():
            # A copy of the fields: the plugin itself is frozen, which would make its config read-only.
            fields = [("name", str, field(default=name)), *map(_field, options_of(cls))]
            schema = make_dataclass(cls.__name__, fields)
            try:
                ConfigStore.instance().store(name, schema, group, provider="mpppfw")
            except OmegaConfBaseException as error:
                warnings.warn(
                    f"{group}={name} of {cls.__module__} is left out, because the default of {error.key!s} "
                    f"does not suit a config: {str(error).splitlines()[0]}",
                    MpppfwWarning,
                    stacklevel=2,
                )


def _field(option: Option) -> tuple[str, Any, Any]:
    default = MISSING if option.required else option.default
    return (
        option.name,
        option.type if option.type in _TYPED else Any,
        field(default_factory=partial(plain, default)),
    )
