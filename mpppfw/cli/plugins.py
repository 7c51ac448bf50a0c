"""`mpppfw plugins`."""

from mpppfw.cli.commands import Outcome
from mpppfw.cli.console import Console, columns, spell
from mpppfw.cli.mistakes import unknown
from mpppfw.cli.schema import PluginsConfig
from mpppfw.errors import InputError
from mpppfw.plugin.options import Option
from mpppfw.plugin.registry import KINDS, installed


def run(config: PluginsConfig, console: Console) -> Outcome:
    if config.kind is not None and config.kind not in KINDS:
        raise InputError(unknown("kind of plugin", config.kind, KINDS))
    rows = [["KIND", "NAME", "PACKAGE", "OPTIONS", ""]]
    for kind in KINDS if config.kind is None else [config.kind]:
        for entry in installed().entries(kind):
            rows.append([kind, entry.name, entry.package, "", entry.summary])
            rows += [["", "", "", _with_default(kind, o), o.help or o.expects] for o in entry.options]
    console.say(columns(rows))
    return {}


def _with_default(kind: str, option: Option) -> str:
    return f"{kind}.{option.name}={'(required)' if option.required else spell(option.default)}"
