"""Each subject's events, reduced to a noisy measurement of its position among the traits.

With a position a, the events' likelihood is about exp(log_height)·N(point; a, noise).

A cloud has the covariance Σ = axes·diag(variances)·axesᵀ. Along its axes, P is the inverse of Σ + a subject's
noise, and y is the subject's offset from the cloud's centre. Centres are given along the axes too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.numerics import cloud_kernels
from mpppfw.numerics.simd import LANES

LOG_TAU = float(np.log(2 * np.pi))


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

    @staticmethod
    def joined(parts: Sequence["Positions"]) -> "Positions":
        names = parts[0].__dataclass_fields__
        return type(parts[0])(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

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

    @cached_property
    def worth(self) -> Floats:
        """How much each subject counts as a member: 1, or less if its noise is above the typical."""
        return np.minimum(2 * self.typical_noise / (self.noise + self.typical_noise), 1)

    @cached_property
    def scatter(self) -> Floats:
        """The covariance of all subjects' positions around the origin, and never less than half the noise."""
        floor = self.typical_noise / 2 * np.eye(self.points.shape[1])
        return np.asarray((self.shrunken.T * self.weights) @ self.shrunken + floor)

    def first_moments(self, axes: Floats, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Σ wP and Σ wPy around the origin, with (clouds, subjects) weights."""
        sums = self._sums(axes, 0 * variances, variances, np.array([weights, weights]), 1)
        return sums[:, 1] * np.eye(variances.shape[1]), sums[:, 0]

    def second_moments(
        self, axes: Floats, variances: Floats, centres: Floats, counted: Floats, pulled: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Σ pulled·(Py)(Py)ᵀ, Fisher's Σ counted·diag(P)diag(P)ᵀ, Σ counted·P, and each cloud's stiffness.

        Where Fisher's sum is only an average, the stiffness bounds it, in typical members. Here it is 0.
        """
        size = variances.shape[1]
        sums = self._sums(axes, centres, variances, np.array([pulled, counted]), 1 + size)
        return sums[:, 0, 1:], sums[:, 1, 1:], sums[:, 1, :1] * np.eye(size), np.zeros(len(axes))

    def distances(
        self, axes: Floats, variances: Floats, centres: Floats, uncertainties: Floats
    ) -> tuple[Floats, Floats]:
        """yᵀPy, averaged over centres with these variances along the axes, and log|P|: (clouds, subjects)."""
        (points, noise), clouds = self._batched, np.stack([centres, variances, uncertainties], axis=1)
        squares, logs = np.empty((2, len(axes), len(noise)))
        work = np.empty(axes.shape[1] * LANES)
        cloud_kernels.distances(points, noise, np.ascontiguousarray(axes), clouds, squares, logs, work)
        return squares[:, : len(self)], logs[:, : len(self)]

    def round_distances(self, centres: Floats, variance: float) -> tuple[Floats, Floats]:
        """The same for Σ = variance·I. Here the centres are along the traits, and log|P| is (subjects,)."""
        squares = self._squares - 2 * centres @ self.points.T
        squares += np.vecdot(centres, centres)[:, None]
        return squares / (variance + self.noise), -centres.shape[1] * np.log(variance + self.noise)

    def in_cloud(self, axes: Floats, variances: Floats, centre: Floats) -> tuple[Floats, Floats]:
        """Py in one cloud, and the variance that the point takes from each trait: (subjects, traits)."""
        precisions = 1 / (variances + self.noise[:, None])
        return precisions * (self.points @ axes - centre), precisions @ (axes * variances).T ** 2

    @cached_property
    def _squares(self) -> Floats:
        return np.asarray(np.vecdot(self.points, self.points))

    @cached_property
    def _batched(self) -> tuple[Floats, Floats]:
        rows = np.arange(len(self) + -len(self) % LANES) % max(len(self), 1)
        return self.points[rows.reshape(-1, LANES)].mT.copy(), self.noise[rows]

    def _sums(self, axes: Floats, centres: Floats, variances: Floats, weights: Floats, rows: int) -> Floats:
        size, clouds = variances.shape[1], np.stack([centres, variances], axis=1)
        sums, work = np.empty((len(axes), 2, rows, size)), np.empty(((3 + 2 * rows) * size + 1) * LANES)
        points, noise, axes = (np.require(a, float, ["C", "W"]) for a in (self.points, self.noise, axes))
        chosen = np.empty(len(self) + 2 * LANES + 1, np.int64)
        cloud_kernels.moments(points, noise, axes, clouds, weights, sums, work, chosen)
        return sums


@dataclass(frozen=True, eq=False)
class PartialPositions(Positions):
    """A subject's own window hides some directions more than others. `noise` is a rough mean over them."""

    covariances: Floats  # (subjects, traits, traits) of the noise

    @property
    def plain_points(self) -> Floats:
        return self.shrunken

    def first_moments(self, axes: Floats, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
        sums = [
            (np.tensordot(weights[k, rows], precisions, 1), weights[k, rows] @ pulls)
            for k, rows, precisions, pulls in self._members(axes, variances, 0 * variances, weights)
        ]
        return np.array([of_k[0] for of_k in sums]), np.array([of_k[1] for of_k in sums])[:, None]

    def second_moments(
        self, axes: Floats, variances: Floats, centres: Floats, counted: Floats, pulled: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Fisher's sum is that of so many typical members as would tell as much, on average over directions.

        diag(P) depends on the axes, which are arbitrary among equal variances, so steps would never settle.
        """
        (scatters, fishers, totals), size = np.empty((3, *axes.shape)), variances.shape[1]
        stiffness = np.empty(len(axes))
        for k, rows, precisions, pulls in self._members(axes, variances, centres, counted):
            typical = 1 / np.outer(*[variances[k] + self.typical_noise] * 2)
            relative, weights = precisions / np.sqrt(typical), counted[k, rows]
            squares = np.tensordot(weights, relative @ relative, 1)
            worth = (weights @ np.linalg.trace(relative) ** 2 + squares.trace()) / (size * (size + 1))
            scatters[k], fishers[k] = (pulls.T * pulled[k, rows]) @ pulls, worth * typical
            totals[k], stiffness[k] = np.tensordot(weights, precisions, 1), np.linalg.eigvalsh(squares)[-1]
        return scatters, fishers, totals, stiffness

    def distances(
        self, axes: Floats, variances: Floats, centres: Floats, uncertainties: Floats
    ) -> tuple[Floats, Floats]:
        squares, logs = np.empty((2, len(axes), len(self)))
        for k, cloud in enumerate(zip(axes, variances, strict=True)):
            precisions, offsets = self._precisions(*cloud), self.points @ axes[k] - centres[k]
            squares[k] = np.vecdot(offsets, _times(precisions, offsets))
            squares[k] += np.diagonal(precisions, axis1=1, axis2=2) @ uncertainties[k]
            logs[k] = np.linalg.slogdet(precisions)[1]
        return squares, logs

    def round_distances(self, centres: Floats, variance: float) -> tuple[Floats, Floats]:
        noise, axes = self._spectra
        offsets = (self.points[:, None] - centres) @ axes
        return _times(offsets**2, 1 / (noise + variance)).T, -np.log(noise + variance).sum(axis=1)

    def in_cloud(self, axes: Floats, variances: Floats, centre: Floats) -> tuple[Floats, Floats]:
        precisions, scaled = self._precisions(axes, variances), axes * variances
        return _times(precisions, self.points @ axes - centre), np.vecdot(scaled @ precisions, scaled)

    @cached_property
    def _spectra(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.covariances)

    def _precisions(self, axes: Floats, variances: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return np.linalg.inv(axes.T @ self.covariances[rows] @ axes + np.diag(variances))

    def _members(
        self, axes: Floats, variances: Floats, centres: Floats, weights: Floats
    ) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """Each cloud's number, the subjects that count in it, and their P and Py."""
        for k, own in enumerate(weights):
            rows = np.flatnonzero(own > cloud_kernels.NEGLIGIBLE)
            precisions = self._precisions(axes[k], variances[k], rows)
            yield k, rows, precisions, _times(precisions, self.points[rows] @ axes[k] - centres[k])


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
