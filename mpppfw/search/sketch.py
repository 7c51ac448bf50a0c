"""A Gaussian stand-in for the model, cheap enough to look for promising moves in. It never decides on one.

Under the squared link the Fisher information is 4·T·M whatever the surface. So one scoring step from the
pooled fit, whitened by M, puts each subject at a point whose noise is spherical, with a variance that falls
with its exposure. Only the smoothest directions are kept, where the prior lets clusters differ.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.inference.problem import Problem
from mpppfw.inference.state import Draft
from mpppfw.model.component import Component
from mpppfw.model.windows import OwnWindows
from mpppfw.numerics import band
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
    squares: Floats
    information: Floats  # (subjects,) the reciprocal of each point's noise variance
    prior: Floats  # (directions,) the precision of a cluster's centre
    known_cuts: dict[bytes, Any] = field(default_factory=dict, init=False)  # by the members of the group

    def resampled(self, rng: np.random.Generator) -> "Sketch":
        """With its subjects weighted at random, as in a bootstrap, so that it suggests other partitions."""
        return replace(self, information=self.information * rng.gamma(2.0, 0.5, len(self.information)))

    def every(self, step: int) -> "Sketch":
        return Sketch(self.points[::step], self.squares[::step], self.information[::step], self.prior)

    def condensed(self, directions: int) -> "Sketch":
        """Its leading principal components, once the prior has damped the rough directions."""
        mass = self.information.sum()
        damped = self.points - self.information @ self.points / mass
        damped *= np.sqrt(mass / (mass + constants.TYPICAL_CLUSTERS * self.prior))
        variances, axes = np.linalg.eigh((damped.T * self.information) @ damped / mass)
        points = damped @ axes[:, -directions:]
        return Sketch(points, points**2, self.information, 1 / np.maximum(variances[-directions:], 1e-12))

    def summarise(self, responsibilities: Floats) -> Summary:
        weights = responsibilities * self.information
        return self.summary(weights.sum(axis=1), weights @ self.points)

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
    (whitening, roughness), shares, exposure = problem.directions, problem.shares, problem.exposure
    components, labels = (around.components, around.labels) if around else ((pooled,), np.zeros(1, np.int64))
    totals = exposure.scales

    def embed(channel: int) -> tuple[Floats, Floats]:
        """Each subject's point, and Σ 1/f² over its events, which measures the point's noise."""
        means, total = np.array([one.surfaces[channel].mean for one in components]), totals[channel]
        thetas = np.hypot(means, constants.LEAST_POOLED_LEVEL)
        _, sums = problem.design.subject_sums(channel, thetas[labels], np.c_[whitening, 1 / thetas.T])
        noise = sums[np.arange(len(sums)), whitening.shape[1] + labels]
        points = sums[:, : whitening.shape[1]] / np.where(shares > 0, shares * total, 1.0)[:, None]
        points += (band.multiply(exposure.gram[None], thetas)[0] @ whitening)[labels]
        if isinstance(exposure, OwnWindows):  # where it was not watched, a subject does as expected
            expected = means**2 / thetas
            points += (band.multiply(exposure.gram[None], expected)[0] @ whitening)[labels]
            points -= exposure.products(expected[np.broadcast_to(labels, len(sums))]) @ whitening
        points *= np.sqrt(total) / 2
        return points, noise

    points, noises = zip(*problem.setup.workers.map(embed, range(len(totals))), strict=True)
    # A subject with many events where the pool has few is noisier than its exposure says.
    noise = np.sum(noises, axis=0)
    cushion = constants.NOISE_PRIOR_EVENTS * noise.sum() / totals.sum()
    information = 4 * shares / np.maximum((noise + cushion) / (shares * noise.sum() + cushion), 1)
    priors = [
        _fit_prior(z, information, roughness / total, 0.25 / total)
        for z, total in zip(points, totals, strict=True)
    ]
    stacked = np.hstack(points)
    return Sketch(stacked, stacked**2, information, np.concatenate(priors))


def _fit_prior(points: Floats, information: Floats, roughness: Floats, level: float) -> Floats:
    """The prior precision at the η that best explains the subjects' second moments, for a typical cluster."""
    mass, present = information.sum(), int(np.count_nonzero(information))
    noise = min(constants.TYPICAL_CLUSTERS, present) / mass
    moments = np.maximum((information @ points**2 - present) / mass, 0) + noise
    candidates = np.outer(np.geomspace(0.01, 3000, 32), roughness) + level
    variances = 1 / candidates + noise
    return np.asarray(candidates[(np.log(variances) + moments / variances).sum(axis=1).argmin()])
