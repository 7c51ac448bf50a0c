"""Imports run one way, the engine imports no plugin, and only the command line knows Hydra."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from mpppfw.plugin.registry import KINDS, installed

PACKAGE = Path(__file__).parents[2] / "mpppfw"
LAYERS = [
    {"errors", "arrays"},
    {"data", "numerics"},
    {"plugin", "simulation"},
    {"model"},
    {"inference"},
    {"search", "distributed"},
    {"results"},
    {"analysis"},
    {"estimator"},
    {"report"},
    {"plots"},
    {"cli"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def imports_of(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        yield from imports_in(path)


def test_every_part_has_a_layer():
    parts = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert parts - {"__init__"} == set(HEIGHT)


@pytest.mark.parametrize("part", sorted(HEIGHT))
def test_a_part_imports_only_what_lies_below_it(part):
    imported = list(imports_of(part))
    used = {name[1] for name in imported if name[0] == "mpppfw" and name[1:] and name[1] in HEIGHT}
    assert {other for other in used - {part} if HEIGHT[other] >= HEIGHT[part]} == set()
    forbidden = {"mpppfw_plugins"} | (set() if part == "cli" else {"hydra", "omegaconf"})
    assert {name[0] for name in imported} & forbidden == set()


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
    graph = {
        name: {".".join(used[:end]) for used in imports_in(path) for end in (-1, None)} & set(paths)
        for name, path in paths.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)  # a circle raises


def test_the_engine_names_no_plugin():
    names = {entry.name for kind in KINDS for entry in installed().entries(kind)}
    for part in ("model", "inference", "search", "distributed", "results"):
        for path in PACKAGE.glob(f"{part}/**/*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            assert not {node.value for node in nodes if isinstance(node, ast.Constant)} & names, path
