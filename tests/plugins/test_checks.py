"""The built-ins pass the conformance kit, and each planted fault fails it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from mpppfw_plugins import (
    LBFGSB,
    Binned,
    BSpline,
    Categorical,
    Chamber,
    Continuous,
    GaussianProcess,
    KernelBasis,
    Newton,
    PSpline,
    Unmarked,
)

from mpppfw.plugin import Optimizer
from mpppfw.plugin.checks import check_basis, check_mark, check_optimizer, check_prior

NUMBERS = np.random.default_rng(0).normal(size=200)


def altered(cls, method, change, **options):
    """An instance of a subclass in which `change` is applied to what one method returns."""
    members = {method: lambda self, *arguments: change(getattr(cls, method)(self, *arguments))}
    return dataclass(frozen=True)(type("Faulty", (cls,), members))(**options)


@pytest.mark.parametrize(
    "basis",
    [BSpline(), BSpline(3, degree=0), BSpline(2, degree=2), KernelBasis(), KernelBasis(6, "matern52")],
    ids=repr,
)
def test_builtin_bases_conform(basis):
    check_basis(basis)


@pytest.mark.parametrize("basis", [None, BSpline(knots=3), KernelBasis(points=6)], ids=repr)
@pytest.mark.parametrize(
    "prior", [PSpline(1), PSpline(2), GaussianProcess(), GaussianProcess("rbf")], ids=repr
)
def test_builtin_priors_conform(prior, basis):
    check_prior(prior, basis)


@pytest.mark.parametrize(
    ("mark", "values"),
    [
        (Categorical(), ["made", "missed", "made"]),
        (Categorical(), [True, False]),
        (Unmarked(), NUMBERS),
        (Binned(), NUMBERS),
        (Binned(edges=(0.0,)), NUMBERS),
        (Continuous(), NUMBERS),
        (Continuous((0.0, 1.0), periodic=True), NUMBERS),
    ],
)
def test_builtin_marks_conform(mark, values):
    check_mark(mark, values)


@pytest.mark.parametrize("optimizer", [Newton(), LBFGSB(), Chamber()], ids=repr)
def test_builtin_optimizers_conform(optimizer):
    check_optimizer(optimizer)


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("evaluate", lambda design: design.toarray() - 0.01, "a function is negative"),
        ("evaluate", lambda design: design * 100, "scale them to about 1"),
        ("evaluate", lambda design: design[:, 1:], r"centres\(\) implies"),
        ("evaluate", lambda design: design[:, ::-1], "the last axis varies fastest"),
        ("evaluate", lambda design: design / design.max(), "depends on the other points"),
        ("gram", lambda gram: gram * 1.01, r"gram\(\) differs from quadrature"),
        ("centres", lambda centres: [at[::-1] for at in centres], "ascending"),
        ("breakpoints", lambda breaks: [cuts[1:] for cuts in breaks], "from 0 to 1"),
    ],
)
def test_a_faulty_basis_is_caught(method, change, message):
    with pytest.raises(AssertionError, match=message):
        check_basis(altered(BSpline, method, change, knots=3))


def test_a_basis_that_ignores_periodic_axes_is_caught():
    @dataclass(frozen=True)
    class Flat(BSpline):
        def centres(self, space):
            return super().centres(replace(space, periodic=(False,) * space.dimensions))

        def pieces(self, space):
            return super().pieces(replace(space, periodic=(False,) * space.dimensions))

    with pytest.raises(AssertionError, match="do not wrap around hour"):
        check_basis(Flat(knots=3))


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("precision", lambda omega: omega - 0.01 * np.eye(omega.shape[0]), "indefinite"),
        ("precision", lambda omega: np.triu(omega.toarray()), "not symmetric"),
        ("precision", lambda omega: omega[1:, 1:], "has shape"),
        ("eigenvalues", lambda spectrum: 2 * spectrum, "are not those of"),
    ],
)
def test_a_faulty_prior_is_caught(method, change, message):
    with pytest.raises(AssertionError, match=message):
        check_prior(altered(PSpline, method, change))


@pytest.mark.parametrize(
    ("mark", "message"),
    [
        (altered(Binned, "encode", lambda out: (out[0] + 1, out[1])), "channel from 0 to 3"),
        (altered(Binned, "encode", lambda out: (out[0] - out[0].min(), out[1])), "not on other values"),
        (altered(Binned, "channels", lambda labels: ["same"] * 4), "distinct labels"),
        (altered(Continuous, "encode", lambda out: (out[0], 2 * out[1])), "outside the axis"),
        (altered(Continuous, "learn", lambda learned: None), "must return an instance"),
        (Categorical(levels=(object(),)), "options must be"),
    ],
)
def test_a_faulty_mark_is_caught(mark, message):
    with pytest.raises(AssertionError, match=message):
        check_mark(mark, NUMBERS)


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [
        (LBFGSB(max_steps=3), "stopped early"),
        (Newton(tolerance=50), "stopped early"),
        (altered(LBFGSB, "maximize", lambda theta: theta - 1e-4), "outside the positive chamber"),
        (
            altered(LBFGSB, "maximize_batch", lambda thetas: thetas[::-1]),
            r"maximize_batch\(\) .* stopped early",
        ),
    ],
)
def test_a_faulty_optimizer_is_caught(optimizer, message):
    with pytest.raises(AssertionError, match=message):
        check_optimizer(optimizer)


def test_a_plugin_must_be_a_frozen_dataclass():
    class Plain(Optimizer):
        def maximize(self, objective, start):
            return start

    with pytest.raises(AssertionError, match="frozen=True"):
        check_optimizer(Plain())
