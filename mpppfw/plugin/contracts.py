"""What a basis, a prior, a mark and an optimizer must do.

A plugin is a frozen dataclass whose fields are its options. It keeps no other state, so its name and its
options are enough to save it, sweep over it and send it to a worker.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from mpppfw.arrays import Floats, Ints, Matrix, Values
from mpppfw.data.geometry.domain import Axis
from mpppfw.errors import InputError

T = TypeVar("T")
Level = str | int | float | bool


@dataclass(frozen=True)
class Space:
    """The unit cube on which bases and priors live: the coordinates, then any axes of the mark."""

    names: tuple[str, ...]
    periodic: tuple[bool, ...]

    @property
    def dimensions(self) -> int:
        return len(self.names)

    def per_axis(self, value: T | Sequence[T], option: str) -> tuple[T, ...]:
        """An option given as one value or as one per axis, as one per axis."""
        if isinstance(value, str) or not isinstance(value, Sequence):
            return (value,) * self.dimensions
        if len(value) != self.dimensions:
            raise InputError(
                f"{option} has {len(value)} values, but the axes are {', '.join(self.names)}. "
                "Give one value, or one for each axis."
            )
        return tuple(value)


class Basis(ABC):
    """Non-negative functions on the unit cube, one for each point of a grid of centres.

    Scale them so that they sum to about 1: the priors assume that coefficients of 1 give a surface near 1.
    """

    @abstractmethod
    def centres(self, space: Space) -> Sequence[Floats]:
        """Where the functions sit along each axis, ascending. The last axis varies fastest."""

    @abstractmethod
    def evaluate(self, space: Space, points: Floats) -> Matrix:
        """Every function at (points, axes): a dense or sparse (points, functions) matrix."""

    def gram(self, space: Space) -> "Matrix | None":
        """M = ∫BBᵀ over the cube, where a formula exists. With None the engine integrates."""
        return None

    def breakpoints(self, space: Space) -> Sequence[Floats]:
        """For quadrature: cuts along each axis, from 0 to 1, between which the functions are smooth."""
        return [np.union1d([0.0, 1.0], np.clip(centres, 0, 1)) for centres in self.centres(space)]

    def candidates(self, space: Space) -> Sequence[Self]:
        """The bases to try, coarsest first, with defaults filled in. The engine keeps the best by ELBO."""
        return [self]


class Prior(ABC):
    """The smoothness penalty on a surface's coefficients: θ ~ N(0, τ²Ω⁻¹)."""

    @abstractmethod
    def precision(self, space: Space, basis: Basis) -> Matrix:
        """Ω, symmetric and positive semidefinite: a dense or sparse (functions, functions) matrix."""

    def eigenvalues(self, space: Space, basis: Basis) -> Floats | None:
        """Ω's eigenvalues in any order, where a formula exists. With None the engine computes them."""
        return None


class Mark(ABC):
    """Turns the mark column into channels (a surface each), further axes of the domain, or both."""

    @abstractmethod
    def learn(self, values: Values, counts: Ints) -> Self:
        """A copy whose options hold all that `encode` needs, such as the levels or the bin edges.

        `values` are the distinct marks, sorted, and `counts` say how often each occurs. Both are empty
        where the events have no marks.
        """

    @abstractmethod
    def channels(self) -> Sequence[Level]:
        """A label for each channel; at least one."""

    @abstractmethod
    def encode(self, values: Values) -> tuple[Ints, Floats]:
        """Each value's channel, (values,), and its place on `axes` in their units, (values, axes)."""

    def axes(self) -> Sequence[Axis]:
        """The axes that the mark adds to the domain."""
        return ()


class Objective(Protocol):
    """J(θ) of one cluster and channel, in nats. It is concave wherever the surface is positive."""

    @property
    def floor(self) -> float:
        """δ. The box θ ≥ δ keeps the surface positive."""

    def chamber(self) -> "tuple[Matrix, Floats]":
        """C and c such that Cθ ≥ c keeps the surface positive everywhere. This set contains the box."""

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        """The value is -inf where the surface is not positive at some event."""

    def hessian(self, theta: Floats) -> Floats:
        """Dense and negative definite."""


class ObjectiveBatch(Protocol):
    """The objectives of one iteration. A call serves many of them in one pass over the events."""

    @property
    def floor(self) -> float:
        """δ. The box θ ≥ δ keeps the surface positive."""

    def solve_each(self, maximize: Callable[[Objective, Floats], Floats], starts: Floats) -> Floats:
        """Call `maximize` on each objective with its row of `starts`, and stack the results."""

    def values(self, which: Ints, thetas: Floats) -> Floats:
        """J of the objectives numbered `which`, each at its row of `thetas`."""

    def newton_steps(self, which: Ints, thetas: Floats) -> tuple[Floats, Floats]:
        """The steps that maximise each J's quadratic expansion within the box, and J's slope along each."""


class Optimizer(ABC):
    """Finds the mode of a concave objective among positive surfaces."""

    @abstractmethod
    def maximize(self, objective: Objective, start: Floats) -> Floats:
        """The maximiser within the box or the chamber. `start` is an earlier answer, or lies in the box."""

    def maximize_batch(self, batch: ObjectiveBatch, starts: Floats) -> Floats:
        """The maximisers of many objectives, a row each. Override it to advance them together."""
        return batch.solve_each(self.maximize, starts)
