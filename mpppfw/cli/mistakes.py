"""Restates Hydra's and OmegaConf's errors as one message with a remedy."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    MissingMandatoryValue,
    OmegaConfBaseException,
)

from mpppfw.cli.groups import GROUPS
from mpppfw.errors import InputError

_LAUNCHER_EXTRA = (
    "needs the package hydra-submitit-launcher. In mpppfw's source folder, run: pip install '.[launchers]'"
)


@contextmanager
def config_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(explain(error)) from error


def unknown(what: str, word: str, valid: Iterable[str]) -> str:
    names = list(valid)
    near = get_close_matches(word, names, n=1)
    guess = f" Did you mean {near[0]}?" if near else ""
    return f"There is no {what} {word!r}.{guess} Choose from: {', '.join(names)}."


def explain(error: BaseException) -> str:
    cause = error if isinstance(error, OmegaConfBaseException) else error.__cause__ or error.__context__
    if isinstance(cause, OmegaConfBaseException):
        return _explain_value(cause)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if name.startswith("submitit_") and "submitit_local" not in error.options:
            return f"{group}={name} {_LAUNCHER_EXTRA}"
        return unknown(f"{group} named", name, error.options)
    if isinstance(error, OverrideParseException):
        return (
            f"{error.override} cannot be read: {error.message.splitlines()[0]}. "
            "Write key=value or key=[a,b], with quotes around the whole argument."
        )
    if found := re.match(r"Ambiguous value for argument '(.*)'", str(error)):
        return f"{found[1]} gives several values. To sweep over them add -m; for a list write key=[a,b]."
    if found := re.match(r"Could not override '(experiment|ablation)'", str(error)):
        return f"A preset is added with a plus sign: +{found[1]}=NAME."
    return re.split(r"\s*(?:Config s|S)earch path:", str(error))[0].strip()


def _explain_value(error: OmegaConfBaseException) -> str:
    key, parent = str(error.full_key), error.parent_node
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and isinstance(parent, DictConfig):
        section = key.rpartition(".")[0]
        valid = [f"{section}.{name!s}".lstrip(".") for name in parent if name != "hydra"]
        if section not in GROUPS:
            return unknown("key", key, valid)
        valid.remove(f"{section}.name")
        plugin = f"{section}={parent.name}"
        return (
            unknown(f"{plugin} option", key, valid) if valid else f"{plugin} takes no options, so not {key}."
        )
    if isinstance(error, MissingMandatoryValue):
        return f"{key} has no default. Give {key}=VALUE."
    reason = str(error).splitlines()[0]
    return f"{key}: {reason}" if error.full_key else reason
