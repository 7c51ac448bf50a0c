"""The estimator that users hold."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpppfw.analysis.methods import AnalysedMixture
from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.events import Events
from mpppfw.distributed.backend import open_source
from mpppfw.distributed.scanned import ScannedEvents
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.inference.checkpoint import Checkpoint
from mpppfw.inference.monitor import Monitor
from mpppfw.inference.options import (
    BACKENDS,
    MEMBERS,
    SEARCHES,
    Dask,
    Local,
    Progress,
    Restarts,
    Settings,
    SplitMerge,
)
from mpppfw.inference.problem import Setup
from mpppfw.inference.workers import open_workers, thread_count
from mpppfw.plugin import Basis, Mark, Optimizer, Prior
from mpppfw.plugin.registry import build, installed
from mpppfw.results import model_file
from mpppfw.results.anywhere import not_events
from mpppfw.results.fitted import Seed, generator, result_of
from mpppfw.results.marks import typical_marks
from mpppfw.results.parameters import is_unregistered, recorded, with_option
from mpppfw.results.result import Result
from mpppfw.results.typicality import calibrated
from mpppfw.search.fit import fit_mixture

if TYPE_CHECKING:
    from sklearn.utils import Tags

__all__ = ["PointProcessMixture", "load", "result_of"]

Named: TypeAlias = str | Mapping[str, Any]


class PointProcessMixture(AnalysedMixture):
    """Clusters subjects by their events, with a Dirichlet process mixture of marked Poisson processes.

    Each plugin, `search` and `backend` takes a name, `{"name": ..., **options}` or an instance.

    Parameters
    ----------
    basis : "bspline" or "gp"
        The functions that surfaces are made of.
    prior : "pspline" or "gp"
        The smoothness penalty.
    mark : "categorical", "none", "binned" or "continuous"
        How the mark column is modelled.
    optimizer : "newton", "lbfgsb" or "cvxpy"
        Finds each surface's mode.
    search : "split_merge" or "restarts"
        How the clusters are found.
    max_clusters : int
        The truncation level.
    n_clusters : int, optional
        Exactly this many clusters. By default their number is inferred.
    concentration : float
        The Dirichlet process's α.
    a0, b0 : float
        The inverse-gamma prior on each surface's roughness τ².
    shape_only : bool
        Ignore how many events a subject has, and cluster on where they fall and their marks.
    shared_baseline : bool
        Make clusters smooth multiples of one fine pooled surface.
    baseline_knots : int, optional
        That surface's interior knots on each axis. By default the ELBO chooses.
    tolerance : float
        The fit has converged once the ELBO moves by less than this many nats.
    max_iterations : int
        Of each run of the variational loop.
    backend : "local" or "dask"
        Where the sums over events run.
    random_state : int, Generator, RandomState or None
        Seeds the search. With an integer, a fit is repeatable.
    n_jobs : int, optional
        Threads. None and -1 mean all cores.
    members : "auto", "identical" or "varying"
        Whether a cluster's members all have its intensity, as in the paper, or each has its own around it.
        "auto" keeps identical members unless the data clearly reject them.

    Attributes
    ----------
    subjects_ : ndarray of shape (subjects,)
        The ids, in the row order of every per-subject result.
    labels_ : ndarray of shape (subjects,)
        Each subject's most probable cluster. Clusters are numbered from the largest down.
    responsibilities_ : ndarray of shape (subjects, clusters)
        Each subject's probability of each cluster.
    weights_ : ndarray of shape (clusters,)
        The clusters' expected shares of new subjects, which sum to 1.
    n_clusters_ : int
    members_ : "identical" or "varying"
        The kind that was used.
    embedding_ : ndarray of shape (subjects, directions)
        Coordinates in which similar subjects lie close, the widest direction first.
    marks_ : list
        The mark levels, in the order of every marks axis. ["all"] for no mark or a continuous one.
    domain_ : Domain
        The observation window. `domain_.bounds` is (coordinates, 2).
    basis_ : Basis
        The basis used, with its resolution filled in.
    elbo_ : float
    elbo_trace_ : ndarray of shape (iterations,)
    elbo_terms_ : dict
        The parts that sum to `elbo_`.
    converged_, interrupted_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> events = mpppfw.read_events("events.csv", subjects="subjects.csv")
    >>> model = mpppfw.PointProcessMixture(basis={"name": "bspline", "knots": 15}).fit(events)
    >>> model.intensity([[0.5, 0.5]])
    """

    def __init__(
        self,
        *,
        basis: Named | Basis = "bspline",
        prior: Named | Prior = "pspline",
        mark: Named | Mark = "categorical",
        optimizer: Named | Optimizer = "newton",
        search: Named | SplitMerge | Restarts = "split_merge",
        max_clusters: int = 50,
        n_clusters: int | None = None,
        concentration: float = 1.0,
        a0: float = 1.0,
        b0: float = 0.005,
        shape_only: bool = False,
        shared_baseline: bool = False,
        baseline_knots: int | None = None,
        tolerance: float = 0.01,
        max_iterations: int = 300,
        backend: Named | Local | Dask = "local",
        random_state: Seed = 0,
        n_jobs: int | None = None,
        members: Named = "auto",
    ) -> None:
        self.basis, self.prior, self.mark, self.optimizer = basis, prior, mark, optimizer
        self.search, self.max_clusters, self.n_clusters = search, max_clusters, n_clusters
        self.concentration, self.a0, self.b0 = concentration, a0, b0
        self.shape_only = shape_only
        self.shared_baseline, self.baseline_knots = shared_baseline, baseline_knots
        self.tolerance, self.max_iterations = tolerance, max_iterations
        self.backend, self.random_state, self.n_jobs = backend, random_state, n_jobs
        self.members = members

    def fit(
        self,
        events: Events | ScannedEvents,
        y: None = None,
        *,
        start: ArrayLike | Mapping[Any, Any] | None = None,
        progress: Callable[[Progress], None] | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> Self:
        """Find the clusters. Ctrl-C ends the fit early, and keeps the best state so far.

        Parameters
        ----------
        events : Events
            From `read_events`, or from `scan_events` for a Dask cluster.
        y : None
            Ignored.
        start : array-like of shape (subjects,), or a mapping or Series from subject id, optional
            A label for each subject. The loop runs from these clusters, and no search does.
        progress : callable, optional
            Called often, with an object that has `stage`, `iteration`, `n_clusters` and `elbo`.
        checkpoint : path, optional
            A file that is written every few seconds. If it exists, the fit carries on from it, and ends as
            an unbroken one would.

        Returns
        -------
        self
        """
        if not isinstance(events, Events | ScannedEvents):
            raise not_events(events)
        if progress is not None and not callable(progress):
            raise InputError(f"progress is {progress!r}; give a function of one argument, such as print.")
        registry, threads, rng = installed(), thread_count(self.n_jobs), generator(self.random_state)
        settings = Settings(**{field.name: getattr(self, field.name) for field in fields(Settings)})
        basis, mark = registry.create("basis", self.basis), registry.create("mark", self.mark)
        prior, optimizer = registry.create("prior", self.prior), registry.create("optimizer", self.optimizer)
        search, backend = build("search", SEARCHES, self.search), build("backend", BACKENDS, self.backend)
        members = build("members", MEMBERS, self.members)
        labels = None if start is None else _numbered(start, events.subjects)
        parameters = recorded({name: getattr(self, name) for name in _defaults(PointProcessMixture)})

        with open_source(events, backend, threads) as source, open_workers(threads) as workers:
            totals = source.totals
            setup = Setup(source, totals, prior, optimizer, settings, workers)
            saved = None if checkpoint is None else Checkpoint(Path(checkpoint), totals, parameters, labels)
            fit = fit_mixture(setup, basis, mark, search, members, labels, rng, Monitor(progress, saved))

        marks = typical_marks(fit.layout.mark, totals.mark_values, totals.mark_counts)
        result = Result(fit, parameters, events.columns, deepcopy(totals.subjects), marks)
        self._adopt(result if fit.interrupted and source.is_remote else calibrated(result, events))
        for message in fit.warnings:
            warnings.warn(message, MpppfwWarning, stacklevel=2)
        return self

    def fit_predict(self, events: Events | ScannedEvents, y: None = None) -> Ints:
        """Fit, and return `labels_`, of shape (subjects,)."""
        return self.fit(events).labels_

    def fit_transform(self, events: Events | ScannedEvents, y: None = None) -> Floats:
        """Fit, and return `embedding_`, of shape (subjects, directions)."""
        return self.fit(events).embedding_

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments. None is an estimator itself, so `deep` changes nothing."""
        return {name: getattr(self, name) for name in _defaults(type(self))}

    def set_params(self, **params: Any) -> Self:
        """Change arguments for the next fit. `basis__knots=20` changes one option of a part."""
        current = self.get_params()
        for key, value in sorted(params.items()):  # a part comes before its options
            name, nested, option = key.partition("__")
            if name not in current:
                raise InputError(
                    f"{type(self).__name__} has no parameter {name!r}. It has: {', '.join(current)}."
                )
            current[name] = with_option(name, current[name], option, value) if nested else value
        vars(self).update(current)
        return self

    def __repr__(self) -> str:
        defaults = _defaults(type(self))
        changed = (
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name])
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> "Tags":
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type="clusterer", target_tags=TargetTags(required=False))

    def _refit(self, events: Events, changes: dict[str, Any]) -> Result:
        record = result_of(self).parameters
        # A record of a plugin that was given as an instance may not be enough to make it again.
        fitted = {name: value for name, value in record.items() if not is_unregistered(value)}
        known = {name: fitted.get(name, getattr(self, name)) for name in _defaults(PointProcessMixture)}
        here: dict[str, Any] = {"backend": "local", "n_jobs": self.n_jobs}
        return result_of(PointProcessMixture(**known | here | changes).fit(events))

    def _adopt(self, result: Result) -> None:
        fit, self._result = result.fit, result
        self.subjects_, self.responsibilities_ = result.subjects.ids, fit.responsibilities
        self.labels_: Ints = fit.responsibilities.argmax(axis=1)
        self.weights_, self.n_clusters_ = fit.weights, len(fit.weights)
        self.members_, self.embedding_ = fit.members.name, fit.embedding
        self.marks_ = list(fit.layout.mark.channels())
        self.domain_, self.basis_ = result.domain, fit.layout.basis
        self.elbo_, self.elbo_trace_ = float(fit.elbo_trace[-1]), fit.elbo_trace
        self.elbo_terms_, self.warnings_ = dict(fit.elbo_terms), list(fit.warnings)
        self.converged_, self.interrupted_ = bool(fit.converged), bool(fit.interrupted)


