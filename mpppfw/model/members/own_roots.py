"""Each subject's own surfaces, in pieces that take little memory."""

from dataclasses import dataclass

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.subjects import Subjects
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics import band
from mpppfw.numerics.generic_design import row_ranges

CUSHION = 0.25  # of the cluster's root, for what is unknown of a subject; it keeps its root above 0


@dataclass(frozen=True, eq=False)
class OwnRoots:
    """A subject's root is its cluster's plus scores·directions, scaled to give the subject's rate."""

    surfaces: Surfaces
    roots: Floats  # (clusters, channels, functions), of unit mass
    directions: Floats  # (directions, channels, functions)
    labels: Ints  # (subjects,)
    scores: Floats  # (subjects, directions)
    masses: Floats  # (subjects,) each one's rate over the mean rate

    def coefficients(self, rows: Ints) -> Floats:
        """(subjects, channels, functions). The intensity is `surfaces.rates`·g²·(Bᵀθ)²."""
        clusters = self.roots[self.labels[rows]]
        own = np.maximum(clusters + np.tensordot(self.scores[rows], self.directions, 1), 0)
        own = np.hypot(own, CUSHION * clusters)
        masses = channel_masses(self.surfaces, own).sum(axis=1)
        return np.asarray(own * np.sqrt(self.masses[rows] / masses)[:, None, None])

    def event_rates(self) -> Floats:
        """(subjects, channels), for a unit of exposure over the whole domain."""
        everyone, surfaces = np.arange(len(self.labels)), self.surfaces
        runs = row_ranges(len(everyone), self.roots[0].size)
        masses = np.concatenate([channel_masses(surfaces, self.coefficients(everyone[run])) for run in runs])
        return np.asarray(masses * surfaces.rates.sum() * surfaces.layout.domain.measure)

    def expected_counts(self, subjects: Subjects) -> Floats:
        """Of the same subjects, with these exposures and windows."""
        exposure = self.surfaces.exposure(subjects)
        amounts, masses = (
            self.surfaces.volume.amounts(subjects) * exposure.extents,
            self.masses * exposure.scales.sum(),
        )
        if subjects.windows is not None:
            for run in row_ranges(len(masses), self.roots[0].size):
                roots = self.coefficients(np.arange(len(masses))[run]).swapaxes(0, 1)
                masses[run] = exposure.scales @ [np.vecdot(own, exposure.products(own, run)) for own in roots]
        return np.asarray(amounts * masses)


def channel_masses(surfaces: Surfaces, roots: Floats) -> Floats:
    """Of (..., channels, functions) roots over the whole domain. For roots of 1 they add up to 1."""
    products = band.multiply(surfaces.gram[None], roots.reshape(-1, roots.shape[-1]))[0].reshape(roots.shape)
    return np.asarray(np.vecdot(roots, products) * surfaces.rates / surfaces.rates.sum())


def unit_roots(surfaces: Surfaces) -> tuple[Floats, Floats]:
    """The roots of the clusters' posterior mean intensities, scaled to unit mass; and their masses."""
    roots = np.sqrt(surfaces.means**2 + surfaces.covariances[..., 0] / 4)  # neighbours' errors partly cancel
    masses = surfaces.event_rates.sum(axis=1) / (surfaces.rates.sum() * surfaces.layout.domain.measure)
    return roots / np.sqrt(channel_masses(surfaces, roots).sum(axis=1))[:, None, None], masses
