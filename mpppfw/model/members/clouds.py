"""Each cluster as a cloud of positions: its centre, its spread, and their updates and terms of the ELBO.

A member's point is Student's t around the centre, with the scale matrix Σₖ + its own noise. A stray's is
Gaussian, wide and round. The centre has a Gaussian prior, and spreads.py has that of Σₖ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from scipy.special import gammaln

from mpppfw.arrays import Floats, Ints
from mpppfw.model.members.positions import LOG_TAU, Positions
from mpppfw.model.members.spreads import SpreadPrior, Spreads, at_least

TAILS = np.array([4.0, 8.0, 16.0, 40.0, 200.0])  # the degrees of freedom to choose from
MOST_STRAYS = 0.1  # of the subjects; more would be a cluster
CENTRE_BREADTH = 8.0  # a centre's prior covariance, over that of all subjects
_FEWEST_STRAYS = 1e-3


@dataclass(frozen=True, eq=False)
class Shared:
    """What all clouds have in common."""

    covariance: Floats  # C₀
    tail: float
    stray_share: float
    stray_variance: float


@dataclass(frozen=True, eq=False)
class Cloud:
    centre: Floats
    uncertainty: Floats  # the posterior covariance of the centre
    axes: Floats  # of Σ, in columns
    variances: Floats  # of Σ along them
    shared: Shared

    @property
    def covariance(self) -> Floats:
        """Σ."""
        return (self.axes * self.variances) @ self.axes.T

    @property
    def spread(self) -> Floats:
        """The covariance of the members' positions, which the t distribution's tails make wider than Σ."""
        return self.covariance * self.shared.tail / (self.shared.tail - 2)


@dataclass(frozen=True, eq=False)
class Membership:
    """Of each subject in each cloud: (clusters, subjects), or one cloud's row."""

    log_densities: Floats  # of its point
    regular: Floats  # the probability that it is no stray
    pulls: Floats  # the expected precision factor of its t distribution


def memberships(positions: Positions, clouds: Sequence[Cloud], expected: bool = True) -> Membership:
    """With `expected`, log densities are averaged over the centres' posteriors, as the ELBO needs."""
    centres, uncertainties, axes, variances = (
        np.array([getattr(cloud, name) for cloud in clouds])
        for name in ("centre", "uncertainty", "axes", "variances")
    )
    distances = _Distances.of(positions, centres, uncertainties * expected, axes, variances)
    return distances.membership(clouds[0].shared)


def own_positions(positions: Positions, clouds: Sequence[Cloud], labels: Ints) -> tuple[Floats, Floats]:
    """The posterior mean and the variances of each subject's position, in its cluster: (subjects, traits)."""
    means, variances = np.empty((2, *positions.points.shape))
    for k, cloud in enumerate(clouds):
        own, size = positions.take(np.flatnonzero(labels == k)), len(cloud.centre)
        regular, moments = memberships(own, [cloud]).regular.T, []
        for axes, spread in (
            (cloud.axes, cloud.variances),
            (np.eye(size), np.full(size, cloud.shared.stray_variance)),
        ):
            # The centre's own uncertainty lets a member of a tight cluster move a little too.
            spread = spread + np.diag(axes.T @ cloud.uncertainty @ axes)
            pulls, explained = own.in_cloud(axes, spread, cloud.centre @ axes)
            moments.append(np.array([spread * pulls @ axes.T, axes**2 @ spread - explained]))
        offsets, variances[labels == k] = regular * moments[0] + (1 - regular) * moments[1]
        means[labels == k] = cloud.centre + offsets
    return means, variances


