"""The paper's model of members."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import logsumexp

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, subjects_of
from mpppfw.data.subjects import Subjects
from mpppfw.model.component import Component
from mpppfw.model.event_logs import log_intensity_sums
from mpppfw.model.exposure import Exposure
from mpppfw.model.members.axes import Axes
from mpppfw.model.members.base import Members
from mpppfw.model.members.observed import Observed
from mpppfw.model.members.own_roots import OwnRoots, unit_roots
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.volume import conditioning
from mpppfw.numerics.design import Design


class Identical(Members):
    """Each member is a Poisson process with its cluster's intensity."""

    name = "identical"

    def block_weights(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats]:
        return responsibilities, responsibilities

    def block_log_likelihoods(
        self, design: Design, exposure: Exposure, channels: Ints, means: Floats, covariances: Floats
    ) -> Floats:
        """The paper's Like, by block: (blocks, subjects)."""
        return design.expected_logs(channels, means, covariances) - exposure.masses(
            channels, means, covariances
        )

    def update(
        self, components: Sequence[Component], responsibilities: Floats
    ) -> tuple[tuple[Component, ...], dict[str, float]]:
        return tuple(components), {"surfaces": float(sum(component.elbo_term for component in components))}

    def settle(
        self, components: Sequence[Component], responsibilities: Floats, surfaces: Surfaces
    ) -> tuple[Self, Surfaces]:
        return self, surfaces

    def expected_log_likelihoods(self, surfaces: Surfaces, events: Events) -> Floats:
        return self.of_design(surfaces, surfaces.layout.design(events), subjects_of(events))

    def of_design(self, surfaces: Surfaces, design: Design, subjects: Subjects) -> Floats:
        """The expected log-likelihoods of events that may be on a cluster."""
        exposure = surfaces.exposure(subjects)
        channels, blocks = (
            np.arange(len(surfaces.rates)),
            list(zip(surfaces.means, surfaces.covariances, strict=True)),
        )
        logs = np.array(
            [self.block_log_likelihoods(design, exposure, channels, *b).sum(axis=0) for b in blocks]
        )
        if subjects.windows is not None and not surfaces.volume.is_modelled:  # see conditioned.py
            masses = [exposure.masses(channels, *b).sum(axis=0) for b in blocks]
            logs += conditioning(subjects.counts, np.array(masses))
        return logs

    def log_densities(self, surfaces: Surfaces, events: Events, log_weights: Floats) -> Floats:
        """Under each cluster's posterior mean intensity."""
        subjects = subjects_of(events)
        of_counts = surfaces.volume.log_factors(subjects, surfaces.expected_counts(subjects))
        return np.asarray(of_counts + log_intensity_sums(surfaces, events))

    def further_log_densities(self, surfaces: Surfaces, events: Events, responsibilities: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            known = np.log(responsibilities.T)
        return np.asarray(logsumexp(self.log_densities(surfaces, events, known) + known, axis=0))

    def own_roots(self, surfaces: Surfaces, labels: Ints) -> OwnRoots:
        roots, masses = unit_roots(surfaces)
        return OwnRoots(surfaces, roots, roots[:0], labels, np.zeros((len(labels), 0)), masses[labels])

    def draw_roots(self, surfaces: Surfaces, labels: Ints, rng: np.random.Generator) -> None:
        return None

    def embed(self, surfaces: Surfaces, observed: Observed, labels: Ints) -> Floats:
        return Axes.of(surfaces).place(observed, labels)

    def embed_fitted(self, surfaces: Surfaces, observed: Observed | None, responsibilities: Floats) -> Floats:
        if observed is None:
            return Axes.of(surfaces).mixed(responsibilities.T)
        return self.embed(surfaces, observed, responsibilities.argmax(axis=0))
