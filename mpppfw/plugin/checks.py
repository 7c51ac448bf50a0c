"""The conformance kit: call one check from your own tests. Each raises AssertionError with the fault.

The checks of a basis, a prior and an optimizer also print, and return, which path it takes and at what cost.
"""

import json
from collections.abc import Sequence
from dataclasses import is_dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.geometry.domain import Axis, Domain
from mpppfw.errors import InputError
from mpppfw.plugin import costs
from mpppfw.plugin.contracts import Basis, Mark, Optimizer, Prior, Space
from mpppfw.plugin.dense import DenseObjective, QuadraticSplines, ThreadedBatch, dense
from mpppfw.plugin.registry import build, describe

__all__ = ["check_basis", "check_mark", "check_optimizer", "check_prior"]

_LINE = Space(("x",), (False,))
_SQUARE = Space(("x", "y"), (False, False))
_SPACES = (_LINE, _SQUARE, Space(("x", "hour"), (False, True)))


def check_basis(basis: Basis, spaces: Sequence[Space] = _SPACES) -> str:
    """Shapes, signs, scale, order, wrapping and M; by default on a line, a square and a cylinder."""
    _check_options(basis, Basis)
    for space in spaces:
        candidates = basis.candidates(space)
        _require(len(candidates) > 0, basis, "candidates() is empty; return at least [self]")
        for candidate in candidates:
            _check_options(candidate, Basis)
            _check_functions(candidate, space)
            _check_gram(candidate, space)
    return _say(costs.of_basis(basis, spaces))


def check_prior(prior: Prior, basis: Basis | None = None, spaces: Sequence[Space] = _SPACES) -> str:
    """Shape, symmetry, definiteness and the stated eigenvalues; by default with a small spline basis."""
    _check_options(prior, Prior)
    for space in spaces:
        resolved = (basis or QuadraticSplines()).candidates(space)[0]
        who, size = costs.on(prior, space), prod(map(len, resolved.centres(space)))
        omega = dense(prior.precision(space, resolved))
        _require(omega.shape == (size, size), who, f"precision() has shape {omega.shape}, not {(size, size)}")
        _require(np.isfinite(omega).all(), who, "precision() is not finite")
        rounding = 1e-9 * np.abs(omega).max()
        _require(rounding > 0, who, "precision() is all zeros")
        _require(np.abs(omega - omega.T).max() <= rounding, who, "precision() is not symmetric")
        spectrum = np.linalg.eigvalsh(omega)
        _require(
            spectrum[0] >= -rounding, who, f"precision() is indefinite: an eigenvalue is {spectrum[0]:.3g}"
        )
        if (stated := prior.eigenvalues(space, resolved)) is not None:
            agree = np.shape(stated) == (size,) and np.allclose(np.sort(stated), spectrum, atol=rounding)
            _require(agree, who, "eigenvalues() are not those of precision()")
    return _say(costs.of_prior(prior, basis or QuadraticSplines(), spaces))


def check_mark(mark: Mark, values: ArrayLike) -> None:
    """Learning from a column of marks that it suits, encoding them, and surviving the model file."""
    _check_options(mark, Mark)
    column = np.asarray(values)
    distinct, counts = np.unique(
        column.astype(object) if column.dtype.kind == "U" else column, return_counts=True
    )
    before = repr(mark)
    learned = mark.learn(distinct, counts)
    _require(type(learned) is type(mark), mark, "learn() must return an instance of its own class")
    _require(repr(mark) == before, mark, "learn() changed the mark; return a copy, with dataclasses.replace")
    restored = _check_options(learned, Mark)
    channels, positions = _check_encoding(learned, distinct)
    assert isinstance(restored, Mark)
    same = list(restored.channels()) == list(learned.channels()) and list(restored.axes()) == list(
        learned.axes()
    )
    _require(same, mark, "it learns something that its options do not hold, so a saved model would lose it")
    for part in np.array_split(np.arange(len(distinct)), min(3, len(distinct))):
        again = _check_encoding(restored, distinct[part])
        same = np.array_equal(again[0], channels[part]) and np.allclose(again[1], positions[part])
        _require(same, mark, "encode() must depend on the value and the options alone, not on other values")
    try:
        unmarked = mark.learn(distinct[:0], counts[:0])
    except InputError:
        return
    except Exception as error:
        raise AssertionError(
            f"{mark}: with no marks, learn() must succeed or raise mpppfw.InputError."
        ) from error
    _require(len(unmarked.channels()) > 0, mark, "with no marks, it has no channel")