def update_clouds(
    positions: Positions,
    prior: SpreadPrior,
    responsibilities: Floats,
    earlier: Sequence[tuple[Cloud, Membership] | None],
) -> tuple[list[Cloud], Membership, dict[str, float]]:
    """One step for every cloud. One that is None starts afresh. Also gives the ELBO's terms."""
    noise, size = positions.typical_noise, positions.points.shape[1]
    everyone, known = positions.scatter, [pair[0] for pair in earlier if pair]
    width = everyone.trace() / size
    shared = known[0].shared if known else Shared(everyone + noise * np.eye(size), TAILS[-1], 0.01, width)
    fresh = _fresh_cloud(shared, noise) if len(known) < len(earlier) else known[0]
    old = [pair[0] if pair else fresh for pair in earlier]
    axes, variances = np.array([c.axes for c in old]), np.array([c.variances for c in old])
    counted = np.array(
        [r * pair[1].regular if pair else r for r, pair in zip(responsibilities, earlier, strict=True)]
    )
    pulled = np.array([r * pair[1].pulls if pair else r for r, pair in zip(counted, earlier, strict=True)])

    # The centres are conjugate. Everything here is along each cloud's old axes.
    information, pulls = positions.first_moments(axes, variances, pulled)
    of_centres = axes.mT @ np.linalg.inv(CENTRE_BREADTH * everyone) @ axes
    uncertainties = np.linalg.inv(information + of_centres)
    centres = pulls @ uncertainties
    moments = uncertainties + centres.mT @ centres
    log_ratios = np.linalg.slogdet(CENTRE_BREADTH * everyone)[1] - np.linalg.slogdet(uncertainties)[1]
    centre_costs = ((of_centres * moments).sum(axis=(1, 2)) - size + log_ratios) / 2

    # The spreads take a step of Fisher scoring, which is their conjugate update if all have the same noise.
    scatter, fisher, expected, stiffness = positions.second_moments(
        axes, variances, centres[:, 0], counted, pulled
    )
    slopes, totals = scatter + fisher * uncertainties - expected, variances + noise
    units = totals[:, :, None] * totals[:, None]
    sizes = np.maximum(np.diagonal(fisher * units, axis1=1, axis2=2).mean(axis=1), 1e-6)
    own = slopes / (fisher + 1e-6 / units) + totals[:, None] * np.eye(size)
    spreads = Spreads(prior, at_least(axes @ own @ axes.mT, 0.0), sizes)
    # Events that are more regular than Poisson's get the noise that they lack, since Σ cannot be negative.
    lacking = at_least(spreads.pooled, noise) - spreads.pooled
    spreads = replace(spreads, estimates=spreads.estimates + lacking)
    covariance = spreads.step(shared.covariance if known else spreads.pooled)
    # Windows tell far more along some directions than on average, and there a whole step would overshoot.
    # The 2 is a margin for outliers, which curve the likelihood more than Fisher's information says.
    paces = np.minimum((sizes + prior.pooling) / (2 * stiffness + prior.pooling), 1)[:, None, None]
    before = axes * totals[:, None] @ axes.mT
    totals, new_axes = np.linalg.eigh(paces * spreads.given(covariance) + (1 - paces) * before)

    centres, uncertainties = (centres @ axes.mT)[:, 0], axes @ uncertainties @ axes.mT
    parts = centres, uncertainties, new_axes, np.maximum(totals - noise, 0)
    distances, shared = _Distances.of(positions, *parts), replace(shared, covariance=covariance)
    shared = distances.best_tails(shared, responsibilities, width)
    terms = {"surfaces": -float(centre_costs.sum()), "members": -spreads.cost(covariance)}
    return list(map(Cloud, *parts, repeat(shared))), distances.membership(shared), terms


def _fresh_cloud(shared: Shared, noise: float) -> Cloud:
    variances, axes = np.linalg.eigh(shared.covariance)
    return Cloud(np.empty(0), np.empty(0), axes, np.maximum(variances - noise, 0), shared)


@dataclass(frozen=True, eq=False)
class _Distances:
    positions: Positions
    centres: Floats
    squares: Floats  # (clusters, subjects) Mahalanobis
    log_determinants: Floats

    @classmethod
    def of(
        cls, positions: Positions, centres: Floats, uncertainties: Floats, axes: Floats, variances: Floats
    ) -> "_Distances":
        along = (centres[:, None] @ axes)[:, 0], (axes * (uncertainties @ axes)).sum(axis=1)
        return cls(positions, centres, *positions.distances(axes, variances, *along))

    def membership(self, shared: Shared) -> Membership:
        size = self.centres.shape[1]
        regular = (
            _log_t(self.squares, shared.tail, size)
            + self.log_determinants / 2
            + np.log1p(-shared.stray_share)
        )
        both = _log_sum(regular, self._log_strays(shared.stray_variance) + np.log(shared.stray_share))
        return Membership(both, np.exp(regular - both), (shared.tail + size) / (shared.tail + self.squares))

    def best_tails(self, shared: Shared, responsibilities: Floats, width: float) -> Shared:
        """The tail that best suits the subjects in their likeliest clusters; a step of EM for the strays."""
        own, size = (responsibilities.argmax(axis=0), np.arange(len(self.positions))), self.centres.shape[1]
        regular = _log_t(self.squares[own], TAILS[:, None], size) + self.log_determinants[own] / 2
        strays = self._log_strays(shared.stray_variance)[own] + np.log(shared.stray_share)
        both = _log_sum(regular + np.log1p(-shared.stray_share), strays)
        best = both.sum(axis=1).argmax()
        astray = np.exp(strays - both[best])
        offsets = self.positions.shrunken - self.centres[own[0]]
        variance = (astray @ np.vecdot(offsets, offsets) / size + width) / (astray.sum() + 1)
        share = min(max(float(astray.sum()) / len(astray), _FEWEST_STRAYS), MOST_STRAYS)
        return Shared(shared.covariance, float(TAILS[best]), share, max(float(variance), width))

    def _log_strays(self, variance: float) -> Floats:
        squares, log_determinants = self.positions.round_distances(self.centres, variance)
        return np.asarray((log_determinants - squares - self.centres.shape[1] * LOG_TAU) / 2)


def _log_sum(first: Floats, second: Floats) -> Floats:
    """`np.logaddexp` of finite numbers, in a third of its time."""
    return np.asarray(np.maximum(first, second) + np.log(1 + np.exp(-np.minimum(np.abs(first - second), 40))))


def _log_t(squares: Floats, tail: Floats | float, size: int) -> Floats:
    constant = gammaln((tail + size) / 2) - gammaln(tail / 2) - size / 2 * np.log(tail * np.pi)
    return np.asarray(constant - (tail + size) / 2 * np.log(1 + squares / tail))
