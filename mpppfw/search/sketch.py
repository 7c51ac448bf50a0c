"""A Gaussian stand-in for the model, cheap enough to look for promising moves in. It never decides on one.

Under the squared link the Fisher information is 4·T·M whatever the surface. So one scoring step from the
pooled fit, whitened by M, puts each subject at a point whose noise is spherical, with a variance that falls
with its exposure. Only the smoothest directions are kept, where the prior lets clusters differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft
from mpppfw.model.component import Component
from mpppfw.model.windows import OwnWindows
from mpppfw.numerics import band
from mpppfw.numerics.generic_design import row_ranges
from mpppfw.search import constants


@dataclass(frozen=True, eq=False)
class Summary:
    """The Gaussian posteriors of some groups' centres."""

    masses: Floats  # (groups,) Σ of the members' information
    sums: Floats  # (groups, directions) Σ information × point
    spreads: Floats  # (groups, directions) posterior variances

    @property
    def centres(self) -> Floats:
        return self.sums * self.spreads


@dataclass(frozen=True, eq=False)
class Sketch:
    points: Floats  # (subjects, directions)
    information: Floats  # (subjects,) the reciprocal of each point's noise variance
    prior: Floats  # (directions,) the precision of a cluster's centre
    known_cuts: dict[bytes, Any] = field(default_factory=dict, init=False)  # by the members of the group

    @cached_property
    def squares(self) -> Floats:
        return self.points**2

    def resampled(self, rng: np.random.Generator) -> "Sketch":
        """With its subjects weighted at random, as in a bootstrap, so that it suggests other partitions."""
        return replace(self, information=self.information * rng.gamma(2.0, 0.5, len(self.information)))

    def every(self, step: int) -> "Sketch":
        return Sketch(self.points[::step], self.information[::step], self.prior)

    def condensed(self, directions: int) -> "Sketch":
        """Its leading principal components, once the prior has damped the rough directions."""
        mass = self.information.sum()
        centre = self._weighted_sums(self.information) / mass
        damping = np.sqrt(mass / (mass + constants.TYPICAL_CLUSTERS * self.prior))
        scatter = np.zeros((len(centre), len(centre)))
        for rows in row_ranges(*self.points.shape):
            damped = (self.points[rows] - centre) * damping * np.sqrt(self.information[rows, None])
            scatter += damped.T @ damped
        variances, axes = np.linalg.eigh(scatter / mass)
        leading = damping[:, None] * axes[:, -directions:]
        prior = 1 / np.maximum(variances[-directions:], 1e-12)
        return Sketch(
            self.points @ leading.astype(self.points.dtype) - centre @ leading, self.information, prior
        )

    def summarise(self, responsibilities: Floats) -> Summary:
        weights = responsibilities * self.information
        return self.summary(weights.sum(axis=1), self._weighted_sums(weights))

    def _weighted_sums(self, weights: Floats) -> Floats:
        """In the points' own precision, or they would all be copied."""
        return np.asarray(weights.astype(self.points.dtype, copy=False) @ self.points, dtype=float)

    def summary(self, masses: Floats, sums: Floats) -> Summary:
        return Summary(masses, sums, 1 / (masses[:, None] + self.prior))

    def fit(self, summary: Summary) -> Floats:
        """Each group's log evidence is `fit` minus `cost`, up to a constant for each subject."""
        return np.asarray(np.vecdot(summary.sums, summary.centres) / 2)

    def cost(self, summary: Summary) -> Floats:
        return np.asarray(-np.log(summary.spreads * self.prior).sum(axis=1) / 2)

    def log_likelihoods(self, summary: Summary) -> Floats:
        """(groups, subjects), up to a constant for each subject."""
        centres = summary.centres
        sizes = np.vecdot(centres, centres) + summary.spreads.sum(axis=1)
        return np.asarray((centres @ self.points.T - sizes[:, None] / 2) * self.information)

    def leave_one_out(self, summary: Summary, responsibilities: Floats) -> Floats:
        """What to add to a subject's log-likelihoods so that each cluster is fitted without it, then with it.

        A cluster leans towards its members, so plain updates rarely move one that would be better elsewhere.
        """
        spreads, centres = summary.spreads, summary.centres
        pulls = spreads @ self.squares.T - 2 * (spreads * centres) @ self.points.T
        pulls += np.vecdot(spreads, centres**2)[:, None]
        narrowing = np.vecdot(spreads, spreads)
        gains = (pulls / 2 + narrowing[:, None] / 4) * self.information**2
        share = np.outer(spreads.max(axis=1), self.information)
        joining = gains / (1 + share + constants.CROWDING * share**2)
        leaving = gains / np.maximum(
            1 - np.outer(narrowing / spreads.sum(axis=1), self.information), constants.LEAST_REMAINDER
        )
        return np.asarray(joining - responsibilities * (joining + leaving))


