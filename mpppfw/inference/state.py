"""The variational posterior."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.sticks import Sticks
from mpppfw.model.component import Component

_EMPTY = 1e-3  # a cluster expected to hold fewer subjects than this is dropped


@dataclass(frozen=True, eq=False)
class Draft:
    """Where the loop starts: responsibilities, and for each cluster a component to start its fit from."""

    components: tuple[Component, ...]
    responsibilities: Floats  # (clusters, subjects)
    trace: tuple[float, ...] = field(default=(), kw_only=True)  # the ELBOs on the way here

    @property
    def n_clusters(self) -> int:
        return len(self.components)

    @cached_property
    def labels(self) -> Ints:
        return np.asarray(self.responsibilities.argmax(axis=0))

    @cached_property
    def sizes(self) -> Floats:
        """The expected number of subjects in each cluster."""
        return np.asarray(self.responsibilities.sum(axis=1))

    @property
    def occupied(self) -> int:
        """How many clusters are some subject's first choice."""
        return int(np.count_nonzero(np.bincount(self.labels)))

    @property
    def largest_first(self) -> Ints:
        """The clusters in the order in which users see them."""
        return np.lexsort((-self.sizes, -np.bincount(self.labels, minlength=self.n_clusters)))

    @cached_property
    def fitted_to(self) -> Floats:
        """The weights that the components were fitted to."""
        return np.array([component.fitted_to for component in self.components])

    def tidied(self) -> "Draft":
        """Without empty clusters, and largest first, which is the order that suits the sticks best."""
        order = np.argsort(-self.sizes, kind="stable")[: np.count_nonzero(self.sizes >= _EMPTY)]
        return Draft(tuple(self.components[k] for k in order), self.responsibilities[order])


@dataclass(frozen=True, eq=False)
class State(Draft):
    """Responsibilities that are optimal for the components and the sticks."""

    sticks: Sticks
    scores: Floats  # (clusters, subjects) ζ + Like: the responsibilities' logarithms, before normalising
    elbo_terms: dict[str, float]  # the four of the paper's appendix A
    converged: bool = False

    @property
    def elbo(self) -> float:
        return self.trace[-1]


def everyone_in(component: Component) -> Draft:
    return Draft((component,), np.ones((1, len(component.fitted_to))))


def softmax(scores: Floats) -> tuple[Floats, Floats]:
    """Each column normalised, and the logarithm of its sum."""
    top = scores.max(axis=0)
    shares = np.exp(np.maximum(scores - top, -500.0))  # subnormal numbers are slow
    sums = shares.sum(axis=0)
    return shares / sums, top + np.log(sums)
