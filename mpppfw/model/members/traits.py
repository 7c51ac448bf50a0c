"""The traits along which subjects differ, and the Laplace step that places each subject among them.

Subject i has the intensity Tᵢ·sₘ·exp(2ρᵢ)·(Bᵀθᵢₘ)², with θᵢ = centre + directions·aᵢ scaled to unit mass. Its
position is (aᵢ, ρᵢ). Under the squared link the Fisher information of each is 4 for every event.
"""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.model.members.base import RATE_WEIGHT
from mpppfw.model.members.observed import Observed, Score
from mpppfw.model.members.positions import LOG_TAU, PartialPositions, Positions

STEPS = 4  # of scoring; later ones move a subject by a small share of its noise
NO_EVENTS = 1e-4  # stands in for 0, so that a subject's noise is huge but finite
_LEAST_ROOT = 0.2, 0.02  # of the pooled root, and of a flat one: the step divides by a subject's root


@dataclass(frozen=True, eq=False)
class Traits:
    gram: Floats  # the band of M, by which roots are measured
    pooled: Floats  # (channels, functions) the root of all subjects together
    centre: Floats  # (channels, functions) the mean of their own roots
    directions: Floats  # (shape traits, channels, functions), orthonormal
    variances: Floats  # of each trait over all subjects; the rate comes last, where it is modelled
    mean_rate: float  # ρ at position 0
    dispersion: float  # φ: how many times Poisson's the noise is

    @property
    def n_shapes(self) -> int:
        return len(self.directions)

    @property
    def has_rate(self) -> bool:
        return len(self.variances) > self.n_shapes

    @property
    def weights(self) -> Floats:
        """Of the traits, in distances between subjects."""
        return np.array([1.0] * self.n_shapes + [RATE_WEIGHT] * self.has_rate)

    def floored(self, roots: Floats) -> Floats:
        return np.maximum(roots, _LEAST_ROOT[0] * self.pooled + _LEAST_ROOT[1])

    def roots(self, positions: Floats) -> Floats:
        return self.floored(self.centre + np.tensordot(positions[:, : self.n_shapes], self.directions, 1))

    def along(self, observed: Observed, products: Floats) -> Floats:
        """The shape traits of roots, given their `products`."""
        return project(products - observed.products(self.centre), self.directions)

    def locate(self, observed: Observed) -> Positions:
        """A subject's position depends on its own events alone."""
        roots = self.floored(observed.start(self.pooled)[0])
        windows = observed.windows(self.directions)
        for _ in range(STEPS):
            score = observed.score(roots)
            positions = self.measure(observed, score, windows)
            roots = (self.roots(positions.shrunken) + score.roots) / 2
        return positions

    def measure(self, observed: Observed, score: Score, windows: Floats | None) -> Positions:
        """One step of Fisher scoring from each subject's root."""
        counts, at = observed.counts, self.along(observed, score.products)
        slopes, heights = project(score.gradients, self.directions), score.logs.copy()
        events: Floats = np.maximum(counts, NO_EVENTS)
        if self.has_rate:
            # The expansion is at a rate that one more event, at the mean rate, keeps away from 0.
            at_mean = observed.expected * score.masses * np.exp(2 * self.mean_rate)
            rates = (counts + 1) / (at_mean + 1)
            events = np.maximum(rates * at_mean, NO_EVENTS)
            at, slopes = np.c_[at, np.log(rates) / 2], np.c_[slopes, 2 * (counts - rates * at_mean)]
            heights += counts * (np.log(rates) + 2 * self.mean_rate) - rates * at_mean
        else:
            heights -= counts * (np.log(score.masses) + 1)
        size = at.shape[1]
        if windows is None:
            noise, steps = self.dispersion / (4 * events), slopes / (4 * events[:, None])
            heights += np.vecdot(steps, slopes) / 2 + size * (LOG_TAU - np.log(4 * events)) / 2
            shrunken = (at + steps) * self.variances / (self.variances + noise[:, None])
            return Positions(at + steps, noise, shrunken, heights)

        inside, whole = project(score.seen, self.directions), project(score.products, self.directions)
        information = np.zeros((len(at), size, size))
        shapes = slice(self.n_shapes)
        information[:, shapes, shapes] = (
            windows / score.masses[:, None, None] - _outer(inside) + _outer(whole)
        )
        if self.has_rate:  # a shape that moves mass into the window brings events, as a higher rate does
            towards = np.c_[inside - whole, np.ones(len(at))]
            information += _outer(towards)
            slopes[:, shapes] += slopes[:, -1:] * towards[:, shapes]
        information = 4 * (events[:, None, None] * information + NO_EVENTS * np.eye(size))
        covariances = np.linalg.inv(information)
        steps = (covariances @ slopes[..., None])[..., 0]
        heights += np.vecdot(steps, slopes) / 2 + (size * LOG_TAU - np.linalg.slogdet(information)[1]) / 2
        covariances *= self.dispersion
        solved = np.linalg.solve(covariances + np.diag(self.variances), (at + steps)[..., None])[..., 0]
        noise = self.dispersion / (4 * events)
        return PartialPositions(at + steps, noise, solved * self.variances, heights, covariances)


def project(vectors: Floats, directions: Floats) -> Floats:
    return vectors.reshape(len(vectors), -1) @ directions.reshape(len(directions), -1).T


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None]
