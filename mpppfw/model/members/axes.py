"""The embedding of identical members: the directions in which their clusters differ, and the rate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.model.members.base import RATE_WEIGHT
from mpppfw.model.members.observed import LEAST_ROOT, Observed
from mpppfw.model.members.own_roots import channel_masses
from mpppfw.model.members.traits import project
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics import band

_FEWEST, _MOST = 2, 20  # directions of shape
_CLUSTER_EVENTS = 5  # a subject is shrunk to its cluster as if by this many, so one without events lies there


@dataclass(frozen=True, eq=False)
class Axes:
    roots: Floats  # (clusters, channels, functions), of unit mass
    directions: Floats  # (directions, channels, functions), orthonormal
    shapes: Floats  # (clusters, directions)
    rates: Floats | None  # (clusters,) over the mean rate, where they are modelled

    @classmethod
    def of(cls, surfaces: Surfaces) -> Self:
        rates = channel_masses(surfaces, surfaces.means).sum(axis=1)
        roots, layout = surfaces.means / np.sqrt(rates)[:, None, None], surfaces.layout
        centre = roots.mean(axis=0)
        # Where the clusters span too few directions, smooth tilts of their mean fill in.
        tilts = centre * layout.cosines(_FEWEST + 1)[1:, None]
        spanning = np.concatenate([roots - centre, 1e-3 * tilts])
        products = band.multiply(surfaces.gram[None], spanning.reshape(-1, layout.size))[0].reshape(
            spanning.shape
        )
        inner = project(products * (surfaces.rates / surfaces.rates.sum())[:, None], spanning)
        values, vectors = np.linalg.eigh(inner)
        kept = np.flatnonzero(values > 1e-12)[::-1][: np.clip(len(roots) - 1, _FEWEST, _MOST)]
        mixing = vectors[:, kept] / np.sqrt(values[kept])
        mixing *= np.sign(
            mixing[np.abs(mixing).argmax(axis=0), np.arange(len(kept))]
        )  # the same on any machine
        directions, shapes = np.tensordot(mixing.T, spanning, 1), inner[: len(roots)] @ mixing
        return cls(roots, directions, shapes, rates if surfaces.volume.is_modelled else None)

    def place(self, observed: Observed, labels: Ints) -> Floats:
        """One scoring step from each subject's cluster."""
        divisors, counts = np.hypot(self.roots, LEAST_ROOT), observed.counts
        excess, expected, masses = np.zeros((3, len(counts), self.shapes.shape[1]))
        for m, share in enumerate(observed.shares):
            own, root, divisor = self.directions[:, m].T, self.roots[:, m], divisors[:, m]
            excess += observed.design.subject_sums(m, divisor, own, labels)[1]
            seen = observed.seen_under(root**2 / divisor, labels, np.c_[own, divisor.T])
            expected += share * seen[:, : own.shape[1]]
            masses += share * seen[np.arange(len(labels)), own.shape[1] + labels, None]
        excess -= counts[:, None] * expected / np.maximum(masses, 1e-12)
        shapes = self.shapes[labels] + excess / (2 * (counts + _CLUSTER_EVENTS))[:, None]
        if self.rates is None:
            return np.asarray(shapes)
        at_mean = observed.expected * masses[:, :1].sum(axis=1)
        return self._with_rates(
            shapes, (counts + _CLUSTER_EVENTS) / (at_mean + _CLUSTER_EVENTS / self.rates[labels])
        )

    def mixed(self, responsibilities: Floats) -> Floats:
        """Without the events, a subject lies among the clusters by its probability of each."""
        shapes = responsibilities @ self.shapes
        return shapes if self.rates is None else self._with_rates(shapes, responsibilities @ self.rates)

    def _with_rates(self, shapes: Floats, rates: Floats) -> Floats:
        """The rate takes its place among the directions by how widely the clusters spread along it."""
        assert self.rates is not None
        wider = np.count_nonzero(self.shapes.std(axis=0) >= RATE_WEIGHT * np.log(self.rates).std() / 2)
        return np.insert(shapes, wider, RATE_WEIGHT * np.log(rates) / 2, axis=1)
