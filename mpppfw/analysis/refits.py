"""The model fitted again from a cold start: to some of its subjects, or with another number of clusters."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, with_subjects
from mpppfw.errors import MpppfwWarning
from mpppfw.inference.options import SEARCHES, Settings
from mpppfw.model.members.clouds import memberships
from mpppfw.model.members.varying import Varying
from mpppfw.plugin.registry import build
from mpppfw.results.anywhere import AnyEvents
from mpppfw.results.fitted import generator
from mpppfw.results.result import Result
from mpppfw.results.scores import responsibilities
from mpppfw.search.partitions import Partitions, assigned

Refitter = Callable[[Events, dict[str, Any]], Result]  # the estimator, with some parameters changed

_MOST_LEVELS = 15  # by default; a reader can take in no more
_SUBJECTS_A_GROUP = 4  # on average, at the deepest of those
_EVENTS_BY_CLUSTERS = 6e6  # summed over the default levels of identical members; it takes a few seconds


class Refits(Protocol):
    @property
    def default_repeats(self) -> int:
        """As many refits to resampled subjects as take at most three times as long as the fit."""

    @property
    def default_levels(self) -> int:
        """The most clusters to refit with, unless the user says."""

    def of_subjects(self, rows: Ints) -> Floats:
        """Every subject's responsibilities, (subjects, clusters), under a fit to those in `rows`."""

    def with_clusters(self, n_clusters: int) -> tuple[Ints, float]:
        """The labels and the ELBO."""


def refits_of(result: Result, events: AnyEvents, fit: Refitter) -> Refits | None:
    """None where they would need the fitted events, and only the workers hold those."""
    if isinstance(members := result.fit.members, Varying):
        return _OfPositions(result, members)
    return _OfEvents(result, events, fit) if isinstance(events, Events) else None


@dataclass(frozen=True, eq=False)
class _OfEvents:
    """Identical members are assigned by their clusters' surfaces, so a refit is a whole fit."""

    result: Result
    events: Events
    fit: Refitter
    default_repeats = 3

    @property
    def default_levels(self) -> int:
        """These clusters are groups and no cuts, so levels far above them say little. They cost the most."""
        affordable = int(np.sqrt(2 * _EVENTS_BY_CLUSTERS / self.events.n_events))
        return min(len(self.result.fit.weights) + 2, affordable, _MOST_LEVELS) if affordable > 1 else 0

    def of_subjects(self, rows: Ints) -> Floats:
        basis, n_clusters = self.result.fit.layout.basis, _clusters_among(self.result, rows)
        refit = self._fit(with_subjects(self.events, rows), basis=basis, n_clusters=n_clusters)
        return responsibilities(refit, self.events)

    def with_clusters(self, n_clusters: int) -> tuple[Ints, float]:
        fit = self._fit(self.events, n_clusters=n_clusters).fit
        return fit.responsibilities.argmax(axis=1), float(fit.elbo_trace[-1])

    def _fit(self, events: Events, **changes: Any) -> Result:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpppfwWarning)
            refit = self.fit(replace(events, other_columns={}), changes | {"members": "identical"})
        if refit.fit.interrupted:
            raise KeyboardInterrupt
        return refit


@dataclass(frozen=True, eq=False)
class _OfPositions:
    """Varying members are assigned by their positions among the traits, so a refit is the search alone."""

    result: Result
    members: Varying
    default_repeats = 4

    @property
    def default_levels(self) -> int:
        filled = int(np.count_nonzero(self.result.subjects.counts)) // _SUBJECTS_A_GROUP
        return min(max(filled, len(self.result.fit.weights) + 1), _MOST_LEVELS)

    def of_subjects(self, rows: Ints) -> Floats:
        state = self._partitions(self.members.take(rows)).best(_clusters_among(self.result, rows))
        return assigned(self.members, state).T

    def with_clusters(self, n_clusters: int) -> tuple[Ints, float]:
        partitions, after_groups = self._searched
        partitions.rng.bit_generator.state = after_groups  # as in a fit that asks for this level alone
        state = partitions.best(n_clusters)
        return np.argsort(state.largest_first)[state.labels], state.elbo + self._constant

    @cached_property
    def _searched(self) -> tuple[Partitions, Any]:
        """The search for the groups, from which every level starts, and its generator's state afterwards."""
        partitions = self._partitions(self.members)
        partitions.best(None)
        return partitions, partitions.rng.bit_generator.state

    @cached_property
    def _constant(self) -> float:
        """The part of the fit's ELBO that no partition changes."""
        fit, positions = self.result.fit, self.members.positions
        own = memberships(positions, self.members.clouds).log_densities + positions.log_heights
        return fit.elbo_terms["likelihood"] - float(np.vdot(fit.responsibilities.T, own))

    def _partitions(self, members: Varying) -> Partitions:
        parameters = self.result.parameters
        settings = Settings(**{field.name: parameters[field.name] for field in fields(Settings)})
        options = build("search", SEARCHES, parameters["search"])
        return Partitions(members, settings, options, generator(parameters["random_state"]))


def _clusters_among(result: Result, rows: Ints) -> int | None:
    """As many as the fit was asked for, if so many of these subjects have events."""
    wanted = result.parameters["n_clusters"]
    return None if wanted is None else min(int(wanted), int(np.count_nonzero(result.subjects.counts[rows])))
