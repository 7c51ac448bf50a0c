"""The model fitted again from a cold start: to some of its subjects, or with another number of clusters."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, with_subjects
from mpppfw.errors import MpppfwWarning
from mpppfw.results.result import Result
from mpppfw.results.scores import responsibilities


@dataclass(frozen=True, eq=False)
class Refits:
    result: Result
    events: Events  # the fitted ones
    fit: Callable[[Events, dict[str, Any]], Result]  # the estimator, with some parameters changed

    @property
    def cheap_repeats(self) -> int:
        """A refit to a bootstrap sample costs 0.3 to 0.7 of the fit."""
        return 3

    @property
    def cheap_levels(self) -> int:
        return min(len(self.result.fit.weights) + 2, 6)

    def of_subjects(self, rows: Ints) -> Floats:
        """Every subject's responsibilities, (subjects, clusters), under a fit to those in `rows`."""
        some, wanted = with_subjects(self.events, rows), self.result.parameters["n_clusters"]
        layout, most = self.result.fit.layout, int(np.count_nonzero(some.counts))
        refit = self._fit(some, basis=layout.basis, n_clusters=wanted and min(wanted, most))
        return responsibilities(refit, self.events)

    def with_clusters(self, n_clusters: int) -> tuple[Ints, float]:
        """The labels and the ELBO."""
        fit = self._fit(self.events, n_clusters=n_clusters).fit
        return fit.responsibilities.argmax(axis=1), float(fit.elbo_trace[-1])

    def _fit(self, events: Events, **changes: Any) -> Result:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpppfwWarning)
            refit = self.fit(replace(events, other_columns={}), changes)
        if refit.fit.interrupted:
            raise KeyboardInterrupt
        return refit