def check_optimizer(optimizer: Optimizer, tolerance: float = 0.01) -> str:
    """Feasibility, and coming within `tolerance` nats of the box's maximum: cold, warm, and in a batch."""
    _check_options(optimizer, Optimizer)
    rng = np.random.default_rng(0)
    problems = {
        "no bound active": rng.beta(1.2, 1, (600, 2)),
        "most bounds active": rng.beta(3, 18, (600, 2)),
        "three events": rng.random((3, 2)),
        "no events": np.empty((0, 2)),
    }
    objectives = [DenseObjective(QuadraticSplines(4), _SQUARE, points) for points in problems.values()]
    starts = rng.uniform(0.5, 1.5, (len(objectives), objectives[0].size))
    together = np.asarray(optimizer.maximize_batch(ThreadedBatch(objectives), starts.copy()))
    _require(together.shape == starts.shape, optimizer, f"maximize_batch() must return shape {starts.shape}")
    for name, objective, start, batched in zip(problems, objectives, starts, together, strict=True):
        best, _ = objective.value_and_gradient(objective.box_mode())
        given = start.copy()
        cold = np.asarray(optimizer.maximize(objective, given))
        _require(np.array_equal(given, start), optimizer, "maximize() changed `start`; work on a copy")
        _check_mode(f"{optimizer}, maximize() with {name}", objective, cold, best - tolerance)
        warm = np.asarray(optimizer.maximize(objective, cold))
        _check_mode(
            f"{optimizer}, maximize() from its own answer with {name}", objective, warm, best - tolerance
        )
        _check_mode(f"{optimizer}, maximize_batch() with {name}", objective, batched, best - tolerance)
    return _say(costs.of_optimizer(optimizer, objectives, starts))


def _say(text: str) -> str:
    print(text)
    return text


