"""The paper's model of members."""

from collections.abc import Sequence

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, subjects_of
from mpppfw.model.component import Component
from mpppfw.model.event_logs import log_intensity_sums
from mpppfw.model.exposure import Exposure
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.volume import conditioning
from mpppfw.numerics.design import Design


class Members:
    """The paper's model: each member is a Poisson process with its cluster's intensity."""

    def block_weights(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats]:
        """How much each subject's events count in a cluster's surfaces, and how much its exposure does."""
        return responsibilities, responsibilities

    def multiples(self, component: Component) -> Floats | float:
        """Of each subject's exposure, that the component's surfaces apply to."""
        return 1.0

    def completed(self, component: Component, of_exposure: Floats) -> Component:
        """A component whose blocks were just fitted, with whatever depends on all its channels together."""
        return component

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
        """The members' own step, and the terms of the ELBO that the clusters cost."""
        return tuple(components), {"surfaces": float(sum(component.elbo_term for component in components))}

    def expected_log_likelihoods(self, surfaces: Surfaces, events: Events) -> Floats:
        """What assigns subjects, up to a constant for each: (clusters, subjects)."""
        design, exposure = surfaces.layout.design(events), surfaces.exposure(subjects_of(events))
        channels, blocks = (
            np.arange(len(surfaces.rates)),
            list(zip(surfaces.means, surfaces.covariances, strict=True)),
        )
        logs = np.array(
            [self.block_log_likelihoods(design, exposure, channels, *b).sum(axis=0) for b in blocks]
        )
        if events.windows is not None and not surfaces.volume.is_modelled:  # see conditioned.py
            masses = [exposure.masses(channels, *b).sum(axis=0) for b in blocks]
            logs += conditioning(events.counts, np.array(masses))
        return logs

    def log_densities(self, surfaces: Surfaces, events: Events) -> Floats:
        """Under each cluster's posterior mean intensity, in the user's units: (clusters, subjects)."""
        subjects = subjects_of(events)
        of_counts = surfaces.volume.log_factors(subjects, surfaces.expected_counts(subjects))
        return np.asarray(of_counts + log_intensity_sums(surfaces, events))
