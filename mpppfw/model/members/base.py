"""What the loop and the results ask of a kind of members."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events
from mpppfw.model.component import Component
from mpppfw.model.exposure import Exposure
from mpppfw.model.members.observed import Observed
from mpppfw.model.members.own_roots import OwnRoots
from mpppfw.model.surfaces import Surfaces
from mpppfw.numerics.design import Design

# In distances between subjects, a difference in volume alone counts for less than one in shape.
RATE_WEIGHT = 0.5


class Members(ABC):
    """Every (clusters, subjects) array here follows the order of the clusters that it is given."""

    name: ClassVar[str]

    # The loop's side.

    @abstractmethod
    def block_weights(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats]:
        """How much each subject's events count in a cluster's surfaces, and how much its exposure does."""

    def multiples(self, component: Component) -> Floats | float:
        """Of each subject's exposure, that the component's surfaces apply to."""
        return 1.0

    def completed(self, component: Component, of_exposure: Floats) -> Component:
        """A component whose blocks were just fitted, with whatever depends on all its channels together."""
        return component

    @abstractmethod
    def block_log_likelihoods(
        self, design: Design, exposure: Exposure, channels: Ints, means: Floats, covariances: Floats
    ) -> Floats:
        """What each block's surface adds to each subject's log-likelihood: (blocks, subjects)."""

    @abstractmethod
    def update(
        self, components: Sequence[Component], responsibilities: Floats
    ) -> tuple[tuple[Component, ...], dict[str, float]]:
        """The members' own step, and the terms of the ELBO that the clusters cost."""

    @abstractmethod
    def settle(
        self, components: Sequence[Component], responsibilities: Floats, surfaces: Surfaces
    ) -> tuple[Self, Surfaces]:
        """What a finished fit keeps, and its surfaces with any uncertainty that the members add."""

    # The results' side.

    def take(self, rows: Ints) -> Self:
        """With only these of the fitted subjects."""
        return self

    @property
    def dispersion(self) -> float:
        """How many times Poisson's the noise of the events is."""
        return 1.0

    @abstractmethod
    def expected_log_likelihoods(self, surfaces: Surfaces, events: Events) -> Floats:
        """What assigns subjects, up to a constant for each: (clusters, subjects)."""

    @abstractmethod
    def log_densities(self, surfaces: Surfaces, events: Events, log_weights: Floats) -> Floats:
        """Of new subjects' events under each cluster, in the user's units: (clusters, subjects)."""

    @abstractmethod
    def further_log_densities(self, surfaces: Surfaces, events: Events, responsibilities: Floats) -> Floats:
        """Of further events of the fitted subjects: (subjects,)."""

    @abstractmethod
    def own_roots(self, surfaces: Surfaces, labels: Ints) -> OwnRoots:
        """The fitted subjects' own surfaces."""

    @abstractmethod
    def draw_roots(self, surfaces: Surfaces, labels: Ints, rng: np.random.Generator) -> OwnRoots | None:
        """The surfaces of new members of these clusters. None where they are the clusters' own."""

    @abstractmethod
    def embed(self, surfaces: Surfaces, observed: Observed, labels: Ints) -> Floats:
        """(subjects, directions) coordinates, widest first, in which similar subjects lie close."""

    @abstractmethod
    def embed_fitted(self, surfaces: Surfaces, observed: Observed | None, responsibilities: Floats) -> Floats:
        """The same for the fitted subjects. An interrupted fit makes no further pass over their events."""

    def arrays(self) -> Mapping[str, Floats]:
        """For the model file."""
        return {}
