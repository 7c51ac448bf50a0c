"""Splits a command's arguments into Hydra's flags, a config file, paths and overrides."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NoReturn

from mpppfw.cli.commands import Command
from mpppfw.cli.quoting import is_path, protect, quote
from mpppfw.errors import InputError

_OVERRIDE = re.compile(r"[+~]{0,2}[A-Za-z_][\w./@-]*=.*|~[A-Za-z_][\w.]*", re.DOTALL)
_YAML = (".yaml", ".yml")
_INFO = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]


@dataclass(frozen=True)
class Arguments:
    flags: argparse.Namespace
    config_file: Path | None
    config_folders: tuple[Path, ...]  # added to Hydra's search path
    paths: dict[str, list[str]]  # by config key; more than one is a sweep
    assignments: tuple[str, ...]  # as typed

    def overrides(self, *, sweeping: bool) -> list[str]:
        """In Hydra's grammar."""
        paths = [f"{key}={','.join(map(quote, values))}" for key, values in self.paths.items()]
        return paths + [protect(assignment, sweeping=sweeping) for assignment in self.assignments]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Options are written key=value; see {self.prog} --help.")


def flag_parser(command: Command) -> argparse.ArgumentParser:
    """Hydra's flags, under Hydra's names."""
    parser = _Parser(f"mpppfw {command.name}", usage=argparse.SUPPRESS, add_help=False, allow_abbrev=False)
    add = parser.add_argument_group("Flags").add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("-m", "--multirun", action="store_true", help="sweep over comma-separated values")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="show the config and stop")
    add("-p", "--package", metavar="KEY", help="with --cfg: show this part only")
    add("--resolve", action="store_true", help="with --cfg: resolve interpolations")
    add("-cd", "--config-dir", "-cp", "--config-path", metavar="DIR", help="a folder of your own configs")
    add("-cn", "--config-name", metavar="NAME", help="the config in that folder to start from")
    add("-i", "--info", nargs="?", const="all", choices=_INFO, metavar="TOPIC", help="Hydra's diagnostics")
    add("-h", "--help", action="store_true", help="show this page")
    return parser


def parse(command: Command, argv: Sequence[str]) -> Arguments:
    flags = flag_parser(command).parse_intermixed_args(argv)
    assignments, files, paths = [], [], []
    for word in flags.words:
        if _is_override(word, command):
            assignments.append(word)
        elif word.lower().endswith(_YAML):
            files.append(Path(word).expanduser())
        else:
            paths.append(word)
    folders = [] if flags.config_dir is None else [Path(flags.config_dir).expanduser()]
    if folders and not folders[0].is_dir():
        raise InputError(f"The config folder {folders[0]} does not exist.")
    if flags.config_name is not None:
        name = flags.config_name if flags.config_name.endswith(_YAML) else f"{flags.config_name}.yaml"
        files.append(Path(*folders, name))
    if len(files) > 1:
        raise InputError(f"Give one config file, not {' and '.join(map(str, files))}.")
    folders += [file.parent for file in files]
    return Arguments(
        flags=flags,
        config_file=files[0] if files else None,
        config_folders=tuple(folder.absolute() for folder in folders),
        paths=_by_key(command, paths, sweeping=flags.multirun),
        assignments=tuple(assignments),
    )


def _is_override(word: str, command: Command) -> bool:
    """Not year=2024/events.csv, if that exists; but seed=1, even if that does."""
    root = re.split(r"[./=]", word)[0]
    known = root in ("hydra", *(field.name for field in fields(command.schema)))
    return _OVERRIDE.fullmatch(word) is not None and (known or not is_path(word))


def _by_key(command: Command, paths: list[str], *, sweeping: bool) -> dict[str, list[str]]:
    by_key = {key: [path] for key, path in zip(command.paths, paths, strict=False)}
    if surplus := paths[len(command.paths) :]:
        if not (sweeping and command.paths):
            advice = " To run on several files in turn, add -m." if by_key and is_path(surplus[0]) else ""
            raise InputError(
                f"{surplus[0]!r} is not of the form key=value. Usage: {command.usage}. "
                f"Put quotes around an argument that holds spaces.{advice}"
            )
        by_key[command.paths[-1]] += surplus
    return by_key