def _require(holds: object, who: object, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{who}: {fault}.")


def _check_options(plugin: object, contract: type) -> object:
    """Returns the plugin as a model file would restore it."""
    _require(isinstance(plugin, contract), plugin, f"pass an instance of a subclass of {contract.__name__}")
    frozen = is_dataclass(plugin) and getattr(vars(type(plugin)).get("__dataclass_params__"), "frozen", False)
    _require(frozen, type(plugin).__name__, "decorate the class with @dataclass(frozen=True)")
    choices = {"plugin": type(plugin)}
    try:
        return build(contract.__name__.lower(), choices, json.loads(json.dumps(describe(choices, plugin))))
    except (TypeError, InputError) as error:
        fault = "options must be numbers, text, booleans, None or lists of those, of their annotated types"
        raise AssertionError(f"{plugin}: {fault}. {error}") from error


def _check_functions(basis: Basis, space: Space) -> None:
    who, centres = costs.on(basis, space), basis.centres(space)
    ascending = all(np.ndim(at) == 1 and len(at) and (np.diff(at) > 0).all() for at in centres)
    _require(
        len(centres) == space.dimensions and ascending,
        who,
        "centres() must give each axis an ascending array, not a list of scattered points",
    )
    points = np.random.default_rng(0).random((2000, space.dimensions))
    points[:200] = np.clip(3 * points[:200] - 1, 0, 1)  # edges and corners
    values, shape = dense(basis.evaluate(space, points)), (len(points), prod(map(len, centres)))
    _require(
        values.shape == shape, who, f"evaluate() has shape {values.shape}, but centres() implies {shape}"
    )
    _require(
        np.isfinite(values).all(), who, f"not finite at {points[np.isfinite(values).all(axis=1).argmin()]}"
    )
    lowest = points[values.min(axis=1).argmin()]
    _require(values.min() >= -1e-12, who, f"a function is negative: {values.min():.3g} at {lowest}")
    total = values.sum(axis=1)
    scale = f"the functions sum to between {total.min():.3g} and {total.max():.3g}; scale them to about 1"
    _require(total.min() >= 0.1 and total.max() <= 10, who, scale)
    alone = dense(basis.evaluate(space, points[-1:]))
    _require(np.allclose(alone, values[-1:]), who, "evaluate() at a point depends on the other points")
    grids = np.meshgrid(*centres, indexing="ij")
    for axis, name in enumerate(space.names):
        if space.periodic[axis]:
            ends = [np.where(np.arange(space.dimensions) == axis, end, points[-50:]) for end in (0.0, 1.0)]
            jump = np.abs(dense(basis.evaluate(space, ends[0])) - dense(basis.evaluate(space, ends[1]))).max()
            # Step functions jump everywhere, so the seam is no fault of theirs.
            wraps = jump < 1e-6 or len(np.unique(values)) < 10
            _require(
                wraps,
                who,
                f"the functions do not wrap around {name}; wrap them, or pass `spaces` without one",
            )
        elif len(centres[axis]) > 1:
            ramp = values @ grids[axis].ravel() / total
            ordered = ramp.std() > 0 and np.corrcoef(ramp, points[:, axis])[0, 1] > 0.7
            _require(
                ordered,
                who,
                f"the functions do not follow centres() along {name}; the last axis varies fastest",
            )


def _check_gram(basis: Basis, space: Space) -> None:
    who, breaks = costs.on(basis, space), basis.breakpoints(space)
    spanning = all(cuts[0] == 0 and cuts[-1] == 1 and (np.diff(cuts) > 0).all() for cuts in breaks)
    _require(
        len(breaks) == space.dimensions and spanning, who, "breakpoints() must rise from 0 to 1 on each axis"
    )
    if (stated := basis.gram(space)) is None:
        return
    points, weights = Domain(tuple(Axis(name, 0, 1) for name in space.names)).quadrature(breaks, order=6)
    size = prod(map(len, basis.centres(space)))
    _require(stated.shape == (size, size), who, f"gram() has shape {stated.shape}, not {(size, size)}")
    integral = np.zeros((size, size))
    for part in np.array_split(np.arange(len(points)), len(points) // 5000 + 1):
        design = dense(basis.evaluate(space, points[part]))
        integral += design.T @ (design * weights[part, None])
    error = np.abs(dense(stated) - integral).max() / np.max(integral)
    _require(
        error < 1e-4, who, f"gram() differs from quadrature of evaluate() by {error:.2%} of its largest entry"
    )


def _check_encoding(mark: Mark, values: Values) -> tuple[Ints, Floats]:
    labels, axes = list(mark.channels()), mark.axes()
    _require(0 < len(labels) == len(set(labels)), mark, "channels() must give one or more distinct labels")
    plain = all(type(label) in (str, int, float, bool) for label in labels)
    _require(plain, mark, "channels() must be Python's str, int, float or bool")
    channels, positions = mark.encode(values)
    valid = channels.shape == values.shape and channels.dtype.kind in "iu"
    valid = valid and 0 <= int(channels.min()) <= int(channels.max()) < len(labels)
    _require(valid, mark, f"encode() must give each value an integer channel from 0 to {len(labels) - 1}")
    shape = (len(values), len(axes))
    _require(
        positions.shape == shape, mark, f"encode() gives positions of shape {positions.shape}, not {shape}"
    )
    for axis, along in zip(axes, positions.T, strict=True):
        inside = axis.low < axis.high and ((along >= axis.low) & (along <= axis.high)).all()
        _require(
            inside, mark, f"encode() puts values outside the axis {axis.name}, {axis.low} to {axis.high}"
        )
    return channels, positions


def _check_mode(who: str, objective: DenseObjective, theta: Floats, target: float) -> None:
    _require(
        theta.shape == (objective.size,) and np.isfinite(theta).all(),
        who,
        "the answer is not a finite vector",
    )
    matrix, bounds = objective.chamber()
    _require((matrix @ theta >= bounds - 1e-12).all(), who, "the answer lies outside the positive chamber")
    value, _ = objective.value_and_gradient(theta)
    _require(value >= target, who, f"it stopped early, {target - value:.3g} nats beyond the tolerance")