def make_sketch(problem: Problem, pooled: Component, around: Draft | None = None) -> Sketch:
    """Each subject takes its scoring step from the pooled fit, or from its own cluster in a draft."""
    everyone = np.zeros(problem.n_subjects, np.int64)
    origins, labels = (around.components, around.labels) if around else ((pooled,), everyone)
    points, information = _embed(problem, origins, labels)
    roughness, totals = problem.directions[1], problem.exposure.scales
    priors = [
        _fit_prior(z, information, roughness / total, 0.25 / total)
        for z, total in zip(np.hsplit(points, len(totals)), totals, strict=True)
    ]
    return Sketch(points, information, np.concatenate(priors))


def sketch_within(problem: Problem, draft: Draft, prior: Floats) -> Sketch:
    """For comparing the members of one cluster.

    From the pooled fit, a cluster's noise is widest where it has more events than the pool. Among thousands
    of members that passes for a reason to split.
    """
    return Sketch(*_embed(problem, draft.components, draft.labels), prior)


def _embed(problem: Problem, origins: Sequence[Component], labels: Ints) -> tuple[Floats, Floats]:
    """Each subject's point, by a scoring step from the origin that its label names, and its information."""
    whitening, shares, exposure = problem.directions[0], problem.shares, problem.exposure
    totals = exposure.scales
    shape = len(labels), len(totals), whitening.shape[1]
    is_huge = prod(shape) > constants.HUGE_SKETCH
    stacked: Floats = np.empty(shape, np.float32 if is_huge else np.float64)

    def embed(channel: int) -> Floats:
        """Returns Σ 1/f² over each subject's events, which measures its point's noise."""
        means, total = np.array([origin.surfaces[channel].mean for origin in origins]), totals[channel]
        thetas = np.hypot(means, constants.LEAST_POOLED_LEVEL)
        _, sums = problem.design.subject_sums(channel, thetas, np.c_[whitening, 1 / thetas.T], labels)
        expected, noise = means**2 / thetas, sums[np.arange(len(labels)), shape[2] + labels]
        centres, of_expected = (
            band.multiply(exposure.gram[None], rows)[0] @ whitening for rows in (thetas, expected)
        )
        for rows in row_ranges(len(labels), 4 * sums.shape[1]):
            own = labels[rows]
            points = sums[rows, : shape[2]] / np.where(shares[rows] > 0, shares[rows] * total, 1.0)[:, None]
            points += centres[own]
            if isinstance(exposure, OwnWindows):  # where it was not watched, a subject does as expected
                points += of_expected[own] - exposure.products(expected[own], rows) @ whitening
            stacked[rows, channel] = points * (np.sqrt(total) / 2)
        return np.asarray(noise)

    # A subject with many events where its origin has few is noisier than its exposure says.
    noise = np.sum(list((map if is_huge else problem.setup.workers.map)(embed, range(len(totals)))), axis=0)
    cushion = constants.NOISE_PRIOR_EVENTS * noise.sum() / totals.sum()
    information = 4 * shares / np.maximum((noise + cushion) / (shares * noise.sum() + cushion), 1)
    return stacked.reshape(len(labels), -1), information


def _fit_prior(points: Floats, information: Floats, roughness: Floats, level: float) -> Floats:
    """The prior precision at the η that best explains the subjects' second moments, for a typical cluster."""
    mass, present = information.sum(), int(np.count_nonzero(information))
    noise = min(constants.TYPICAL_CLUSTERS, present) / mass
    moments = np.maximum((np.einsum("i,ij,ij->j", information, points, points) - present) / mass, 0) + noise
    candidates = np.outer(np.geomspace(0.01, 3000, 32), roughness) + level
    variances = 1 / candidates + noise
    return np.asarray(candidates[(np.log(variances) + moments / variances).sum(axis=1).argmin()])
