"""The pages of `--help`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any

from omegaconf import DictConfig, OmegaConf

from mpppfw.cli.arguments import flag_parser
from mpppfw.cli.commands import COMMANDS, Command
from mpppfw.cli.console import columns, spell
from mpppfw.cli.groups import GROUPS, choices
from mpppfw.plugin.options import options_of


def overview() -> str:
    commands = [[command.usage, command.summary] for command in COMMANDS.values()]
    groups = [[f"{group}:", ", ".join(names)] for group, names in choices().items()]
    return _page(
        "mpppfw clusters subjects by their events.",
        f"Commands:\n{columns(commands)}",
        f"Parts to choose, as in basis=gp:\n{columns(groups)}",
        "mpppfw COMMAND --help lists a command's keys, and mpppfw --version the version.",
    )


def command_help(command: Command, config: DictConfig, options: Callable[[str], list[str]]) -> str:
    """`options` lists what Hydra finds for a config group, the user's own files included."""
    values: Any = OmegaConf.to_container(config)
    groups = [*GROUPS, "+experiment", "+ablation", "hydra/launcher"] if "basis" in values else []
    lines = [[f"{group}:", ", ".join(options(group.lstrip("+")))] for group in groups]
    return _page(
        f"Usage: {command.usage}\n{command.summary}. A FILE.yaml among the arguments sets keys too.",
        f"Groups, as in basis=gp or +experiment=paper:\n{columns(lines)}" if lines else "",
        f"Keys:\n{columns(list(_keys(command.schema, values)))}",
        flag_parser(command).format_help().rstrip(),
    )


def _keys(schema: type, values: dict[str, Any], prefix: str = "") -> Iterator[Sequence[str]]:
    for option in options_of(schema):
        value: Any = values.get(option.name)
        if not prefix and option.name in GROUPS:
            yield [f"{option.name}={value['name']}", ""]
            if chosen := choices()[option.name].get(value["name"]):
                yield from _keys(chosen, value, f"{option.name}.")
        elif is_dataclass(option.type) and isinstance(option.type, type):
            yield from _keys(option.type, value, f"{option.name}.")
        else:
            yield [f"{prefix}{option.name}={'FOLDER' if option.name == 'out' else spell(value)}", option.help]


def _page(*sections: str) -> str:
    return "\n\n".join(filter(None, sections))
