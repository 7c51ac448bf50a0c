import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from types import SimpleNamespace
from typing import Literal

import mpppfw_plugins as builtin
import numpy as np
import pytest

from mpppfw import InputError, MpppfwWarning
from mpppfw.plugin import Basis, Prior, hookimpl
from mpppfw.plugin.options import options_of
from mpppfw.plugin.registry import KINDS, Registry, build, installed

BUILTIN = ("mpppfw", builtin)
REGISTRY = Registry([BUILTIN])


@dataclass(frozen=True)
class Ridge(Prior):
    """Shrinks towards zero."""

    weight: float = 1.0  # of the penalty

    def precision(self, space, basis):
        return self.weight * np.eye(np.prod([len(at) for at in basis.centres(space)]))


@dataclass(frozen=True)
class Typed:
    count: int = 1
    size: float = 1.0
    flag: bool = False
    knots: int | Sequence[int] | Literal["auto"] | None = None
    pair: tuple[float, float] = (0.0, 1.0)
    text: str = ""


def package(hook, result):
    return SimpleNamespace(**{hook: hookimpl(lambda: result)})


def test_the_builtins_arrive_through_the_entry_point():
    names = {kind: [e.name for e in installed().entries(kind) if e.package == "mpppfw"] for kind in KINDS}
    assert names == {
        "basis": ["bspline", "gp"],
        "prior": ["pspline", "gp"],
        "mark": ["categorical", "none", "binned", "continuous"],
        "optimizer": ["newton", "lbfgsb", "cvxpy"],
    }


def test_an_entry_point_of_the_backports_class_loads_too():
    point = SimpleNamespace(group="mpppfw", load=lambda: builtin)
    assert Registry([("mpppfw", point)]).entries("basis") == REGISTRY.entries("basis")


def test_an_entry_tells_its_package_options_and_help():
    registry = Registry([BUILTIN, ("theirs", package("mpppfw_priors", {"ridge": Ridge}))])
    entry = registry.entries("prior")[-1]
    assert (entry.name, entry.package, entry.summary) == ("ridge", "theirs", "Shrinks towards zero.")
    assert [(o.name, o.expects, o.default, o.help) for o in entry.options] == [
        ("weight", "a number", 1.0, "of the penalty")
    ]
    assert registry.create("prior", {"name": "ridge", "weight": 2}) == Ridge(2.0)


@pytest.mark.parametrize("kind", KINDS)
def test_every_builtin_survives_json(kind):
    for entry in REGISTRY.entries(kind):
        plugin = REGISTRY.create(kind, entry.name)
        assert REGISTRY.create(kind, json.loads(json.dumps(REGISTRY.describe(kind, plugin)))) == plugin


def test_an_unregistered_instance_is_used_as_it_is():
    ridge = Ridge()
    assert REGISTRY.create("prior", ridge) is ridge
    assert REGISTRY.describe("prior", ridge) is None


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("bsplines", "Did you mean bspline. Choose from: bspline, gp"),
        ({"name": "bspline", "knot": 3}, "Did you mean knots. Its options are: knots, degree"),
        ({"knots": 3}, r"give a name \(bspline, gp\)"),
        (builtin.BSpline, r"give an instance: BSpline\(\)"),
        (Ridge(), "give a name"),
        (builtin.BSpline(knots=2.5), "basis.knots is 2.5; give a whole number"),
    ],
)
def test_a_bad_spec_lists_what_is_valid(spec, message):
    with pytest.raises(InputError, match=message):
        REGISTRY.create("basis", spec)


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("count", np.int32(3), 3),
        ("count", 3.0, 3),
        ("size", 2, 2.0),
        ("flag", np.True_, True),
        ("knots", [1, np.int64(2)], (1, 2)),
        ("knots", np.array([1, 2]), (1, 2)),
        ("knots", "auto", "auto"),
        ("pair", [0, 2], (0.0, 2.0)),
    ],
)
def test_values_become_the_annotated_type(key, given, expected):
    assert repr(getattr(build("it", {"a": Typed}, {"name": "a", key: given}), key)) == repr(expected)


@pytest.mark.parametrize(
    ("key", "given"),
    [
        ("count", True),
        ("count", 2.5),
        ("count", np.inf),
        ("count", "3"),
        ("count", None),
        ("size", np.nan),
        ("flag", 1),
        ("knots", "many"),
        ("knots", [[1]]),
        ("pair", [1, 2, 3]),
        ("text", 3),
    ],
)
def test_a_value_of_another_type_is_refused(key, given):
    with pytest.raises(InputError, match=rf"it\.{key} is .*; give"):
        build("it", {"a": Typed}, {"name": "a", key: given})


def test_an_option_with_no_default_must_be_given():
    @dataclass(frozen=True)
    class Needy:
        size: "int"

    assert options_of(Needy)[0].required
    with pytest.raises(InputError, match=r"needs it\.size; give a whole number"):
        build("it", {"a": Needy}, "a")


class Undecorated(Prior):
    def precision(self, space, basis): ...


@dataclass(frozen=True)
class Unfinished(Basis):
    def centres(self, space): ...


@pytest.mark.parametrize(
    ("broken", "reason"),
    [
        (EntryPoint("x", "mpppfw_test_no_such_module", "mpppfw"), "ModuleNotFoundError"),
        (package("mpppfw_prior", {"ridge": Ridge}), "unknown hook 'mpppfw_prior'"),
        (SimpleNamespace(mpppfw_priors=hookimpl(lambda: 1 / 0)), "ZeroDivisionError"),
        (SimpleNamespace(mpppfw_priors=lambda: {}), "hookimpl"),
        (package("mpppfw_priors", [Ridge]), "dict of classes"),
        (package("mpppfw_priors", {"ridge": Ridge()}), "subclass of Prior"),
        (package("mpppfw_bases", {"ridge": Ridge}), "subclass of Basis"),
        (package("mpppfw_priors", {"my ridge": Ridge}), "the name 'my ridge'"),
        (package("mpppfw_priors", {"plain": Undecorated}), "@dataclass"),
        (package("mpppfw_bases", {"half": Unfinished}), "lacks evaluate"),
    ],
)
def test_a_broken_package_is_named_and_the_rest_load(broken, reason):
    sound = ("sound", package("mpppfw_priors", {"ridge": Ridge}))
    with pytest.warns(MpppfwWarning, match=f"package faulty .*{reason}"):
        registry = Registry([BUILTIN, ("faulty", broken), sound])
    assert [entry.name for entry in registry.entries("prior")] == ["pspline", "gp", "ridge"]


def test_a_clash_names_both_packages():
    with pytest.raises(InputError, match="mpppfw and theirs both provide prior=gp"):
        Registry([BUILTIN, ("theirs", package("mpppfw_priors", {"gp": Ridge}))])
