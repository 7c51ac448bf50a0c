"""Runs one command as a Hydra application.

It drives the object behind `hydra.main`, because the decorator reads sys.argv and reports errors itself.
That object is not a documented API, hence the pin to Hydra 1.3.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode
from omegaconf import DictConfig

from mpppfw.cli import sweep
from mpppfw.cli.arguments import Arguments
from mpppfw.cli.commands import Command
from mpppfw.cli.config_file import primary_config
from mpppfw.cli.console import Console
from mpppfw.cli.groups import store_groups
from mpppfw.cli.help import command_help
from mpppfw.cli.mistakes import config_errors, explain
from mpppfw.cli.quoting import decode_keys, quote
from mpppfw.cli.typed_config import to_typed
from mpppfw.errors import InputError

_PRIMARY = "your_config"  # as Hydra's messages call it


class _Hydra(Hydra):
    """--cfg shows keys as they were typed."""

    def compose_config(self, *args: Any, **kwargs: Any) -> DictConfig:
        decode_keys(config := super().compose_config(*args, **kwargs))
        return config


def run(command: Command, arguments: Arguments, console: Console) -> int:
    """The exit status."""
    flags = arguments.flags
    with config_errors(), _application(command, arguments) as hydra:
        overrides = arguments.overrides(sweeping=flags.multirun)
        if flags.cfg:
            try:
                hydra.show_cfg(_PRIMARY, overrides, flags.cfg, flags.package, flags.resolve)
            except SystemExit:  # Hydra has said that --package names no key
                return 2
            return 0
        if flags.info:
            hydra.show_info(flags.info, _PRIMARY, overrides)
            return 0
        config = _compose(hydra, overrides)
        if flags.help:
            console.say(command_help(command, config, hydra.config_loader.get_group_options))
            return 0
        if flags.multirun or config.hydra.mode == RunMode.MULTIRUN:
            return _run_sweep(hydra, command, config, arguments.overrides(sweeping=True), console)
        failure = hydra.run(_PRIMARY, partial(_run_once, command, console), overrides).return_value
    if failure is not None:
        raise failure
    return 0


@contextmanager
def _application(command: Command, arguments: Arguments) -> Iterator[Hydra]:
    version.setbase("1.3")
    store_groups()
    primary = primary_config(command, arguments.config_file, arguments.assignments)
    if command.writes_files:
        stamp = f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
        primary.setdefault("out", f"outputs/{command.name}-{stamp}")
    ConfigStore.instance().store(f"{command.name}_schema", command.schema, provider="mpppfw")
    ConfigStore.instance().store(_PRIMARY, primary, provider="mpppfw")
    search_path = create_config_search_path("pkg://mpppfw_conf")
    for folder in arguments.config_folders:
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
    try:
        yield _Hydra.create_main_hydra2(command.name, search_path)
    finally:
        GlobalHydra.instance().clear()


def _compose(hydra: Hydra, overrides: list[str]) -> DictConfig:
    """The config but for what is swept over."""
    try:
        return hydra.compose_config(_PRIMARY, overrides, RunMode.MULTIRUN, validate_sweep_overrides=False)
    except (ValueError, TypeError) as error:  # how Hydra reports a malformed file or defaults list
        raise InputError(explain(error)) from error


def _run_once(command: Command, console: Console, config: DictConfig) -> Exception | None:
    """The error is returned, since Hydra prints a line of its own for one that is raised."""
    try:
        command.run(to_typed(command.schema, config), console)
    except Exception as error:
        return error
    return None


def _run_sweep(
    hydra: Hydra, command: Command, config: DictConfig, overrides: list[str], console: Console
) -> int:
    if not command.writes_files:
        raise InputError(f"mpppfw {command.name} has nothing to sweep over. Leave out -m.")
    with sweep.collecting(config, console) as results:
        pinned = ["hydra.mode=MULTIRUN", f"hydra.sweep.dir={quote(str(results.folder))}"]
        pinned += sweep.like_earlier_jobs(config, results.folder, overrides)
        hydra.multirun(_PRIMARY, partial(sweep.run_job, command), overrides + pinned)
    return results.exit_status()
