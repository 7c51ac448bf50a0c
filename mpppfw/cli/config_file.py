"""The user's config file on the way in, and the run's config.yaml on the way out."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mpppfw.cli.commands import Command
from mpppfw.cli.groups import GROUPS
from mpppfw.cli.quoting import PATH_KEYS, escape, is_path
from mpppfw.cli.schema import OutputConfig
from mpppfw.errors import InputError

_NOT_REPEATED = ("out", "overwrite", "resume")  # so that a repeat cannot harm the original
_ALWAYS_SAVED = {"seed", "n_jobs", "report", "outlines", "holdout", "model", *GROUPS} - {"members"}


def primary_config(command: Command, file: Path | None, assignments: Collection[str]) -> dict[str, Any]:
    """The config that Hydra starts from: the command's defaults, then the user's file.

    The file needs no defaults list: `basis: gp`, or `basis: {name: gp, ...}`, selects a group's option.
    """
    content = {} if file is None else _read(file)
    if content.keys() >= _ALWAYS_SAVED:
        content.setdefault("members", "identical")  # a config.yaml of 0.1.0, whose only model that was
    listed = content.pop("defaults", [])
    own = [entry for entry in listed if entry not in (command.name, command.config_name, "_self_")]
    selections = [entry for entry in own if _is_override(entry)]
    typed = dict(assignment.partition("=")[::2] for assignment in assignments)
    for group in GROUPS:
        section = content.pop(group, {})
        options = dict(section) if isinstance(section, dict) else {"name": section}
        if name := options.pop("name", None):
            selections.append({f"override {group}": name})
        # The options of the file's plugin mean nothing to another, chosen on the command line.
        if options and (name is None or typed.get(group, name) == name):
            content[group] = options
    included = [entry for entry in own if entry not in selections]
    return {"defaults": [command.config_name, *included, "_self_", *selections], **content}


def repeatable(config: OutputConfig) -> dict[str, Any]:
    """The keys that repeat a run from any folder."""
    values = {key: value for key, value in asdict(config).items() if key not in _NOT_REPEATED}
    absolute: dict[str, Any] = _map_text(values, _absolute)
    return absolute


def to_yaml(config: OutputConfig) -> str:
    return OmegaConf.to_yaml(_map_text(repeatable(config), lambda _, text: escape(text)))


def input_paths(values: dict[str, Any]) -> list[Path]:
    """The files and folders that some keys name."""
    found: list[str] = []
    _map_text(values, lambda key, text: found.append(text) if _is_input(key, text) else None)
    return [Path(text) for text in found]


def _read(file: Path) -> dict[str, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(file))
    except (OSError, UnicodeError, yaml.YAMLError, OmegaConfBaseException) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The config file {file} cannot be read: {reason}") from error
    if not isinstance(content, dict) or not isinstance(content.get("defaults", []), list):
        raise InputError(
            f"The config file {file} must hold lines of the form key: value, with defaults a list."
        )
    return {str(key): value for key, value in content.items()}


def _is_override(entry: object) -> bool:
    """Hydra wants these at the end of a defaults list."""
    return isinstance(entry, dict) and any("override " in str(key) for key in entry)


def _is_input(key: str, text: str) -> bool:
    return key in PATH_KEYS and is_path(text)


def _absolute(key: str, text: str) -> str:
    return str(Path(text).expanduser().absolute()) if _is_input(key, text) else text


def _map_text(value: Any, change: Callable[[str, str], object], key: str = "") -> Any:
    """A copy in which `change(dotted key, text)` replaces every text."""
    if isinstance(value, Mapping):
        return {name: _map_text(item, change, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_text(item, change, key) for item in value]
    return change(key, value) if isinstance(value, str) else value
