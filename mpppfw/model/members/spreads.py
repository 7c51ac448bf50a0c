"""How widely each cluster's points spread, learnt from its own members and from the other clusters'.

Cₖ is the covariance of the points of members with the typical noise. Its prior is inverse Wishart, with
E Cₖ⁻¹ = C₀⁻¹, and C₀ is fitted to all clusters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from mpppfw.arrays import Floats


@dataclass(frozen=True, eq=False)
class SpreadPrior:
    pooling: float  # Cₖ is shrunk to C₀ as if by this many subjects, who must outnumber the traits
    roundness: float = 0.0  # the share of C₀ that is a sphere
    weights: Floats | float = 1.0  # of the traits, in the distance that makes it a sphere


GROUPS = SpreadPrior(pooling=60.0)


def of_cuts(weights: Floats) -> SpreadPrior:
    """More clusters than groups are cuts through them, which are of most use if alike and compact."""
    return SpreadPrior(pooling=1e4, roundness=0.5, weights=weights)


@dataclass(frozen=True, eq=False)
class Spreads:
    """What the members say of each Cₖ."""

    prior: SpreadPrior
    estimates: Floats  # (clusters, traits, traits) from each cluster's members alone
    sizes: Floats  # (clusters,) how many typical members those are worth

    @cached_property
    def _information(self) -> Floats:
        """How many members' worth each cluster says of C₀."""
        return self.prior.pooling * self.sizes / (self.prior.pooling + self.sizes) + 1e-9

    @cached_property
    def pooled(self) -> Floats:
        return np.asarray(np.tensordot(self._information, self.estimates, 1) / self._information.sum())

    def given(self, shared: Floats) -> Floats:
        """Each (E Cₖ⁻¹)⁻¹."""
        share = (self._information / self.prior.pooling)[:, None, None]
        return np.asarray(share * self.estimates + (1 - share) * shared)

    def step(self, shared: Floats) -> Floats:
        """Fisher scoring for C₀, which ends at the harmonic mean of the Cₖ."""
        root, eye = np.linalg.cholesky(shared), np.eye(len(shared))
        slope = self.prior.pooling * (eye - root.T @ np.linalg.inv(self.given(shared)) @ root).sum(axis=0)
        slope /= self._information.sum()
        lengths = root.T * self.prior.weights**2 @ root
        slope += self.prior.roundness * (eye - lengths * len(eye) / np.trace(lengths) - slope)
        steps, turns = np.linalg.eigh(slope)
        return np.asarray((root @ turns * np.exp(np.clip(steps, -1, 1))) @ (root @ turns).T)

    def cost(self, shared: Floats) -> float:
        """The factors' divergence from their prior, and the gap between E log|C⁻¹| and log|E C⁻¹|."""
        (pooling, roundness), size = (self.prior.pooling, self.prior.roundness), len(shared)
        ratios = np.linalg.solve(self.given(shared), shared[None])
        mismatch = np.trace(ratios, axis1=1, axis2=2) - size - np.linalg.slogdet(ratios)[1]
        volumes = _wishart_volume(np.array([pooling]), size) - _wishart_volume(pooling + self.sizes, size)
        weighted = (shared * self.prior.weights).T * self.prior.weights
        elongation = size * np.log(np.trace(weighted) / size) - np.linalg.slogdet(weighted)[1]
        of_shape = self._information.sum() * roundness / (1 - roundness) * elongation / 2
        return float((pooling * mismatch / 2 + volumes).sum() + of_shape)


def at_least(matrices: Floats, least: float) -> Floats:
    """With no eigenvalue below `least`."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * np.maximum(values, least)[..., None, :]) @ vectors.mT)


def _wishart_volume(freedom: Floats, size: int) -> Floats:
    half = freedom / 2
    return np.asarray(
        gammaln(half[:, None] - np.arange(size) / 2).sum(axis=1) + size * half * (1 - np.log(half))
    )
