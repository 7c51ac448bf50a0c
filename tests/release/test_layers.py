"""Imports run one way, the engine imports no plugin, and only the command line knows Hydra."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "mpppfw"
LAYERS = [
    {"errors", "arrays"},
    {"data", "numerics"},
    {"plugin", "simulation"},
    {"inference"},
    {"results"},
    {"estimator"},
    {"report"},
    {"plots"},
    {"cli"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def imports_of(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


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
