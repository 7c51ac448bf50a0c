"""The methods that help to understand a fit. Each loads its own module, and pandas, when it is first used."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpppfw.analysis.options import check_counts
from mpppfw.arrays import Floats
from mpppfw.data import display
from mpppfw.data.events import Events
from mpppfw.data.messages import Log, counted
from mpppfw.distributed.scanned import ScannedEvents
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.inference.options import require_count
from mpppfw.results.anywhere import AnyEvents, conformed
from mpppfw.results.fitted import FittedMixture, result_of
from mpppfw.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

    from mpppfw.analysis.findings import Findings
    from mpppfw.analysis.refits import Refits

_MOST_COLUMNS = 14  # of the clusters' table in a notebook


class AnalysedMixture(FittedMixture):
    def stability(self, events: AnyEvents, repeats: int = 10) -> "dict[str, pd.DataFrame]":
        """How well each cluster, and each subject's place in it, survives refits to resampled subjects.

        Parameters
        ----------
        events : Events
            Those that were fitted.
        repeats : int
            The number of bootstrap samples, which `random_state` seeds.

        Returns
        -------
        dict of DataFrame
            "clusters" and "assignments", as from `tables`, with a column `stability` from 0 to 1. A
            cluster's is its mean Jaccard similarity to the most similar cluster of each refit; below 0.75
            it is doubtful. A subject's is its mean probability, in the refits, of staying in its cluster.
        """
        from mpppfw.analysis.findings import stability_of
        from mpppfw.analysis.stability import stability_tables

        require_count("repeats", repeats)
        result = result_of(self)
        return stability_tables(result, stability_of(result, self._refits(events), repeats, self._stream()))

    def resolutions(self, events: AnyEvents, most: int = 15) -> "pd.DataFrame":
        """The best partition at each number of clusters from 2 to `most`, as `n_clusters` would give it.

        Returns
        -------
        DataFrame
            `subject`, and its cluster in `k2`, `k3`, ... The evidence for each level, from `k1` on, is in
            the dict `attrs["elbo"]`.
        """
        from mpppfw.analysis.resolutions import find_resolutions, resolution_table

        require_count("most", most, least=2)
        result = result_of(self)
        return resolution_table(result, find_resolutions(result, self._refits(events).with_clusters, most))

    def neighbours(self, subject: Any, n: int = 10) -> "pd.DataFrame":
        """The fitted subjects that lie nearest to one of them in `embedding_`.

        Parameters
        ----------
        subject : an id, or a name that only one subject has
        n : int
            How many to give, if there are so many others.

        Returns
        -------
        DataFrame
            `subject`, `distance` and any `name`, nearest first, without the subject itself.
        """
        from mpppfw.analysis.neighbours import neighbour_table

        result = result_of(self)
        return neighbour_table(result.subjects, result.fit.embedding, subject, n)

    def contrast(self, a: int, b: int, points: Any, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """Cluster a's intensity over cluster b's, with a pointwise, equal-tailed credible interval.

        The clusters differ at a point where the interval excludes 1. Like every interval here, it takes
        the clusters' members as given.

        Returns
        -------
        ratio, low, high : ndarray of shape (marks, points)
        """
        from mpppfw.analysis.contrast import contrast

        return contrast(result_of(self), a, b, points, level)

    def associations(self, table: Any = None) -> "pd.DataFrame":
        """How strongly the clusters go with each of the subjects' other columns.

        Parameters
        ----------
        table : a file or a frame with a row per subject, optional
            Its rows are matched by id. By default, the subjects table that was read with the fitted events.

        Returns
        -------
        DataFrame
            A row for each column but ids, names and the exposure, strongest first: `column`, `effect` from
            0 to 1, `p`, `kind` ("categorical" or "numeric") and `n`, the subjects that have a value.
        """
        from mpppfw.analysis.associations import associate, association_table, own_columns
        from mpppfw.analysis.given_table import columns_in

        result, log = result_of(self), Log()
        columns = own_columns(result, result.subjects) if table is None else columns_in(table, result, log)
        if table is None and not columns:
            raise InputError("The model holds no other columns of its subjects. Give a table of them.")
        for message in log.warnings:
            warnings.warn(message, MpppfwWarning, stacklevel=2)
        return association_table(associate(result, columns))

    def _findings(
        self,
        events: AnyEvents | None,
        stability: int | None = None,
        resolutions: int | None = None,
        announce: Callable[[str], None] = lambda stage: None,
    ) -> "Findings":
        """For the report and the command line. A count of None is the report's default, and 0 is none."""
        from mpppfw.analysis.findings import find_out, stability_of
        from mpppfw.analysis.refits import refits_of
        from mpppfw.analysis.resolutions import find_resolutions

        check_counts(stability, resolutions)
        result, events = result_of(self), None if events is None else self._fitted(events)
        found = find_out(result, events)
        if events is None:
            return found
        if (refits := refits_of(result, events, self._refit)) is None:
            left_out = (
                "stability and resolutions were left out: refitting identical members needs the events on "
                "one machine. Use backend=local, or members=varying."
            )
            return replace(found, advice=(*found.advice, left_out)) if stability or resolutions else found
        if repeats := refits.default_repeats if stability is None else stability:
            announce("stability")
            found = replace(found, stability=stability_of(result, refits, repeats, self._stream()))
        if most := refits.default_levels if resolutions is None else resolutions:
            announce("resolutions")
            found = replace(found, resolutions=find_resolutions(result, refits.with_clusters, most))
        return found

    def _fitted(self, events: AnyEvents) -> AnyEvents:
        result = result_of(self)
        events = events if isinstance(events, ScannedEvents) else conformed(result, events)
        subjects = result.subjects
        if not (
            np.array_equal(events.subjects, subjects.ids) and np.array_equal(events.counts, subjects.counts)
        ):
            raise InputError("These are not the events that the model was fitted to. Give those.")
        return events

    def _refits(self, events: AnyEvents) -> "Refits":
        from mpppfw.analysis.refits import refits_of

        if (refits := refits_of(result_of(self), self._fitted(events), self._refit)) is None:
            raise InputError(
                "Refitting identical members needs the events on this machine. Read them with read_events, "
                'or fit with members="varying".'
            )
        return refits

    def _refit(self, events: Events, changes: dict[str, Any]) -> Result:
        """A fit on this machine, with the parameters of the last fit but for `changes`."""
        raise NotImplementedError

    def _stream(self) -> np.random.Generator:
        """Apart from those that the same seed gives the search, the simulator and the held-out events."""
        return self._generator(None).spawn(2)[1]

    def _repr_html_(self) -> str:
        if "_result" not in vars(self):
            return display.card(repr(self), display.paragraphs(["Not fitted yet."]))
        result, clusters = result_of(self), self.tables()["clusters"].iloc[:, :_MOST_COLUMNS]
        fit, subjects = result.fit, result.subjects
        summary = (
            f"{counted(len(clusters), 'cluster')} of {counted(len(subjects), 'subject')} with "
            f"{counted(subjects.counts.sum(), 'event')}. The evidence lower bound (ELBO) is "
            f"{fit.elbo_trace[-1]:,.1f}, {'converged' if fit.converged else 'not converged'}."
        )
        return display.card(
            repr(self),
            display.paragraphs([summary, fit.members_reason, *(f"Warning: {text}" for text in fit.warnings)]),
            display.table(list(clusters.columns), list(clusters.itertuples(index=False))),
        )
