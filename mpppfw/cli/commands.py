"""The commands."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from mpppfw.cli import schema
from mpppfw.cli.console import Console

Outcome = Mapping[str, object]  # a run's figures, as columns of sweep.csv


@dataclass(frozen=True)
class Command:
    name: str  # also that of its module, which is imported only to run it
    summary: str
    schema: type
    config_name: str  # its file in conf/
    paths: tuple[str, ...] = ()  # the keys that its positional arguments set

    @property
    def usage(self) -> str:
        return " ".join(["mpppfw", self.name, *map(str.upper, self.paths), "[key=value ...]"])

    @property
    def writes_files(self) -> bool:
        return issubclass(self.schema, schema.OutputConfig)

    def run(self, config: Any, console: Console) -> Outcome:
        outcome: Outcome = import_module(f"mpppfw.cli.{self.name}").run(config, console)
        return outcome


COMMANDS = {
    command.name: command
    for command in [
        Command("demo", "Simulate, fit, compare with the truth, write the report", schema.DemoConfig, "demo"),
        Command("fit", "Cluster the subjects of a table of events", schema.FitConfig, "config", ("events",)),
        Command("predict", "Assign new subjects", schema.PredictConfig, "predict", ("model", "events")),
        Command("simulate", "Write events.csv and subjects.csv", schema.SimulateConfig, "simulate"),
        Command("compare", "Compare the variants of a sweep", schema.CompareConfig, "compare", ("folder",)),
        Command("plugins", "List every plugin with its options", schema.PluginsConfig, "plugins"),
    ]
}
