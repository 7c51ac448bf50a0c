"""The variational posterior, and steps 4 and 5 of Algorithm 1: assignments and the ELBO."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.inference.laplace import Component
from mpppfw.inference.problem import Problem
from mpppfw.inference.sticks import Sticks, update_sticks

_EMPTY = 1e-3  # a cluster expected to hold fewer subjects than this is dropped


@dataclass(frozen=True, eq=False)
class Draft:
    """Where the loop starts: responsibilities, and for each cluster a component to start its fit from."""

    components: tuple[Component, ...]
    responsibilities: Floats  # (clusters, subjects)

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

    @cached_property
    def members(self) -> Floats:
        """The responsibilities that the components were fitted to."""
        return np.array([component.members for component in self.components])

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
    trace: tuple[float, ...]  # the ELBOs on the way here, ending with this state's
    converged: bool = False

    @property
    def elbo(self) -> float:
        return self.trace[-1]


def softmax(scores: Floats) -> tuple[Floats, Floats]:
    """Each column normalised, and the logarithm of its sum."""
    top = scores.max(axis=0)
    shares = np.exp(np.maximum(scores - top, -500.0))  # subnormal numbers are slow
    sums = shares.sum(axis=0)
    return shares / sums, top + np.log(sums)


def update_assignments(problem: Problem, draft: Draft, trace: tuple[float, ...]) -> State:
    settings, components = problem.settings, draft.components
    sticks = update_sticks(draft.sizes, settings.concentration, settings.truncation)
    log_likelihoods = np.array([component.log_likelihoods for component in components])
    scores = log_likelihoods + sticks.log_weights[:, None]
    responsibilities, log_sums = softmax(scores)
    likelihood = float(np.vdot(responsibilities, log_likelihoods))
    terms = {
        "likelihood": likelihood + problem.constant,
        "assignments": float(log_sums.sum()) - likelihood,  # Σν(ζ - log ν), at the optimal ν
        "sticks": sticks.elbo_term,
        "surfaces": float(
            sum(surface.elbo_term for component in components for surface in component.surfaces)
        ),
    }
    return State(components, responsibilities, sticks, scores, terms, (*trace, sum(terms.values())))
