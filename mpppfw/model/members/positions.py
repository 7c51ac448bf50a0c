"""Each subject's events, reduced to a noisy measurement of its position among the traits.

With a position a, the events' likelihood is about exp(log_height)·N(point; a, noise).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from mpppfw.arrays import Floats, Ints

LOG_TAU = float(np.log(2 * np.pi))


class Precisions(Protocol):
    """Pₖᵢ = (Σₖ + the noise of subject i)⁻¹, along the axes of each Σₖ."""

    @property
    def diagonals(self) -> Floats:
        """(clusters, subjects, traits)."""

    def log_determinants(self) -> Floats:
        """(clusters, subjects)."""

    def times(self, vectors: Floats) -> Floats:
        """Of (clusters, subjects, traits) vectors."""

    def summed(self, weights: Floats) -> Floats:
        """Over the subjects, with (clusters, subjects) weights: (clusters, traits, traits)."""


@dataclass(frozen=True, eq=False)
class Positions:
    """The noise is the same in every direction, as it is where all subjects share a window."""

    points: Floats  # (subjects, traits)
    noise: Floats  # (subjects,) variances
    shrunken: Floats  # (subjects, traits) the posterior means, if all subjects were one group
    log_heights: Floats  # (subjects,)

    def __len__(self) -> int:
        return len(self.noise)

    def take(self, rows: Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self.__dataclass_fields__})

    @property
    def plain_points(self) -> Floats:
        """Points that may be treated as if their noise were the same in every direction."""
        return self.points

    @cached_property
    def typical_noise(self) -> float:
        """The median, as the average event sees it, or subjects without events would decide it."""
        ordered = np.sort(self.noise)
        below = np.cumsum(1 / (ordered + np.median(ordered[: len(ordered) // 4 + 1])))
        return float(ordered[np.searchsorted(below, below[-1] / 2)])

    @cached_property
    def weights(self) -> Floats:
        """For means and covariances over subjects. They level off as the noise falls, and sum to 1."""
        weights = 1 / (self.noise + self.typical_noise)
        return np.asarray(weights / weights.sum())

    def precisions(self, axes: Floats, variances: Floats) -> Precisions:
        """For each Σₖ = axes·diag(variances)·axesᵀ."""
        return _Diagonal(1 / (variances[:, None, :] + self.noise[:, None]))

    def round_distances(self, centres: Floats, variance: float) -> tuple[Floats, Floats]:
        """For Σ = variance·I: (clusters, subjects) squared Mahalanobis distances, and each log|P|."""
        squares = np.vecdot(self.points, self.points) - 2 * centres @ self.points.T
        squares += np.vecdot(centres, centres)[:, None]
        return squares / (variance + self.noise), -centres.shape[1] * np.log(variance + self.noise)


@dataclass(frozen=True, eq=False)
class PartialPositions(Positions):
    """A subject's own window hides some directions more than others. `noise` is a rough mean over them."""

    covariances: Floats  # (subjects, traits, traits) of the noise

    @property
    def plain_points(self) -> Floats:
        return self.shrunken

    def precisions(self, axes: Floats, variances: Floats) -> Precisions:
        turned = axes.mT[:, None] @ self.covariances @ axes[:, None]
        return _Dense(np.linalg.inv(turned + (variances[:, :, None] * np.eye(len(axes[0])))[:, None]))

    def round_distances(self, centres: Floats, variance: float) -> tuple[Floats, Floats]:
        precisions = _Dense(np.linalg.inv(self.covariances + variance * np.eye(centres.shape[1]))[None])
        offsets = self.points - centres[:, None]
        return np.vecdot(offsets, precisions.times(offsets)), precisions.log_determinants()[0]


@dataclass(frozen=True, eq=False)
class _Diagonal:
    diagonals: Floats

    def log_determinants(self) -> Floats:
        return np.asarray(np.log(self.diagonals.prod(axis=2)))  # few enough factors not to overflow

    def times(self, vectors: Floats) -> Floats:
        return self.diagonals * vectors

    def summed(self, weights: Floats) -> Floats:
        return np.asarray((weights[:, None] @ self.diagonals) * np.eye(self.diagonals.shape[2]))


@dataclass(frozen=True, eq=False)
class _Dense:
    matrices: Floats

    @property
    def diagonals(self) -> Floats:
        return np.diagonal(self.matrices, axis1=2, axis2=3)

    def log_determinants(self) -> Floats:
        return np.asarray(np.linalg.slogdet(self.matrices)[1])

    def times(self, vectors: Floats) -> Floats:
        return np.asarray((self.matrices @ vectors[..., None])[..., 0])

    def summed(self, weights: Floats) -> Floats:
        return np.asarray(np.einsum("kn,knij->kij", weights, self.matrices))
