"""From a composed config to the command's dataclass."""

from dataclasses import fields, is_dataclass
from typing import Any

from omegaconf import DictConfig, OmegaConf

from mpppfw.cli.mistakes import config_errors, unknown
from mpppfw.cli.quoting import decode_keys
from mpppfw.errors import InputError


def to_typed(schema: type, config: DictConfig) -> Any:
    """Groups stay dicts, {"name": ..., **options}, which is how the estimator takes them.

    A top-level key added with + is the user's own: a label, or a value to interpolate.
    """
    with config_errors():
        decode_keys(config)
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return schema(
        **{f.name: _section(f.name, f.type, values[f.name]) for f in fields(schema) if f.name in values}
    )


def _section(name: str, schema: Any, values: Any) -> Any:
    if not (isinstance(schema, type) and is_dataclass(schema)):
        return values
    valid = [f"{name}.{field.name}" for field in fields(schema)]
    for key in values:
        if f"{name}.{key}" not in valid:
            raise InputError(unknown("key", f"{name}.{key}", valid))
    return schema(**values)
