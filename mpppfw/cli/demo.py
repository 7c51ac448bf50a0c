"""`mpppfw demo`: a fit whose events are simulated."""

from mpppfw.cli.commands import Outcome
from mpppfw.cli.console import Console
from mpppfw.cli.fit import fit_and_write
from mpppfw.cli.schema import DemoConfig
from mpppfw.cli.simulate import draw


def run(config: DemoConfig, console: Console) -> Outcome:
    return fit_and_write(config, lambda: draw(config.simulation, config.seed, console), console)
