"""Pins what every later release must keep: names, signatures, config keys and output columns.

After a deliberate change, run this file with --update-surface. A line may be added, but none may go.
"""

import inspect
import json
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import mpppfw
from mpppfw.cli.commands import COMMANDS
from mpppfw.cli.console import spell
from mpppfw.cli.groups import choices
from mpppfw.cli.main import main
from mpppfw.plugin import hooks
from mpppfw.plugin.options import options_of

PINNED = Path(__file__).with_name("public_surface.txt")
MODULES = ["mpppfw", "mpppfw.plugin", "mpppfw.plugin.checks", "mpppfw.plots"]
RUNS = {
    "simulate": "simulate simulation.subjects=0.1",
    "fit": "fit simulate/events.csv data.subjects=simulate/subjects.csv data.name=subject data.truth=cluster "
    "basis.knots=2 model.n_clusters=2 holdout=0.2 report=false",
    "predict": "predict fit simulate/events.csv data.subjects=simulate/subjects.csv",
    "sweep": "fit fit/config.yaml -m seed=0,1",
}


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] in ("mpppfw", "mpppfw_plugins")


def signature(function):
    """Without the annotations, whose spelling depends on the versions of Python and NumPy."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))


def members(cls):
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    names |= {field.name for field in fields(cls)} if is_dataclass(cls) else set()
    for name in sorted(names):
        member = getattr(cls, name, None)
        if inspect.isfunction(member) and (
            name[0] != "_" or (member is cls.__init__ and not is_dataclass(cls))
        ):
            if is_ours(member):
                yield (
                    name + signature(member) + " abstract" * (name in getattr(cls, "__abstractmethods__", ()))
                )
        elif name[0] != "_":
            yield name


def python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full + (signature(thing) if inspect.isfunction(thing) else "")
            if inspect.isclass(thing) and is_ours(thing):
                yield from (f"{full}.{member}" for member in members(thing))
    yield from (
        f"hook {name}{signature(hook)}" for name, hook in vars(hooks).items() if name.startswith("mpppfw_")
    )


def keys(schema, prefix=""):
    for option in options_of(schema):
        if is_dataclass(option.type):
            yield from keys(option.type, f"{option.name}.")
        else:
            yield f"{prefix}{option.name}={spell(option.default)}".removesuffix("=???")


def config_keys():
    for command in COMMANDS.values():
        yield command.usage
        yield from (f"mpppfw {command.name} {key}" for key in keys(command.schema))
    for group, classes in choices().items():
        for name, cls in classes.items():
            if is_ours(cls):
                yield " ".join([f"{group}={name}", *keys(cls, f"{group}.")])


def outputs():
    for folder, line in RUNS.items():
        assert main([*line.split(), f"out={folder}"]) == 0
        for path in Path(folder).glob("*.*"):
            if path.suffix == ".csv":
                yield f"{path.as_posix()}: {' '.join(pd.read_csv(path))}"
            elif path.suffix == ".json":
                yield from (f"{path.as_posix()}: {key}" for key in json.loads(path.read_bytes()))
            elif path.suffix == ".npz":
                with np.load(path) as archive:
                    yield from (f"{path.as_posix()}: {key}" for key in archive)
            else:
                yield path.as_posix()
    model = mpppfw.load("fit/model.npz")
    fitted = [name for name in vars(model) if name.endswith("_") and name[0] != "_"]
    yield from (f"mpppfw.PointProcessMixture.{name}" for name in fitted)


def test_the_public_surface_is_as_pinned(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    surface = {*python_names(), *config_keys(), *outputs()}
    if request.config.getoption("--update-surface"):
        PINNED.write_text("".join(f"{line}\n" for line in sorted(surface)), encoding="utf-8")
    pinned = set(PINNED.read_text(encoding="utf-8").splitlines())
    changes = [f"- {line}" for line in sorted(pinned - surface)] + [
        f"+ {line}" for line in sorted(surface - pinned)
    ]
    assert not changes, "\n".join(["If this is meant, run pytest with --update-surface:", *changes])