def load(path: str | os.PathLike[str]) -> PointProcessMixture:
    """The fitted model in a file from `PointProcessMixture.save` or `mpppfw fit`.

    Nothing in the file is run. Its basis and mark must be installed plugins.
    """
    result, known = model_file.load(path), _defaults(PointProcessMixture)
    model = PointProcessMixture(
        **{name: deepcopy(v) for name, v in result.parameters.items() if name in known}
    )
    model._adopt(result)
    return model


def _defaults(cls: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(cls).parameters.items()}


def _numbered(start: Any, subjects: Values) -> Ints:
    """Labels of any kind, as cluster numbers from 0 in the order of `subjects`."""
    import pandas as pd

    by_position = isinstance(start, pd.Series) and start.index.equals(pd.RangeIndex(len(subjects)))
    if isinstance(start, Mapping | pd.Series) and not by_position:
        if absent := [subject for subject in subjects.tolist() if subject not in start]:
            raise InputError(
                f"start has no label for {len(absent):,} of the subjects, such as {absent[0]!r}."
            )
        start = [start[subject] for subject in subjects.tolist()]
    labels = np.asarray(start, dtype=object)
    if labels.shape != subjects.shape or not all(map(pd.api.types.is_scalar, labels)):
        raise InputError(
            f"start must hold one label for each of the {len(subjects):,} subjects, in the order of "
            f"events.subjects, but its shape is {labels.shape}."
        )
    numbers = pd.factorize(labels)[0]
    if (numbers < 0).any():
        raise InputError(f"start has a missing label, for the subject {subjects[numbers < 0].tolist()[0]!r}.")
    return numbers
