"""For the conformance kit: which path a plugin takes through the engine, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from mpppfw.arrays import Floats, Matrix
from mpppfw.numerics import band
from mpppfw.numerics.design import Encoded
from mpppfw.plugin.batch import DenseBatch
from mpppfw.plugin.contracts import Basis, Objective, Optimizer, Prior, Space
from mpppfw.plugin.piecewise import PiecewiseBasis
from mpppfw.plugin.registry import installed
from mpppfw.plugin.survey import count_functions, make_design, survey

_EVENTS = 20_000
_MOST_ENTRIES = 20_000_000  # a dense basis with many functions is timed on fewer events


def on(plugin: object, space: Space) -> str:
    return f"{plugin} on {_axes(space)}"


def of_basis(basis: Basis, spaces: Sequence[Space]) -> str:
    lines = [f"{basis} conforms."]
    lines += [f"  On {_axes(space)}: {_path(basis.candidates(space)[0], space)}." for space in spaces]
    if spaces:
        space = max(spaces, key=lambda space: space.dimensions)
        own = basis.candidates(space)[0]
        counts = zip(own.centres(space), space.periodic, strict=True)
        knots = [int(np.clip(len(along) - (1 if wraps else 4), 0, 1000)) for along, wraps in counts]
        splines = installed().create("basis", {"name": "bspline", "knots": knots})
        n_events = min(_EVENTS, _MOST_ENTRIES // count_functions(own, space))
        ratio = _seconds(own, space, n_events) / _seconds(splines, space, n_events)
        lines.append(
            f"  Cost on {_axes(space)}: fitting a surface to {n_events:,} events takes {ratio:.1f} times as "
            "long as with as many built-in B-splines."
        )
    return "\n".join(lines)


def of_prior(prior: Prior, basis: Basis, spaces: Sequence[Space]) -> str:
    lines = [f"{prior} conforms."]
    for space in spaces:
        own = basis.candidates(space)[0]
        reach, own_reach = band.half_bandwidth(prior.precision(space, own)), survey(own, space).reach
        path = (
            "the banded path, at no cost beyond the basis's"
            if reach <= own_reach
            else f"a wider band. The penalty links functions {reach} apart and the basis only {own_reach}, "
            "and the cost of the matrix algebra grows with the square of that"
        )
        lines.append(f"  On {_axes(space)}: {path}.")
    return "\n".join(lines)


def of_optimizer(optimizer: Optimizer, objectives: Sequence[Objective], starts: Floats) -> str:
    batched = type(optimizer).maximize_batch is not Optimizer.maximize_batch
    path = "the batched path, all surfaces together" if batched else "one surface at a time"
    own, newton = (
        _passes(each, objectives, starts) for each in (optimizer, installed().create("optimizer", "newton"))
    )
    return (
        f"{optimizer} conforms.\n  Path: {path}.\n  Cost: {own:.0f} passes over the events for a surface "
        f"from a cold start, where the built-in newton takes {newton:.0f}."
    )


def _axes(space: Space) -> str:
    axes = zip(space.names, space.periodic, strict=True)
    return f"({', '.join(f'periodic {name}' if wraps else name for name, wraps in axes)})"


def _path(basis: Basis, space: Space) -> str:
    found, size = survey(basis, space), count_functions(basis, space)
    if found.pieces is None:
        return (
            f"the slower, generic path, because {found.obstacle}. "
            f"About {found.overlap:.0f} of {size} functions overlap at a point"
        )
    whose = "its own pieces" if isinstance(basis, PiecewiseBasis) else "pieces fitted to evaluate()"
    cells = " × ".join(str(len(pieces)) for pieces in found.pieces.axes)
    return f"the compiled path, with {whose}: degree {found.pieces.axes[0].shape[2] - 1} on {cells} cells"


def _seconds(basis: Basis, space: Space, n_events: int) -> float:
    """Of one Newton step, the covariance and the expected logarithms; the best of a few rounds."""
    found, size, block = survey(basis, space), count_functions(basis, space), np.zeros(1, np.int64)
    points, zeros = (
        np.random.default_rng(0).random((n_events, space.dimensions)),
        np.zeros(n_events, np.int32),
    )
    design = make_design(
        basis, space, found, band.width_for(found.reach), Encoded(points, zeros, zeros, 1, 1), 1
    )
    times, theta = [], np.ones((1, size))
    for _ in range(4):
        started = perf_counter()
        curvature = design.select(block, np.ones((1, 1))).expand(block, theta, True)[2]
        curvature[:, :, 0] += 1
        design.expected_logs(block, theta, band.invert(curvature)[0])
        times.append(perf_counter() - started)
    return min(times)


def _passes(optimizer: Optimizer, objectives: Sequence[Objective], starts: Floats) -> float:
    counted = [_Counted(objective, objective.floor, set()) for objective in objectives]
    optimizer.maximize_batch(DenseBatch(counted), starts.copy())
    return float(np.mean([len(objective.visited) for objective in counted]))


@dataclass(frozen=True)
class _Counted:
    objective: Objective
    floor: float
    visited: set[bytes]

    def chamber(self) -> tuple[Matrix, Floats]:
        return self.objective.chamber()

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        self.visited.add(np.asarray(theta).tobytes())
        return self.objective.value_and_gradient(theta)

    def hessian(self, theta: Floats) -> Floats:
        return self.objective.hessian(theta)
